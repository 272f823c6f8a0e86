"""Particles on the way from one distribution to another, and the Metropolis-Hastings choice."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.smc.compiled import inlined, kernel, use_wide_vectors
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
    current: Population,
    proposed: Population,
    temperature: float,
    random: np.random.Generator,
    log_correction: Array | float = 0.0,
) -> tuple[Population, float]:
    """Accept or reject each proposal. Also the share accepted.

    `log_correction` is the log of q(current) / q(proposed), for proposals that are not symmetric.
    """
    slack = random.standard_exponential(len(current.log_start))
    *parts, accepted = _choose(
        *current,
        *proposed,
        temperature,
        slack + log_correction if np.ndim(log_correction) else slack,
    )
    return Population(*parts), accepted / len(slack)


@kernel
def _choose(
    old: Array,
    old_start: Array,
    old_ratio: Array,
    new: Array,
    new_start: Array,
    new_ratio: Array,
    temperature: float,
    slack: Array,
) -> tuple[Array, Array, Array, int]:
    use_wide_vectors()
    accepted = new_start - old_start + temperature * (new_ratio - old_ratio) + slack > 0
    particles, start, ratio = np.empty(old.shape), np.empty(len(slack)), np.empty(len(slack))
    for row in range(len(old)):
        _select(accepted, new[row], old[row], particles[row])
    _select(accepted, new_start, old_start, start)
    _select(accepted, new_ratio, old_ratio, ratio)
    return particles, start, ratio, accepted.sum()


@inlined
def _select(accepted: Array, new: Array, old: Array, chosen: Array) -> None:
    for p in range(len(chosen)):
        taken, kept = new[p], old[p]  # both read first, or the choice would not vectorise
        chosen[p] = taken if accepted[p] else kept


def standard_normal(shape: tuple[int, ...], random: np.random.Generator) -> NDArray[np.float32]:
    """Box and Muller's draws in single precision, which vectorise, unlike NumPy's own."""
    count = math.prod(shape)
    halves = random.bit_generator.random_raw((count + 1) // 2).view(np.uint32).reshape(2, -1)
    radius, angle = pairs = halves.astype(np.float32)
    radius += 0.5
    radius *= 2.0**-32
    np.sqrt(-2 * np.log(radius), out=radius)
    angle *= 2 * np.pi * 2.0**-32
    sine = np.sin(angle)
    np.multiply(np.cos(angle, out=angle), radius, out=angle)
    radius *= sine
    return pairs.ravel()[:count].reshape(shape)


@kernel
def take_steps(particles: Array, factor: Array, normal: NDArray[np.float32]) -> Array:
    """The particles plus normal steps whose covariance has the Cholesky factor `factor`."""
    use_wide_vectors()
    moved = np.empty(particles.shape)
    for row in range(len(moved)):
        values, start, weight, steps = moved[row], particles[row], factor[row, row], normal[row]
        for p in range(len(values)):
            values[p] = start[p] + weight * steps[p]
        for column in range(row):
            weight, steps = factor[row, column], normal[column]
            for p in range(len(values) if weight else 0):
                values[p] += weight * steps[p]
    return moved
