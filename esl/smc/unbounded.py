"""Coordinates without bounds, in which the guided sampler moves.

A coordinate is clipped softly to (0, 1) and then read as a quantile of the prior. Unlike a probit
or a logit, the soft clip is straight except near the ends, so a thin ridge between two parameters
stays straight until it meets a bound. The prior of each coordinate is a uniform variable plus a
small logistic one.
"""

from dataclasses import dataclass

import numpy as np

from esl.numerics import Array
from esl.numerics.compiled import lean_kernel, use_wide_vectors
from esl.numerics.elementary import exp, log
from esl.smc.distributions import quantiles
from esl.smc.mixture import Mixture
from esl.smc.population import Population
from esl.smc.target import Target

_SOFTNESS = 0.04


@dataclass(frozen=True)
class Unbounded:
    target: Target

    def draw_prior(self, count: int, random: np.random.Generator) -> Array:
        shape = (len(self.target.prior), count)
        return random.random(shape) + random.logistic(0, _SOFTNESS, shape)

    def defended(self, mixture: Mixture, widening: float) -> Mixture:
        """A wider mixture, with a small part shaped like the prior so that nothing is cut off."""
        dimension = len(self.target.prior)
        return Mixture(
            np.append(0.98 * mixture.shares, 0.02),
            np.vstack([mixture.centres, np.full(dimension, 0.5)]),
            np.concatenate([widening * mixture.factors, 0.3 * np.eye(dimension)[None]]),
        )

    def parameters(self, particles: Array) -> Array:
        return quantiles(self.target.joint_prior, _soft_clip(particles)[0])

    def from_prior(self, particles: Array) -> Population:
        """The particles on the way from the prior to the posterior."""
        shares, log_prior = _soft_clip(particles)
        parameters = quantiles(self.target.joint_prior, shares)
        return Population(particles, log_prior, self.target.evaluate(parameters))

    def rebased(self, population: Population) -> Population:
        """Particles from `from_mixture` as `from_prior` would give them, at no evaluation."""
        _, log_prior = _soft_clip(population.particles)
        return Population(population.particles, log_prior, population.log_density(1.0) - log_prior)

    def from_mixture(self, mixture: Mixture, particles: Array) -> Population:
        """The particles on the way from a mixture to the posterior."""
        log_start = mixture.log_density(particles)
        log_posterior = self.from_prior(particles).log_density(1.0)
        return Population(particles, log_start, log_posterior - log_start)


def _soft_clip(particles: Array) -> tuple[Array, Array]:
    """The clipped values, and the log of the product of their derivatives: the prior density."""
    shares, slopes = np.empty(particles.shape), np.ones(particles.shape[1])
    _fill_soft_clip(particles, shares, slopes)
    return shares, slopes


@lean_kernel
def _fill_soft_clip(particles: Array, shares: Array, slopes: Array) -> None:
    use_wide_vectors()
    for row in range(len(particles)):
        values, clipped = particles[row], shares[row]
        for p in range(len(values)):
            past_start = exp(values[p] * (1 / _SOFTNESS))
            past_end = past_start * exp(-1 / _SOFTNESS)
            inverse = 1 / ((1 + past_start) * (1 + past_end))
            share = _SOFTNESS * log((1 + past_start) * (1 + past_start) * inverse)
            share = 1e-15 if share < 1e-15 else share
            clipped[p] = 1 - 1e-15 if share > 1 - 1e-15 else share
            slopes[p] *= (past_start - past_end) * inverse
    for p in range(len(slopes)):
        slopes[p] = log(slopes[p])
