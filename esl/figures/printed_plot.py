"""One plot on one pair of Matplotlib axes. Lengths are in points.

The margins are worked out from the texts. That is much quicker than Matplotlib's own layout, and it
tells how much of a page a plot takes before anything is drawn.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullLocator

from esl.figures.chart import Area, Axis, Cells, ColourKey, Layer, Line, Plot, Points, Shade, Text
from esl.figures.fonts import LEADING, text_height, text_width, unusual_letters, wrapped
from esl.figures.paper import Paper
from esl.figures.scales import axis_ticks, key_ticks, limits, shares

MARGIN = 4.5  # font sizes that an axis's ticks and title usually take
NAME_ROOM = 1.15  # font sizes that each name along an axis needs at least
_TICK, _PAD = 4.5, 2.5  # from an axis to its ticks' labels, and between texts
_KEY_WIDTH = 7
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "cross": "x", None: ""}
_CELL_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])


def line_style(layer: Line | Points) -> dict[str, Any]:
    style = {"color": layer.colour, "alpha": layer.opacity, "marker": _MARKERS[layer.marker]}
    if isinstance(layer, Line):
        return style | {"linestyle": layer.dash, "linewidth": layer.weight, "markersize": 3}
    return style | {
        "linestyle": "none",
        "markersize": 3.2 * layer.size * (0.8 if layer.marker == "diamond" else 1),
        "markerfacecolor": "white" if layer.hollow else layer.colour,
        "markeredgewidth": 0.8 if layer.hollow or layer.marker == "cross" else 0,
    }


def _draw_layer(axes: Any, layer: Layer, text_size: float) -> None:
    if isinstance(layer, Shade):
        span = axes.axvspan if layer.along == "x" else axes.axhspan
        span(layer.start, layer.end, color=layer.colour, alpha=layer.opacity, linewidth=0, zorder=0)
        return
    places = np.column_stack([layer.x, layer.y]).astype(float)
    if not len(places):  # only an entry for the legend
        return
    if isinstance(layer, Text):
        vertical = "center" if layer.baseline == "middle" else layer.baseline
        style = {"color": layer.colour, "ha": layer.align, "va": vertical, "size": text_size}
        for (x, y), words in zip(places, layer.words, strict=True):
            # Unlike lines, words are not cut off at the axes.
            if words and axes.viewLim.contains(x, y):
                axes.text(x, y, words, rotation=layer.angle, rotation_mode="anchor", **style)
    elif isinstance(layer, Cells):
        corners, colours = (
            places[:, None] + _CELL_CORNERS,
            layer.colour_key.colours_of(layer.values),
        )
        cells = PolyCollection(corners, fc=colours, ec="white", lw=0.2, zorder=0.5)
        axes.add_collection(cells, autolim=False)
    elif isinstance(layer, Area):
        pieces = [places[one] for one in np.ma.clump_unmasked(np.ma.masked_invalid(places[:, 0]))]
        outlines = PolyCollection(pieces, fc=layer.colour, alpha=layer.opacity, lw=0)
        axes.add_collection(outlines, autolim=False)
    elif isinstance(layer, Line):
        axes.plot(*places.T, **line_style(replace(layer, marker=None)))  # that is for the legend
    else:
        axes.plot(*places.T, **line_style(layer))


def _label(axis: Axis, room: float, size: float) -> tuple[str, bool]:
    """The text, and whether it holds typeset symbols."""
    unit = f"({axis.unit})" if axis.unit and (axis.label or axis.symbol) else axis.unit
    # A stand-in of the symbol's width keeps it whole while the text is wrapped.
    stand_in = "\u00a0" + re.sub(r"[_{}]", "", axis.symbol).replace(" ", "\u00a0")
    formula = " ".join(filter(None, (stand_in if axis.symbol else "", unit)))
    # Without the comma, "at 11 µM" would run into a symbol such as "1 − d".
    name = f"{axis.label}," if axis.label and axis.symbol else axis.label
    text = f"{name} {formula}".strip(" ")
    if name and formula and text_width(text, size) > room:
        text = f"{name}\n{formula}"
    text = wrapped(text, room, size)
    # Typeset text cannot fall back on other fonts.
    if "_{" not in axis.symbol or unusual_letters(text):
        plain = re.sub(r"[_{}]", "", axis.symbol)
        return text.replace(stand_in, plain) if axis.symbol else text, False
    typeset = re.sub(r"([^\W_])_\{(.*?)\}", r"$\1_{\2}$", axis.symbol)
    return text.replace("$", r"\$").replace(stand_in, typeset), True


def _widest(texts: Sequence[str], size: float) -> float:
    return max((text_width(text, size) for text in texts), default=0)


def _tallest(texts: Sequence[str], size: float) -> float:
    return max((text_height(text, size) for text in texts), default=0)


def _words(plot: Plot) -> list[str]:
    return [word for layer in plot.layers if isinstance(layer, Text) for word in layer.words]


def _fitting_size(plot: Plot, width: float, size: float) -> float:
    """The font size at which the words inside a plot stay within their tick's share of it."""
    slot = width / (1 if plot.x.log else max(len(plot.x.ticks or ()), 1))
    return size * min(0.92, 0.88 * slot / (_widest(_words(plot), size) or 1))


def _broken_at_commas(plot: Plot) -> Plot:
    layers = [
        replace(layer, words=[word.replace(", ", ",\n") for word in layer.words])
        if isinstance(layer, Text)
        else layer
        for layer in plot.layers
    ]
    return replace(plot, layers=layers)


class PrintedPlot:
    """A plot fitted into a cell of this `width`.

    Its frame is `frame_height` high, or more if its names need it. `left`, `right`, `top` and
    `bottom` are the margins that its texts need around the frame.
    """

    def __init__(self, plot: Plot, width: float, frame_height: float, size: float) -> None:
        self.plot, self.size, self.frame_height = plot, size, frame_height
        self._lay_out_sides(width)
        frame = width - self.left - self.right
        if _fitting_size(plot, frame, size) < 0.75 * size and ", " in "".join(_words(plot)):
            self.plot = _broken_at_commas(plot)
        if plot.x.lists_names and plot.y.lists_names:  # words in cells need their lines' height
            words = _tallest(_words(self.plot), 0.95 * _fitting_size(self.plot, frame, size))
            self.frame_height = max(self.frame_height, words * len(self._y_ticks))
        self._lay_out_x_ticks(frame)
        frame = width - self.left - self.right
        # A text that is centred on the frame may reach into the narrower margin on both sides.
        room = frame + 2 * min(self.left, self.right) - _PAD
        self._x_label, self._title = _label(plot.x, room, size), wrapped(plot.title, room, size)
        self.top = text_height(self._title, size) + 0.6 * size + _PAD
        self.bottom = self._below_ticks + self._label_height(self._x_label) + _PAD

    def _label_height(self, label: tuple[str, bool]) -> float:
        text, typeset = label
        return text_height(text, self.size) + (0.3 * self.size if typeset else 0)

    def _lay_out_sides(self, width: float) -> None:
        plot, size = self.plot, self.size
        ticks = axis_ticks(plot, "y", int(np.clip(self.frame_height / size / 1.9, 3, 7)))
        room = max(min(0.36 * width, 22 * size), 5 * size)
        self._y_ticks = [(place, wrapped(text, room, size)) for place, text in ticks]
        names = [text for _, text in self._y_ticks]
        if plot.y.lists_names:
            each = NAME_ROOM / LEADING * _tallest(names, size)
            self.frame_height = max(self.frame_height, each * np.ptp(limits(plot, "y")))
        self._y_label = _label(plot.y, self.frame_height + size, size)
        self._beside_ticks = _TICK + _widest(names, size) + _PAD
        self.left = self._beside_ticks + self._label_height(self._y_label) + 2 * _PAD
        self.right = size
        if key := plot.colour_key:
            self._key_length = min(self.frame_height, 18 * size)
            self._key_label = wrapped(key.axis.text, self._key_length, size)
            self._key_ticks = _widest([text for _, text in key_ticks(key)], size) + 2 * _PAD
            self.right += _KEY_WIDTH + self._key_ticks + text_height(self._key_label, size) + _PAD

    def _lay_out_x_ticks(self, frame: float) -> None:
        """Numbers get fewer until they fit. Names that do not fit side by side are turned."""
        plot, size = self.plot, self.size
        for most in range(int(np.clip(frame / size / 3.2, 3, 8)), 1, -1):
            ticks = sorted(axis_ticks(plot, "x", most))
            names = [wrapped(text, max(frame / len(ticks), 9 * size), size) for _, text in ticks]
            at = frame * shares(plot, "x", [place for place, _ in ticks])
            halves = np.array([text_width(name, size) / 2 for name in names])
            crowded = bool(np.any(np.diff(at) < halves[1:] + halves[:-1] + _PAD))
            if not crowded or plot.x.ticks is not None:
                break
        self._angle, depth = 0, _tallest(names, size)
        before, after = halves, halves  # how far each name reaches from its tick
        if crowded:
            gap = min(right - left for left, right in pairwise(at))
            lines = [text.replace("↓", "→").replace("\n", " ") for _, text in ticks]
            names = [_shortened(line, 24 * size, size) for line in lines]
            widths = np.array([text_width(name, size) for name in names])
            reach = 0.71 * (widths + size)
            slanted = gap > 1.7 * size and np.all(reach - at < self.left + 0.15 * frame)
            self._angle, depth = (45, reach.max()) if slanted else (90, widths.max())
            before, after = (reach if slanted else 0 * at), 0 * at + 0.7 * size
        self._x_ticks = [(place, name) for (place, _), name in zip(ticks, names, strict=True)]
        self._below_ticks = _TICK + depth + _PAD
        self.left = max(self.left, 1.1 * np.max(before - at, initial=0) + _PAD)
        self.right = max(self.right, 1.1 * np.max(after + at - frame, initial=0) + _PAD)

    def draw(self, paper: Paper, left: float, top: float, width: float, height: float) -> None:
        """Draw the frame at this place, and the texts around it."""
        plot, size, axes = self.plot, self.size, paper.axes(left, top, width, height)
        for along, ticks, (label, typeset) in (
            ("x", self._x_ticks, self._x_label),
            ("y", self._y_ticks, self._y_label),
        ):
            drawn = getattr(axes, f"{along}axis")
            if getattr(plot, along).log:
                getattr(axes, f"set_{along}scale")("log")
                drawn.set_minor_locator(NullLocator())
            drawn.set_ticks([place for place, _ in ticks], [text for _, text in ticks])
            getattr(axes, f"set_{along}lim")(limits(plot, along))  # type: ignore[arg-type]
            drawn.set_label_text(label, parse_math=typeset)
        if self._angle:
            vertical = "center" if self._angle == 90 else "top"
            for name in axes.get_xticklabels():
                name.set(rotation=self._angle, ha="right", va=vertical, rotation_mode="anchor")
        # Fixed places spare Matplotlib from measuring every tick at each drawing.
        axes.xaxis.set_label_coords(0.5, -self._below_ticks / height)
        axes.yaxis.set_label_coords(-self._beside_ticks / width, 0.5)
        axes.set_title(self._title, size=size, y=1, pad=4)
        text_size = _fitting_size(plot, width, size)
        for layer in plot.layers:
            _draw_layer(axes, layer, text_size)
        if plot.colour_key:
            self._draw_key(paper, plot.colour_key, left + width + size, top + self._key_length)

    def _draw_key(self, paper: Paper, key: ColourKey, left: float, bottom: float) -> None:
        length, right = self._key_length, left + _KEY_WIDTH
        for step, colour in enumerate(key.colours):
            # Each step runs on to the top, under the next, so that no hairlines show between them.
            rest = length * (1 - step / len(key.colours))
            paper.add(Rectangle((left, bottom - length), _KEY_WIDTH, rest, facecolor=colour))
        for share, text in key_ticks(key):
            paper.write(right + _PAD, bottom - share * length, text, va="center")
        middle = right + self._key_ticks, bottom - length / 2
        paper.write(*middle, self._key_label, ha="center", rotation=90, rotation_mode="anchor")


def _shortened(name: str, room: float, size: float) -> str:
    """Without its middle if it is too long, since names tend to differ at their ends."""
    if (needed := text_width(name, size)) <= room:
        return name
    kept = max(int(len(name) * room / needed / 2) - 1, 1)
    return f"{name[:kept]}…{name[-kept:]}"
