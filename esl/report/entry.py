"""One figure or table of a result, which is built only when it is asked for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from esl.analysis.words import displayed, in_plain_words
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.data.dose_units import MOLAR
from esl.figures.chart import Chart, Table
from esl.figures.figure_style import FigureStyle
from esl.figures.units import with_suitable_units
from esl.report.methods import provenance


@dataclass(frozen=True, eq=False)
class Entry:
    """`name` is its key in `holoviews_figures`. An `extra` one only restates others."""

    section: str
    name: str
    is_chart: bool
    result: Result
    fits: Sequence[Fit]
    make: Callable[[], Chart | Table | None]
    style: FigureStyle
    topic: str = ""  # within a long section
    extra: bool = False

    @cached_property
    def content(self) -> Chart | Table | None:
        """None where the data give nothing to show."""
        made = self.make()
        if made is None or made.numbers.empty:
            return None
        made = replace(
            made,
            numbers=_with_true_units(made.numbers, self.fits),
            simulated=self.result.measurements.simulated,
            provenance=provenance(self.result, self.fits),
        )
        if isinstance(made, Table):
            return self._with_subject(made)
        return with_suitable_units(self._renamed(made), self.style.dose_unit)

    def _with_subject(self, table: Table) -> Table:
        """The page hides a column Condition that holds one name, so the title must give it."""
        named = set(map(in_plain_words, table.numbers.get("Condition", ())))
        if len(self.fits) == 1 or len(named) != 1 or (name := named.pop()) in table.title:
            return table
        return replace(table, title=f"{table.title} ({name})")

    def _renamed(self, chart: Chart) -> Chart:
        """With the user's name wherever a title is a condition's, or ends in it."""
        conditions = [fit.condition for fit in self.fits if fit.condition.label in self.style.names]
        names = {displayed(one).label: self.style.names[one.label] for one in conditions}
        kind, colon, subject = chart.title.partition(": ")
        if subject in names:
            names[chart.title] = kind + colon + names[subject]
        return chart.reworded(names) if names else chart


def _with_true_units(table: pd.DataFrame, fits: Sequence[Fit]) -> pd.DataFrame:
    """A header says µM only if every dose under it is in µM."""
    headers = {}
    for header, units in (
        ("Dose (µM)", {fit.dose_unit for fit in fits}),
        ("Support dose (µM)", {fit.support_dose_unit for fit in fits}),
    ):
        headers[header] = header.replace(MOLAR, " or ".join(sorted(units)))
    return table.rename(columns=headers)
