"""The paper's significance check, and the posterior probability that should be read first."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr
from scipy.stats import ttest_ind_from_stats

from esl.smc.compiled import kernel
from esl.smc.distributions import Array

SAMPLE_SIZES = (500, 100, 50, 30)
REPEATS = 1000
LEVELS = {"***": 0.001, "**": 0.01, "*": 0.05}


@dataclass(frozen=True, eq=False)
class Check:
    p_values: Array  # sample size, repeat

    @property
    def stars(self) -> str:
        """The level below which the box lies at every sample size."""
        highest = np.quantile(self.p_values, 0.75, axis=1).max()
        return next((stars for stars, level in LEVELS.items() if highest < level), "")

    @property
    def verdict(self) -> str:
        depends = np.median(self.p_values[0]) < LEVELS["*"]
        return self.stars or ("depends on n" if depends else "not significant")


def probability_greater(first: Array, second: Array) -> float:
    """P(A > B) for independent draws, with ties counted half."""
    first, second = np.sort(first), np.sort(second)
    below = np.searchsorted(second, first, "left") + np.searchsorted(second, first, "right")
    return float(below.mean() / (2 * len(second)))


@lru_cache(8)
def _subsamples(draws: int, repeats: int, side: int) -> list[NDArray[np.int32]]:
    """Ascending indices, so that subsamples of sorted draws need no sorting of their own."""
    random = np.random.default_rng(side)
    return [
        np.sort(random.integers(draws, size=(repeats, size), dtype=np.int32))
        for size in SAMPLE_SIZES
    ]


def check_marginals(first: Array, second: Array, repeats: int = REPEATS) -> Check:
    """Brunner-Munzel tests on repeated subsamples of two sets of equally weighted draws."""
    first, second = np.sort(first), np.sort(second)
    pairs = zip(
        _subsamples(len(first), repeats, 0), _subsamples(len(second), repeats, 1), strict=True
    )
    return Check(np.array([brunner_munzel(first.take(a), second.take(b)) for a, b in pairs]))


def check_fitted(first: tuple[float, float], second: tuple[float, float]) -> Check:
    """Welch's tests on repeated normal samples of two estimates, each a value and its error."""
    random, sizes = np.random.default_rng(0), np.repeat(SAMPLE_SIZES, REPEATS).reshape(-1, REPEATS)
    # The test sees only a sample's mean and deviation, so these are drawn directly.
    statistics = []
    for value, error in (first, second):
        deviations = error * np.sqrt(random.chisquare(sizes - 1) / (sizes - 1))
        statistics += [random.normal(value, error / np.sqrt(sizes)), deviations, sizes]
    return Check(ttest_ind_from_stats(*statistics, equal_var=False).pvalue)


def brunner_munzel(first: Array, second: Array) -> Array:
    """Two-sided p-values, row by row, for sorted samples of equal size.

    SciPy's gives NaN where the samples do not overlap, and is too slow to stream. Here such samples
    get the exact permutation p-value, and two equal constants get 1.
    """
    size = first.shape[1]
    share, first_variance = _placements(first, second)
    _, second_variance = _placements(second, first)
    variance = first_variance + second_variance
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.abs(share - 0.5) * np.sqrt(size / variance)
        degrees = (size - 1) * variance**2 / (first_variance**2 + second_variance**2)
    apart = np.where(share == 0.5, 1.0, 2 / math.comb(2 * size, size))
    return np.where(variance > 0, 2 * stdtr(degrees, -statistic), apart)


@kernel
def _placements(first: Array, second: Array) -> tuple[Array, Array]:
    """Mean and variance of the share of `second` below each of `first`. Rows are sorted."""
    rows, size = first.shape
    means, variances = np.empty(rows), np.empty(rows)
    for row in range(rows):
        below = not_above = total = squares = 0
        for value in first[row]:
            while below < size and second[row, below] < value:
                below += 1
            not_above = max(not_above, below)
            while not_above < size and second[row, not_above] == value:
                not_above += 1
            total += below + not_above
            squares += (below + not_above) ** 2
        means[row] = total / (2 * size**2)
        variances[row] = (size * squares - total**2) / (4 * size**3 * (size - 1))
    return means, variances
