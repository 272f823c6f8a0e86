"""Particles on the way from one distribution to another, and the Metropolis-Hastings choice."""

from typing import NamedTuple

import numpy as np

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
    accepted = np.flatnonzero(random.standard_exponential(len(log_odds)) > -log_odds)
    moved = Population(*(part.copy() for part in current))
    for part, new in zip(moved, proposed, strict=True):
        part[..., accepted] = np.take(new, accepted, axis=-1)
    return moved, len(accepted) / len(log_odds)
