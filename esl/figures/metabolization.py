"""The metabolization rate, against CYP expression where the user gave it."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from esl.analysis.common import number
from esl.analysis.cyp import HillForm, fit_hill_form
from esl.analysis.rates import ASSUMPTIONS, Metabolization, metabolization_table, rate_change
from esl.analysis.words import cells_name, displayed
from esl.data import Condition
from esl.figures.chart import GREY, Axis, Chart, Layer, Line, Plot, Points
from esl.figures.figure_style import FigureStyle
from esl.figures.significance import Boxes, boxplot_chart
from esl.figures.style import MARKERS, Colours, category_axis, error_bars
from esl.numerics import Array

Expression = Mapping[tuple[str, str], tuple[float, float]]  # cell line, environment: value, ±
_NORMAL_95 = 1.96  # standard deviations to the end of a 95 % interval
_RATE_AXIS = Axis("Metabolization rate", unit="1/day", symbol="γ_{D}")
_CAPTION = f"With 95 % intervals. {ASSUMPTIONS}"
_TREND = (
    "The dotted line is a conjecture, not a fit: it joins the origin and the points smoothly, "
    "supposing that the rate never falls as CYP rises. A Hill curve is fitted once estimated "
    "rates at four different CYP values follow one."
)
_NO_TREND = "A trend needs one drug, three different CYP values, and rates that rise with them."


def conjectured_trend(
    expression: Array, rates: Array, low: Array, high: Array
) -> tuple[Array, Array] | None:
    """A smooth curve from the origin that never falls, or None where the points allow none.

    The paper sketches a Hill curve, but a few points cannot determine its three parameters.
    """
    levels, level_of, counts = np.unique(expression, return_inverse=True, return_counts=True)
    if len(levels) < 3:
        return None
    heights = isotonic_regression(np.bincount(level_of, rates) / counts, weights=counts).x
    within = (low <= heights[level_of]) & (heights[level_of] <= high)
    if not within.all() or heights[0] < 0 or heights[-1] == heights[0]:
        return None
    if levels[0] > 0:
        levels, heights = np.append(0, levels), np.append(0, heights)
    grid = np.union1d(np.linspace(0, levels[-1], 100), levels)
    return grid, PchipInterpolator(levels, heights)(grid)


def _in_words(form: HillForm) -> str:
    top, threshold, coefficient = (
        "{} ({} to {})".format(*(number(end, 2) for end in ends)) for ends in form[:3]
    )
    return (
        f"The line is the Hill curve that the paper conjectures, fitted as ESL's extension. The "
        f"rate levels off at {top} per day and is half of that at a CYP expression of {threshold}. "
        f"The Hill coefficient is {coefficient}."
    )


def _name(condition: Condition, style: FigureStyle) -> str:
    return style.names.get(condition.label, cells_name(condition))


def _side_by_side(rates: Sequence[Metabolization], colours: Colours, style: FigureStyle) -> Chart:
    x = category_axis([_name(one.condition, style) for one in rates])
    layers: list[Layer] = [Line(np.array(x.limits), [0, 0], GREY, weight=0.7)]
    for place, one in enumerate(rates):
        colour, marker = colours[one.condition], style.markers.get(one.condition.label, "circle")
        layers += [
            error_bars([place], [one.low], [one.high], colour),
            Points([place], [one.rate], colour, marker, 1.3),
        ]
    plots, numbers = [Plot(x, _RATE_AXIS, layers)], metabolization_table(rates)
    return Chart("Metabolization rate", plots, numbers, aspect=0.4, caption=_CAPTION)


def metabolization_chart(
    rates: Sequence[Metabolization],
    colours: Colours,
    cyp: Expression,
    style: FigureStyle | None = None,
) -> Chart:
    style = style or FigureStyle()
    if not any(one.condition[:2] in cyp for one in rates):
        return _side_by_side(rates, colours, style)
    points = {one.condition: (one.rate, one.low, one.high) for one in rates}
    baselines = {one.baseline: (0.0, 0.0, 0.0) for one in rates}
    rows = {
        condition: (*cyp[condition[:2]], *point)
        for condition, point in (points | baselines).items()
        if condition[:2] in cyp
    }
    lines = list(dict.fromkeys(condition.cell_line for condition in rows))
    layers: list[Layer] = [Points([0], [0], opacity=0)]  # keeps the origin on the axes
    expression, margins, middles, lows, highs = np.transpose(list(rows.values()))
    one_drug = len({condition[2:] for condition in rows}) == 1
    errors = (highs - lows) / (2 * _NORMAL_95)
    if one_drug and (form := fit_hill_form(expression, margins / _NORMAL_95, middles, errors)):
        layers.append(Line(form.expression, form.rates, label="Fitted Hill curve"))
        about_line = _in_words(form)
    elif one_drug and (trend := conjectured_trend(expression, middles, lows, highs)):
        layers.append(Line(*trend, dash="dotted", label="Conjectured trend (not a fit)"))
        about_line = _TREND
    else:
        about_line = _NO_TREND
    for condition, (x, error, rate, low, high) in rows.items():
        colour = colours[condition]
        usual = MARKERS[lines.index(condition.cell_line) % len(MARKERS)]
        marker = style.markers.get(condition.label, usual)
        label = _name(condition, style) + (" (rate assumed 0)" if condition in baselines else "")
        layers += [
            error_bars([x], [low], [high], colour),
            Line([x - error, x + error], [rate, rate], colour, weight=0.8),
            Points([x], [rate], colour, marker, 1.3, label=label),
        ]
    return Chart(
        "Metabolization rate against CYP expression",
        [Plot(Axis("CYP expression", unit="as entered"), _RATE_AXIS, layers)],
        pd.DataFrame(
            [(condition.label, *row) for condition, row in rows.items()],
            columns=["Condition", "CYP expression", "± (95 %)", "Rate (1/day)", "2.5 %", "97.5 %"],
        ),
        aspect=0.5,
        caption=f"{_CAPTION} {about_line}",
    )


def metabolization_check_chart(rates: Sequence[Metabolization], colours: Colours) -> Chart | None:
    boxes: dict[str, list[Boxes]] = {}
    for first, second in combinations(rates, 2):
        line = first.condition._replace(environment="")
        if line == second.condition._replace(environment="") and len(boxes.get(line.label, ())) < 5:
            name = " → ".join(displayed(one.condition).environment for one in (first, second))
            entry = Boxes(name, colours[second.condition], rate_change(first, second))
            boxes.setdefault(line.label, []).append(entry)
    return boxplot_chart("Significance of metabolization rates", boxes, "Welch's test")
