"""Particles on the way from one distribution to another, and the Metropolis-Hastings choice."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.numerics import Array
from esl.numerics.compiled import add_multiple, lean_kernel, use_wide_vectors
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
        return Population(*(np.take(array, indices, axis=-1) for array in self))

    def log_density(self, temperature: float) -> Array:
        return self.log_start + temperature * self.log_ratio


def metropolis(
    current: Population,
    proposed: Population,
    temperature: float,
    slack: Array,
    places: Indices | None = None,
) -> float:
    """Write the accepted proposals into `current`, and return the share of it that moved.

    `slack` is how far each proposal's log density may fall: a standard exponential draw, plus the
    log of q(current) / q(proposed). `places` says whose proposals they are, where some have none.
    """
    places = np.arange(len(slack)) if places is None else places
    moves = np.empty((2, len(slack)), np.uintp)  # unsigned, so that no index is checked for a sign
    accepted = _accept(*current, *proposed, float(temperature), slack, places, moves)
    return accepted / len(current.log_start)


@lean_kernel
def _accept(
    old: Array,
    old_start: Array,
    old_ratio: Array,
    new: Array,
    new_start: Array,
    new_ratio: Array,
    temperature: float,
    slack: Array,
    places: Indices,
    moves: NDArray[np.uintp],
) -> int:
    accepted = 0
    for p in range(len(slack)):
        place = np.uintp(places[p])
        gain = new_start[p] - old_start[place] + temperature * (new_ratio[p] - old_ratio[place])
        moves[0, accepted], moves[1, accepted] = p, place
        accepted += gain + slack[p] > 0
    for move in range(accepted):
        source, target = moves[0, move], moves[1, move]
        old_start[target], old_ratio[target] = new_start[source], new_ratio[source]
        for row in range(len(old)):
            old[row, target] = new[row, source]
    return accepted


def generator(seed: int | np.random.SeedSequence) -> np.random.Generator:
    """On the quickest of NumPy's sources of random bits."""
    return np.random.Generator(np.random.SFC64(seed))


def standard_normal(shape: tuple[int, ...], random: np.random.Generator) -> NDArray[np.float32]:
    """Box and Muller's draws in single precision, which vectorise, unlike NumPy's own."""
    count = math.prod(shape)
    bits = random.bit_generator.random_raw((count + 1) // 2)
    normal = np.empty((2, len(bits)), np.float32)
    _box_muller(bits, *normal)
    return normal.ravel()[:count].reshape(shape)


@lean_kernel
def _box_muller(
    bits: NDArray[np.uint64], first: NDArray[np.float32], second: NDArray[np.float32]
) -> None:
    use_wide_vectors()
    for p in range(len(bits)):
        high, low = np.int32(bits[p] >> np.uint64(32)), np.int32(bits[p])
        diameter = math.sqrt(-8 * log(abs(high + 0.5) * 2.0**-31))
        half_angle = (low + 0.5) * (math.pi * 2.0**-32)
        sine = half_angle * polynomial(_SINE, half_angle * half_angle)
        cosine = polynomial(_COSINE, half_angle * half_angle)
        first[p], second[p] = diameter * sine * cosine, diameter * (0.5 - sine * sine)


@lean_kernel
def add_steps(particles: Array, factor: Array, normal: NDArray[np.float32]) -> None:
    """Add normal steps whose covariance has the Cholesky factor `factor`."""
    use_wide_vectors()
    for row in range(len(particles)):
        for column in range(row + 1):
            add_multiple(particles[row], factor[row, column], normal[column])
