"""Particles on the way from one distribution to another, and the Metropolis-Hastings choice."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.smc.compiled import kernel
from esl.smc.distributions import Array
from esl.smc.resampling import Indices


class Population(NamedTuple):
    """At inverse temperature t the particles' log density is `log_start + t * log_ratio`."""

    particles: Array
    log_start: Array
    log_ratio: Array

    def take(self, indices: Indices) -> "Population":
        return Population(*(np.take(part, indices, axis=-1) for part in self))

    def log_density(self, temperature: float) -> Array:
        return self.log_start + temperature * self.log_ratio


def metropolis(
    current: Population, proposed: Population, log_odds: Array, random: np.random.Generator
) -> tuple[Population, float]:
    """Accept each proposal with probability min(1, exp(log_odds)). Also the share accepted."""
    accepted = random.standard_exponential(len(log_odds)) > -log_odds
    return _choose(accepted, proposed, current), np.count_nonzero(accepted) / len(log_odds)


@kernel
def _choose(accepted: NDArray[np.bool_], proposed: Population, current: Population) -> Population:
    particles = np.empty(current.particles.shape)
    for row in range(len(particles)):
        new, old, chosen = proposed.particles[row], current.particles[row], particles[row]
        for p in range(len(accepted)):
            chosen[p] = new[p] if accepted[p] else old[p]
    return Population(
        particles,
        np.where(accepted, proposed.log_start, current.log_start),
        np.where(accepted, proposed.log_ratio, current.log_ratio),
    )


def random_steps(particles: Array, factor: Array, random: np.random.Generator) -> Array:
    """The particles plus normal steps whose covariance has the Cholesky factor `factor`."""
    return _add_steps(particles, factor, random.standard_normal(particles.shape))


@kernel
def _add_steps(particles: Array, factor: Array, normal: Array) -> Array:
    moved = particles.copy()
    for row in range(len(moved)):
        for column in range(row + 1):
            values, weight, steps = moved[row], factor[row, column], normal[column]
            for p in range(len(values) if weight else 0):
                values[p] += weight * steps[p]
    return moved
