"""What a figure shows, as plain data, so that the screen and the print draw the same thing.

All text is literal. Symbols are written in Unicode, so a user's `$`, `_` or `<` is never markup.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

INK = "#222222"


@dataclass(frozen=True)
class Axis:
    label: str = ""
    log: bool = False
    limits: tuple[float, float] | None = None
    ticks: Sequence[tuple[float, str]] | None = None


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


@dataclass(frozen=True)
class Points:
    x: ArrayLike
    y: ArrayLike
    colour: str = INK
    marker: Literal["circle", "square", "triangle", "diamond", "cross"] = "circle"
    size: float = 1.0  # relative to the usual marker
    opacity: float = 1.0
    hollow: bool = False
    label: str = ""


@dataclass(frozen=True)
class Area:
    """Filled outlines, separated by NaN: bands, violins, boxes and the cells of a heat map."""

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


Layer = Line | Points | Area | Shade | Text


@dataclass(frozen=True)
class Plot:
    """One pair of axes. Later layers lie on top."""

    x: Axis
    y: Axis
    layers: Sequence[Layer]
    title: str = ""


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
