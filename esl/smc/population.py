"""Particles on the way from one distribution to another, and the Metropolis-Hastings choice."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.numerics import Array
from esl.numerics.compiled import add_multiple, inlined, kernel, use_wide_vectors
from esl.numerics.elementary import fitted_polynomial, log, polynomial
from esl.smc.resampling import Indices

# sin(x) / x and cos(x) in x², to single precision over a quarter turn either way.
_SINE = fitted_polynomial(lambda square: np.sinc(square**0.5 / np.pi), 0, np.pi**2 / 4, 4)
_COSINE = fitted_polynomial(lambda square: np.cos(square**0.5), 0, np.pi**2 / 4, 4)


class Population(NamedTuple):
    """At inverse temperature t the particles' log density is `log_start + t * log_ratio`."""

    particles: Array
    log_start: Array
    log_ratio: Array

    def take(self, indices: Indices) -> "Population":
        return Population(*_take(self, indices))

    def log_density(self, temperature: float) -> Array:
        return self.log_start + temperature * self.log_ratio


@kernel
def _take(population: Population, indices: Indices) -> tuple[Array, Array, Array]:
    particles = np.empty((len(population.particles), len(indices)))
    for row in range(len(particles)):
        for place, index in enumerate(indices):
            particles[row, place] = population.particles[row, np.uintp(index)]
    return particles, population.log_start[indices], population.log_ratio[indices]


@kernel
def metropolis(
    current: Population,
    proposed: Population,
    temperature: float,
    slack: Array,
    places: Indices | None,
) -> float:
    """Write the accepted proposals into `current`, and return the share of it that moved.

    `slack` is how far each proposal's log density may fall: a standard exponential draw, plus the
    log of q(current) / q(proposed). `places` says whose proposals they are, where some have none.
    """
    (old, old_start, old_ratio), (new, new_start, new_ratio) = current, proposed
    # Unsigned, so that no index is checked for wrapping around.
    sources, targets = np.empty(len(slack), np.uintp), np.empty(len(slack), np.uintp)
    accepted = 0
    for p in range(len(slack)):
        place = np.uintp(p if places is None else places[p])
        gain = new_start[p] - old_start[place] + temperature * (new_ratio[p] - old_ratio[place])
        sources[accepted], targets[accepted] = p, place
        accepted += gain + slack[p] > 0
    for row in range(len(old)):
        _copy(new[row], sources[:accepted], old[row], targets)
    _copy(new_start, sources[:accepted], old_start, targets)
    _copy(new_ratio, sources[:accepted], old_ratio, targets)
    return accepted / len(old_start)


@inlined
def _copy(new: Array, sources: Array, old: Array, targets: Array) -> None:
    for index in range(len(sources)):
        old[targets[index]] = new[sources[index]]


def generator(seed: int | np.random.SeedSequence) -> np.random.Generator:
    """On the quickest of NumPy's sources of random bits."""
    return np.random.Generator(np.random.SFC64(seed))


def standard_normal(shape: tuple[int, ...], random: np.random.Generator) -> NDArray[np.float32]:
    """Box and Muller's draws in single precision, which vectorise, unlike NumPy's own."""
    count = math.prod(shape)
    return _box_muller(random.bit_generator.random_raw((count + 1) // 2))[:count].reshape(shape)


@kernel
def _box_muller(bits: NDArray[np.uint64]) -> NDArray[np.float32]:
    use_wide_vectors()
    normal = np.empty(2 * len(bits), np.float32)
    first, second = normal[: len(bits)], normal[len(bits) :]
    for p in range(len(bits)):
        high, low = np.int32(bits[p] >> np.uint64(32)), np.int32(bits[p])
        diameter = math.sqrt(-8 * log(abs(high + 0.5) * 2.0**-31))
        half_angle = (low + 0.5) * (math.pi * 2.0**-32)
        sine = half_angle * polynomial(_SINE, half_angle * half_angle)
        cosine = polynomial(_COSINE, half_angle * half_angle)
        first[p], second[p] = diameter * sine * cosine, diameter * (0.5 - sine * sine)
    return normal


@kernel
def take_steps(particles: Array, factor: Array, normal: NDArray[np.float32]) -> Array:
    """The particles plus normal steps whose covariance has the Cholesky factor `factor`."""
    use_wide_vectors()
    moved = particles.copy()
    for row in range(len(moved)):
        for column in range(row + 1):
            add_multiple(moved[row], factor[row, column], normal[column])
    return moved
