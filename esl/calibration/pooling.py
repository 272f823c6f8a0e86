"""From a condition's runs to its posterior, and from a reference posterior to the next prior."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from esl.calibration.density import truncated_kde
from esl.calibration.fit import DRAWS, Fit, pooled_evidence
from esl.calibration.run import Outcome, Run
from esl.calibration.space import Carried, Coordinate, Space
from esl.models.design import Values
from esl.numerics import Array
from esl.smc.distributions import Histogram, Product, log_density, quantiles

DECISIVE = float(np.log(10))  # a Bayes factor of ten
_FEWEST_PRIOR_DRAWS = 250


def plausible_models(evidence: Mapping[str, list[float]]) -> list[str]:
    """The models that the best one does not beat decisively, allowing for the runs' error."""
    pooled = {model: pooled_evidence(runs) for model, runs in evidence.items()}
    best, best_error = max(pooled.values(), key=lambda pair: pair[0])
    return [
        model
        for model, (value, error) in pooled.items()
        if best - value < DECISIVE + 2 * np.hypot(best_error or 0, error or 0)
    ]


def passed_on(reference: Fit, carry_over: str, number: int | None = None) -> Carried | float:
    """What the reference environment says of `stress_penalty`: from one run, or from all."""
    name = "stress_penalty"
    if name in reference.fixed:
        return reference.fixed[name]
    if carry_over == "mode":
        if number is None:
            return reference.density(name).mode
        return truncated_kde(reference.samples[name][number], bounds=reference.bounds[name]).mode
    grid, heights, _ = reference.density(name)
    half = (grid[1] - grid[0]) / 2
    low, high = reference.bounds[name]
    histogram = Histogram(max(grid[0] - half, low), grid[-1] + half, tuple(heights.tolist()))
    return Carried(histogram, (low, high))


def pool(
    run: Run, outcomes: Sequence[Outcome], wells: pd.DataFrame, reference: Fit | None = None
) -> Fit:
    """`run` is any one of the runs that gave the outcomes."""
    if reference and run.options.carry_over == "mode":
        run = replace(run, penalty=passed_on(reference, "mode"))
    space, shape = run.space, (len(outcomes), -1)
    particles = np.concatenate([outcome.particles for outcome in outcomes], axis=1)
    if run.options.pooling == "posterior_density" and len(outcomes) > 1:
        weights = _density_weights(run, particles)
    else:
        weights = np.full(particles.shape[1], 1 / particles.shape[1])
    values = space.values(particles)
    prior = _prior_values(space, int(np.clip(len(weights) // 8, _FEWEST_PRIOR_DRAWS, DRAWS)))
    coordinates = {coordinate.name: coordinate for coordinate in space.coordinates}
    return Fit(
        condition=run.condition,
        model_key=run.model,
        options=run.options,
        wells=wells,
        support_doses=space.support_doses,
        samples={name: _rounded(values, one).reshape(shape) for name, one in coordinates.items()},
        weights=weights.reshape(shape),
        fixed=space.fixed,
        prior_samples={name: _rounded(prior, one) for name, one in coordinates.items()},
        priors={name: coordinate.description for name, coordinate in coordinates.items()},
        bounds={name: coordinate.bounds for name, coordinate in coordinates.items()},
        evidence={run.model: [outcome.log_evidence for outcome in outcomes]},
        sampling_seconds=sum(outcome.seconds for outcome in outcomes),
        reference=reference.condition if reference else None,
        experiment=run.experiment,
    )


def _prior_values(space: Space, count: int) -> Values:
    """A Latin hypercube, whose few draws give each parameter's prior as well as many would."""
    levels = np.tile((np.arange(count) + 0.5) / count, (len(space.coordinates), 1))
    shares = np.random.default_rng(0).permuted(levels, axis=1)
    return space.values(quantiles(Product.of(space.prior), shares))


def _rounded(values: Values, coordinate: Coordinate) -> Array:
    """To single precision, which halves the result file. No value leaves the sample's range.

    A parameter whose distance from one is what counts needs all of its digits.
    """
    exact, chain = values[coordinate.name], coordinate.chain
    if coordinate.prior.complement or (chain and chain.scales != "value"):
        return exact
    single = exact.astype(np.float32)
    low, high = single.min(), single.max()
    return single.clip(np.nextafter(low, high), np.nextafter(high, low)).astype(float)


def _density_weights(run: Run, particles: Array) -> Array:
    """The paper's pooling: duplicates removed, the rest weighted by their posterior density."""
    target = run.target()
    log_posterior = target.evaluate(particles) + log_density(target.joint_prior, particles)
    _, distinct = np.unique(particles, axis=1, return_index=True)
    weights = np.zeros(len(log_posterior))
    weights[distinct] = np.exp(log_posterior[distinct] - log_posterior.max())
    return weights / weights.sum()
