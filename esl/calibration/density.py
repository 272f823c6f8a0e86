"""Summaries of one weighted sample: quantiles, the truncated KDE and its mode."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from esl.smc.distributions import Array

INTERVAL = (0.5, 0.025, 0.975)
_CELLS_PER_BANDWIDTH, _FEWEST_CELLS, _MOST_CELLS = 8, 256, 8192


class Density(NamedTuple):
    """Heights at the centres of equal cells."""

    grid: Array
    heights: Array
    mode: float  # within the sample's range, as in the paper


def weighted_quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    if weights.min() == weights.max():
        return np.quantile(np.sort(values), levels, method="inverted_cdf")
    return np.quantile(values, levels, weights=weights, method="inverted_cdf")


def truncated_kde(
    values: Array, weights: Array | None = None, bounds: tuple[float, float] = (-np.inf, np.inf)
) -> Density:
    """KDE(x) + KDE(2a − x) + KDE(2b − x) on [a, b], with Gaussian kernels and Scott's bandwidth."""
    weights = np.ones(len(values)) if weights is None else weights
    values, weights = values[weights > 0], weights[weights > 0] / weights.sum()
    stride = len(values) // 5000 or 1  # the quartiles only guard the bandwidth
    quartile, median, upper_quartile = weighted_quantiles(
        values[::stride], weights[::stride], (0.25, 0.5, 0.75)
    )
    spread = np.sqrt(np.sum(weights * (values - np.sum(weights * values)) ** 2))
    # A tail over several decades would otherwise smooth the peak away.
    spread = min(spread, 1.5 * (upper_quartile - quartile)) or spread
    bandwidth = max(spread * np.square(weights).sum() ** 0.2, 1e-9 * abs(median), 1e-30)
    reach = _MOST_CELLS / _CELLS_PER_BANDWIDTH * bandwidth
    low = max(bounds[0], values.min() - 4 * bandwidth, median - reach)
    high = min(bounds[1], values.max() + 4 * bandwidth, median + reach)
    cells = max(int((high - low) / bandwidth * _CELLS_PER_BANDWIDTH), _FEWEST_CELLS)
    width = (high - low) / cells
    places = np.minimum((values - low) / width, cells - 1)
    inside = (values >= low) & (values <= high)
    masses = np.bincount(places[inside].astype(np.intp), weights[inside], cells)
    heights = gaussian_filter1d(masses / width, bandwidth / width, mode="reflect")
    grid = low + width * (np.arange(cells) + 0.5)
    return Density(grid, heights, float(grid[heights.argmax()].clip(values.min(), values.max())))
