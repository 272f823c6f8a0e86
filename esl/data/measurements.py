"""Checked measurements: what every reader produces and every calibration consumes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pandas as pd


class Condition(NamedTuple):
    """What is calibrated as one. A name that the file does not give is the empty string."""

    cell_line: str = ""
    environment: str = ""
    drug: str = ""
    support_drug: str = ""

    @property
    def label(self) -> str:
        drugs = " + ".join(name for name in (self.drug, self.support_drug) if name)
        return ", ".join(name for name in (self.cell_line, self.environment, drugs) if name) or (
            "All wells"
        )


CONDITION_COLUMNS = list(Condition._fields)
DESIGN_COLUMNS = ["dose_uM", "support_dose_uM", "treatment_h", "growth_h"]
TIDY_COLUMNS = [*CONDITION_COLUMNS, *DESIGN_COLUMNS, "replicate", "viability"]


@dataclass(frozen=True, eq=False)
class Measurements:
    """Treated wells, one per row, with viability as a fraction of the control.

    `table` has the tidy columns and `excluded`, which marks wells that the user left out.
    Names are text, `replicate` is an integer, and the other numbers are finite floats.
    """

    table: pd.DataFrame
    source: str = ""  # the file's name, without its folder
    checksum: str = ""  # SHA-256 of the file's bytes
    simulated: bool = False
    notices: tuple[str, ...] = ()  # dropped rows, conversions and warnings, in plain words

    @cached_property
    def _wells(self) -> dict[Condition, pd.DataFrame]:
        used = self.table[~self.table["excluded"]]
        groups = used.groupby(CONDITION_COLUMNS, sort=False)
        return {Condition(*names): wells for names, wells in groups}

    @property
    def conditions(self) -> list[Condition]:
        """The conditions that have wells left, in the file's order."""
        return list(self._wells)

    def wells(self, condition: Condition) -> pd.DataFrame:
        """The condition's wells that are not excluded."""
        return self._wells[condition]

    def excluding(self, row_labels: Iterable[int], excluded: bool = True) -> "Measurements":
        """A copy with these rows of `table` left out, or with `excluded=False` taken back in."""
        table = self.table.copy()
        table.loc[list(row_labels), "excluded"] = excluded
        return replace(self, table=table)
