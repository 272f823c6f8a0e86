"""Particles on the way from one distribution to another, and the Metropolis-Hastings choice."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.smc.compiled import add_multiple, inlined, kernel, use_wide_vectors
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


def standard_normal(shape: tuple[int, ...], random: np.random.Generator) -> NDArray[np.float32]:
    """Box and Muller's draws in single precision, which vectorise, unlike NumPy's own."""
    count = math.prod(shape)
    halves = random.bit_generator.random_raw((count + 1) // 2).view(np.int32).reshape(2, -1)
    radius, angle = pairs = _unit_and_angle(halves)
    np.log(radius, out=radius)
    sine = np.sin(angle)
    np.cos(angle, out=angle)
    _to_normal(radius, angle, sine)
    return pairs.ravel()[:count].reshape(shape)


@kernel
def _unit_and_angle(bits: NDArray[np.int32]) -> NDArray[np.float32]:
    use_wide_vectors()
    pairs = np.empty(bits.shape, np.float32)
    for p in range(bits.shape[1]):
        pairs[0, p] = abs(np.float32(bits[0, p]) + np.float32(0.5)) * np.float32(2.0**-31)
    for p in range(bits.shape[1]):
        pairs[1, p] = np.float32(bits[1, p]) * np.float32(math.pi * 2.0**-31)
    return pairs


@kernel
def _to_normal(logs: Array, cosines: Array, sines: Array) -> None:
    use_wide_vectors()
    for p in range(len(logs)):
        radius = np.sqrt(np.float32(-2) * logs[p])
        logs[p], cosines[p] = radius * sines[p], radius * cosines[p]


@kernel
def take_steps(particles: Array, factor: Array, normal: NDArray[np.float32]) -> Array:
    """The particles plus normal steps whose covariance has the Cholesky factor `factor`."""
    use_wide_vectors()
    moved = particles.copy()
    for row in range(len(moved)):
        for column in range(row + 1):
            add_multiple(moved[row], factor[row, column], normal[column])
    return moved
