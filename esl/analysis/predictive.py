"""Does the model describe the data? Compare them with data simulated from the posterior.

An estimated noise swallows any misfit in size, so two of the three checks look for pattern.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.common import interval, remembered
from esl.calibration.fit import Fit
from esl.calibration.likelihood import design_of, fitted_data, replicate_medians
from esl.calibration.noise import add_noise, shape_and_offset
from esl.numerics import Array

UNLIKELY, NOTABLE_RMSE = 0.01, 0.03
_MOST_WELLS = 4000


class Predictive(NamedTuple):
    wells: pd.DataFrame  # with the median prediction and the 95 % range of a new measurement
    p_values: dict[str, float]


@remembered
def well_medians(fit: Fit) -> pd.DataFrame:
    """One row for each dose and schedule of the fitted wells."""
    return replicate_medians(fit.fitted_wells)


@remembered
def rmse(fit: Fit) -> float:
    """Between each experiment's posterior-median curve and the medians of its fitted wells."""
    if fit.parts:
        return float(np.sqrt(np.mean([rmse(part) ** 2 for part in fit.parts])))
    medians = well_medians(fit)
    values = fit.draws(int(np.clip(4e6 / len(medians), 50, 2000)))
    curve = interval(fit.viability(medians, values))[0]
    return float(np.sqrt(np.mean((curve - medians["viability"]) ** 2)))


@remembered
def predictive(fit: Fit) -> Predictive:
    """Each experiment's wells against its own fit. The p-values are the worst experiment's."""
    if fit.parts:
        wells, checks = zip(*map(predictive, fit.parts), strict=True)
        names = dict.fromkeys(name for own in checks for name in own)
        worst = {name: min(own.get(name, 1.0) for own in checks) for name in names}
        # Šidák's correction: among several experiments, one is likelier to look bad by chance.
        corrected = {name: 1 - (1 - p_value) ** len(checks) for name, p_value in worst.items()}
        return Predictive(pd.concat(wells), corrected)
    data, random = fitted_data(fit.fitted_wells, fit.options), np.random.default_rng(0)
    data = data.sample(_MOST_WELLS, random_state=0) if len(data) > _MOST_WELLS else data
    data = data.sort_values(["support_dose_uM", "treatment_h", "growth_h", "dose_uM"])
    values, floor = fit.draws(1000), fit.options.detection_floor
    expected, (shape, offset) = fit.viability(data, values), shape_and_offset(values)
    points = design_of(data).rows
    ceiling = np.inf if fit.options.replicates == "each" else 1
    simulated = add_noise(expected, values, random, points).clip(floor, ceiling)
    measured = data["viability"].to_numpy()[:, None].clip(floor)
    starts = np.flatnonzero(np.diff(points, prepend=-1))
    counts = np.diff(starts, append=len(data))[:, None]

    def discrepancies(wells: Array) -> dict[str, Array]:
        scores = np.log((wells + offset) / (expected.clip(floor) + offset)) * np.sqrt(shape / 2)
        shared = np.add.reduceat(scores, starts) / np.sqrt(counts)
        total = np.square(scores).sum(axis=0) + 1e-300
        misses = np.add.reduceat(wells - expected, starts) / counts
        found = {
            "neighbouring doses miss alike": (shared[1:] * shared[:-1]).sum(axis=0) / total,
            "the misses exceed the noise": np.square(misses).sum(axis=0),
        }
        if len(starts) < len(data):
            found["replicates miss alike"] = np.square(shared).sum(axis=0) / total
        return found

    ours, theirs = discrepancies(measured), discrepancies(simulated)
    _, low, high = interval(simulated)
    return Predictive(
        data.assign(predicted=interval(expected)[0], low=low, high=high),
        {name: float(np.mean(theirs[name] >= ours[name])) for name in ours},
    )


def misfits(fit: Fit) -> list[str]:
    """The checks that fail. A misfit too small to matter does not count."""
    if rmse(fit) < NOTABLE_RMSE:
        return []
    return [name for name, p_value in predictive(fit).p_values.items() if p_value < UNLIKELY]
