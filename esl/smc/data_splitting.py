"""The paper's Algorithm 1: data splitting with nested adaptive tempering.

The batches of data enter one after another, each by as many tempering steps as it needs. After
every step the particles are resampled and scattered by a random walk.
"""

from collections.abc import Callable, Iterator

import numpy as np

from esl.numerics import Array
from esl.numerics.compiled import kernel, use_wide_vectors
from esl.smc.distributions import Product, log_density
from esl.smc.population import Population, generator, metropolis, standard_normal
from esl.smc.resampling import Indices, Resampler, multinomial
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
    random, prior = generator(seed), target.joint_prior
    particles, scale, log_evidence = prior.draw(count, random), 1.0, 0.0

    def evaluate(particles: Array) -> Population:
        # Once a batch is fully in, nothing needs its likelihood apart from the earlier ones'.
        settled = batch + (temperature == 1)
        log_start = log_density(prior, particles) + target.evaluate(particles, range(settled))
        return Population(
            particles, log_start, target.evaluate(particles, range(settled, batch + 1))
        )

    for batch in range(target.batches):
        if rows := list(target.resets.get(batch, ())):
            particles = particles.copy()
            particles[rows] = prior.draw(count, random)[rows]
        temperature = 0.0
        population = evaluate(particles)
        while temperature < 1:
            temperature, weights, gain = reweight(population.log_ratio, temperature, KEEP)
            log_evidence += gain
            population = population.take(resample(weights, count, random))
            scale = _mutate(population, temperature, evaluate, prior, scale, step_size, random)
            particles = population.particles
            # Later batches cost more, since every update evaluates all the data so far.
            yield Snapshot(particles, log_evidence, ((batch + temperature) / target.batches) ** 2)


def _mutate(
    population: Population,
    temperature: float,
    evaluate: Callable[[Array], Population],
    prior: Product,
    scale: float,
    step_size: StepSizeRule,
    random: np.random.Generator,
) -> float:
    """One mutation step, in place. Returns the next step's scale."""
    particles, spread = population.particles, population.particles.std(axis=1)
    acceptances: list[float] = []
    while True:
        normal = standard_normal(particles.shape, random)
        places, candidates = _propose(particles, scale * spread, normal, prior.corners)
        slack = random.standard_exponential(len(places))
        acceptances.append(metropolis(population, evaluate(candidates), temperature, slack, places))
        if len(acceptances) >= number_of_updates(scale):
            return step_size.after_step(scale, acceptances)
        scale = step_size.within_step(scale, acceptances)


@kernel
def _propose(
    particles: Array, widths: Array, normal: Array, corners: Array
) -> tuple[Indices, Array]:
    """The steps that stay inside the prior's bounds: whose they are, and where they lead."""
    use_wide_vectors()
    inside = np.ones(particles.shape[1], np.bool_)
    for row in range(len(particles)):
        (low, _, high), start, width, steps = corners[row], particles[row], widths[row], normal[row]
        for p in range(len(start)):
            value = start[p] + width * steps[p]
            inside[p] &= (value > low) & (value < high)
    places, count = np.empty(len(inside), np.intp), 0
    for p in range(len(inside)):
        places[count] = p
        count += inside[p]
    candidates = np.empty((len(particles), count))
    for row in range(len(particles)):
        out, start, width, steps = candidates[row], particles[row], widths[row], normal[row]
        for p in range(count):
            out[p] = start[np.uintp(places[p])] + width * steps[np.uintp(places[p])]
    return places[:count], candidates
