"""Coordinates without bounds, in which the guided sampler moves.

A coordinate is clipped softly to (0, 1) and then read as a quantile of the prior. Unlike a probit
or a logit, the soft clip is straight except near the ends, so a thin ridge between two parameters
stays straight until it meets a bound. The prior of each coordinate is a uniform variable plus a
small logistic one.

The rows of the target's `Shear` are not clipped, since that would bend their ridge again. They map
linearly onto the prior's range, are then sheared, and have no density outside that range.
"""

import math

import numpy as np

from esl.numerics import Array
from esl.numerics.compiled import lean_kernel, use_wide_vectors
from esl.numerics.elementary import exp, log
from esl.smc.distributions import quantiles
from esl.smc.mixture import Mixture
from esl.smc.population import Population
from esl.smc.target import Target

_SOFTNESS = 0.04


class Unbounded:
    def __init__(self, target: Target) -> None:
        self.target, self.prior = target, target.joint_prior
        self.sheared = np.zeros(len(target.prior), bool)
        if target.shear:
            self.sheared[list(target.shear.rows)] = True
        corners = self.prior.corners.copy()
        corners[self.sheared, 1] = np.nan  # without a mode, the quantiles are linear
        self.unsheared = self.prior._replace(corners=corners)

    def draw_prior(self, count: int, random: np.random.Generator) -> Array:
        shares = random.random((len(self.sheared), count))
        particles = shares + random.logistic(0, _SOFTNESS, shares.shape)
        if self.target.shear:
            clipped = self._soft_clip(particles)[0]
            parameters = quantiles(self.prior, np.where(self.sheared[:, None], shares, clipped))
            self.target.shear.shift(parameters, False)
            low, _, high = self.prior.corners[self.sheared].T[:, :, None]
            particles[self.sheared] = (parameters[self.sheared] - low) / (high - low)
        return particles

    def defended(self, mixture: Mixture, widening: float) -> Mixture:
        """A wider mixture, with a small part shaped like the prior so that nothing is cut off."""
        dimension = len(self.sheared)
        return Mixture(
            np.append(0.98 * mixture.shares, 0.02),
            np.vstack([mixture.centres, np.full(dimension, 0.5)]),
            np.concatenate([widening * mixture.factors, 0.3 * np.eye(dimension)[None]]),
        )

    def parameters(self, particles: Array) -> Array:
        return self._parameters_and_log_prior(particles)[0]

    def from_prior(self, particles: Array) -> Population:
        """The particles on the way from the prior to the posterior."""
        parameters, log_prior = self._parameters_and_log_prior(particles)
        return Population(particles, log_prior, self.target.evaluate(parameters))

    def rebased(self, population: Population) -> Population:
        """Particles from `from_mixture` as `from_prior` would give them, at no evaluation."""
        _, log_prior = self._parameters_and_log_prior(population.particles)
        return Population(population.particles, log_prior, population.log_density(1.0) - log_prior)

    def from_mixture(self, mixture: Mixture, particles: Array) -> Population:
        """The particles on the way from a mixture to the posterior."""
        log_start = mixture.log_density(particles)
        log_posterior = self.from_prior(particles).log_density(1.0)
        return Population(particles, log_start, log_posterior - log_start)

    def _soft_clip(self, particles: Array) -> tuple[Array, Array]:
        """The clipped values, and the product of their derivatives: their prior density."""
        shares, slopes = np.empty(particles.shape), np.empty(particles.shape[1])
        _fill_soft_clip(particles, self.sheared, shares, slopes)
        return shares, slopes

    def _parameters_and_log_prior(self, particles: Array) -> tuple[Array, Array]:
        shares, density = self._soft_clip(particles)
        parameters = quantiles(self.unsheared, shares)
        if self.target.shear:
            self.target.shear.shift(parameters, True)
        _finish_prior(parameters, self.sheared, self.prior.corners, density)
        return parameters, density


@lean_kernel
def _fill_soft_clip(particles: Array, sheared: Array, shares: Array, slopes: Array) -> None:
    use_wide_vectors()
    for p in range(len(slopes)):
        slopes[p] = 1.0
    for row in range(len(particles)):
        values, clipped = particles[row], shares[row]
        for p in range(len(values) if sheared[row] else 0):
            clipped[p] = values[p]
        for p in range(0 if sheared[row] else len(values)):
            past_start = exp(values[p] * (1 / _SOFTNESS))
            past_end = past_start * exp(-1 / _SOFTNESS)
            inverse = 1 / ((1 + past_start) * (1 + past_end))
            share = _SOFTNESS * log((1 + past_start) * (1 + past_start) * inverse)
            share = 1e-15 if share < 1e-15 else share
            clipped[p] = 1 - 1e-15 if share > 1 - 1e-15 else share
            slopes[p] *= (past_start - past_end) * inverse


@lean_kernel
def _finish_prior(parameters: Array, sheared: Array, corners: Array, density: Array) -> None:
    """Multiply `density` by the sheared rows' prior, and take its logarithm.

    A value outside the prior's range is put on its edge, where the likelihood is defined.
    """
    use_wide_vectors()
    for row in range(len(parameters)):
        low, mode, high, values = corners[row, 0], corners[row, 1], corners[row, 2], parameters[row]
        rising, falling = 2 / (mode - low + 1e-200), 2 / (high - mode + 1e-200)
        for p in range(len(values) if sheared[row] else 0):
            value = values[p]
            height = (value - low) * rising if value < mode else (high - value) * falling
            height = 1.0 if math.isnan(mode) else height
            inside = low < value < high
            density[p] *= height if inside else 0.0
            values[p] = value if inside else low
    for p in range(len(density)):
        density[p] = log(density[p]) if density[p] > 0 else -np.inf
