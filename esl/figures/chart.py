"""What a figure shows, as plain data, so that the screen and the print draw the same thing.

All text is literal, so a user's `$`, `_` or `<` is never markup. Only an axis's `symbol`, which
comes from the models, may have subscripts, written `α_{D}`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

INK, GREY, BLANK = "#222222", "#8a8f98", "#e3e7ec"
SIMULATED = "Simulated data"
Marker = Literal["circle", "square", "triangle", "diamond", "cross"]
LegendPlace = Literal[
    "below", "right", "top right", "top left", "bottom right", "bottom left", "none"
]


@dataclass(frozen=True)
class Axis:
    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    ticks: Sequence[tuple[float, str]] | None = None
    unit: str = ""
    symbol: str = ""

    @property
    def text(self) -> str:
        return (
            f"{self.label} ({self.unit})" if self.unit and self.label else self.label or self.unit
        )

    @property
    def lists_names(self) -> bool:
        """Whether its ticks stand for categories, one at each whole number."""
        places = sorted(place for place, _ in self.ticks or ())
        return not self.log and len(places) > 1 and set(np.diff(places)) == {1}

    @property
    def names(self) -> list[str]:
        """Those of its categories that a user may reword: one line each, and no mere number."""
        texts = [text for _, text in self.ticks or ()] if self.lists_names else []
        return [text for text in texts if "\n" not in text and any(map(str.isalpha, text))]

    def shares(self, values: ArrayLike) -> np.ndarray:
        """Where values lie between the limits, from 0 to 1. Those beyond lie at the ends."""
        assert self.limits
        scale = np.log if self.log else np.asarray
        low, high = scale(self.limits)
        inside = scale(np.clip(np.asarray(values, dtype=float), *self.limits))
        return (inside - low) / ((high - low) or 1)


@dataclass(frozen=True)
class Line:
    """A curve. NaN breaks it, so one layer can hold many whiskers or error bars."""

    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    dash: Literal["solid", "dashed", "dotted", "dashdot"] = "solid"
    weight: float = 1.0  # relative to the usual line
    opacity: float = 1.0
    label: str = ""  # a legend entry, if not empty
    marker: Marker | None = None  # shown in the legend only


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    marker: Marker = "circle"
    size: float = 1.0  # relative to the usual marker
    opacity: float = 1.0
    hollow: bool = False
    label: str = ""
    keys: ArrayLike | None = None  # what a click on each point reports
    tips: Sequence[str] | None = None  # shown under the pointer, in place of the coordinates


@dataclass(frozen=True)
class Area:
    """Filled outlines, separated by NaN: bands, violins and boxes."""

    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    opacity: float = 0.3
    label: str = ""


@dataclass(frozen=True)
class Shade:
    """A background stripe over an interval of one axis and the whole of the other."""

    along: Literal["x", "y"]
    start: float
    end: float
    colour: str = INK
    opacity: float = 0.1
    label: str = ""


@dataclass(frozen=True)
class Text:
    """Words at points of the data."""

    x: ArrayLike
    y: ArrayLike
    words: Sequence[str]
    colour: str = INK
    align: Literal["left", "center", "right"] = "center"
    baseline: Literal["bottom", "middle", "top"] = "middle"
    angle: float = 0.0  # degrees, anticlockwise


@dataclass(frozen=True)
class ColourKey:
    """Which colour stands for which value. The colours share the axis's limits in equal steps."""

    axis: Axis  # must have limits
    colours: Sequence[str]

    def colours_of(self, values: ArrayLike) -> list[str]:
        count = len(self.colours)
        return [
            BLANK if np.isnan(share) else self.colours[min(int(share * count), count - 1)]
            for share in self.axis.shares(values)
        ]


@dataclass(frozen=True)
class Cells:
    """A heat map: a square of side 1 around each point, coloured by its value, or grey for NaN.

    Points and Text are drawn on top of it, so they can mark cells.
    """

    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    colour_key: ColourKey
    keys: ArrayLike | None = None  # what a click on each cell reports
    tips: Sequence[str] | None = None  # shown under the pointer, in place of the value


LegendEntry = Line | Points | Area | Shade
Layer = LegendEntry | Text | Cells


@dataclass(frozen=True)
class Plot:
    """One pair of axes. Later layers lie on top."""

    x: Axis
    y: Axis
    layers: Sequence[Layer]
    title: str = ""

    @property
    def colour_key(self) -> ColourKey | None:
        return next((one.colour_key for one in self.layers if isinstance(one, Cells)), None)


@dataclass(frozen=True, eq=False)
class Chart:
    """A grid of plots with one legend, and the numbers behind them."""

    title: str
    plots: Sequence[Plot]
    numbers: pd.DataFrame = field(default_factory=pd.DataFrame)
    columns: int = 1
    aspect: float = 0.75  # a plot's height over its width
    caption: str = ""
    simulated: bool = False  # every rendering then says so
    provenance: str = ""  # the method and options that made it
    legend_place: LegendPlace = "below"

    @property
    def legend(self) -> list[LegendEntry]:
        """The first layer of each label."""
        entries: dict[str, LegendEntry] = {}
        for layer in (layer for plot in self.plots for layer in plot.layers):
            if isinstance(layer, LegendEntry) and layer.label:
                entries.setdefault(layer.label, layer)
        return list(entries.values())

    @property
    def texts(self) -> list[str]:
        """The words that a user may want to change."""
        axes = [axis.label for plot in self.plots for axis in (plot.x, plot.y)]
        titles = [plot.title for plot in self.plots]
        entries = [entry.label for entry in self.legend]
        names = [name for plot in self.plots for axis in (plot.x, plot.y) for name in axis.names]
        return list(dict.fromkeys(filter(None, [self.title, *axes, *titles, *entries, *names])))

    def reworded(self, changes: Mapping[str, str]) -> "Chart":
        def changed(part: Any, name: str = "label") -> Any:
            text = getattr(part, name, "")
            return replace(part, **{name: changes[text]}) if text in changes else part

        def renamed(axis: Axis) -> Axis:
            if not (own := {name: changes[name] for name in axis.names if name in changes}):
                return changed(axis)
            ticks = [(at, own.get(text, text)) for at, text in axis.ticks or ()]
            return replace(changed(axis), ticks=ticks)

        plots = [
            replace(
                changed(plot, "title"),
                x=renamed(plot.x),
                y=renamed(plot.y),
                layers=[changed(layer) for layer in plot.layers],
            )
            for plot in self.plots
        ]
        return replace(changed(self, "title"), plots=plots)


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers under readable headers. A column called Finding holds whole sentences."""

    title: str
    numbers: pd.DataFrame
    caption: str = ""
    simulated: bool = False
    provenance: str = ""
    hidden: Sequence[str] = ()  # columns that only the files hold, not the page
    # For a column of words, such as "3 nM" and "1 µM", the numbers by which it is sorted.
    sort_by: Mapping[str, ArrayLike] = field(default_factory=dict)

    @property
    def shown(self) -> pd.DataFrame:
        return self.numbers.drop(columns=list(self.hidden), errors="ignore")
