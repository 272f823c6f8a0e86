"""A mixture of Student-t components: fitted to particles, then used to propose new ones.

Its heavy tails keep importance weights bounded where the fit is too narrow.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from esl.numerics import Array
from esl.numerics.compiled import TILE, add_multiple, kernel, use_wide_vectors
from esl.numerics.elementary import log
from esl.smc.population import standard_normal
from esl.smc.resampling import Indices, systematic

_kernel = partial(kernel, fastmath={"contract", "reassoc", "arcp"})


class Mixture(NamedTuple):
    shares: Array  # component
    centres: Array  # component, parameter
    factors: Array  # component, parameter, parameter: Cholesky factors of the scale matrices

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Independent draws, grouped by component. Shuffle them where the order matters."""
        dimension = self.centres.shape[1]
        normal = standard_normal((dimension + _degrees(dimension), count), random)
        return _draw(self, random.multinomial(count, self.shares), normal)

    def log_density(self, particles: Array) -> Array:
        return _log_density(self, particles)


def fit_mixture(
    particles: Array,
    weights: Array,
    components: int,
    rounds: int,
    random: np.random.Generator,
    start: Mixture | None = None,
) -> Mixture:
    """Weighted expectation-maximisation.

    It goes on from `start`, if given. Further components begin on random particles.
    """
    kept = start if start and len(start.shares) <= components else None
    added = components - (len(kept.shares) if kept else 0)
    seeds = systematic(weights, added, random)
    return Mixture(*_refine(kept, particles, weights, seeds, rounds))


@_kernel
def spread_factor(particles: Array, weights: Array) -> Array:
    """The Cholesky factor of the particles' covariance, which exists even if that is singular."""
    shares, centred = weights / weights.sum(), np.empty(particles.shape)
    covariance = np.zeros((len(particles), len(particles)))
    for row in range(len(particles)):
        centred[row] = particles[row] - _dot(particles[row], shares)
        weighted = centred[row] * shares
        for column in range(row + 1):
            covariance[row, column] = _dot(weighted, centred[column])
    return _cholesky(covariance)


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
def _draw(mixture: Mixture, counts: Array, normal: Array) -> Array:
    """`normal` has a row for each dimension, and then one for each degree of freedom."""
    use_wide_vectors()
    dimension, start = mixture.centres.shape[1], 0
    particles, stretch = np.zeros((dimension, normal.shape[1])), np.zeros(normal.shape[1])
    for row in range(dimension, len(normal)):
        for particle in range(len(stretch)):
            stretch[particle] += normal[row, particle] ** 2
    stretch = np.sqrt(_degrees(dimension) / stretch)
    for component in range(len(counts)):
        own = slice(start, start + counts[component])
        for row in range(dimension):
            out, centre, widths = particles[row, own], mixture.centres[component, row], stretch[own]
            for column in range(row + 1):
                add_multiple(out, mixture.factors[component, row, column], normal[column, own])
            for particle in range(len(out)):
                out[particle] = centre + widths[particle] * out[particle]
        start += counts[component]
    return particles


@_kernel
def _dot(left: Array, right: Array) -> float:
    use_wide_vectors()
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@_kernel
def _block_densities(
    mixture: Mixture, particles: Array, start: int, densities: Array, closeness: Array
) -> None:
    """Per component: share times density, and 1 / (1 + squared distance / degrees)."""
    use_wide_vectors()
    dimension, size = len(particles), min(TILE, particles.shape[1] - start)
    degrees = _degrees(dimension)
    power = (degrees + dimension) // 2
    constant = math.exp(math.lgamma(power) - math.lgamma(degrees / 2))
    constant /= (degrees * math.pi) ** (dimension / 2)
    whitened = np.empty((dimension, TILE))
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
                add_multiple(white, -factor[row, column], whitened[column])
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
def _log_density(mixture: Mixture, particles: Array) -> Array:
    use_wide_vectors()
    total = np.full(particles.shape[1], 1e-300)
    shape = (len(mixture.shares), TILE)
    densities, closeness = np.empty(shape), np.empty(shape)
    for start in range(0, len(total), TILE):
        _block_densities(mixture, particles, start, densities, closeness)
        for component in range(len(densities)):
            add_multiple(total[start : start + TILE], 1.0, densities[component])
    for particle in range(len(total)):
        total[particle] = log(total[particle])
    return total


@_kernel
def _moments(mixture: Mixture, particles: Array, weights: Array) -> tuple[Array, Array]:
    """Each component's mass, and its second moments of (particle - centre, 1)."""
    use_wide_vectors()
    components, dimension = mixture.centres.shape
    boost = 1 + dimension / _degrees(dimension)
    masses, moments = np.zeros(components), np.zeros((components, dimension + 1, dimension + 1))
    densities, closeness = np.empty((components, TILE)), np.empty((components, TILE))
    offsets, scaled = np.ones((dimension + 1, TILE)), np.empty(TILE)
    for start in range(0, len(weights), TILE):
        size = min(TILE, len(weights) - start)
        _block_densities(mixture, particles, start, densities, closeness)
        portion = np.full(size, 1e-300)
        for component in range(components):
            add_multiple(portion, 1.0, densities[component])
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
def _refine(
    start: Mixture | None, particles: Array, weights: Array, seeds: Indices, rounds: int
) -> tuple[Array, Array, Array]:
    kept = 0 if start is None else len(start.shares)
    components, dimension, weights = kept + len(seeds), len(particles), weights / weights.sum()
    mixture = Mixture(
        np.full(components, 1 / components),
        np.empty((components, dimension)),
        np.empty((components, dimension, dimension)),
    )
    if start is not None:
        mixture.centres[:kept], mixture.factors[:kept] = start.centres, start.factors
    mixture.centres[kept:] = particles[:, seeds].T
    mixture.factors[kept:] = 0.7 * spread_factor(particles, weights)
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
    return mixture.shares, mixture.centres, mixture.factors
