"""Axis limits and ticks, the same on screen and in print."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from esl.analysis.common import number
from esl.figures.chart import Cells, ColourKey, Plot, Shade

_STEPS = ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8))
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def limits(plot: Plot, along: Literal["x", "y"]) -> tuple[float, float]:
    """The axis's own limits, or the range of its layers with a margin."""
    axis = getattr(plot, along)
    if axis.limits and axis.limits[0] < axis.limits[1]:
        return axis.limits
    parts = [
        np.ravel(getattr(layer, along)) for layer in plot.layers if not isinstance(layer, Shade)
    ]
    if any(isinstance(layer, Cells) for layer in plot.layers):
        centres = np.concatenate(parts)
        return float(centres.min(initial=0)) - 0.5, float(centres.max(initial=0)) + 0.5
    values = np.concatenate([[], *parts])
    values = np.log10(values[values > 0]) if axis.log else values
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
    margin = 0.05 * (high - low) or 0.5
    low, high = float(low - margin), float(high + margin)
    return (10**low, 10**high) if axis.log else (low, high)


def log_ticks(low: float, high: float, most: int = 8, least: int = 3) -> list[tuple[float, str]]:
    """Round values between two limits. Powers of ten stand in where plain numbers get long."""
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for steps in _STEPS:
        values = [step * 10.0**power for power in powers for step in steps]
        values = [value for value in values if low <= value <= high]
        if len(values) >= least:
            break
    else:
        values = sorted({float(f"{value:.2g}") for value in np.geomspace(low, high, 5)[1:-1]})
    if steps == (1,):
        stride = -(-len(values) // most)
        exponents = [round(np.log10(value)) for value in values]
        exponents = [exponent for exponent in exponents if exponent % stride == 0]
        if min(exponents) < -3 or max(exponents) > 4:
            return [
                (10.0**e, str(10**e) if e in (0, 1) else "10" + str(e).translate(_SUPERSCRIPTS))
                for e in exponents
            ]
        values = [10.0**exponent for exponent in exponents]
    return [(value, number(value)) for value in values]


def linear_ticks(low: float, high: float, most: int = 6) -> list[tuple[float, str]]:
    """About `most` multiples of 1, 2 or 5 times a power of ten, between two limits."""
    power = 10.0 ** np.floor(np.log10((high - low) / most))
    values = np.zeros(0)
    for step in power * np.array([1, 2, 5, 10, 20]):
        multiples = np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1)
        if len(values) > 1 and len(multiples) < 2:  # one number alone gives no scale
            break
        values = multiples * step
        if len(values) <= most:
            break
    return [(float(value), number(value + 0.0, 6)) for value in values]


def axis_ticks(plot: Plot, along: Literal["x", "y"], most: int) -> list[tuple[float, str]]:
    """The axis's own ticks within its limits, or else about `most` round values."""
    axis, (low, high) = getattr(plot, along), limits(plot, along)
    if axis.ticks is not None:
        return [(value, text) for value, text in axis.ticks if low <= value <= high]
    return log_ticks(low, high, most, min(most, 3)) if axis.log else linear_ticks(low, high, most)


def shares(plot: Plot, along: Literal["x", "y"], values: ArrayLike) -> np.ndarray:
    """Where values lie along an axis, from 0 to 1. Those beyond it lie at its ends."""
    return replace(getattr(plot, along), limits=limits(plot, along)).shares(values)


def key_ticks(key: ColourKey) -> list[tuple[float, str]]:
    """A colour key's labels, each with its place from 0 to 1."""
    assert key.axis.limits
    low, high = key.axis.limits
    ticks = key.axis.ticks
    if ticks is None and low < high:
        ticks = (log_ticks if key.axis.log else linear_ticks)(low, high, 5)
    inside = [(value, text) for value, text in ticks or () if low <= value <= high]
    return [(float(key.axis.shares(value)), text) for value, text in inside]
