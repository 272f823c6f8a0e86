"""A mixture of Student-t components: fitted to particles, then used to propose new ones.

Its heavy tails keep importance weights bounded where the fit is too narrow.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from esl.numerics import Array
from esl.numerics.compiled import TILE, add_multiple, lean_kernel, use_wide_vectors
from esl.smc.population import standard_normal
from esl.smc.resampling import systematic

_kernel = partial(lean_kernel, fastmath={"contract", "reassoc", "arcp"})


class Mixture(NamedTuple):
    shares: Array  # component
    centres: Array  # component, parameter
    factors: Array  # component, parameter, parameter: Cholesky factors of the scale matrices

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Independent draws, grouped by component. Shuffle them where the order matters."""
        dimension = self.centres.shape[1]
        normal = standard_normal((dimension + _degrees(dimension), count), random)
        particles, ends = np.zeros((dimension, count)), random.multinomial(count, self.shares)
        tails = normal[dimension:]
        stretch = np.sqrt(len(tails) / np.einsum("ij,ij->j", tails, tails), dtype=float)
        _draw(self.centres, self.factors, ends.cumsum(), normal, stretch, particles)
        return particles

    def log_density(self, particles: Array) -> Array:
        return np.log(self._measure(particles, np.empty(0))[0])

    def _measure(self, particles: Array, weights: Array) -> tuple[Array, Array, Array]:
        """The density at each particle, and given `weights`, what a step of the fit needs.

        That is each component's mass, and its second moments of (particle − centre, 1).
        """
        components, dimension = self.centres.shape
        degrees = _degrees(dimension)
        constant = math.exp(math.lgamma((degrees + dimension) / 2) - math.lgamma(degrees / 2))
        heights = self.shares * constant / (degrees * math.pi) ** (dimension / 2)
        total, masses = np.full(particles.shape[1], 1e-300), np.zeros(components)
        moments = np.zeros((components, dimension + 1, dimension + 1))
        work = np.empty((2, components, TILE)), np.ones((dimension + 2, TILE))
        law = (heights, self.centres, self.factors, degrees)
        _measure(*law, particles, weights, *work[0], work[1], total, masses, moments)
        return total, masses, moments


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
    seeds = systematic(weights, added, random) if added else np.empty(0, np.intp)
    centres, dimension = particles[:, seeds].T.copy(), len(particles)
    factors = np.empty((added, dimension, dimension))
    if added:
        factors[:] = 0.7 * spread_factor(particles, weights)
    if kept:
        centres, factors = np.vstack([kept.centres, centres]), np.vstack([kept.factors, factors])
    mixture = Mixture(np.full(components, 1 / components), centres, factors)
    for _ in range(rounds):
        mixture = _improved(mixture, particles, weights / weights.sum())
    return mixture


def _improved(mixture: Mixture, particles: Array, weights: Array) -> Mixture:
    _, masses, moments = mixture._measure(particles, weights)
    shifts = moments[:, -1, :-1] / (moments[:, -1, -1:] + 1e-300)
    fresh = moments[:, :-1, :-1] - shifts[:, :, None] * moments[:, -1:, :-1]
    # A few particles' worth of its last shape keeps a small component from collapsing.
    inertia = len(particles) * np.square(weights).sum()
    last, masses = np.einsum("kil,kjl->kij", mixture.factors, mixture.factors), masses + inertia
    factors = _cholesky((fresh + inertia * last) / masses[:, None, None])
    return Mixture(masses / masses.sum(), mixture.centres + shifts, factors)


def spread_factor(particles: Array, weights: Array) -> Array:
    """The Cholesky factor of the particles' covariance."""
    shares = weights / weights.sum()
    centred = particles - np.einsum("ip,p->i", particles, shares)[:, None]
    return _cholesky(np.einsum("ip,jp->ij", centred * shares, centred)[None])[0]


def _degrees(dimension: int) -> int:
    """Degrees of freedom that make the density a whole power, which needs no exp or log."""
    return 10 + dimension % 2


def _cholesky(matrices: Array) -> Array:
    """From each matrix's lower triangle. A factor exists even for one that is singular."""
    factors = np.zeros(matrices.shape)
    _fill_cholesky(np.ascontiguousarray(matrices), factors)
    return factors


@_kernel
def _fill_cholesky(matrices: Array, factors: Array) -> None:
    for k in range(len(matrices)):
        for row in range(matrices.shape[1]):
            for column in range(row + 1):
                rest = matrices[k, row, column]
                for earlier in range(column):
                    rest -= factors[k, row, earlier] * factors[k, column, earlier]
                if column < row:
                    factors[k, row, column] = rest / factors[k, column, column]
                else:
                    least = 1e-12 * abs(matrices[k, row, row]) + 1e-24
                    factors[k, row, row] = math.sqrt(rest if rest > least else least)


@_kernel
def _draw(
    centres: Array, factors: Array, ends: Array, normal: Array, stretch: Array, particles: Array
) -> None:
    use_wide_vectors()
    start = 0
    for component in range(len(ends)):
        own = slice(start, ends[component])
        for row in range(len(particles)):
            out, centre, widths = particles[row, own], centres[component, row], stretch[own]
            for column in range(row + 1):
                add_multiple(out, factors[component, row, column], normal[column, own])
            for p in range(len(out)):
                out[p] = centre + widths[p] * out[p]
        start = ends[component]


@_kernel
def _measure(
    heights: Array,
    centres: Array,
    factors: Array,
    degrees: int,
    particles: Array,
    weights: Array,
    densities: Array,
    closeness: Array,
    offsets: Array,
    total: Array,
    masses: Array,
    moments: Array,
) -> None:
    """A tile at a time. Closeness is 1 / (1 + squared distance / degrees).

    `offsets` has a row for each dimension, then one of ones, and then one to work in.
    """
    use_wide_vectors()
    dimension, count = particles.shape
    scaled = offsets[dimension + 1]
    for start in range(0, count, TILE):
        size, mixed = TILE if start + TILE < count else count - start, total[start:]
        for component in range(len(heights)):
            height, near, density = heights[component], closeness[component], densities[component]
            for row in range(dimension):
                white, values = offsets[row], particles[row, start:]
                centre, shrink = centres[component, row], 1 / factors[component, row, row]
                for p in range(size):
                    white[p] = values[p] - centre
                for column in range(row):
                    slope, earlier = factors[component, row, column], offsets[column]
                    for p in range(size):
                        white[p] -= slope * earlier[p]
                for p in range(size):
                    white[p] *= shrink
                    near[p] = white[p] * white[p] + (near[p] if row else 0.0)
                height *= shrink
            for p in range(size):
                near[p], density[p] = degrees / (degrees + near[p]), height
            for _ in range((degrees + dimension) // 2):
                for p in range(size):
                    density[p] *= near[p]
            for p in range(size):
                mixed[p] += density[p]
        for component in range(len(heights) if len(weights) else 0):
            pull, near, own, mass = densities[component], closeness[component], weights[start:], 0.0
            for p in range(size):
                share = pull[p] * (own[p] / mixed[p])
                pull[p], mass = share * (1 + dimension / degrees) * near[p], mass + share
            masses[component] += mass
            for row in range(dimension + 1):
                offset = offsets[row]
                if row < dimension:
                    values, centre = particles[row, start:], centres[component, row]
                    for p in range(size):
                        offset[p] = values[p] - centre
                for p in range(size):
                    scaled[p] = pull[p] * offset[p]
                for column in range(row + 1):
                    other, moment = offsets[column], 0.0
                    for p in range(size):
                        moment += scaled[p] * other[p]
                    moments[component, row, column] += moment
