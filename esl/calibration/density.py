"""Summaries of one weighted sample: quantiles, the truncated KDE and its mode."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from esl.numerics import Array

INTERVAL = (0.5, 0.025, 0.975)
_CELLS_PER_BANDWIDTH, _FEWEST_CELLS, _MOST_CELLS = 8, 256, 8192


class Density(NamedTuple):
    """Heights at the centres of equal cells."""

    grid: Array
    heights: Array
    mode: float  # within the sample's range, as in the paper


def ranks(levels: Sequence[float], count: int) -> NDArray[np.intp]:
    """Where the quantiles of equally weighted values lie, once those are sorted."""
    return np.maximum(np.ceil(np.multiply(levels, count)).astype(np.intp) - 1, 0)


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    if weights.min() == weights.max():
        return np.sort(values)[ranks(levels, len(values))]
    return np.quantile(values, levels, weights=weights, method="inverted_cdf")


def truncated_kde(
    values: Array, weights: Array | None = None, bounds: tuple[float, float] = (-np.inf, np.inf)
) -> Density:
    """KDE(x) + KDE(2a − x) + KDE(2b − x) on [a, b], with Gaussian kernels and Scott's bandwidth."""
    weights = np.ones(len(values)) if weights is None else weights
    values, weights, spread, square_weights = _weighed(values, weights)
    stride = len(values) // 5000 or 1  # the quartiles only guard the bandwidth
    quartile, median, upper_quartile = weighted_quantiles(
        values[::stride], weights[::stride], (0.25, 0.5, 0.75)
    )
    # A tail over several decades would otherwise smooth the peak away.
    spread = min(spread, 1.5 * (upper_quartile - quartile)) or spread
    bandwidth = max(spread * square_weights**0.2, 1e-9 * abs(median), 1e-30)
    reach = _MOST_CELLS / _CELLS_PER_BANDWIDTH * bandwidth
    low = max(bounds[0], values.min() - 4 * bandwidth, median - reach)
    high = min(bounds[1], values.max() + 4 * bandwidth, median + reach)
    cells = max(int((high - low) / bandwidth * _CELLS_PER_BANDWIDTH), _FEWEST_CELLS)
    width = (high - low) / cells
    masses = _masses(values, weights, float(low), float(high), cells)
    heights = gaussian_filter1d(masses / width, bandwidth / width, mode="reflect")
    grid = low + width * (np.arange(cells) + 0.5)
    return Density(grid, heights, float(grid[heights.argmax()].clip(values.min(), values.max())))


def _weighed(values: Array, weights: Array) -> tuple[Array, Array, float, float]:
    """The values that have weight, their shares, their deviation, and the sum of squared shares."""
    if weights.min() <= 0:
        values, weights = values[weights > 0], weights[weights > 0]
    shares = weights / weights.sum()
    variance = (shares * np.square(values - (shares * values).sum())).sum()
    return values, shares, math.sqrt(variance), float(np.square(shares).sum())


def _masses(values: Array, weights: Array, low: float, high: float, cells: int) -> Array:
    inside = (values >= low) & (values <= high)
    places = ((values[inside] - low) / (high - low or 1) * cells).astype(np.intp)
    return np.bincount(np.minimum(places, cells - 1), weights[inside], cells).astype(float)
