"""Checked measurements: what every reader produces and every calibration consumes."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.data.dose_units import MOLAR, UNIT_COLUMNS, with_dose_units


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
ORIGIN_COLUMNS = ["experiment", "plate", "well"]
AS_READ_COLUMNS = [
    *("row", "kind", *ORIGIN_COLUMNS, *CONDITION_COLUMNS),
    *("dose", "dose_unit", "support_dose", "support_dose_unit", "treatment_h", "growth_h"),
    *("value", "blank", "control", "signal_at_start", "viability", "excluded"),
]
# What a table gets for the columns that it lacks.
_DEFAULTS = {
    **dict.fromkeys(ORIGIN_COLUMNS, ""),
    **dict.fromkeys(UNIT_COLUMNS, MOLAR),
    "control_doublings": np.nan,
    "excluded": False,
    "kept": False,
}
TABLE_COLUMNS = [*TIDY_COLUMNS, *_DEFAULTS]


@dataclass(frozen=True, eq=False)
class Measurements:
    """A study's wells: as they were read, and the treated ones with their viability.

    `table` has one treated well per row. Beside the tidy columns, in which `viability` is a
    fraction of the control, it has:

    - `experiment`, `plate` and `well`: text, empty where unknown.
    - `dose_unit` and `support_dose_unit`: µM, or a unit by mass. Doses by mass stand in the
      further columns `dose` and `support_dose`, and leave the `_uM` columns empty.
    - `control_doublings`: log2(control / signal at the start), NaN where unknown.
    - `excluded`: the user left the well out. `kept`: the user vouches that it is no outlier.

    `as_read` has every well of the file once, with its `row` there. Its `kind` is treated,
    control, blank, start (time 0) or other. `value` is the number in the file; `blank`, `control`
    and `signal_at_start` are what it was compared with, the last two less their blank. It is
    empty for data that came from no file, and for results of format version 1.
    """

    table: pd.DataFrame
    source: str = ""  # the file's name, without its folder
    checksum: str = ""  # SHA-256 of the file's bytes
    simulated: bool = False
    notices: tuple[str, ...] = ()  # dropped rows, conversions and warnings, in plain words
    doubts: tuple[str, ...] = ()  # signs of a misread file, which bear on every result from it
    as_read: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        missing = {name: value for name, value in _DEFAULTS.items() if name not in self.table}
        table = self.table.assign(**missing)
        table = with_dose_units(table).assign(**{name: table[name] for name in UNIT_COLUMNS})
        order = dict.fromkeys([*(name for name in TABLE_COLUMNS if name in table), *table])
        names = (*CONDITION_COLUMNS, *ORIGIN_COLUMNS, *UNIT_COLUMNS)
        text = {name: table[name].astype(str) for name in names if name in table}
        object.__setattr__(self, "table", table[list(order)].assign(**text))

    @cached_property
    def in_own_units(self) -> pd.DataFrame:
        """`table` for computing and drawing: its `_uM` columns hold doses by mass too."""
        own = [name for name in ("dose", "support_dose") if name in self.table]
        doses = {f"{name}_uM": self.table[name] for name in own}
        return self.table.assign(**doses).drop(columns=own)

    @cached_property
    def _wells(self) -> dict[Condition, pd.DataFrame]:
        used = self.in_own_units[~self.table["excluded"]]
        groups = used.groupby(CONDITION_COLUMNS, sort=False)
        return {Condition(*names): wells for names, wells in groups}

    @property
    def conditions(self) -> list[Condition]:
        """The conditions that have wells left, in the file's order."""
        return list(self._wells)

    @property
    def experiments(self) -> list[str]:
        """The experiments that have wells left. A file that names none is the experiment ""."""
        return list(self.table["experiment"][~self.table["excluded"]].unique())

    def wells(self, condition: Condition) -> pd.DataFrame:
        """The condition's wells that are not excluded, with doses in the condition's own unit."""
        return self._wells[condition]

    def excluding(self, row_labels: Iterable[int], excluded: bool = True) -> "Measurements":
        """A copy with these rows of `table` left out, or with `excluded=False` taken back in."""
        return self._marking(row_labels, "excluded", excluded)

    def keeping(self, row_labels: Iterable[int], kept: bool = True) -> "Measurements":
        """A copy in which these rows of `table` are never treated as outliers."""
        return self._marking(row_labels, "kept", kept)

    def _marking(self, row_labels: Iterable[int], column: str, value: bool) -> "Measurements":
        table = self.table.copy()
        table.loc[list(row_labels), column] = value
        return replace(self, table=table)
