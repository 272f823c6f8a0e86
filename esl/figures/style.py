"""Colours that colour-blind readers can tell apart, and the shapes that several charts draw."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from bokeh.palettes import Cividis256
from numpy.typing import ArrayLike

from esl.analysis.groups import Group
from esl.calibration.density import Density
from esl.calibration.fit import Fit
from esl.data import Condition, Measurements
from esl.figures.chart import INK, Area, Axis, Layer, Line
from esl.numerics import Array

# Okabe and Ito's palette, without its yellow, which vanishes on white.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES: tuple[Any, ...] = ("solid", "dashed", "dotted", "dashdot")
MARKERS: tuple[Any, ...] = ("circle", "triangle", "square", "diamond")
Colours = dict[Condition, str]


def condition_colours(
    measurements: Measurements, chosen: Mapping[str, str] | None = None
) -> Colours:
    """One colour for each environment; or for each condition, where the data have just one.

    `chosen` holds the user's own colours, by the conditions' labels.
    """
    conditions = measurements.conditions
    several = len({condition.environment for condition in conditions}) > 1
    keys = [condition.environment if several else condition.label for condition in conditions]
    order = {key: place for place, key in enumerate(dict.fromkeys(keys))}
    return {
        condition: (chosen or {}).get(condition.label, PALETTE[order[key] % len(PALETTE)])
        for condition, key in zip(conditions, keys, strict=True)
    }


def short_names(group: Group, colours: Colours) -> tuple[dict[Fit, str], list[Layer]]:
    """Names for the ticks of small plots. Long ones become numbers, with a key for the legend."""
    names = {fit: group.name(fit) for fit in group.fits}
    if max(map(len, names.values())) * len(names) <= 16:
        return names, []
    numbers = {fit: str(place) for place, fit in enumerate(names, 1)}
    return numbers, [
        Area([], [], colours[fit.condition], 0.75, f"{numbers[fit]}: {names[fit]}") for fit in names
    ]


def category_axis(names: Sequence[str]) -> Axis:
    return Axis(limits=(-0.6, len(names) - 0.4), ticks=list(enumerate(names)))


def ramp(count: int) -> list[str]:
    """For ordered levels such as support doses: none of them is an environment's colour."""
    if count <= 3:
        return ["#1b2a49", "#8c6bb1", "#b8860b"][:count]
    return [Cividis256[round(place)] for place in np.linspace(0, 215, count)]


def spread_out(items: Sequence[Any], most: int) -> list[Any]:
    """At most `most` of the items, evenly spaced, the last among them."""
    places = np.linspace(len(items) - 1, 0, min(most, len(items))).round().astype(int)
    return [items[place] for place in sorted(set(places))]


def joined(pieces: Iterable[ArrayLike]) -> Array:
    """Pieces in one array, with NaN between them."""
    return np.concatenate([[], *(np.append(piece, np.nan) for piece in pieces)])[:-1]


def band(x: Array, low: Array, high: Array, colour: str, label: str = "") -> Area:
    return Area(np.append(x, x[::-1]), np.append(low, high[::-1]), colour, 0.18, label)


def error_bars(
    x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str = INK, weight: float = 0.8
) -> Line:
    rows = np.column_stack(np.broadcast_arrays(x, low, high))
    return Line(joined(rows[:, [0, 0]]), joined(rows[:, 1:]), colour, weight=weight)


def violin_outline(density: Density, width: float) -> tuple[Array, Array]:
    """Offsets from the centre line, and the values that they belong to."""
    visible = np.flatnonzero(density.heights > 0.004 * density.heights.max())
    cells = np.unique(np.linspace(visible[0], visible[-1], 70).round().astype(int))
    half = density.heights[cells] * (width / 2 / density.heights.max())
    return np.append(half, -half[::-1]), np.append(density.grid[cells], density.grid[cells][::-1])


def rectangles(
    left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike
) -> tuple[Array, Array]:
    rows = np.column_stack(np.broadcast_arrays(left, right, bottom, top))
    return joined(rows[:, [0, 1, 1, 0]]), joined(rows[:, [2, 2, 3, 3]])
