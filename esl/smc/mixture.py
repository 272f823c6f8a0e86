"""A mixture of Student-t components: fitted to particles, then used to propose new ones.

Its heavy tails keep importance weights bounded where the fit is too narrow.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from esl.smc.distributions import Array
from esl.smc.resampling import systematic

_BLOCK = 256  # particles whose working arrays stay in the first-level cache
_kernel = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc", "arcp"}
)


class Mixture(NamedTuple):
    shares: Array  # component
    centres: Array  # component, parameter
    factors: Array  # component, parameter, parameter: Cholesky factors of the scale matrices

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Independent draws, grouped by component. Shuffle them where the order matters."""
        return _draw(self, random.multinomial(count, self.shares), random)

    def log_density(self, particles: Array) -> Array:
        return np.log(_density(self, particles))


def fit_mixture(
    particles: Array, weights: Array, components: int, rounds: int, random: np.random.Generator
) -> Mixture:
    """Weighted expectation-maximisation, from components centred on random particles."""
    weights = weights / weights.sum()
    factor = spread_factor(particles, weights)
    centres = particles.T[systematic(weights, components, random)]
    mixture = Mixture(
        np.full(components, 1 / components), centres, np.tile(0.7 * factor, (components, 1, 1))
    )
    return _refine(mixture, particles, weights, rounds)


def spread_factor(particles: Array, weights: Array) -> Array:
    """The Cholesky factor of the particles' covariance, which exists even if that is singular."""
    weights = weights / weights.sum()
    centred = particles - (particles * weights).sum(axis=1, keepdims=True)
    return _cholesky(np.einsum("ip,jp->ij", centred * weights, centred))


@_kernel
def _degrees(dimension: int) -> int:
    """Degrees of freedom that make the density a whole power, which needs no exp or log."""
    return 10 + dimension % 2


@_kernel
def _cholesky(matrix: Array) -> Array:
    factor = np.zeros(matrix.shape)
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= factor[row, earlier] * factor[column, earlier]
            if column < row:
                factor[row, column] = rest / factor[column, column]
            else:
                factor[row, row] = math.sqrt(max(rest, 1e-12 * matrix[row, row], 1e-24))
    return factor


@_kernel
def _draw(mixture: Mixture, counts: Array, random: np.random.Generator) -> Array:
    dimension = mixture.centres.shape[1]
    degrees = _degrees(dimension)
    particles = np.empty((dimension, counts.sum()))
    normal, stretch = np.empty((dimension, _BLOCK)), np.empty(_BLOCK)
    start = 0
    for component in range(len(counts)):
        end = start + counts[component]
        while start < end:
            size = min(_BLOCK, end - start)
            for particle in range(size):
                stretch[particle] = math.sqrt(degrees / 2 / random.standard_gamma(degrees / 2))
            for row in range(dimension):
                out = particles[row, start : start + size]
                for particle in range(size):
                    normal[row, particle] = random.standard_normal() * stretch[particle]
                    out[particle] = mixture.centres[component, row]
                for column in range(row + 1):
                    _add_multiple(out, mixture.factors[component, row, column], normal[column])
            start += size
    return particles


@_kernel
def _add_multiple(total: Array, multiple: float, values: Array) -> None:
    for index in range(len(total)):
        total[index] += multiple * values[index]


@_kernel
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@_kernel
def _block_densities(
    mixture: Mixture, particles: Array, start: int, densities: Array, closeness: Array
) -> None:
    """Per component: share times density, and 1 / (1 + squared distance / degrees)."""
    dimension, size = len(particles), min(_BLOCK, particles.shape[1] - start)
    degrees = _degrees(dimension)
    power = (degrees + dimension) // 2
    constant = math.exp(math.lgamma(power) - math.lgamma(degrees / 2))
    constant /= (degrees * math.pi) ** (dimension / 2)
    whitened = np.empty((dimension, _BLOCK))
    for component in range(len(mixture.shares)):
        factor, height = mixture.factors[component], constant * mixture.shares[component]
        near, density = closeness[component], densities[component]
        near[:] = 0.0
        for row in range(dimension):
            white, values = whitened[row, :size], particles[row, start : start + size]
            centre, shrink = mixture.centres[component, row], 1 / factor[row, row]
            for particle in range(size):
                white[particle] = values[particle] - centre
            for column in range(row):
                _add_multiple(white, -factor[row, column], whitened[column])
            for particle in range(size):
                white[particle] *= shrink
                near[particle] += white[particle] * white[particle]
            height *= shrink
        for particle in range(size):
            near[particle] = degrees / (degrees + near[particle])
            density[particle] = height
        for _ in range(power):
            for particle in range(size):
                density[particle] *= near[particle]


@_kernel
def _density(mixture: Mixture, particles: Array) -> Array:
    total = np.full(particles.shape[1], 1e-300)
    shape = (len(mixture.shares), _BLOCK)
    densities, closeness = np.empty(shape), np.empty(shape)
    for start in range(0, len(total), _BLOCK):
        _block_densities(mixture, particles, start, densities, closeness)
        for component in range(len(densities)):
            _add_multiple(total[start : start + _BLOCK], 1.0, densities[component])
    return total


@_kernel
def _moments(mixture: Mixture, particles: Array, weights: Array) -> tuple[Array, Array]:
    """Each component's mass, and its second moments of (particle - centre, 1)."""
    components, dimension = mixture.centres.shape
    boost = 1 + dimension / _degrees(dimension)
    masses, moments = np.zeros(components), np.zeros((components, dimension + 1, dimension + 1))
    densities, closeness = np.empty((components, _BLOCK)), np.empty((components, _BLOCK))
    offsets, scaled = np.ones((dimension + 1, _BLOCK)), np.empty(_BLOCK)
    for start in range(0, len(weights), _BLOCK):
        size = min(_BLOCK, len(weights) - start)
        _block_densities(mixture, particles, start, densities, closeness)
        portion = np.full(size, 1e-300)
        for component in range(components):
            _add_multiple(portion, 1.0, densities[component])
        for particle in range(size):
            portion[particle] = weights[start + particle] / portion[particle]
        for component in range(components):
            pull = densities[component]
            masses[component] += _dot(portion, pull)
            for particle in range(size):
                pull[particle] *= portion[particle] * boost * closeness[component, particle]
            for row in range(dimension + 1):
                if row < dimension:
                    values, centre = particles[row, start:], mixture.centres[component, row]
                    for particle in range(size):
                        offsets[row, particle] = values[particle] - centre
                for particle in range(size):
                    scaled[particle] = pull[particle] * offsets[row, particle]
                for column in range(row + 1):
                    moments[component, row, column] += _dot(scaled[:size], offsets[column])
    return masses, moments


@_kernel
def _refine(mixture: Mixture, particles: Array, weights: Array, rounds: int) -> Mixture:
    components, dimension = mixture.centres.shape
    # A few particles' worth of its last shape keeps a small component from collapsing.
    inertia = dimension * _dot(weights, weights)
    scatter = np.zeros((dimension, dimension))
    for _ in range(rounds):
        masses, moments = _moments(mixture, particles, weights)
        for component in range(components):
            factor, moment = mixture.factors[component], moments[component]
            pull = moment[dimension, dimension] + 1e-300
            for row in range(dimension):
                shift = moment[dimension, row] / pull
                mixture.centres[component, row] += shift
                for column in range(row + 1):
                    fresh = moment[row, column] - shift * moment[dimension, column]
                    last = _dot(factor[row], factor[column])
                    scatter[row, column] = (fresh + inertia * last) / (masses[component] + inertia)
            mixture.factors[component] = _cholesky(scatter)
            mixture.shares[component] = (masses[component] + inertia) / (
                masses.sum() + components * inertia
            )
    return mixture
