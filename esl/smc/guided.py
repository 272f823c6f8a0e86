"""Tempered SMC, guided by a mixture that is fitted to the particles.

1. A small pilot is tempered from the prior to the posterior, by jumps and a random walk.
2. A mixture fitted to the pilot is refitted to importance-weighted draws from itself, each time
   after a random walk that carries them into the tails it missed.
3. Many draws from the last mixture are weighted and resampled. Where it still fits badly, they are
   tempered to the posterior instead.

A small problem first gets a light effort. Stages 2 and 3 are done again in full if the mixture
fits roughly, or if the target's ranking has a long tail, whose quantiles need more draws.

A mixture fitted to the particles that it moves biases the evidence. Only stage 3 gives the evidence
and the final particles, and its mixture has seen none of them.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from esl.numerics import Array
from esl.smc.mixture import Mixture, fit_mixture
from esl.smc.moves import Evaluate, jump, slide, walk
from esl.smc.population import Population, generator
from esl.smc.resampling import Indices, Resampler, systematic
from esl.smc.target import Snapshot, Target
from esl.smc.tempering import effective_size, reweight, truncated_weights
from esl.smc.unbounded import Unbounded

KEEP = 0.5  # the effective share of the particles that a step of tempering leaves
SHORT_STEP = 1.2  # on a normal target the walk settles at a step of 2.4
ROUGH_FIT, POOR_FIT = 0.08, 0.01  # effective sample size per draw
DRAWS_PER_PARTICLE = (2.5, 5)
PRECISION = 0.007  # the standard error aimed at for the ends of the ranking's 95 % interval
MOST_EFFECTIVE = 20_000


class Effort(NamedTuple):
    """Refits grow: the k-th takes k times `draws` and keeps k times `kept`, up to k = 3."""

    pilot: int
    draws: int
    kept: int
    refits: tuple[int, int]  # the fewest and the most
    good_fit: float
    sweeps: int  # of a walk, in up to ten dimensions
    longest_walk: int  # this and the next are multiples of the sweeps
    slides: int
    effective: int  # how many independent draws the final ones should be worth


FULL = Effort(1000, 4000, 1000, (3, 8), 0.18, sweeps=5, longest_walk=6, slides=3, effective=4000)
LIGHT = Effort(500, 2000, 500, (2, 4), 0.15, sweeps=3, longest_walk=2, slides=1, effective=2000)
LIGHT_PARTICLES, LIGHT_DIMENSIONS = 1000, 7  # a screen's single curves


def sample_guided(
    target: Target,
    count: int,
    seed: int | np.random.SeedSequence,
    resample: Resampler = systematic,
) -> Iterator[Snapshot]:
    """Yield a snapshot after every step. The last one is the posterior, with `count` particles."""
    light = count <= LIGHT_PARTICLES and len(target.prior) <= LIGHT_DIMENSIONS
    sampler = _Sampler(Unbounded(target), resample, generator(seed), LIGHT if light else FULL)
    space, random = sampler.space, sampler.random
    pilot = space.from_prior(space.draw_prior(max(sampler.effort.pilot, count // 10), random))
    pilot = yield from sampler.temper(pilot, space.from_prior, sampler.sweeps, (0.0, 0.4))
    trial = yield from sampler.refine(pilot, count)
    candidates, needed = sampler.candidates(trial, count)
    if light and (trial.quality < ROUGH_FIT or needed > FULL.effective):
        sampler.effort = FULL._replace(
            effective=int(np.clip(needed, FULL.effective, MOST_EFFECTIVE))
        )
        trial = yield from sampler.refine(trial.pilot, count)
        candidates, _ = sampler.candidates(trial, count)
    yield from sampler.finish(trial, candidates, count)


class _Trial(NamedTuple):
    """Weighted draws from a mixture, and the particles that it was fitted to."""

    mixture: Mixture
    pilot: Population
    draws: Population
    weights: Array
    log_evidence: float
    quality: float


class _Sampler:
    def __init__(
        self, space: Unbounded, resample: Resampler, random: np.random.Generator, effort: Effort
    ) -> None:
        self.space, self.resample, self.random, self.effort = space, resample, random, effort
        self.dimension = len(space.target.prior)
        self.fitted: Mixture | None = None  # each fit goes on from the last
        self.refits = 0
        self.scale, self.log_evidence = 1 / math.sqrt(self.dimension), 0.0

    @property
    def sweeps(self) -> int:
        return self.effort.sweeps * max(10, self.dimension) // 10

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
        sweeps = int(sweeps * min(max(shortness, 1), self.effort.longest_walk))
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

    def trial(self, mixture: Mixture, pilot: Population, size: int) -> _Trial:
        draws = self.space.from_mixture(mixture, mixture.draw(size, self.random))
        weights, log_evidence = truncated_weights(draws.log_ratio)
        return _Trial(mixture, pilot, draws, weights, log_evidence, effective_size(weights) / size)

    def refine(self, pilot: Population, count: int) -> Generator[Snapshot, None, _Trial]:
        effort, mixture = self.effort, self.fit(pilot.particles, np.ones(len(pilot.log_start)), 3)
        for refit in range(1, effort.refits[1] + 1):
            growth, previous = min(refit, 3), pilot.particles.copy()
            trial = self.trial(mixture, pilot, growth * effort.draws)
            if effective_size(trial.weights) > 3 * self.dimension:
                kept = self.resample(trial.weights, growth * effort.kept, self.random)
                pilot = self.space.rebased(trial.draws.take(kept))
            self.walk(pilot, 1.0, self.space.from_prior, self.sweeps)
            if trial.quality < ROUGH_FIT:  # it has mostly missed the far end of a ridge
                slide(pilot, self.space.from_prior, effort.slides * self.sweeps, self.random)
            training = np.hstack([previous, pilot.particles])
            mixture = self.fit(training, np.ones(training.shape[1]), 4 * growth)
            self.refits += 1
            yield self.snapshot(pilot, 0.4 + 0.4 * self.refits / (self.refits + 1))
            if refit >= effort.refits[0] and trial.quality > effort.good_fit:
                break
        # Enough draws to be worth `count` independent ones, and for the evidence in any case.
        per_particle = np.clip(1 / (trial.quality or 1e-9), *DRAWS_PER_PARTICLE)
        return self.trial(mixture, pilot, int(max(count, effort.effective) * per_particle))

    def candidates(self, trial: _Trial, count: int) -> tuple[Indices, float]:
        """A whole multiple of `count` equally weighted draws, in the order of the target's ranking.

        The number is how many independent draws the ends of that ranking's interval need.
        """
        ranking, spare = self.space.target.ranking, self.effort.effective // count
        if ranking is None or spare < 2 or trial.quality < POOR_FIT:
            return self.resample(trial.weights, count, self.random), 0.0
        chosen = self.resample(trial.weights, spare * count, self.random)
        ranks = ranking(self.space.parameters(np.take(trial.draws.particles, chosen, axis=1)))
        order = np.argsort(ranks)
        around_ends = (len(order) * np.array([[0.01, 0.04], [0.96, 0.99]])).astype(int)
        sparseness = np.diff(ranks[order[around_ends]]).max() / 0.03  # one over the density there
        return chosen[order], 0.025 * 0.975 * (sparseness / PRECISION) ** 2

    def finish(self, trial: _Trial, candidates: Indices, count: int) -> Iterator[Snapshot]:
        population, weights, self.log_evidence = trial.draws, trial.weights, trial.log_evidence
        if trial.quality < POOR_FIT:
            evaluate = partial(self.space.from_mixture, trial.mixture)
            start = evaluate(trial.mixture.draw(max(count, FULL.effective), self.random))
            population = yield from self.temper(start, evaluate, 3 * self.sweeps, (0.8, 1.0))
            weights = np.ones(population.particles.shape[1])
            candidates = self.resample(weights, count, self.random)
        spare = len(candidates) // count
        chosen = candidates[self.random.integers(spare) :: spare]  # evenly along the ranking
        population = self.space.rebased(population.take(self.random.permutation(chosen)))
        # Copies of one draw need a walk to tell them apart; the fewer copies, the shorter.
        sweeps = min(int(count / effective_size(weights) * 2 - 1), 2 * self.sweeps)
        self.walk(population, 1.0, self.space.from_prior, sweeps)
        yield self.snapshot(population, 1.0)
