"""Inference across independent experiments: the second stage of a two-stage analysis.

Each experiment e gives a quantity's posterior median xₑ and standard deviation sₑ. Experiments
scatter about the true value μ by a further τ:

    xₑ ~ N(μ, sₑ² + τ²)

μ has a flat prior, and τ a log-normal one that is summed over on a grid. Given τ the posterior of
μ is normal, so the whole posterior is a mixture of normals. Two arms share τ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, softmax

from esl.numerics import Array

# The prior medians of τ, as measured on 133 public curves with true repeats: for ln IC50, which
# also serves other logarithms, and for the maximal effect, which also serves other shares.
LOG_SCATTER, SHARE_SCATTER = 0.3, 0.07
_SCATTER_LOG_SD = 0.8
_SCORES = np.linspace(-4.5, 4.5, 37)  # the grid of ln τ, in prior standard deviations
_SCATTERS, _LOG_PRIOR = np.exp(_SCATTER_LOG_SD * _SCORES), -0.5 * _SCORES**2
FEWEST_PAIRS = 2


class Observed(NamedTuple):
    """What one experiment showed. With `side` +1 the value is above `mean`, and with −1 below."""

    mean: float
    deviation: float
    side: int = 0


class _Given(NamedTuple):
    """For each τ: the normal posterior of μ, and the log-likelihood of that τ."""

    mean: Array
    variance: Array
    log_likelihood: Array
    side: int = 0  # as in `Observed`: all experiments gave only a bound, on this side


@dataclass(frozen=True, eq=False)
class Estimate:
    """A mixture of normals, one for each τ in `scatters`.

    With a `side` it is the posterior of a bound, and the value itself lies beyond that.
    """

    weights: Array
    means: Array
    deviations: Array
    scatters: Array
    side: int = 0

    @cached_property
    def _distribution(self) -> tuple[Array, Array]:
        """Values and the probability below each, most closely spaced in the middle."""
        centre, width = self.weights @ self.means, self.weights @ self.deviations
        values = centre + 0.5 * width * np.sinh(np.linspace(-4.5, 4.5, 301))
        return values, ndtr((values[:, None] - self.means) / self.deviations) @ self.weights

    def quantiles(self, levels: ArrayLike) -> Array:
        values, below = self._distribution
        return np.interp(np.asarray(levels, float), below, values)

    def probability_above(self, value: float) -> float:
        return 1 - float(np.interp(value, *self._distribution))

    def draws(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Joint draws of the value and of τ."""
        chosen = random.choice(len(self.weights), count, p=self.weights)
        return random.normal(self.means[chosen], self.deviations[chosen]), self.scatters[chosen]


def _weighted(means: Array, variances: Array) -> _Given:
    """μ given τ, with experiments along the first axis."""
    variance = 1 / (1 / variances).sum(axis=0)
    mean = variance * (means / variances).sum(axis=0)
    misfit = ((means - mean) ** 2 / variances + np.log(variances)).sum(axis=0)
    return _Given(mean, variance, 0.5 * (np.log(variance) - misfit))


def _given(observed: Sequence[Observed], scatters: Array) -> _Given:
    means, deviations, sides = np.array(observed, dtype=float).T
    variances, measured = deviations[:, None] ** 2 + scatters**2, sides == 0
    if not measured.any():
        at_bounds = _weighted(means[:, None], variances)
        if len(set(sides)) > 1:  # bounds on both sides: the experiments are at least that far apart
            return at_bounds
        # Bounds are equal because the doses were, which says nothing of τ.
        return at_bounds._replace(log_likelihood=np.zeros(len(scatters)), side=int(sides[0]))
    mean, variance, log_likelihood, _ = _weighted(means[measured, None], variances[measured])
    # A bound b multiplies the posterior by Φ(±(μ − b) / σ). Each product is replaced by the normal
    # with the same mean and variance.
    for bound, own, side in zip(
        *(part[~measured] for part in (means, variances, sides)), strict=True
    ):
        spread = np.sqrt(variance + own)
        score = side * (mean - bound) / spread
        ratio = np.exp(-0.5 * score**2 - log_ndtr(score)) / np.sqrt(2 * np.pi)
        mean = mean + side * variance * ratio / spread
        variance = variance * (1 - variance * ratio * (score + ratio) / spread**2)
        log_likelihood = log_likelihood + log_ndtr(score)
    return _Given(mean, variance, log_likelihood)


def _mixture(given: _Given, scatters: Array) -> Estimate:
    weights = softmax(_LOG_PRIOR + given.log_likelihood)
    return Estimate(weights, given.mean, np.sqrt(given.variance), scatters, given.side)


def typical(observed: Sequence[Observed], scatter: float) -> Estimate:
    """The posterior of μ. `scatter` is the prior median of τ."""
    return _mixture(_given(observed, scatter * _SCATTERS), scatter * _SCATTERS)


def minus(after: Observed, before: Observed) -> Observed | None:
    """The difference within one experiment. None if both are bounds on the same side."""
    if after.side and after.side == before.side:
        return None
    deviation = float(np.hypot(after.deviation, before.deviation))
    return Observed(after.mean - before.mean, deviation, after.side or -before.side)


def paired_experiments(after: Mapping[str, Observed], before: Mapping[str, Observed]) -> list[str]:
    """The experiments that have both arms, if they are enough to pair."""
    shared = [name for name in after if name in before and minus(after[name], before[name])]
    return shared if len(shared) >= FEWEST_PAIRS else []


def difference(
    after: Mapping[str, Observed], before: Mapping[str, Observed], scatter: float
) -> Estimate | None:
    """The posterior of μ_after − μ_before, from each arm's experiments by name.

    Where both arms were run in the same experiments, a day's own effect cancels in their
    difference, which has variance s₁² + s₂² + 2τ². If both arms have further experiments, those add
    their unpaired difference. None where both arms have only bounds on the same side.
    """
    scatters = scatter * _SCATTERS
    if not (shared := paired_experiments(after, before)):
        apart = _unpaired(list(after.values()), list(before.values()), scatters)
        return _mixture(apart, scatters) if apart else None
    differences = [one for name in shared if (one := minus(after[name], before[name]))]
    given = _given(differences, np.sqrt(2) * scatters)
    own_after = [one for name, one in after.items() if name not in before]
    own_before = [one for name, one in before.items() if name not in after]
    rest = _unpaired(own_after, own_before, scatters) if own_after and own_before else None
    if rest and not rest.side and not given.side:
        both = _weighted(
            np.array([given.mean, rest.mean]), np.array([given.variance, rest.variance])
        )
        log_likelihood = both.log_likelihood + given.log_likelihood + rest.log_likelihood
        given = both._replace(log_likelihood=log_likelihood)
    return _mixture(given, scatters)


def _unpaired(
    after: Sequence[Observed], before: Sequence[Observed], scatters: Array
) -> _Given | None:
    first, second = _given(after, scatters), _given(before, scatters)
    if first.side and first.side == second.side:
        return None
    return _Given(
        first.mean - second.mean,
        first.variance + second.variance,
        first.log_likelihood + second.log_likelihood,
        first.side or -second.side,
    )


def typical_draws(draws: Array, scatter: ArrayLike) -> tuple[Array, Array]:
    """`typical` for many quantities at once, such as the points of a curve. None may be a bound.

    `draws` is (experiments, quantities, draws), and `scatter` the prior median of τ for all
    quantities or for each. Returns joint draws of μ and of τ, each (quantities, draws).
    """
    _, quantities, count = draws.shape
    scatters = np.broadcast_to(scatter, quantities)[:, None] * _SCATTERS
    given = _weighted(draws.mean(axis=2)[..., None], draws.var(axis=2)[..., None] + scatters**2)
    below = softmax(_LOG_PRIOR + given.log_likelihood, axis=1).cumsum(axis=1)
    # All quantities share their random numbers, so that a band along a curve is smooth.
    random = np.random.default_rng(0)
    levels, scores = (np.arange(count) + 0.5) / count, random.standard_normal(count // 2 + 1)
    scores = np.column_stack([scores, -scores]).ravel()[:count]
    chosen = np.array([np.searchsorted(row, levels) for row in below]).reshape(quantities, count)
    mean, variance, scatters = (
        np.take_along_axis(part, chosen.clip(max=len(_SCATTERS) - 1), axis=1)
        for part in (given.mean, given.variance, scatters)
    )
    return mean + np.sqrt(variance) * scores, scatters
