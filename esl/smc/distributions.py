"""Bounded distributions of one variable. A prior is a sequence of them, taken as independent."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Distribution(Protocol):
    @property
    def low(self) -> float: ...

    @property
    def high(self) -> float: ...

    def quantile(self, share: Array) -> Array: ...

    def log_density(self, value: Array) -> Array | float:
        """The log density, for values between `low` and `high`."""


Prior = Sequence[Distribution]


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def quantile(self, share: Array) -> Array:
        return self.low + (self.high - self.low) * share

    def log_density(self, value: Array) -> float:
        return -np.log(self.high - self.low)


@dataclass(frozen=True)
class Triangular:
    low: float
    mode: float
    high: float

    def quantile(self, share: Array) -> Array:
        width = self.high - self.low
        rising = self.low + np.sqrt(share * (width * (self.mode - self.low)))
        falling = self.high - np.sqrt((1 - share) * (width * (self.high - self.mode)))
        return np.where(share * width < self.mode - self.low, rising, falling)

    def log_density(self, value: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            rising = (value - self.low) / (self.mode - self.low)
            falling = (self.high - value) / (self.high - self.mode)
            return np.log(np.fmin(rising, falling) * (2 / (self.high - self.low)))


@dataclass(frozen=True)
class Histogram:
    """Equal cells between `low` and `high`, with masses in any unit. It carries a posterior on."""

    low: float
    high: float
    masses: tuple[float, ...]

    @cached_property
    def _cumulative(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.masses)]) / np.sum(self.masses)

    def quantile(self, share: Array) -> Array:
        edges = np.linspace(self.low, self.high, len(self.masses) + 1)
        return np.interp(share, self._cumulative, edges)

    def log_density(self, value: Array) -> Array:
        width = (self.high - self.low) / len(self.masses)
        cell = np.minimum(((value - self.low) / width).astype(int), len(self.masses) - 1)
        with np.errstate(divide="ignore"):
            return np.log(np.diff(self._cumulative) / width)[cell]


def quantiles(prior: Prior, shares: Array) -> Array:
    """Map the unit cube, one row per parameter, to the parameters."""
    values = np.empty(shares.shape)
    for row, marginal in enumerate(prior):
        values[row] = marginal.quantile(shares[row])
    return values


def draw(prior: Prior, count: int, random: np.random.Generator) -> Array:
    return quantiles(prior, random.random((len(prior), count)))


def contains(prior: Prior, particles: Array) -> NDArray[np.bool_]:
    bounds = np.array([(marginal.low, marginal.high) for marginal in prior])
    return ((particles > bounds[:, :1]) & (particles < bounds[:, 1:])).all(axis=0)


def log_density(prior: Prior, particles: Array) -> Array:
    """The joint log density of particles that the prior contains."""
    total = np.zeros(particles.shape[1])
    for marginal, values in zip(prior, particles, strict=True):
        total += marginal.log_density(values)
    return total
