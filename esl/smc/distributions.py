"""Bounded distributions of one variable. A prior is a sequence of them, taken as independent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from esl.smc.compiled import kernel

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def log_density(self, value: Array) -> float:
        return -np.log(self.high - self.low)


@dataclass(frozen=True)
class Triangular:
    low: float
    mode: float
    high: float

    def log_density(self, value: Array) -> Array:
        peak = 2 / (self.high - self.low)
        # Where the mode is at an end, that side's slope is as good as infinite.
        rising = (value - self.low) * (peak / ((self.mode - self.low) or 1e-200))
        falling = (self.high - value) * (peak / ((self.high - self.mode) or 1e-200))
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(rising, falling, out=rising), out=rising)


@dataclass(frozen=True)
class Histogram:
    """Equal cells between `low` and `high`, with masses in any unit. It carries a posterior on."""

    low: float
    high: float
    masses: tuple[float, ...]

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.masses)]) / np.sum(self.masses)

    @cached_property
    def _edges(self) -> Array:
        return np.linspace(self.low, self.high, len(self.masses) + 1)

    def quantile(self, share: Array) -> Array:
        return np.interp(share, self._cumulative, self._edges)

    def log_density(self, value: Array) -> Array:
        width = (self.high - self.low) / len(self.masses)
        cell = np.minimum(((value - self.low) / width).astype(int), len(self.masses) - 1)
        with np.errstate(divide="ignore"):
            return np.log(np.diff(self._cumulative) / width)[cell]


# Each has `log_density`, for values between its `low` and `high`.
Distribution = Uniform | Triangular | Histogram
Prior = Sequence[Distribution]


def quantiles(prior: Prior, shares: Array) -> Array:
    """Map the unit cube, one row per parameter, to the parameters."""
    corners = [(one.low, getattr(one, "mode", np.nan), one.high) for one in prior]
    values = _quantiles(np.array(corners, dtype=float), shares)
    for row, marginal in enumerate(prior):
        if isinstance(marginal, Histogram):
            values[row] = marginal.quantile(shares[row])
    return values


@kernel
def _quantiles(corners: Array, shares: Array) -> Array:
    """Of triangular distributions, and of uniform ones where the mode is NaN."""
    values = np.empty(shares.shape)
    for row in range(len(shares)):
        (low, mode, high), given, out = corners[row], shares[row], values[row]
        width = high - low
        if math.isnan(mode):
            for p in range(len(out)):
                out[p] = low + width * given[p]
        else:
            for p in range(len(out)):
                rising = given[p] * width < mode - low
                area = given[p] * (mode - low) if rising else (1 - given[p]) * (high - mode)
                out[p] = low + math.sqrt(area * width) if rising else high - math.sqrt(area * width)
    return values


def draw(prior: Prior, count: int, random: np.random.Generator) -> Array:
    return quantiles(prior, random.random((len(prior), count)))


def within(prior: Prior, particles: Array) -> tuple[NDArray[np.intp], Array]:
    """The particles inside the prior's bounds: their indices, and themselves."""
    return _within(np.array([(one.low, one.high) for one in prior], dtype=float), particles)


@kernel
def _within(bounds: Array, particles: Array) -> tuple[NDArray[np.intp], Array]:
    inside = np.ones(particles.shape[1], dtype=np.bool_)
    for row in range(len(particles)):
        values, low, high = particles[row], bounds[row, 0], bounds[row, 1]
        for p in range(len(values)):
            inside[p] &= (values[p] > low) & (values[p] < high)
    indices = np.flatnonzero(inside)
    kept = np.empty((len(particles), len(indices)))
    for row in range(len(particles)):
        values, out = particles[row], kept[row]
        for p in range(len(indices)):
            out[p] = values[np.uintp(indices[p])]
    return indices, kept


def log_density(prior: Prior, particles: Array) -> Array | float:
    """The joint log density of particles inside the prior's bounds."""
    terms = [marginal.log_density(row) for marginal, row in zip(prior, particles, strict=True)]
    return sum(sorted(terms, key=np.ndim))  # constants first, which spares passes over arrays
