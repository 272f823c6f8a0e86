"""The guided sampler's two Metropolis-Hastings moves. Both leave the tempered target unchanged."""

import math
from collections.abc import Callable

import numpy as np

from esl.smc.distributions import Array
from esl.smc.mixture import Mixture, spread_factor
from esl.smc.population import Population, metropolis, random_steps

Evaluate = Callable[[Array], Population]


def jump(
    population: Population,
    temperature: float,
    evaluate: Evaluate,
    mixture: Mixture,
    random: np.random.Generator,
) -> tuple[Population, float]:
    """Propose fresh draws from the mixture, which can reach another mode in one move."""
    count = population.particles.shape[1]
    proposed = evaluate(np.take(mixture.draw(count, random), random.permutation(count), axis=1))
    log_odds = proposed.log_density(temperature) - mixture.log_density(proposed.particles)
    log_odds -= population.log_density(temperature) - mixture.log_density(population.particles)
    return metropolis(population, proposed, log_odds, random)


def walk(
    population: Population,
    temperature: float,
    evaluate: Evaluate,
    sweeps: int,
    scale: float,
    random: np.random.Generator,
) -> tuple[Population, float]:
    """A random walk shaped like the population, which can go where the mixture does not.

    Also returns the scale, which is tuned towards an acceptance of one in four.
    """
    factor = spread_factor(population.particles, np.ones(population.particles.shape[1]))
    for _ in range(sweeps):
        proposed = evaluate(random_steps(population.particles, scale * factor, random))
        log_odds = proposed.log_density(temperature) - population.log_density(temperature)
        population, acceptance = metropolis(population, proposed, log_odds, random)
        scale *= math.exp(2 * (acceptance - 0.25))
    return population, scale
