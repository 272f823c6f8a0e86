"""What the two renderers for the screen, HoloViews and straight Bokeh, have in common.

Both pay for each glyph rather than for each point, so a plot's layers are merged by their kind.
"""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from esl.analysis.common import number
from esl.figures.chart import GREY, INK, Area, Axis, Cells, Layer, Line, Plot, Points, Shade, Text

Columns = dict[str, list]
FONT = "system-ui, sans-serif"
TITLE_LOOK = {
    "text_font": FONT,
    "text_font_size": "12px",
    "text_font_style": "normal",
    "text_color": INK,
    "align": "center",
}
AXIS_LOOK = {
    "axis_label_text_font": FONT,
    "axis_label_text_font_style": "normal",
    "axis_label_text_font_size": "12px",
    "major_label_text_font": FONT,
    "minor_tick_line_color": None,
    "major_tick_in": 0,
    "major_tick_out": 4,
    "axis_line_color": GREY,
    "major_tick_line_color": GREY,
}
TIP = '<div style="white-space: pre-line">@tip</div>'  # Bokeh escapes the column's text
_UPRIGHT = np.pi / 2
_DASHES = {"solid": "solid", "dashed": "7 4", "dotted": "2 3", "dashdot": "7 3 2 3"}
_MOST_SLANTED_NAMES = 24
_MOST_LEVEL_LETTERS = 60  # that fit side by side under a heat map


def literal(text: str) -> str:
    """Keep Bokeh from reading a user's `$$` or `\\(` as the start of a formula."""
    return text.replace("$", "$\u2060").replace("\\", "\\\u2060")


def two_lines(title: str) -> str:
    return title.replace(" at ", "\nat ") if " at " in title else textwrap.fill(title, 20)


def axis_title(axis: Axis, along: str) -> str:
    return literal(textwrap.fill(axis.text, 60 if along == "x" else 32))


def tick_labels(ticks: Sequence[tuple[float, str]], roomy: bool) -> dict[float, str]:
    """Labels have room for long lines beside a plot, or at a slant under it."""
    letters = 40 if roomy else 14
    return {
        at: literal(text if "\n" in text else textwrap.fill(text, letters)) for at, text in ticks
    }


def slant(plot: Plot) -> float:
    """The angle of the x ticks' labels, in radians: a heat map's many names stand at a slant."""
    names = [text for _, text in plot.x.ticks or ()] if plot.colour_key else []
    if len(names) > _MOST_SLANTED_NAMES:
        return _UPRIGHT
    return 0.9 if len(names) * max(map(len, names), default=0) > _MOST_LEVEL_LETTERS else 0.0


def crowded_axes(plot: Plot) -> str:
    """Along which axes a heat map may have to leave out names, which the pointer then shows."""
    return "" if not plot.colour_key else "xy" if slant(plot) == _UPRIGHT else "y"


def _reading(axis: Axis, values: Any) -> list[str]:
    """Values as the axis shows them: a tick's name, such as a category or dose 0, or a number."""
    names = dict(axis.ticks or ())
    unit = f" {axis.unit}" if axis.unit else ""
    return [names.get(value, number(value)) + unit for value in np.asarray(values, float).tolist()]


def point_tips(plot: Plot, layer: Points | Cells) -> list[str]:
    """What the pointer shows over each point or cell."""
    if layer.tips is not None:
        return list(layer.tips)
    parts = [_reading(plot.x, layer.x), _reading(plot.y, layer.y)]
    if isinstance(layer, Cells):
        parts.append(_reading(layer.colour_key.axis, layer.values))
    return [", ".join(words) for words in zip(*parts, strict=True)]


def layer_rows(layer: Layer) -> tuple[str, Columns]:
    """The kind of glyph that draws a layer, and the rows that the layer adds to its data.

    The kinds are "x" and "y" (stripes), "cells", "areas", "wells" (points that can be clicked),
    "lines", "points" and "texts". Stripes, areas and lines take one row each.
    """
    if isinstance(layer, Shade):
        names = ("start", "end", "colour", "opacity")
        return layer.along, {name: [getattr(layer, name)] for name in names}
    x, y = np.asarray(layer.x, dtype=np.float32), np.asarray(layer.y, dtype=np.float32)
    if isinstance(layer, Line | Area):
        row: dict[str, Any] = {"x": x, "y": y, "colour": layer.colour, "opacity": layer.opacity}
        if isinstance(layer, Line):
            row |= {"width": 1.8 * layer.weight, "dash": _DASHES[layer.dash]}
        kind = "lines" if isinstance(layer, Line) else "areas"
        return kind, {name: [value] if len(x) else [] for name, value in row.items()}
    each: Columns = {"x": x.tolist(), "y": y.tolist()}
    shared: dict[str, Any] = {}
    if isinstance(layer, Text):
        kind, each["words"] = "texts", list(layer.words)
        shared = {name: getattr(layer, name) for name in ("colour", "align", "baseline", "angle")}
    elif isinstance(layer, Cells):
        kind, each["colour"] = "cells", layer.colour_key.colours_of(layer.values)
    else:
        kind = "points" if layer.keys is None else "wells"
        shared = {
            "colour": layer.colour,
            "opacity": layer.opacity,
            "size": 8 * layer.size,
            "marker": "x" if layer.marker == "cross" else layer.marker,
            "fill": "#ffffff" if layer.hollow else layer.colour,
            "edge": 1.5 if layer.hollow or layer.marker == "cross" else 0.0,
        }
    if not isinstance(layer, Text) and layer.keys is not None:
        each["key"] = np.asarray(layer.keys).tolist()
    return kind, each | {name: [value] * len(x) for name, value in shared.items()}


def merged_layers(plot: Plot, with_tips: bool = False) -> dict[str, Columns]:
    """The rows of all layers, by the kind of glyph. Kinds with no rows are left out."""
    merged: dict[str, Columns] = defaultdict(lambda: defaultdict(list))
    for layer in plot.layers:
        kind, rows = layer_rows(layer)
        if with_tips and isinstance(layer, Points | Cells):
            rows["tip"] = point_tips(plot, layer)
        if rows["colour"]:
            for name, values in rows.items():
                merged[kind][name] += values
    return dict(merged)
