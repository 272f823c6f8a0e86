"""Reweighting by a power of the likelihood, as far as the effective sample size allows."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from esl.numerics import Array
from esl.numerics.compiled import brief
from esl.numerics.elementary import exp
from esl.smc.target import SamplingError


class Reweighting(NamedTuple):
    temperature: float
    weights: Array
    log_evidence: float  # the log ratio of the new normalising constant to the old


@brief
def effective_size(weights: Array) -> float:
    total = squares = 0.0
    for weight in weights:
        total, squares = total + weight, squares + weight * weight
    return total**2 / squares if squares else 0.0


@brief
def _shortfall(log_likelihood: Array) -> tuple[float, Array]:
    """Measured from the best particle, the weights cannot all underflow on noiseless data."""
    alive = log_likelihood[np.isfinite(log_likelihood)]
    best = alive.max() if len(alive) else 0.0
    return best, alive - best


@brief
def _size_after(step: float, shortfall: Array) -> float:
    weights = np.empty(len(shortfall))
    for p in range(len(weights)):
        weights[p] = exp(step * shortfall[p])
    return effective_size(weights)


def reweight(log_likelihood: Array, temperature: float, keep: float) -> Reweighting:
    """Raise the inverse temperature of equally weighted particles, at most to 1.

    The step leaves an effective sample size of `keep` times the particles that are not ruled out.
    """
    best, shortfall = _shortfall(log_likelihood)
    if not len(shortfall):
        raise SamplingError("The likelihood is zero or undefined at every particle.")

    def surplus(log_step: float) -> float:
        return _size_after(math.exp(log_step), shortfall) - keep * len(shortfall)

    step = 1 - temperature
    if surplus(np.log(step)) < 0:
        # The search is on the log scale because the step may be anywhere from 1e-300 to 1.
        smallest = np.log(1e-3) - np.log(-shortfall.min())
        step = float(np.exp(brentq(surplus, smallest, np.log(step), xtol=1e-3)))
    weights = np.exp(step * (log_likelihood - best))
    total = weights.sum()
    return Reweighting(
        1.0 if step == 1 - temperature else min(temperature + step, 1.0),
        weights / total,
        float(step * best + np.log(total / len(weights))),
    )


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
