"""A grid of small plots as a single plot, whose layers include the small plots' axes.

On screen each plot costs a tenth of a second, however little it holds, so ten violin plots drawn
this way open several times as fast. Lengths are pixels on a small laptop, counted from the top left
corner, so y is negative. A larger window stretches them.
"""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from esl.figures.chart import GREY, INK, Area, Axis, Chart, Layer, Line, Plot, Points, Shade, Text
from esl.figures.on_screen import point_tips
from esl.figures.scales import axis_ticks, limits

_WIDTH, _LETTER, _LINE, _TICK = 1000, 6.2, 14, 4


def _wrapped(text: str, room: float) -> str:
    letters = max(int(room / _LETTER), 4)
    return "\n".join(textwrap.fill(line, letters) for line in text.split("\n"))


def _height(*texts: str) -> float:
    return _LINE * max((text.count("\n") + 1 for text in texts if text), default=0)


@dataclass(frozen=True)
class _Scale:
    """From an axis's values to places between `start` and `end`."""

    log: bool
    limits: tuple[float, float]
    start: float
    end: float

    def __call__(self, values: ArrayLike) -> np.ndarray:
        """Values beyond the limits stop at the plot's edge."""
        shares = Axis(log=self.log, limits=self.limits).shares(values)
        return self.start + shares * (self.end - self.start)

    def holds(self, values: ArrayLike) -> np.ndarray:
        return (np.asarray(values) >= self.limits[0]) & (np.asarray(values) <= self.limits[1])


class _Labels:
    """One small plot's words, wrapped to fit its cell, and the margins that they need."""

    def __init__(self, plot: Plot, width: float, height: float) -> None:
        self.y_title = _wrapped(plot.y.text, height - 3 * _LINE)
        self.y_ticks = [(at, _wrapped(text, width / 3)) for at, text in axis_ticks(plot, "y", 5)]
        letters = max(
            (len(line) for _, text in self.y_ticks for line in text.split("\n")), default=0
        )
        self.left = _height(self.y_title) + _LETTER * letters + 3 * _TICK
        room = width - self.left - _LINE
        ticks = axis_ticks(plot, "x", max(int(room / 45), 3))
        slot = max(room / max(len(ticks), 1), 7 * _LETTER)
        self.x_ticks = [(at, _wrapped(text, slot)) for at, text in ticks]
        self.title, self.x_title = _wrapped(plot.title, room + _LINE), _wrapped(plot.x.text, room)
        self.top = _height(self.title) + 2 * _TICK
        self.under_ticks = _height(*(text for _, text in self.x_ticks)) + 2 * _TICK
        self.bottom = self.under_ticks + _height(self.x_title) + _TICK


def _moved(layer: Layer, plot: Plot, x: _Scale, y: _Scale) -> Layer:
    if isinstance(layer, Shade):
        spans = {"x": x.limits, "y": y.limits} | {layer.along: (layer.start, layer.end)}
        corners = x(spans["x"])[[0, 1, 1, 0]], y(spans["y"])[[0, 0, 1, 1]]
        return Area(*corners, layer.colour, layer.opacity)
    if isinstance(layer, Points):
        inside = x.holds(layer.x) & y.holds(layer.y)
        keys = None if layer.keys is None else np.asarray(layer.keys)[inside]
        tips = np.array(point_tips(plot, layer), dtype=object)[inside].tolist()
        return replace(layer, x=x(layer.x)[inside], y=y(layer.y)[inside], keys=keys, tips=tips)
    return replace(layer, x=x(layer.x), y=y(layer.y))


def _axes(labels: _Labels, x: _Scale, y: _Scale, cell_left: float) -> Iterator[Layer]:
    left, bottom, gap = x.start, y.start, np.nan
    across, up = x([at for at, _ in labels.x_ticks]), y([at for at, _ in labels.y_ticks])
    path = [(left, y.end), (left, bottom), (x.end, bottom)]
    for at in across:
        path += [(gap, gap), (at, bottom), (at, bottom - _TICK)]
    for at in up:
        path += [(gap, gap), (left, at), (left - _TICK, at)]
    yield Line(np.array(path)[:, 0], np.array(path)[:, 1], GREY, weight=0.55)
    under, beside = np.full(len(across), bottom - 2 * _TICK), np.full(len(up), left - 1.5 * _TICK)
    yield Text(across, under, [text for _, text in labels.x_ticks], baseline="top")
    yield Text(beside, up, [text for _, text in labels.y_ticks], align="right")
    middle = (left + x.end) / 2
    yield Text([middle], [y.end + _TICK], [labels.title], INK, baseline="bottom")
    yield Text([middle], [bottom - labels.under_ticks], [labels.x_title], baseline="top")
    yield Text([cell_left + 2], [(bottom + y.end) / 2], [labels.y_title], baseline="top", angle=90)


def _row(plots: Sequence[Plot], top: float, width: float, height: float) -> Iterator[Layer]:
    labels = [_Labels(plot, width, height) for plot in plots]
    upper = top - max(own.top for own in labels)
    lower = min(top - height + max(own.bottom for own in labels), upper - 2 * _LINE)
    for column, (plot, own) in enumerate(zip(plots, labels, strict=True)):
        left = column * width
        x = _Scale(plot.x.log, limits(plot, "x"), left + own.left, left + width - _LINE)
        y = _Scale(plot.y.log, limits(plot, "y"), lower, upper)
        shades_first = sorted(plot.layers, key=lambda layer: not isinstance(layer, Shade))
        yield from (_moved(layer, plot, x, y) for layer in shades_first)
        yield from _axes(own, x, y, left)


def on_one_plot(chart: Chart, height: float) -> Plot:
    """All of a chart's plots, in rows of this height. It must hold no heat map."""
    columns = min(chart.columns, len(chart.plots))
    rows = [chart.plots[start : start + columns] for start in range(0, len(chart.plots), columns)]
    layers = [
        layer
        for place, plots in enumerate(rows)
        for layer in _row(plots, -place * height, _WIDTH / columns, height)
    ]
    x, y = Axis(limits=(0, _WIDTH), ticks=()), Axis(limits=(-len(rows) * height, 0), ticks=())
    return Plot(x, y, layers)
