"""Reweighting by a power of the likelihood, as far as the effective sample size allows."""

import math
from typing import NamedTuple

import numpy as np

from esl.numerics import Array
from esl.smc.target import SamplingError


class Reweighting(NamedTuple):
    temperature: float
    weights: Array
    log_evidence: float  # the log ratio of the new normalising constant to the old


def effective_size(weights: Array) -> float:
    squares = np.square(weights).sum()
    return float(weights.sum() ** 2 / squares) if squares else 0.0


def reweight(log_likelihood: Array, temperature: float, keep: float) -> Reweighting:
    """Raise the inverse temperature of equally weighted particles, at most to 1.

    The step leaves an effective sample size of `keep` times the particles that are not ruled out.
    """
    alive = log_likelihood[np.isfinite(log_likelihood)]
    if not len(alive):
        raise SamplingError("The likelihood is zero or undefined at every particle.")
    # Measured from the best particle, the weights cannot all underflow on noiseless data.
    best = alive.max()
    step = _longest_step(alive - best, 1 - temperature, keep * len(alive))
    weights = np.exp(step * (log_likelihood - best))
    total = weights.sum()
    return Reweighting(
        1.0 if step == 1 - temperature else min(temperature + step, 1.0),
        weights / total,
        float(step * best + np.log(total / len(weights))),
    )


def _longest_step(shortfall: Array, longest: float, size: float) -> float:
    def allowed(step: float) -> bool:
        return effective_size(np.exp(np.maximum(step * shortfall, -300))) >= size

    if allowed(longest):
        return longest
    # The bisection is on the log scale because the step may be anywhere from 1e-300 to 1.
    low, high = math.log(0.1) - math.log(-shortfall.min()), math.log(longest)
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (middle, high) if allowed(math.exp(middle)) else (low, middle)
    return math.exp((low + high) / 2)


def truncated_weights(log_ratio: Array) -> tuple[Array, float]:
    """Importance weights, and the log of their mean, which estimates the evidence.

    No weight exceeds √n times that mean (Ionides 2008), so one lucky draw cannot take the sample.
    """
    best = log_ratio.max()
    if not np.isfinite(best):
        return np.zeros(len(log_ratio)), -np.inf
    weights = np.exp(log_ratio - best)
    for _ in range(3):
        weights = np.minimum(weights, weights.mean() * np.sqrt(len(weights)))
    return weights, float(best + np.log(weights.mean()))
