"""Heat maps of the synergy scores."""

from dataclasses import replace

import numpy as np
import pandas as pd
from bokeh.palettes import PuOr11

from esl.analysis.common import number
from esl.analysis.potency import Schedule
from esl.analysis.references import BLISS, HSA, INDEX, LOEWE, ZIP
from esl.analysis.synergy import (
    DATA,
    DOSE_HEADERS,
    MODEL,
    TIME_HEADERS,
    headers,
    main_times,
    source_of,
    synergy_table,
    why_undefined,
)
from esl.analysis.synergy_summary import score_basis, score_in_words
from esl.analysis.words import time_in_words
from esl.calibration.fit import Fit
from esl.data import suitable_unit
from esl.figures.chart import BLANK, INK, Area, Axis, Chart, Layer, Plot, Text
from esl.figures.dose_response import drug_name
from esl.figures.style import rectangles, spread_out
from esl.numerics import Array

_MOST_DOSES, _MOST_WITH_INTERVALS = 12, 5
_EDGES = (5, 10, 25, 50)  # percentage points, on either side of zero
_INDEX_EDGES = (1.25, 2, 4, 10)  # times above or below one
_UNCLEAR = len(_EDGES) + 1
_COLOURS = dict(enumerate(PuOr11[1:-1], -len(_EDGES))) | {_UNCLEAR: BLANK}
_BEYOND = "Percentage points of inhibition beyond"
_MEANINGS = {
    BLISS: f"{_BEYOND} what two independent drugs would give.",
    LOEWE: f"{_BEYOND} what the drugs would give if one were a dilution of the other.",
    ZIP: f"{_BEYOND} what two independent drugs would give, after curves have smoothed the wells.",
    HSA: f"{_BEYOND} the stronger drug alone.",
    INDEX: "Each dose as a share of the dose that has the same effect alone, summed over the two "
    "drugs. 1 is additive, and below 1 is synergy. The drugs' own curves are extrapolated where a "
    "combination does more than either did alone.",
}


def chart_name(name: str) -> str:
    return name if name == INDEX else f"{name} excess"


def _levels(name: str, ends: Array) -> Array:
    """By the rounded value, so that cells with the same number have the same colour."""
    if name == INDEX:
        middle = np.array([float(f"{value:.2g}") for value in ends[0]])
        levels = np.sign(1 - middle) * np.digitize(np.maximum(middle, 1 / middle), _INDEX_EDGES)
    else:
        points = np.round(100 * ends[0])
        levels = np.sign(points) * np.digitize(np.abs(points), _EDGES)
    additive = 1 if name == INDEX else 0
    return np.where((levels != 0) & (ends[1] <= additive) & (additive <= ends[2]), _UNCLEAR, levels)


def _key(name: str, level: int) -> Area:
    kind, step = "Synergy" if level > 0 else "Antagonism", abs(level) - 1
    if level == _UNCLEAR:
        words = f"Interval includes {1 if name == INDEX else 0}"
    elif name == INDEX:
        edges = np.array(_INDEX_EDGES) ** (-1.0 if level > 0 else 1.0)
        words = f"{kind}, {'≤' if level > 0 else '≥'} {edges[step]:g}" if level else "Near 1"
    elif level == 0:
        words = f"Within ±{_EDGES[0] - 1} % points"
    else:
        start, *ends = _EDGES[step:]
        span = f"{start}–{ends[0] - 1}" if ends else f"≥ {start}"
        words = f"{kind}, {span} % points"
    return Area([], [], _COLOURS[level], 1.0, words)


def _dose_axis(drug: str, doses: Array, unit: str) -> Axis:
    factor, unit = suitable_unit(float(np.median(doses)), unit)
    ticks = [(float(place), number(factor * dose)) for place, dose in enumerate(doses)]
    return Axis(drug, limits=(-0.5, len(doses) - 0.5), ticks=ticks, unit=unit)


def _heat_map(fit: Fit, table: pd.DataFrame, name: str, source: str, title: str) -> Plot:
    drugs = [drug_name(fit.condition.drug), drug_name(fit.condition.support_drug, "Support dose")]
    units, axes, places = (fit.dose_unit, fit.support_dose_unit), [], []
    for drug, unit, column in zip(drugs, units, DOSE_HEADERS, strict=True):
        doses, place = np.unique(table[column], return_inverse=True)
        axes.append(_dose_axis(drug, doses, unit))
        places.append(place)
    # The drug with fewer doses runs across, since a cell's text is wider than it is high.
    if places[0].max() > places[1].max():
        axes, places = axes[::-1], places[::-1]
    (x, y), ends = places, table[headers(name, source)].to_numpy().T
    known = ~np.isnan(ends[0])
    layers: list[Layer] = [Text(x[~known], y[~known], ["–"] * (~known).sum())]
    x, y, ends = x[known], y[known], ends[:, known]
    pattern = _pattern(places[0].max() + 1)
    words = np.array([pattern.format(*score_in_words(name, cell)) for cell in ends.T])
    levels = _levels(name, ends)
    for level, colour in _COLOURS.items():
        if (own := levels == level).any():
            cells = rectangles(x[own] - 0.48, x[own] + 0.48, y[own] - 0.46, y[own] + 0.46)
            ink = "#ffffff" if abs(level) == len(_EDGES) else INK
            layers += [Area(*cells, colour, 1.0), Text(x[own], y[own], words[own].tolist(), ink)]
    return Plot(axes[0], axes[1], layers, title)


def _pattern(across: int) -> str:
    """As much of a score and its interval as a cell has room for."""
    if across <= 2:
        return "{} ({} to {})"
    return "{}\n({}, {})" if across <= _MOST_WITH_INTERVALS else "{}"


def synergy_chart(fit: Fit, name: str) -> Chart | None:
    """One score at each combination, from the same source as its mean in the summary."""
    if not main_times(fit):
        return None
    source = source_of(fit, name) or DATA
    drawn = table = synergy_table(fit)
    for column in DOSE_HEADERS:
        kept = spread_out(np.unique(drawn[column]).tolist(), _MOST_DOSES)
        drawn = drawn[drawn[column].isin(kept)]
    plots = [
        _heat_map(fit, rows, name, source, time_in_words(Schedule(0, *time)))
        for time in main_times(fit)
        if len(rows := drawn[(drawn[TIME_HEADERS].to_numpy() == time).all(axis=1)])
    ]
    layers = [layer for plot in plots for layer in plot.layers]
    used = {layer.colour for layer in layers if isinstance(layer, Area)}
    key = [_key(name, level) for level, colour in _COLOURS.items() if colour in used]
    plots[0] = replace(plots[0], layers=[*key, *plots[0].layers])
    across, down = (len(axis.ticks or ()) for axis in (plots[0].x, plots[0].y))
    columns = len(plots) if across <= 2 else 1
    sentences = [_MEANINGS[name], "Orange is synergy, and purple antagonism."]
    if across <= _MOST_WITH_INTERVALS:
        sentences.append("Brackets hold the 95 % interval.")
    sentences.append(score_basis([fit]))
    if source == MODEL:
        sentences.append("A drug was not given alone, so the scores come from the fitted model.")
    if any(isinstance(layer, Text) and "–" in layer.words for layer in layers):
        sentences.append(f"A dash is undefined: it needs {why_undefined(fit, name)}.")
    return Chart(
        f"{chart_name(name)}: {fit.condition.label}",
        plots,
        table,
        columns,
        aspect=(0.12 + (0.06 if "\n" in _pattern(across) else 0.035) * down) * columns,
        caption=" ".join(sentences),
    )
