"""A screen's overview, for the dashboard and the report: heat map, table and small curves."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
import pandas as pd

from esl.analysis.changes import ONE_EXPERIMENT
from esl.analysis.common import INTERVAL_COLUMNS
from esl.analysis.comparisons import MEASURES, Comparison
from esl.analysis.measures import experiment_count
from esl.analysis.potency import AREA, DOSES, IC50, MAXIMAL_EFFECT, measured_or_nan
from esl.analysis.screen import Screen, ScreenCurve
from esl.analysis.verdicts import DOUBTFUL_FILE
from esl.analysis.words import display_name, time_in_words
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.figures.chart import Chart, Table
from esl.figures.figure_style import FigureStyle
from esl.figures.heat_map import heat_map, heat_map_title
from esl.figures.small_curves import CURVES_ON_A_PAGE, small_curves_chart
from esl.report.entry import Entry

OVERVIEW, ALL_CURVES = "Overview", "All curves"
_CAPTION = (
    "Brackets hold the 95 % interval. The area is the mean viability over the log of the dose, so "
    "a lower one means a stronger effect. The maximal effect is the inhibition at the highest dose."
)
_BRIEF = {AREA: "Area", MAXIMAL_EFFECT: "Max. effect"}
_HIDDEN_IF_SAME = ("Cell line", "Environment", "Drug", "Treatment", "Experiments", "Call")


def _ends(curve: ScreenCurve, name: str) -> np.ndarray:
    if (measure := curve.measures.get(name)) is None:
        return np.full(3, np.nan)
    return measured_or_nan(measure.ends) if name in DOSES else measure.ends


def ranked(screen: Screen) -> np.ndarray:
    """The place in `screen.curves` of each of the table's rows."""
    return np.argsort(screen.ranks, kind="stable")


def screen_table(screen: Screen, doubts: Sequence[str] = ()) -> Table:
    """A row for each curve, in the order of `ranked`. `doubts` are those of the import."""
    name, order = screen.measure, ranked(screen)
    curves = [screen.curves[place] for place in order]
    columns: dict[str, object] = {
        "Cell line": [curve.fit.condition.cell_line for curve in curves],
        "Environment": [display_name(curve.fit.condition.environment) for curve in curves],
        "Drug": [curve.drugs for curve in curves],
        "Treatment": [time_in_words(curve.schedule) for curve in curves],
    }
    sort_by, in_file = {}, {}
    if screen.comparison:
        header = f"{'Ratio' if name in DOSES else 'Difference'} to {screen.reference}"
        changes = list(map(screen.change, curves))
        columns[header] = [screen.values[place].words for place in order]
        columns["Call"] = [change.call if change else "" for change in changes]
        sort_by[header] = np.array(screen.ranks)[order]
        in_file[header] = [change.ends if change else np.full(3, np.nan) for change in changes]
    columns[name] = [curve.value(name).words for curve in curves]
    sort_by[name] = np.array(Screen(screen.fits, name).ranks)[order]
    in_file[name] = [_ends(curve, name) for curve in curves]
    columns["Fit"] = [DOUBTFUL_FILE if doubts else curve.verdict for curve in curves]
    for other in (one for one in (IC50, AREA, MAXIMAL_EFFECT) if one != name):
        values = [curve.value(other) for curve in curves]
        columns[_BRIEF.get(other, other)] = [
            value.brief if other in DOSES else value.number for value in values
        ]
        if other in DOSES:
            sort_by[other] = np.array(Screen(screen.fits, other).ranks)[order]
    columns["Experiments"] = [experiment_count(curve.fit) for curve in curves]
    shown = list(columns)
    columns["Dose unit"] = [curve.fit.dose_unit for curve in curves]
    for header, ends in in_file.items():
        for part, numbers in zip(INTERVAL_COLUMNS, np.transpose(ends), strict=True):
            columns[f"{header}, {part.lower()}"] = numbers
    table = pd.DataFrame(columns)
    hidden = [one for one in table if one not in shown]
    hidden += [one for one in _HIDDEN_IF_SAME if one in table and _says_nothing(table[one])]
    return Table(ALL_CURVES, table, _CAPTION, hidden=hidden, sort_by=sort_by)


def _says_nothing(column: pd.Series) -> bool:
    if column.name == "Call":  # a single experiment allows none
        return set(column) <= {"", ONE_EXPERIMENT}
    return column.nunique() == 1


def map_and_table(result: Result, screen: Screen, style: FigureStyle) -> tuple[Entry, Entry]:
    tabulate = cache(partial(screen_table, screen, result.measurements.doubts))

    def draw() -> Chart:
        return heat_map(screen, tabulate().numbers, style)

    return (
        Entry(OVERVIEW, heat_map_title(screen), True, result, screen.fits, draw, style),
        Entry(OVERVIEW, ALL_CURVES, False, result, screen.fits, tabulate, style),
    )


def overview_entries(
    result: Result, fits: Sequence[Fit], comparison: Comparison | None, style: FigureStyle
) -> Iterator[Entry]:
    """By the chosen measure, and by the area, which even an inactive drug has."""
    measure = MEASURES[comparison.measure] if comparison else IC50
    chart, table = map_and_table(result, Screen(fits, measure), style)
    yield chart
    others = [Screen(fits, measure, comparison)] if comparison else []
    others += [Screen(fits, AREA)] if measure != AREA else []
    yield from (map_and_table(result, screen, style)[0] for screen in others)
    yield table


def small_curve_entries(
    result: Result, fits: Sequence[Fit], section: str, style: FigureStyle
) -> Iterator[Entry]:
    for start in range(0, len(fits), CURVES_ON_A_PAGE):
        own = fits[start : start + CURVES_ON_A_PAGE]
        name = f"Curves {start + 1} to {start + len(own)}" if own[1:] else f"Curve {start + 1}"
        make = partial(small_curves_chart, name, own, style)
        yield Entry(section, name, True, result, own, make, style)
