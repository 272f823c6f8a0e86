"""Resampling schemes. Each returns the indices of `count` survivors, in ascending order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from esl.numerics import Array

Indices = NDArray[np.intp]
Resampler = Callable[[Array, int, np.random.Generator], Indices]


def multinomial(weights: Array, count: int, random: np.random.Generator) -> Indices:
    """Independent draws: the paper's random resampling."""
    return _survivors(weights, np.sort(random.random(count)))


def systematic(weights: Array, count: int, random: np.random.Generator) -> Indices:
    """One draw places an even comb, so equal weights lose no particle."""
    return _survivors(weights, (np.arange(count) + random.random()) / count)


def _survivors(weights: Array, positions: Array) -> Indices:
    """`positions` ascend within the unit interval."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative[:-1], np.maximum(positions * cumulative[-1], 1e-300))


RESAMPLERS: dict[str, Resampler] = {"random": multinomial, "systematic": systematic}
