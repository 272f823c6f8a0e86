"""Bounded distributions of one variable. A prior is a product of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.numerics import Array
from esl.numerics.compiled import kernel, lean_kernel, use_wide_vectors
from esl.numerics.elementary import log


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


Distribution = Uniform | Triangular | Histogram


class Product(NamedTuple):
    """Independent distributions, one for each row of the particles, as kernels read them."""

    corners: Array  # low, mode and high; the mode is NaN where there is none
    cumulative: (
        Array  # each histogram's distribution function at its cells' edges, one after another
    )
    starts: NDArray[np.intp]  # where each row's part of it starts, and where the last one ends

    @classmethod
    def of(cls, marginals: Sequence[Distribution]) -> "Product":
        corners = [(one.low, getattr(one, "mode", np.nan), one.high) for one in marginals]
        parts = [
            np.cumsum((0, *one.masses)) / np.sum(one.masses) if isinstance(one, Histogram) else ()
            for one in marginals
        ]
        starts = np.cumsum([0, *map(len, parts)])
        return cls(np.array(corners, dtype=float), np.concatenate(parts), starts)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        return quantiles(self, random.random((len(self.corners), count)))


def quantiles(prior: Product, shares: Array) -> Array:
    """Map the unit cube to the parameters."""
    values = np.empty(shares.shape)
    _fill_quantiles(*prior, shares, np.empty(shares.shape[1], np.uintp), values)
    return values


@lean_kernel
def _fill_quantiles(
    corners: Array,
    cumulative: Array,
    starts: NDArray[np.intp],
    shares: Array,
    cells: NDArray[np.uintp],
    values: Array,
) -> None:
    use_wide_vectors()
    for row in range(len(shares)):
        low, mode, high = corners[row, 0], corners[row, 1], corners[row, 2]
        given, out, width = shares[row], values[row], high - low
        first, left = starts[row], starts[row + 1] - starts[row] - 1
        if left > 0:
            cell_width = width / left
            for p in range(len(out)):
                cells[p] = first
            while left > 1:  # a binary search for all shares in step has no branch to mispredict
                half = np.uintp(left // 2)
                for p in range(len(out)):
                    cells[p] += half * np.uintp(cumulative[cells[p] + half] <= given[p])
                left -= left // 2
            for p in range(len(out)):
                below, above = cumulative[cells[p]], cumulative[cells[p] + np.uintp(1)]
                within = (given[p] - below) / (above - below + 1e-300)
                out[p] = low + cell_width * (cells[p] - first + (within if within < 1 else 1.0))
        elif math.isnan(mode):
            for p in range(len(out)):
                out[p] = low + width * given[p]
        else:
            for p in range(len(out)):
                rising = given[p] * width < mode - low
                area = given[p] * (mode - low) if rising else (1 - given[p]) * (high - mode)
                out[p] = low + math.sqrt(area * width) if rising else high - math.sqrt(area * width)


@kernel
def log_density(prior: Product, particles: Array) -> Array:
    """Up to a constant, for particles inside the bounds."""
    use_wide_vectors()
    product = np.ones(particles.shape[1])
    for row in range(len(particles)):
        (low, mode, high), values = prior.corners[row], particles[row]
        cumulative = prior.cumulative[prior.starts[row] : prior.starts[row + 1]]
        cells = len(cumulative) - 1
        for p in range(len(values) if cells > 0 else 0):
            cell = min(int((values[p] - low) / (high - low) * cells), cells - 1)
            product[p] *= cumulative[cell + 1] - cumulative[cell]
        # Where the mode is at an end, that side's slope is as good as infinite.
        rising, falling = 1 / max(mode - low, 1e-200), 1 / max(high - mode, 1e-200)
        for p in range(0 if math.isnan(mode) else len(values)):
            product[p] *= min((values[p] - low) * rising, (high - values[p]) * falling)
    for p in range(len(product)):
        product[p] = log(product[p]) if product[p] else -math.inf
    return product
