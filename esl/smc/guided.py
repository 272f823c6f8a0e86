"""Tempered SMC whose moves are guided by a mixture fitted to the particles.

Everything happens in probit space, where the prior is a standard normal and has no bounds.

1. A small pilot is tempered from the prior to the posterior. Its moves are independent draws from
   a mixture fitted to it, so one accepted move forgets where a particle was.
2. The mixture is refitted to importance-weighted draws from itself, which mends what the pilot
   missed.
3. The full population starts from that mixture and is tempered to the posterior, often in one step.

A mixture fitted to the particles that it moves biases the evidence. Only stage 3 gives the evidence
and the final particles, and its mixture has seen none of them. Where the mixture fits badly, few
of its proposals are accepted and a random walk joins in.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from esl.smc.distributions import Array, quantiles
from esl.smc.mixture import Mixture, fit_mixture, spread_factor
from esl.smc.population import Population, metropolis
from esl.smc.resampling import Resampler, systematic
from esl.smc.target import Snapshot, Target
from esl.smc.tempering import effective_size, reweight

PILOT = 2000
PILOT_KEEP, PILOT_COMPONENTS, PILOT_MOVES = 0.4, 5, 0.9
REFITS, REFIT_DRAWS, COMPONENTS = 2, 12_000, 12
FINAL_KEEP, FINAL_MOVES = 0.2, 2.5  # *_MOVES: accepted moves per particle after a step
POOR_ACCEPTANCE, MOST_SWEEPS = 0.1, 40
PRIOR_SHARE = 0.02


@dataclass
class _Probit:
    """The target as seen from probit space."""

    target: Target
    evaluations: int = 0

    def parameters(self, particles: Array) -> Array:
        return quantiles(self.target.prior, ndtr(particles))

    def from_prior(self, particles: Array) -> Population:
        self.evaluations += particles.shape[1]
        squares = np.einsum("ip,ip->p", particles, particles)
        log_prior = -0.5 * (squares + len(particles) * math.log(2 * math.pi))
        return Population(particles, log_prior, self.target.evaluate(self.parameters(particles)))

    def from_mixture(self, mixture: Mixture, particles: Array) -> Population:
        log_start = mixture.log_density(particles)
        log_posterior = self.from_prior(particles).log_density(1.0)
        return Population(particles, log_start, log_posterior - log_start)


def sample_guided(
    target: Target,
    count: int,
    seed: int | np.random.SeedSequence,
    resample: Resampler = systematic,
) -> Iterator[Snapshot]:
    """Yield a snapshot after every step. The last one is the posterior, with `count` particles."""
    random = np.random.default_rng(seed)
    space = _Probit(target)

    def snapshot(progress: float) -> Snapshot:
        particles = space.parameters(population.particles)
        return Snapshot(particles, log_evidence, progress, acceptance, space.evaluations)

    population = space.from_prior(random.standard_normal((len(target.prior), PILOT)))
    temperature, log_evidence, steps = 0.0, 0.0, 0
    while temperature < 1:
        temperature, weights, gain = reweight(population.log_ratio, temperature, PILOT_KEEP)
        log_evidence += gain
        mixture = fit_mixture(population.particles, weights, PILOT_COMPONENTS, 5, random)
        mixture = mixture.with_prior(PRIOR_SHARE)
        population = population.take(resample(weights, PILOT, random))
        population, acceptance = _move(
            population, temperature, space.from_prior, mixture, PILOT_MOVES, random
        )
        steps += 1
        yield snapshot(0.5 * steps / (steps + 4 * (temperature < 1)))

    mixture = fit_mixture(population.particles, np.ones(PILOT), PILOT_COMPONENTS, 10, random)
    mixture = mixture.with_prior(PRIOR_SHARE)
    for _ in range(REFITS):
        mixture = _refit(space, mixture, random)

    def evaluate(particles: Array) -> Population:
        return space.from_mixture(mixture, particles)

    # The evidence rests on these draws, so a small population does not make it noisy.
    population = evaluate(mixture.draw(max(count, REFIT_DRAWS), random))
    temperature, log_evidence = 0.0, 0.0
    while temperature < 1:
        temperature, weights, gain = reweight(population.log_ratio, temperature, FINAL_KEEP)
        log_evidence += gain
        size = count if temperature == 1 else len(weights)
        population = population.take(random.permutation(resample(weights, size, random)))
        population, acceptance = _move(
            population, temperature, evaluate, mixture, FINAL_MOVES, random
        )
        yield snapshot(1.0 if temperature == 1 else 0.7 + 0.2 * temperature)


def _refit(space: _Probit, mixture: Mixture, random: np.random.Generator) -> Mixture:
    draws = space.from_mixture(mixture, mixture.draw(REFIT_DRAWS, random))
    weights = np.exp(draws.log_ratio - draws.log_ratio.max())
    # Truncation (Ionides 2008) keeps one lucky draw from taking the whole fit.
    weights = np.minimum(weights, np.quantile(weights, 0.995))
    if not weights.any() or effective_size(weights) < 30 * len(draws.particles):
        return mixture
    kept, copies = np.unique(systematic(weights, 6000, random), return_counts=True)
    refitted = fit_mixture(draws.take(kept).particles, copies.astype(float), COMPONENTS, 12, random)
    return refitted.with_prior(PRIOR_SHARE)


def _move(
    population: Population,
    temperature: float,
    evaluate: Callable[[Array], Population],
    mixture: Mixture,
    moves: float,
    random: np.random.Generator,
) -> tuple[Population, float]:
    """Sweep until each particle has made `moves` moves on average. Also the mean acceptance."""
    dimension, count = population.particles.shape
    scale, acceptances = 1 / math.sqrt(dimension), []
    made = 0.0
    log_guide = None
    while made < moves and len(acceptances) < MOST_SWEEPS:
        if log_guide is None:
            log_guide = mixture.log_density(population.particles)
        proposed = evaluate(np.take(mixture.draw(count, random), random.permutation(count), axis=1))
        proposed_guide = mixture.log_density(proposed.particles)
        log_odds = proposed.log_density(temperature) - proposed_guide
        log_odds -= population.log_density(temperature) - log_guide
        before = population.particles[0]
        population, acceptance = metropolis(population, proposed, log_odds, random)
        log_guide = np.where(population.particles[0] == before, log_guide, proposed_guide)
        acceptances.append(acceptance)
        made += acceptance
        if acceptance < POOR_ACCEPTANCE:
            factor = spread_factor(population.particles, np.full(count, 1 / count))
            steps = scale * factor @ random.standard_normal((dimension, count))
            proposed = evaluate(population.particles + steps)
            log_odds = proposed.log_density(temperature) - population.log_density(temperature)
            population, walked = metropolis(population, proposed, log_odds, random)
            scale *= math.exp(2 * (walked - 0.25))
            log_guide = None
    return population, made / len(acceptances)
