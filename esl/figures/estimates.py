"""Estimates with intervals: IC50s across conditions, and metabolization against CYP."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from esl.analysis.common import interval
from esl.analysis.comparisons import FittedComparison
from esl.analysis.groups import Group
from esl.analysis.potency import potency_draws, potency_table, schedules
from esl.analysis.rates import ASSUMPTIONS, Metabolization, metabolization_table
from esl.analysis.stress_response import Fitted
from esl.data import Condition
from esl.figures.chart import GREY, Axis, Chart, Layer, Line, Plot, Points, Shade, Text
from esl.figures.dose_response import Series, drug_name
from esl.figures.scales import log_ticks
from esl.figures.significance import Boxes, boxplot_chart
from esl.figures.style import MARKERS, Colours, error_bars

Expression = Mapping[tuple[str, str], tuple[float, float]]  # cell line, environment: value, ±


def ic50_chart(group: Group) -> Chart | None:
    tested = sorted({schedule for fit in group.fits for schedule in schedules(fit.wells)})
    series = Series.of(tested, drug_name(group.fits[0].condition.support_drug, ""), lines=False)
    estimates = [
        (place + 0.7 * ((slot + 0.5) / len(series.looks) - 0.5), look, interval(draws["IC50"]))
        for place, fit in enumerate(group.fits)
        for slot, (schedule, look) in enumerate(series.looks.items())
        if schedule in schedules(fit.wells) and (draws := potency_draws(fit, schedule))
    ]
    measured = [end for *_, ends in estimates for end in ends if 0 < end < np.inf]
    if not measured:
        return None
    # An IC50 beyond the tested doses has no number, so it goes on a stripe outside the others.
    step = max(max(measured) / min(measured), 2) ** 0.06
    bottom, top = min(measured) / step**2, max(measured) * step**2
    layers: list[Layer] = []
    for edge, beyond, name in ((bottom, 0, "Below"), (top, np.inf, "Above")):
        if any(beyond in ends for *_, ends in estimates):
            layers.append(
                Shade("y", edge / step, edge * step, GREY, 0.18, "Outside the tested doses")
            )
            layers.append(Text([-0.58], [edge], [name], align="left"))
    for x, (colour, style), ends in estimates:
        middle, low, high = ends.clip(bottom, top)
        layers += [
            error_bars([x], [low], [high], colour),
            Points([x], [middle], colour, MARKERS[style]),
        ]
    ticks = [(float(place), group.name(fit)) for place, fit in enumerate(group.fits)]
    x_axis = Axis(limits=(-0.6, len(ticks) - 0.4), ticks=ticks)
    # No tick may stand beside a stripe, where it would be read as a value.
    y_axis = Axis(
        "IC50", True, (bottom / step, top * step), log_ticks(bottom * step, top / step), "µM"
    )
    table = potency_table(group.fits)
    return Chart(
        f"IC50: {group.title}",
        [
            Plot(
                x_axis,
                y_axis,
                series.legend + layers,
            )
        ],
        table[table["Measure"] == "IC50"],
        aspect=0.45,
        caption="Posterior medians and 95 % intervals." + series.note,
    )


def metabolization_chart(
    rates: Sequence[Metabolization], colours: Colours, cyp: Expression
) -> Chart:
    """Against CYP expression where the user gave it, and otherwise side by side."""
    points: dict[Condition, tuple[float, float, float]] = {
        one.condition: (one.rate, one.low, one.high) for one in rates
    }
    against_cyp = any(condition[:2] in cyp for condition in points)
    if against_cyp:
        points |= {one.baseline: (0.0, 0.0, 0.0) for one in rates}
        points = {condition: point for condition, point in points.items() if condition[:2] in cyp}
    lines = list(dict.fromkeys(condition.cell_line for condition in points))
    layers: list[Layer] = []
    ticks, rows = [], []
    for place, (condition, (rate, low, high)) in enumerate(points.items()):
        x, error = cyp[condition[:2]] if against_cyp else (float(place), 0.0)
        name, colour = ", ".join(filter(None, condition[:2])), colours[condition]
        marker = MARKERS[lines.index(condition.cell_line) % len(MARKERS)]
        layers += [
            error_bars([x], [low], [high], colour),
            Line([x - error, x + error], [rate, rate], colour, weight=0.8),
            Points([x], [rate], colour, marker, 1.3, label=name if against_cyp else ""),
        ]
        ticks.append((x, name))
        rows.append((condition.label, x, error, rate, low, high))
    columns = ["Condition", "CYP expression", "± (95 %)", "Rate (1/day)", "2.5 %", "97.5 %"]
    x_axis = (
        Axis("CYP expression", unit="as entered")
        if against_cyp
        else Axis(limits=(-0.6, len(ticks) - 0.4), ticks=ticks)
    )
    layers.append(Points([ticks[0][0]], [0], opacity=0))  # keeps zero on the axis
    return Chart(
        "Metabolization rate" + " against CYP expression" * against_cyp,
        [Plot(x_axis, Axis("Metabolization rate", unit="1/day", symbol="γ_{D}"), layers)],
        pd.DataFrame(rows, columns=columns) if against_cyp else metabolization_table(rates),
        aspect=0.5,
        caption=f"With 95 % intervals. {ASSUMPTIONS}",
    )


def metabolization_check_chart(rates: Sequence[Metabolization], colours: Colours) -> Chart | None:
    boxes: dict[str, list[Boxes]] = {}
    for first, second in combinations(rates, 2):
        line = first.condition._replace(environment="")
        if line == second.condition._replace(environment="") and len(boxes.get(line.label, ())) < 5:
            one = FittedComparison(
                Fitted(first.rate, first.error), Fitted(second.rate, second.error)
            )
            name = f"{first.condition.environment} → {second.condition.environment}"
            entry = Boxes(name, colours[second.condition], one.probability, one.check)
            boxes.setdefault(line.label, []).append(entry)
    return boxplot_chart("Significance of metabolization rates", boxes, "Welch's test")
