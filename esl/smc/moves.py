"""The guided sampler's Metropolis-Hastings moves.

They move the population in place, and leave the tempered target unchanged.
"""

import math
from collections.abc import Callable

import numpy as np

from esl.numerics import Array
from esl.smc.mixture import Mixture, spread_factor
from esl.smc.population import Population, add_steps, metropolis, standard_normal

Evaluate = Callable[[Array], Population]


def jump(
    population: Population,
    temperature: float,
    evaluate: Evaluate,
    mixture: Mixture,
    random: np.random.Generator,
) -> None:
    """Propose fresh draws from the mixture, which can reach another mode in one move."""
    count = population.particles.shape[1]
    proposed = evaluate(np.take(mixture.draw(count, random), random.permutation(count), axis=1))
    correction = mixture.log_density(population.particles) - mixture.log_density(proposed.particles)
    slack = random.standard_exponential(count) + correction
    metropolis(population, proposed, temperature, slack)


def slide(
    population: Population, evaluate: Evaluate, sweeps: int, random: np.random.Generator
) -> None:
    """Change one parameter by a long step, and the others as their regression on it says.

    Such steps run along a ridge, where the walk's are cut short by its thin directions.
    """
    particles = population.particles
    dimension, count = particles.shape
    factor = spread_factor(particles, np.ones(count))
    covariance = np.einsum("ik,jk->ij", factor, factor)
    directions = covariance / np.sqrt(covariance.diagonal())
    for _ in range(sweeps):
        steps = np.take(directions, random.integers(dimension, size=count), axis=1)
        steps *= random.laplace(size=count)
        slack = random.standard_exponential(len(population.log_start))
        metropolis(population, evaluate(particles + steps), 1.0, slack)


def walk(
    population: Population,
    temperature: float,
    evaluate: Evaluate,
    sweeps: int,
    scale: float,
    random: np.random.Generator,
) -> float:
    """A random walk shaped like the population, which can go where the mixture does not.

    Returns the scale, which is tuned towards an acceptance of one in four.
    """
    particles = population.particles
    factor = spread_factor(particles, np.ones(particles.shape[1]))
    normals = standard_normal((sweeps, *particles.shape), random)
    slacks = random.standard_exponential((sweeps, particles.shape[1]))
    for normal, slack in zip(normals, slacks, strict=True):
        add_steps(moved := particles.copy(), scale * factor, normal)
        acceptance = metropolis(population, evaluate(moved), temperature, slack)
        scale *= math.exp(2 * (acceptance - 0.25))
    return scale
