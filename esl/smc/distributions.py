"""Bounded distributions of one variable. A prior is a product of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from esl.smc.compiled import kernel, log, use_wide_vectors

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float


@dataclass(frozen=True)
class Triangular:
    low: float
    mode: float
    high: float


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


Distribution = Uniform | Triangular | Histogram


class Product:
    """Independent distributions, one for each row of the particles."""

    def __init__(self, marginals: Sequence[Distribution]) -> None:
        corners = [(one.low, getattr(one, "mode", np.nan), one.high) for one in marginals]
        self.corners = np.array(corners, dtype=float)  # the mode is NaN where there is none
        self._histograms = {
            row: one for row, one in enumerate(marginals) if isinstance(one, Histogram)
        }

    def quantiles(self, shares: Array) -> Array:
        """Map the unit cube to the parameters."""
        values = _quantiles(self.corners, shares)
        for row, histogram in self._histograms.items():
            values[row] = histogram.quantile(shares[row])
        return values

    def draw(self, count: int, random: np.random.Generator) -> Array:
        return self.quantiles(random.random((len(self.corners), count)))

    def log_density(self, particles: Array) -> Array:
        """Up to a constant, for particles inside the bounds."""
        total = _log_slopes(self.corners, particles)
        for row, histogram in self._histograms.items():
            total += histogram.log_density(particles[row])
        return total


@kernel
def _quantiles(corners: Array, shares: Array) -> Array:
    """Of triangular distributions, and of uniform ones where the mode is NaN."""
    use_wide_vectors()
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


@kernel
def _log_slopes(corners: Array, particles: Array) -> Array:
    """The log of the product of the triangular densities, each with its peak at one."""
    use_wide_vectors()
    product = np.ones(particles.shape[1])
    for row in range(len(particles)):
        (low, mode, high), values = corners[row], particles[row]
        # Where the mode is at an end, that side's slope is as good as infinite.
        rising, falling = 1 / max(mode - low, 1e-200), 1 / max(high - mode, 1e-200)
        for p in range(0 if math.isnan(mode) else len(values)):
            product[p] *= min((values[p] - low) * rising, (high - values[p]) * falling)
    for p in range(len(product)):
        product[p] = log(product[p])
    return product
