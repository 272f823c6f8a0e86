"""What is sampled, and what a sampler reports on its way.

Particles are arrays with one row per parameter and one column per particle.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esl.numerics import Array
from esl.smc.distributions import Distribution, Product


class SamplingError(RuntimeError):
    """The sampler cannot go on with this target."""


class Shear(NamedTuple):
    """A change of coordinates that straightens a ridge.

    `shift(particles, True)` turns the straight coordinates in `rows` into parameters, in place, and
    `False` turns them back. It must only add to each row a function of the others, which keeps
    volumes. These rows must have uniform or triangular priors.
    """

    rows: Sequence[int]
    shift: Callable[[Array, bool], None]


@dataclass(frozen=True)
class Target:
    """A prior, and a vectorised log-likelihood of data that come in independent batches.

    `log_likelihood(particles, batches)` sums over a `range` of batches. `resets` maps a batch to
    the parameters that no earlier batch informs, which may be drawn afresh just before it.
    `ranking` gives each particle a number, whose quantiles a small sample should get right to
    about a hundredth. It and `shear` only help the guided sampler.
    """

    prior: Sequence[Distribution]
    log_likelihood: Callable[[Array, range], Array]
    batches: int = 1
    resets: Mapping[int, Sequence[int]] = field(default_factory=dict)
    ranking: Callable[[Array], Array] | None = None
    shear: Shear | None = None

    @cached_property
    def joint_prior(self) -> Product:
        return Product.of(self.prior)

    def evaluate(self, particles: Array, batches: range | None = None) -> Array:
        """The log-likelihood, where anything not finite rules out that one particle."""
        batches = range(self.batches) if batches is None else batches
        if not batches or not particles.shape[1]:
            return np.zeros(particles.shape[1])
        values = self.log_likelihood(particles, batches)
        return np.where(values < np.inf, values, -np.inf)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Equally weighted particles after a step. They follow the posterior once `progress` is 1."""

    particles: Array
    log_evidence: float
    progress: float
