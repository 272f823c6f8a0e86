"""Changes with their intervals, and a dot for each experiment: of potency, and of parameters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.answer import Answer, Row, strongest_first
from esl.analysis.changes import Change
from esl.analysis.common import in_sentence
from esl.analysis.comparison_table import changes_table
from esl.analysis.differences import marginal_changes
from esl.analysis.effects import effect_table
from esl.analysis.estimates import experiment_table, in_words, potency_table
from esl.analysis.groups import Group
from esl.analysis.measures import potency
from esl.analysis.potency import IC50
from esl.analysis.sentences import change_in_words
from esl.analysis.words import capitalised
from esl.calibration.fit import Fit
from esl.figures.chart import GREY, INK, Axis, Chart, Layer, Line, Marker, Plot, Points, Text
from esl.figures.figure_style import FigureStyle
from esl.figures.overlay import looks
from esl.figures.style import Colours
from esl.numerics import Array

_MOST_ROWS, _MOST_NUMBERED = 24, 8
_AXES = {True: Axis("Fold change", True), False: Axis("Difference")}  # by whether it is a ratio


class Bar(NamedTuple):
    """One row of a forest plot. Values are logarithms on a log axis."""

    name: str
    colour: str
    ends: Array  # the estimate and its interval, which may be open
    side: int  # as in `Observed`: the estimate is a bound
    dots: Sequence[tuple[float, int]]  # each experiment's value and side
    words: str
    marker: Marker = "circle"  # of the dots


def forest(bars: Sequence[Bar], axis: Axis, neutral: bool, title: str = "") -> Plot:
    """The first bar is on top. With `neutral`, a line marks no change."""
    values = np.array([value for bar in bars for value in (*bar.ends, *(at for at, _ in bar.dots))])
    values = np.append(values[np.isfinite(values)], [0.0] if neutral else [])
    low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
    margin = max(0.12 * (high - low), 0.25 if axis.log else 0.03)
    low, high = low - margin, high + margin

    def placed(values: Sequence[float] | Array) -> Array:
        inside = np.clip(values, low, high)
        return np.exp(inside) if axis.log else inside

    bottom, top = -0.6, len(bars) - 0.3
    layers: list[Layer] = []
    layers += [Line(placed([0, 0]), [bottom, top], GREY, "dashed", 0.7)] if neutral else []
    for y, bar in zip(range(len(bars))[::-1], bars, strict=True):
        known = not np.isnan(bar.ends[0])
        if known:
            layers += [
                Line(placed(bar.ends[1:]), [y, y], bar.colour, weight=1.3),
                Points(
                    placed(bar.ends[:1]), [y], bar.colour, "diamond", 1.7, hollow=bool(bar.side)
                ),
            ]
        for is_bound in (False, True):
            if dots := [at for at, side in bar.dots if bool(side) == is_bound]:
                heights = np.full(len(dots), y - 0.2)
                marker = "circle" if is_bound else bar.marker  # a cross cannot be hollow
                layers.append(
                    Points(placed(dots), heights, bar.colour, marker, 0.85, 0.7, hollow=is_bound)
                )
        if bar.words:
            at = float(np.clip(bar.ends[0], low, high)) if known else (low + high) / 2
            share = (at - low) / (high - low)
            # Words run towards the middle, so that they stay inside the plot.
            at += (0.08 if share > 0.7 else -0.08 if share < 0.3 else 0) * (high - low)
            layers.append(
                Text(
                    placed([np.clip(at, low + 0.01 * (high - low), high - 0.01 * (high - low))]),
                    [y + 0.13],
                    [bar.words],
                    align="right" if share > 0.7 else "left" if share < 0.3 else "center",
                    baseline="bottom",
                )
            )
    sides = {bool(side) for bar in bars for _, side in bar.dots}
    layers.append(
        Line([], [], INK, weight=1.3, label="Estimate and 95 % interval", marker="diamond")
    )
    layers += [Points([], [], size=0.85, label="One experiment")] if False in sides else []
    if True in sides or any(bar.side for bar in bars):
        layers.append(Points([], [], hollow=True, size=0.85, label="A bound: outside the doses"))
    ticks = [(float(len(bars) - 1 - place), bar.name) for place, bar in enumerate(bars)]
    x = Axis(axis.label, axis.log, tuple(placed([low, high])), unit=axis.unit)
    return Plot(x, Axis(limits=(bottom, top), ticks=ticks), layers, title)


def _bar(name: str, colour: str, change: Change, numbered: bool) -> Bar:
    dots = [(one.mean, one.side) for one in change.by_experiment.values()]
    words = f"{change_in_words(change)} {change.stars}".strip() if numbered else change.stars
    return Bar(name, colour, change.after.scaled(change.ends), change.side, dots, words)


def _marker(fit: Fit, style: FigureStyle) -> Marker:
    return style.markers.get(fit.condition.label, "circle")


def _row_name(row: Row, rows: Sequence[Row], style: FigureStyle) -> str:
    before, after, _ = row.contrast.pair
    if before is not after and after.condition.label in style.names:
        return str(style.names[after.condition.label])
    arms = (
        row.subject
        if len({one.reference for one in rows}) == 1
        else f"{row.subject} vs {row.reference}"
    )
    joint = "\n" if len(rows) <= _MOST_NUMBERED else ", "
    return capitalised(arms) if arms[:3] == "no " else joint.join(filter(None, [arms, row.context]))


def _aspect(rows: int) -> float:
    return float(np.clip(0.2 + 0.09 * rows, 0.38, 1.2))


def fold_change_chart(answer: Answer, colours: Colours, style: FigureStyle) -> Chart | None:
    if not answer.rows:
        return None
    strongest = strongest_first(answer.rows)[:_MOST_ROWS]
    rows = [row for row in answer.rows if row in strongest]
    if len(rows) > _MOST_NUMBERED and not style.conditions:
        rows.sort(key=lambda row: -np.nan_to_num(row.change.ends[0], nan=-np.inf))
    curves = answer.curves
    drawn = {
        curve[:2]: look.colour
        for curve, look in zip(curves, looks(curves, colours, style), strict=True)
    }
    bars = [
        _bar(
            _row_name(row, rows, style),
            drawn.get((row.contrast.pair.after, row.contrast.after_schedule), GREY),
            row.change,
            len(rows) <= _MOST_NUMBERED,
        )._replace(marker=_marker(row.contrast.pair.after, style))
        for row in rows
    ]
    references, is_ratio = {row.reference for row in rows}, rows[0].change.after.change == "ratio"
    reference = next(iter(references)) if len(references) == 1 else "the reference"
    if is_ratio:
        axis = Axis(f"{answer.measure}, fold change from {reference}", True)
    else:
        axis = Axis(f"{answer.measure}, difference from {reference}")
    paired = {bool(row.change.pairs) for row in rows if row.change.is_repeated}
    caption = "Right of the dashed line is more resistant. " if is_ratio else ""
    if not any(bar.dots for bar in bars):
        caption += "All wells are pooled, as in the paper."
    elif False in paired:
        caption += "Unpaired dots are against the reference's typical value."
    else:
        caption += "Each dot compares the two within one experiment."
    if len(rows) < len(answer.rows):
        caption += f" The {len(rows)} largest of {len(answer.rows)} changes are drawn."
    return Chart(
        "Fold changes" if is_ratio else f"Differences in the {in_sentence(answer.measure)}",
        [forest(bars, axis, neutral=True)],
        changes_table(answer.rows),
        aspect=_aspect(len(bars)),
        caption=caption + _stars_in_words(rows),
    )


def _stars_in_words(rows: Sequence[Row]) -> str:
    if not any(row.change.stars for row in rows):
        return ""
    if rows[0].contrast.pair.after.options.pools_wells:
        return " Stars are from the paper's significance check."
    return " *, ** and ***: the 95, 99 and 99.9 % interval excludes no change."


def each_ic50_chart(answer: Answer, colours: Colours, style: FigureStyle) -> Chart | None:
    """The IC50 of each of the answer's curves, with each experiment's own."""
    bars, curves = [], answer.curves
    for curve, look in zip(curves, looks(curves, colours, style), strict=True):
        if ic50 := potency(curve.fit, curve.schedule).get(IC50):
            side = int(np.isinf(ic50.ends[0])) - int(ic50.ends[0] == 0)
            ends = ic50.scaled(np.append(ic50.ends[:1].clip(*ic50.tested), ic50.ends[1:]))
            ends[1:] = min(ends[1], ends[0]), max(ends[2], ends[0])
            dots = (
                [(one.mean, one.side) for one in ic50.by_experiment.values()] if ic50.parts else []
            )
            name, words = look.name.replace(", ", "\n", 1), in_words(ic50, style.dose_unit)
            bars.append(Bar(name, look.colour, ends, side, dots, words, _marker(curve.fit, style)))
    if not bars:
        return None
    fits = list(dict.fromkeys(curve.fit for curve in curves))
    table = pd.concat(
        [potency_table(fits), *([experiment_table(fits)] if any(f.parts for f in fits) else [])]
    )
    return Chart(
        "IC50s",
        [forest(bars, Axis(IC50, True, unit=fits[0].dose_unit), neutral=False)],
        table[table["Measure"] == IC50].reset_index(drop=True),
        aspect=_aspect(len(bars)),
        caption="The dose that leaves 50 % viability.",
    )


def effects_chart(group: Group, colours: Colours) -> Chart | None:
    """What a change of condition does to each of the model's parameters."""
    bars: dict[str, list[Bar]] = {}
    ratios = {}
    for pair in group.pairs:
        name = f"{group.name(pair.after)} vs {group.name(pair.before)}"
        name = capitalised(pair.cause) if group.factorial else name
        for label, change in marginal_changes(pair).items():
            if change.after.primary:
                bar = _bar(name, colours[pair.after.condition], change, numbered=False)
                bars.setdefault(label, []).append(
                    bar._replace(dots=bar.dots if change.is_repeated else ())
                )
                ratios[label] = change.after.change == "ratio"
    if not bars:
        return None
    if len(group.pairs) == 1:  # one plot for each scale, with the parameters as its rows
        title = next(iter(bars.values()))[0].name
        rows = {
            ratio: [
                own[0]._replace(name=label) for label, own in bars.items() if ratios[label] == ratio
            ]
            for ratio in (True, False)
        }
        plots = [forest(own, _AXES[ratio], True, title) for ratio, own in rows.items() if own]
    else:
        plots = [forest(own, _AXES[ratios[label]], True, label) for label, own in bars.items()]
    once = not any(
        change.is_repeated for pair in group.pairs for change in marginal_changes(pair).values()
    )
    return Chart(
        f"Effects on the model's parameters: {group.title}",
        plots,
        effect_table([group]),
        columns=min(len(plots), 2),
        aspect=0.25 + 0.06 * max(len(plot.y.ticks or ()) for plot in plots),
        caption="An interval that crosses the dashed line shows no clear effect."
        + (
            " With one experiment, the intervals assume that experiments differ as usual."
            if once
            else ""
        ),
    )
