"""Boxplots of p-values: the paper's significance check, and its counterpart for experiments."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr
from scipy.stats import ttest_ind_from_stats

from esl.numerics import Array
from esl.numerics.compiled import kernel

SAMPLE_SIZES = (500, 100, 50, 30)
STUDY_SIZES = (20, 10, 5, 3)  # experiments
REPEATS = 1000
LEVELS = {"***": 0.001, "**": 0.01, "*": 0.05}


@dataclass(frozen=True, eq=False)
class Check:
    p_values: Array  # sample size, repeat

    @cached_property
    def stars(self) -> str:
        """The level below which the box lies at every sample size."""
        highest = np.quantile(self.p_values, 0.75, axis=1).max()
        return next((stars for stars, level in LEVELS.items() if highest < level), "")

    @cached_property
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


def check_repeated_studies(effects: Array, paired: bool, random: np.random.Generator) -> Check:
    """Student's t-tests on fresh studies of several sizes, one for each posterior draw.

    An effect is the true difference over the standard deviation of one experiment's difference.
    Here the sample size is the number of experiments, and not, as in the paper, a free choice.
    """
    sizes = np.array(STUDY_SIZES)[:, None]
    degrees, shape = (sizes - 1) * (1 if paired else 2), (len(sizes), len(effects))
    means = effects * np.sqrt(sizes) + random.standard_normal(shape)
    statistics = means / np.sqrt(random.chisquare(degrees, shape) / degrees)
    return Check(2 * stdtr(degrees, -np.abs(statistics)))


def brunner_munzel(first: Array, second: Array) -> Array:
    """Two-sided p-values, row by row, for sorted samples of equal size.

    SciPy's gives NaN where the samples do not overlap, and is too slow to stream. Here such samples
    get the exact permutation p-value, and two equal constants get 1.
    """
    size = first.shape[1]
    share, first_variance, second_variance = _placements(first, second)
    variance = first_variance + second_variance
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = np.abs(share - 0.5) * np.sqrt(size / variance)
        degrees = (size - 1) * variance**2 / (first_variance**2 + second_variance**2)
    apart = np.where(share == 0.5, 1.0, 2 / math.comb(2 * size, size))
    return np.where(variance > 0, 2 * stdtr(degrees, -statistic), apart)


@kernel
def _placements(first: Array, second: Array) -> Array:
    """The mean share of `second` below each of `first`, its variance, and that of the reverse.

    Rows are sorted. A placement counts those below twice and ties once, so it stays whole.
    """
    rows, size = first.shape
    found, others, steps = (
        np.empty((3, rows)),
        np.full(size + 1, np.nan),
        np.empty(size + 1, np.intp),
    )
    for row in range(rows):
        others[:size], steps[:] = second[row], 0  # the NaN at its end stops every scan
        below, not_above, total, squares = np.uintp(0), np.uintp(0), 0, 0
        for value in first[row]:
            while others[below] < value:
                below += np.uintp(1)
            not_above = max(not_above, below)
            while others[not_above] == value:
                not_above += np.uintp(1)
            placement = int(np.intp(below + not_above))
            total, squares = total + placement, squares + placement**2
            steps[below] += 1
            steps[not_above] += 1
        placement = reverse_squares = 0
        for step in steps[:size]:
            placement += step
            reverse_squares += placement**2
        scale = 4 * size**3 * (size - 1)
        found[0, row] = total / (2 * size**2)
        found[1, row] = (size * squares - total**2) / scale
        found[2, row] = (size * reverse_squares - (2 * size**2 - total) ** 2) / scale
    return found
