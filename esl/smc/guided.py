"""Tempered SMC, guided by a mixture that is fitted to the particles.

1. A small pilot is tempered from the prior to the posterior, by jumps and a random walk.
2. A mixture fitted to the pilot is refitted to importance-weighted draws from itself, each time
   after a random walk that carries them into the tails it missed.
3. Many draws from the last mixture are weighted and resampled. Where it still fits badly, they are
   tempered to the posterior instead.

A mixture fitted to the particles that it moves biases the evidence. Only stage 3 gives the evidence
and the final particles, and its mixture has seen none of them.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from esl.numerics import Array
from esl.smc.mixture import Mixture, fit_mixture
from esl.smc.moves import Evaluate, jump, walk
from esl.smc.population import Population, generator
from esl.smc.resampling import Resampler, systematic
from esl.smc.target import Snapshot, Target
from esl.smc.tempering import effective_size, reweight, truncated_weights
from esl.smc.unbounded import Unbounded

SMALLEST_PILOT, KEEP = 1000, 0.5
SHORT_STEP, MOST_EFFORT = 1.2, 10  # on a normal target the walk settles at a step of 2.4
# Refits grow: the k-th takes k times these draws and keeps k times these particles, up to k = 3.
REFIT_DRAWS, REFIT_KEPT, FEWEST_REFITS, MOST_REFITS = 4000, 1000, 3, 7
GOOD_FIT, POOR_FIT = 0.18, 0.01  # effective sample size per draw
FEWEST_EFFECTIVE, DRAWS_PER_PARTICLE = 4000, (3, 5)


def sample_guided(
    target: Target,
    count: int,
    seed: int | np.random.SeedSequence,
    resample: Resampler = systematic,
) -> Iterator[Snapshot]:
    """Yield a snapshot after every step. The last one is the posterior, with `count` particles."""
    sampler = _Sampler(Unbounded(target), resample, generator(seed))
    space, random = sampler.space, sampler.random
    pilot = space.from_prior(space.draw_prior(max(SMALLEST_PILOT, count // 10), random))
    pilot = yield from sampler.temper(pilot, space.from_prior, sampler.sweeps, (0.0, 0.4))
    mixture, quality = yield from sampler.refine(pilot)
    yield from sampler.finish(mixture, quality, count)


class _Sampler:
    def __init__(self, space: Unbounded, resample: Resampler, random: np.random.Generator) -> None:
        self.space, self.resample, self.random = space, resample, random
        self.dimension = len(space.target.prior)
        self.fitted: Mixture | None = None  # each fit goes on from the last
        self.sweeps = max(5, self.dimension // 2)
        self.scale, self.log_evidence = 1 / math.sqrt(self.dimension), 0.0

    def snapshot(self, population: Population, progress: float) -> Snapshot:
        particles = self.space.parameters(population.particles)
        return Snapshot(particles, self.log_evidence, progress)

    def fit(self, particles: Array, weights: Array, components: int, rounds: int = 4) -> Mixture:
        # A component needs many more particles than it has dimensions.
        affordable = max(1, int(effective_size(weights)) // (15 * self.dimension))
        self.fitted = fit_mixture(
            particles, weights, min(components, affordable), rounds, self.random, self.fitted
        )
        return self.space.defended(self.fitted, 1 + 1 / max(self.dimension, 10))

    def walk(
        self, population: Population, temperature: float, evaluate: Evaluate, sweeps: int
    ) -> None:
        # Short steps mean a thin or curved ridge, which takes more of them to travel.
        shortness = SHORT_STEP**2 / (self.scale**2 * self.dimension)
        sweeps = int(sweeps * np.clip(shortness, 1, MOST_EFFORT))
        self.scale = walk(population, temperature, evaluate, sweeps, self.scale, self.random)

    def temper(
        self, population: Population, evaluate: Evaluate, sweeps: int, span: tuple[float, float]
    ) -> Generator[Snapshot, None, Population]:
        temperature, self.log_evidence, steps = 0.0, 0.0, 0
        while temperature < 1:
            temperature, weights, gain = reweight(population.log_ratio, temperature, KEEP)
            self.log_evidence += gain
            mixture = self.fit(population.particles, weights, 3, rounds=2 if self.fitted else 5)
            population = population.take(self.resample(weights, len(weights), self.random))
            jump(population, temperature, evaluate, mixture, self.random)
            self.walk(population, temperature, evaluate, sweeps)
            steps += 1
            yield self.snapshot(population, span[0] + (span[1] - span[0]) * steps / (steps + 6))
        return population

    def refine(self, population: Population) -> Generator[Snapshot, None, tuple[Mixture, float]]:
        mixture = self.fit(population.particles, np.ones(len(population.log_start)), 3)
        for refit in range(1, MOST_REFITS + 1):
            effort = min(refit, 3)
            draws = self.space.from_mixture(
                mixture, mixture.draw(effort * REFIT_DRAWS, self.random)
            )
            weights, _ = truncated_weights(draws.log_ratio)
            quality, previous = effective_size(weights) / len(weights), population.particles.copy()
            if effective_size(weights) > 3 * self.dimension:
                kept = self.resample(weights, effort * REFIT_KEPT, self.random)
                population = self.space.rebased(draws.take(kept))
            self.walk(population, 1.0, self.space.from_prior, self.sweeps)
            training = np.hstack([previous, population.particles])
            mixture = self.fit(training, np.ones(training.shape[1]), 4 * effort)
            yield self.snapshot(population, 0.4 + 0.4 * refit / (refit + 1))
            if refit >= FEWEST_REFITS and quality > GOOD_FIT:
                break
        return mixture, quality

    def finish(self, mixture: Mixture, quality: float, count: int) -> Iterator[Snapshot]:
        evaluate = partial(self.space.from_mixture, mixture)
        # Enough draws to be worth `count` independent ones, and for the evidence in any case.
        size = int(
            max(count, FEWEST_EFFECTIVE) * np.clip(1 / (quality or 1e-9), *DRAWS_PER_PARTICLE)
        )
        population = evaluate(mixture.draw(size, self.random))
        weights, self.log_evidence = truncated_weights(population.log_ratio)
        if effective_size(weights) < POOR_FIT * size:
            start = evaluate(mixture.draw(max(count, FEWEST_EFFECTIVE), self.random))
            population = yield from self.temper(start, evaluate, 3 * self.sweeps, (0.8, 1.0))
            weights = np.ones(population.particles.shape[1])
        chosen = self.random.permutation(self.resample(weights, count, self.random))
        population = self.space.rebased(population.take(chosen))
        # Copies of one draw need a walk to tell them apart; the fewer copies, the shorter.
        sweeps = min(int(count / effective_size(weights) * 2 - 1), 2 * self.sweeps)
        self.walk(population, 1.0, self.space.from_prior, sweeps)
        yield self.snapshot(population, 1.0)
