"""Heat maps of the Bliss and HSA excess."""

from dataclasses import replace

import numpy as np
import pandas as pd
from bokeh.palettes import PuOr11

from esl.analysis.common import number
from esl.analysis.synergy import synergy_table
from esl.calibration.fit import Fit
from esl.figures.chart import INK, Area, Axis, Chart, Layer, Plot, Text
from esl.figures.dose_response import drug_name
from esl.figures.style import rectangles, spread_out
from esl.numerics import Array

_MOST_DOSES = 12
_EDGES = (5, 10, 25, 50)  # percentage points, on either side of zero
_COLOURS = dict(enumerate(PuOr11[1:-1], -len(_EDGES)))


def _points(excess: float) -> str:
    return f"{round(100 * excess)}".replace("-", "−")


def _levels(excess: Array) -> Array:
    """By the rounded value, so that cells with the same number have the same colour."""
    points = np.round(100 * excess)
    return np.sign(points) * np.digitize(np.abs(points), _EDGES)


def _key(level: int) -> Area:
    if level == 0:
        words = f"Within ±{_EDGES[0] - 1}"
    else:
        start, *ends = _EDGES[abs(level) - 1 :]
        span = f"{start}–{ends[0] - 1}" if ends else f"≥ {start}"
        words = f"{'Synergy' if level > 0 else 'Antagonism'}, {span}"
    return Area([], [], _COLOURS[level], 1.0, f"{words} % points")


def _heat_map(fit: Fit, table: pd.DataFrame, reference: str, source: str, title: str) -> Plot:
    names = [drug_name(fit.condition.drug), drug_name(fit.condition.support_drug, "Support dose")]
    axes, places = [], []
    for name, column in zip(names, ("Dose (µM)", "Support dose (µM)"), strict=True):
        doses = np.unique(table[column])
        ticks = [(float(place), number(dose)) for place, dose in enumerate(doses)]
        axes.append(Axis(name, limits=(-0.5, len(doses) - 0.5), ticks=ticks, unit="µM"))
        places.append(np.searchsorted(doses, table[column]))
    # The drug with more doses runs across, where there is more room.
    if places[1].max() > places[0].max():
        axes, places = axes[::-1], places[::-1]
    (x, y), excess = places, table[f"{reference}, {source}"].to_numpy()
    words = np.array(["" if np.isnan(value) else _points(value) for value in excess], dtype=object)
    if source == "model":
        ends = table[[f"{reference}, 2.5 %", f"{reference}, 97.5 %"]].to_numpy()
        words += [f"\n({_points(low)}, {_points(high)})" for low, high in ends]
    levels = _levels(excess)
    layers: list[Layer] = []
    for level, colour in _COLOURS.items():
        own = levels == level
        if own.any():
            cells = rectangles(x[own] - 0.48, x[own] + 0.48, y[own] - 0.48, y[own] + 0.48)
            ink = "#ffffff" if abs(level) == len(_EDGES) else INK
            layers += [Area(*cells, colour, 1.0), Text(x[own], y[own], list(words[own]), ink)]
    return Plot(axes[0], axes[1], layers, title)


def synergy_chart(fit: Fit, reference: str) -> Chart:
    table = synergy_table(fit)
    times = ["Treatment (h)", "Drug-free (h)"]
    drawn = table
    for column in ("Dose (µM)", "Support dose (µM)"):
        drawn = drawn[
            drawn[column].isin(spread_out(np.unique(drawn[column]).tolist(), _MOST_DOSES))
        ]
    measured = drawn[f"{reference}, data"].notna().any()
    groups = list(drawn.groupby(times))
    plots = [
        _heat_map(fit, rows, reference, source, f"{name}, {treatment:g} h treatment")
        for (treatment, _), rows in (groups if len(groups) <= 2 else groups[-1:])
        for source, name in (("data", "From the data"), ("model", "From the model (95 % interval)"))
        if source == "model" or rows[f"{reference}, data"].notna().any()
    ]
    used = {layer.colour for plot in plots for layer in plot.layers if isinstance(layer, Area)}
    key = [_key(level) for level, colour in _COLOURS.items() if colour in used]
    plots[0] = replace(plots[0], layers=[*key, *plots[0].layers])
    across, down = (len(axis.ticks or ()) for axis in (plots[0].x, plots[0].y))
    columns = 2 if across <= 4 and len(plots) > 1 else 1
    return Chart(
        f"{reference} excess: {fit.condition.label}",
        plots,
        table,
        columns,
        aspect=(0.11 + 0.05 * down) * columns,
        caption=(
            "Percentage points of inhibition beyond the reference, with the model's 95 % "
            "interval. Above zero (orange) is synergy, below (purple) antagonism."
        )
        + " The data alone give no excess, because a drug was not measured by itself."
        * (not measured),
    )
