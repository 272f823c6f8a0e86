"""The paper's summaries of one marginal posterior: its mode, mean and variance."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from esl.analysis.common import remembered
from esl.analysis.measures import (
    Measure,
    cross_validated,
    marginal,
    measures,
    parameter_density,
    parameter_interval,
    parameters,
)
from esl.analysis.words import displayed
from esl.calibration.density import Density
from esl.calibration.fit import Fit
from esl.numerics import Array

MODE_COLUMNS = ["Mode", "Mode across runs, from", "Mode across runs, to"]


def interval_basis(fits: Sequence[Fit]) -> str:
    """What these fits' intervals rest on, as a sentence for a caption."""
    if any(fit.options.pools_wells for fit in fits):
        return "All wells are pooled, as in the paper."
    if all(fit.parts for fit in fits):
        return "The intervals rest on the scatter between experiments."
    return "With one experiment, an interval covers only the wells' noise, so repeat it."


def mode_of(fit: Fit, density: Density, ends: Array) -> float:
    """The density's peak. Unless wells are pooled as in the paper, it is kept within `ends`.

    A posterior that spans decades, or piles up at a bound, peaks below its own 95 % interval.
    """
    return density.mode if fit.options.pools_wells else float(np.clip(density.mode, *ends[1:]))


def error_of_mode(mode: float, left_out: Iterable[float]) -> tuple[float, float]:
    """The paper's interval from leaving out each run in turn, stretched to hold the mode itself."""
    low, high = cross_validated(np.fromiter(left_out, float))
    return float(np.minimum(low, mode)), float(np.maximum(high, mode))


def parameter_mode(fit: Fit, name: str) -> float:
    return mode_of(fit, parameter_density(fit, name), parameter_interval(fit, name))


def measure_mode(fit: Fit, measure: Measure) -> float:
    """Of one of `measures`, which may be a restatement such as 1/c_damp."""
    if measure.parameter:
        return parameter_mode(fit, measure.parameter)
    return mode_of(fit, marginal(fit, measure.label), measure.ends)


@remembered
def mode_interval(fit: Fit, name: str) -> tuple[float, float]:
    """A mode's numerical error. It is not given across experiments, whose scatter is far larger."""
    ends, left_out = parameter_interval(fit, name), () if fit.parts else fit.leave_one_run_out()
    modes = (mode_of(fit, fit.density(name, weights), ends) for weights in left_out)
    return error_of_mode(parameter_mode(fit, name), modes)


def moments(fit: Fit, name: str) -> tuple[float, float]:
    """The weighted mean and variance of one experiment's particles."""
    mean = np.average(fit.samples[name], weights=fit.weights)
    return float(mean), float(np.average((fit.samples[name] - mean) ** 2, weights=fit.weights))


def moment_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """For each experiment alone: the typical value across them has tails too long for a mean."""
    rows = []
    for part in (part for fit in fits for part in fit.experiments):
        names = displayed(part.condition).label, part.experiment
        for name, one in parameters(part).items():
            modes = parameter_mode(part, name), *mode_interval(part, name)
            rows.append((*names, one.label, one.unit, *moments(part, name), *modes))
        for one in (one for one in measures(part).values() if not one.primary):
            modes = measure_mode(part, one), np.nan, np.nan
            rows.append((*names, one.label, one.unit, one.draws.mean(), one.draws.var(), *modes))
    columns = ["Condition", "Experiment", "Parameter", "Unit", "Mean", "Variance", *MODE_COLUMNS]
    return pd.DataFrame(rows, columns=columns)
