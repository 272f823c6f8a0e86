"""Resampling schemes. Each returns the indices of `count` survivors, in ascending order."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from esl.numerics import Array
from esl.numerics.compiled import kernel

Indices = NDArray[np.intp]
Resampler = Callable[[Array, int, np.random.Generator], Indices]


def multinomial(weights: Array, count: int, random: np.random.Generator) -> Indices:
    """Independent draws: the paper's random resampling."""
    return _survivors(weights, np.sort(random.random(count)))


def systematic(weights: Array, count: int, random: np.random.Generator) -> Indices:
    """One draw places an even comb, so equal weights lose no particle."""
    return _comb(weights, count, random.random())


@kernel
def _comb(weights: Array, count: int, offset: float) -> Indices:
    return _survivors(weights, (np.arange(count) + offset) / count)


@kernel
def _survivors(weights: Array, positions: Array) -> Indices:
    """`positions` ascend within the unit interval."""
    cumulative = np.cumsum(weights)
    survivors, index = np.empty(len(positions), np.intp), 0
    for place, position in enumerate(positions):
        while (
            cumulative[index] < max(position * cumulative[-1], 1e-300) and index < len(weights) - 1
        ):
            index += 1
        survivors[place] = index
    return survivors


RESAMPLERS: dict[str, Resampler] = {"random": multinomial, "systematic": systematic}
