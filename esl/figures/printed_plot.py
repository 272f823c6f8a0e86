"""One plot on one pair of Matplotlib axes. Lengths are in points."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator, NullLocator

from esl.figures.chart import (
    Area,
    Axis,
    Cells,
    ColourKey,
    Layer,
    LegendEntry,
    Line,
    Plot,
    Points,
    Shade,
    Text,
)
from esl.figures.scales import key_ticks, limits, log_ticks

_MARGIN = 4.5  # font sizes, for an axis's ticks and label
_STEPS = {"x": [1, 2, 5, 10], "y": [1, 2, 2.5, 5, 10]}  # 2.5 costs a digit of width
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "cross": "x", None: ""}

_CELL_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


@lru_cache(4096)
def text_width(text: str, size: float) -> float:
    font = FontProperties(size=size)
    lines = text.split("\n")
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)


def wrapped(text: str, width: float, size: float) -> str:
    """Break at spaces, and inside a word only if it alone is too wide."""
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.split(r"(?<!\d) | (?!µM|h\b)", paragraph):
            if line and text_width(f"{line} {word}", size) > width:
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else word
            while len(line) > 1 and (needed := text_width(line, size)) > width:
                fitting = max(1, int(len(line) * width / needed) - 1)
                lines.append(line[:fitting])
                line = line[fitting:]
        lines.append(line)
    return "\n".join(lines)


def _line_style(layer: Line | Points) -> dict[str, Any]:
    style = {"color": layer.colour, "alpha": layer.opacity, "marker": _MARKERS[layer.marker]}
    if isinstance(layer, Line):
        return style | {"linestyle": layer.dash, "linewidth": layer.weight, "markersize": 3}
    return style | {
        "linestyle": "none",
        "markersize": 3.2 * layer.size * (0.8 if layer.marker == "diamond" else 1),
        "markerfacecolor": "white" if layer.hollow else layer.colour,
        "markeredgewidth": 0.8 if layer.hollow or layer.marker == "cross" else 0,
    }


def legend_handle(layer: LegendEntry) -> Any:
    if isinstance(layer, Line | Points):
        return Line2D([], [], **_line_style(layer))
    return Patch(facecolor=layer.colour, alpha=layer.opacity)


def _draw_layer(axes: Any, layer: Layer, text_size: float) -> None:
    if isinstance(layer, Shade):
        span = axes.axvspan if layer.along == "x" else axes.axhspan
        span(layer.start, layer.end, color=layer.colour, alpha=layer.opacity, linewidth=0, zorder=0)
        return
    x, y = np.asarray(layer.x, dtype=float), np.asarray(layer.y, dtype=float)
    if not len(x):  # only an entry for the legend
        return
    if isinstance(layer, Text):
        vertical = "center" if layer.baseline == "middle" else layer.baseline
        style = {"color": layer.colour, "ha": layer.align, "va": vertical, "size": text_size}
        for place in zip(x, y, layer.words, strict=True):
            axes.text(*place, rotation=layer.angle, rotation_mode="anchor", **style)
    elif isinstance(layer, Cells):
        corners = np.column_stack([x, y])[:, None] + _CELL_CORNERS
        colours = layer.colour_key.colours_of(layer.values)
        axes.add_collection(PolyCollection(corners, fc=colours, ec="white", lw=0.2, zorder=0.5))
    elif isinstance(layer, Area):
        for piece in np.ma.clump_unmasked(np.ma.masked_invalid(x)):
            axes.fill(x[piece], y[piece], color=layer.colour, alpha=layer.opacity, linewidth=0)
    else:
        axes.plot(x, y, **_line_style(layer))


def _label(axis: Axis, room: float, size: float) -> tuple[str, bool]:
    """The text, and whether it holds typeset symbols."""
    unit = f"({axis.unit})" if axis.unit and (axis.label or axis.symbol) else axis.unit
    # A stand-in of the symbol's width keeps it whole while the text is wrapped.
    stand_in = "\u00a0" + re.sub(r"[_{}]", "", axis.symbol).replace(" ", "\u00a0")
    formula = " ".join(filter(None, (stand_in if axis.symbol else "", unit)))
    # Without the comma, "at 11 µM" would run into a symbol such as "1 − d".
    name = axis.label + "," * bool(axis.label and axis.symbol)
    text = f"{name} {formula}".strip(" ")
    if name and formula and text_width(text, size) > room:
        text = f"{name}\n{formula}"
    text = wrapped(text, room, size)
    if "_{" not in axis.symbol:
        return text.replace(stand_in, axis.symbol) if axis.symbol else text, False
    typeset = re.sub(r"([^\W_])_\{(.*?)\}", r"$\1_{\2}$", axis.symbol)
    return text.replace("$", r"\$").replace(stand_in, typeset), True


def _words(plot: Plot) -> list[str]:
    return [word for layer in plot.layers if isinstance(layer, Text) for word in layer.words]


def _fitting_size(plot: Plot, width: float, size: float) -> float:
    """The font size at which the words inside a plot stay within their tick's share of it."""
    slot = (width - _MARGIN * size) / max(len(plot.x.ticks or ()), 1)
    widest = max((text_width(word, size) for word in _words(plot)), default=0)
    return size * min(0.92, 0.88 * slot / (widest or 1))


def stacked(plot: Plot, width: float, size: float) -> tuple[Plot, float]:
    """The plot with its words broken at commas if they would be tiny, and the height it needs."""
    breakable = any(", " in word for word in _words(plot))
    if not breakable or _fitting_size(plot, width, size) >= 0.75 * size:
        return plot, 0
    layers = [
        replace(layer, words=[word.replace(", ", ",\n") for word in layer.words])
        if isinstance(layer, Text)
        else layer
        for layer in plot.layers
    ]
    return replace(plot, layers=layers), size * (8 + 3.6 * len(plot.y.ticks or ()))


def _draw_colour_key(axes: Any, key: ColourKey, height: float, size: float) -> None:
    length = min(height - _MARGIN * size, 18 * size)
    bar = axes.figure.colorbar(
        ScalarMappable(cmap=ListedColormap(key.colours)), ax=axes, shrink=length / height, pad=0.02
    )
    ticks = key_ticks(key)
    bar.set_ticks([share for share, _ in ticks], labels=[text for _, text in ticks])
    bar.set_label(wrapped(key.axis.text, length, size))
    bar.outline.set_linewidth(0)


def draw_plot(axes: Any, plot: Plot, width: float, height: float, size: float) -> None:
    inner, slots = width - _MARGIN * size, max(len(plot.x.ticks or ()), 1)
    text_size = _fitting_size(plot, width, size)
    for layer in plot.layers:
        _draw_layer(axes, layer, text_size)
    if plot.colour_key:
        _draw_colour_key(axes, plot.colour_key, height, size)
    # A y label with both a name and a symbol may take three lines, at the x axis's expense.
    across = inner - 3.5 * size * bool(plot.y.label and plot.y.symbol and width < 30 * size)
    for along, axis, room in (("x", plot.x, across), ("y", plot.y, height - _MARGIN * size)):
        low, high = limits(plot, along)  # type: ignore[arg-type]
        axes.set(**{f"{along}scale": "log" if axis.log else "linear", f"{along}lim": (low, high)})
        drawn = getattr(axes, f"{along}axis")
        most = int(np.clip(room / size / (3.6 if along == "x" else 1.9), 2, 8))
        ticks = log_ticks(low, high, most) if axis.log and axis.ticks is None else axis.ticks
        if ticks is None:
            drawn.set_major_locator(MaxNLocator(min(most, 6), steps=_STEPS[along]))
        else:
            slot = max(room / slots, 9 * size) if along == "x" else 12 * size
            labels = [wrapped(text, slot, size) for _, text in ticks]
            drawn.set_ticks([place for place, _ in ticks], labels, size=size)
        drawn.set_minor_locator(NullLocator())
        text, typeset = _label(axis, room, size)
        drawn.set_label_text(text, parse_math=typeset, size=size)
        drawn.labelpad = 2
    # Words among the y ticks push the plot, and so its title, towards the page's edge.
    axes.set_title(
        wrapped(plot.title, inner - 1.5 * size * bool(plot.y.ticks), size), size=size, pad=3
    )
