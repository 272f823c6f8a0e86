"""The paper's Algorithm 1: data splitting with nested adaptive tempering.

The batches of data enter one after another, each by as many tempering steps as it needs. After
every step the particles are resampled and scattered by a random walk.
"""

from collections.abc import Callable, Iterator

import numpy as np

from esl.smc import distributions
from esl.smc.distributions import Array
from esl.smc.population import Population, metropolis, standard_normal, take_steps
from esl.smc.resampling import Resampler, multinomial
from esl.smc.step_size import PerStep, StepSizeRule, number_of_updates
from esl.smc.target import Snapshot, Target
from esl.smc.tempering import reweight

KEEP = 0.75  # the paper's P* / P


def sample_by_data_splitting(
    target: Target,
    count: int,
    seed: int | np.random.SeedSequence,
    resample: Resampler = multinomial,
    step_size: StepSizeRule = PerStep(),  # noqa: B008 (immutable)
) -> Iterator[Snapshot]:
    """Yield a snapshot after every tempering step. The last one is the posterior."""
    random = np.random.default_rng(seed)
    particles = distributions.draw(target.prior, count, random)
    scale, log_evidence, evaluations = 1.0, 0.0, 0

    def evaluate(particles: Array) -> Population:
        nonlocal evaluations
        inside, candidates = distributions.within(target.prior, particles)
        evaluations += len(inside)
        log_start, log_ratio = np.full((2, count), -np.inf)
        # Once a batch is fully in, nothing needs its likelihood apart from the earlier ones'.
        settled = batch + (temperature == 1)
        log_prior = distributions.log_density(target.prior, candidates)
        log_start[inside] = log_prior + target.evaluate(candidates, range(settled))
        log_ratio[inside] = target.evaluate(candidates, range(settled, batch + 1))
        return Population(particles, log_start, log_ratio)

    for batch in range(target.batches):
        if rows := list(target.resets.get(batch, ())):
            particles = particles.copy()
            particles[rows] = distributions.draw([target.prior[row] for row in rows], count, random)
        temperature = 0.0
        population = evaluate(particles)
        while temperature < 1:
            temperature, weights, gain = reweight(population.log_ratio, temperature, KEEP)
            log_evidence += gain
            population = population.take(resample(weights, count, random))
            population, scale = mutate(population, temperature, evaluate, scale, step_size, random)
            particles = population.particles
            # Later batches cost more, since every update evaluates all the data so far.
            progress = ((batch + temperature) / target.batches) ** 2
            yield Snapshot(particles, log_evidence, progress, evaluations)


def mutate(
    population: Population,
    temperature: float,
    evaluate: Callable[[Array], Population],
    scale: float,
    step_size: StepSizeRule,
    random: np.random.Generator,
) -> tuple[Population, float]:
    """One mutation step. Returns the population and the next step's scale."""
    spread = np.diag(population.particles.std(axis=1))
    acceptances: list[float] = []
    while True:
        normal = standard_normal(population.particles.shape, random)
        proposed = evaluate(take_steps(population.particles, scale * spread, normal))
        population, acceptance = metropolis(population, proposed, temperature, random)
        acceptances.append(acceptance)
        if len(acceptances) >= number_of_updates(scale):
            return population, step_size.after_step(scale, acceptances)
        scale = step_size.within_step(scale, acceptances)
