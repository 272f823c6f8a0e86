"""The checks behind a verdict. Each looks at a fit for one thing that can be wrong with it."""

from typing import NamedTuple

import numpy as np

from esl.analysis.common import remembered
from esl.analysis.correlations import model_parameters
from esl.analysis.measures import Measure, potency
from esl.analysis.potency import IC50, MAXIMAL_EFFECT, Schedule, main_schedule, tested_schedules
from esl.analysis.predictive import misfits, predictive, rmse, well_medians
from esl.calibration.fit import Fit
from esl.data.curve_checks import FEWEST_DOSES
from esl.numerics import Array

INACTIVE_BELOW = 0.25  # the upper end of the maximal effect's interval
_PROTECTED = 0.1  # a rise in viability
_NOISY = 0.1  # wells then scatter by about half their value
_RUNS_APART, _CURVES_APART, _RUN_DRAWS, _RUN_POINTS = 0.15, 0.005, 1000, 24
_STILL_PRIOR, _PRESSING, _POOR_RMSE = 0.7, 0.08, 0.1
_FAR_APART = {IC50: np.log(10), MAXIMAL_EFFECT: 0.5}


@remembered
def is_inactive(fit: Fit) -> bool:
    """Whether no experiment allows even a modest effect, at any time or support dose."""
    if fit.parts:
        return all(map(is_inactive, fit.parts))
    effects = (potency(fit, one).get(MAXIMAL_EFFECT) for one in reversed(tested_schedules(fit)))
    curves_stay_up = all(effect and effect.ends[2] < INACTIVE_BELOW for effect in effects)
    # A falling curve cannot follow wells that dip and recover, so the wells must agree.
    return curves_stay_up and _lowest_level(fit) > 1 - 2 * INACTIVE_BELOW


def _lowest_level(fit: Fit) -> float:
    return float(well_medians(fit)["viability"].min())


def dose_count(fit: Fit) -> int:
    doses = fit.fitted_wells["dose_uM"].to_numpy()
    return len(np.unique(doses[doses > 0]))


def has_few_doses(fit: Fit) -> bool:
    return max(map(dose_count, fit.experiments)) < FEWEST_DOSES


def poor_experiments(fit: Fit) -> list[Fit]:
    """Those that the model misses by much, and by more than their noise explains."""
    return [
        part
        for part in fit.experiments
        if rmse(part) > _POOR_RMSE and misfits(part) and not _is_flat(part)
    ]


def _is_flat(fit: Fit) -> bool:
    """An inactive drug's wells may wander. Those of a protective support drug rise for a reason."""
    return is_inactive(fit) and not fit.support_doses


def is_poor(fit: Fit) -> bool:
    return bool(poor_experiments(fit))


def unexplained_protection(fit: Fit) -> float:
    """The viability to which a support drug lifts the wells, if the model cannot follow. Else 0.

    An estimated top could take part of that rise for an error of the controls, so the supported
    wells are compared with the unsupported ones.
    """
    wells = fit.fitted_wells
    if not fit.support_doses or not misfits(fit):
        return 0.0
    unsupported = wells[wells["support_dose_uM"] == 0]
    lowest = unsupported["dose_uM"].min() if len(unsupported) else 0
    checked = predictive(fit).wells
    low = checked[checked["dose_uM"] <= lowest].groupby("support_dose_uM")
    measured, fitted = low["viability"].median(), low["predicted"].median()
    rises = (measured - max(measured.get(0.0, 1), 1)).where(measured - fitted > _PROTECTED / 5)
    return float(measured[rises.idxmax()]) if rises.max() > _PROTECTED else 0.0


def is_noisy(fit: Fit) -> bool:
    return "noise_variance" in fit.samples and fit.interval("noise_variance")[0] > _NOISY


def _shares_apart(runs: Array) -> Array:
    """How differently the runs split about their common median, for (run, quantity, draw)."""
    middle = np.median(runs, axis=(0, 2), keepdims=True)
    apart = np.ptp((runs < middle).mean(axis=2), axis=0)
    return apart > max(_RUNS_APART, 5 / np.sqrt(runs.shape[2]))


@remembered
def runs_disagree(fit: Fit) -> bool:
    """Whether the runs give different curves. Parameters that trade off may differ harmlessly."""
    if fit.parts:
        return any(map(runs_disagree, fit.parts))
    runs, particles = fit.weights.shape
    if runs < 2:
        return False
    design = well_medians(fit)
    design = design.iloc[:: len(design) // _RUN_POINTS + 1]
    step = max(particles // _RUN_DRAWS, 1)
    chosen = {name: sample[:, ::step].ravel() for name, sample in fit.samples.items()}
    values = fit.values_of(chosen)
    curves = fit.viability(design, values).reshape(len(design), runs, -1).swapaxes(0, 1)
    visible = np.ptp(np.median(curves, axis=2), axis=0) > _CURVES_APART
    return bool((_shares_apart(curves) & visible).any())


def unsettled(fit: Fit) -> list[str]:
    """Parameters on which the runs differ."""
    found: list[str] = []
    for part in (part for part in fit.experiments if len(part.weights) > 1):
        names = model_parameters(part)
        found += [name for name in names if _shares_apart(part.samples[name][:, None]).any()]
    return list(dict.fromkeys(found))


def odd_experiments(fit: Fit) -> list[Measure]:
    """Of each experiment that lies far from all the others, the measure that shows it."""
    found: dict[str, Measure] = {}
    measures = potency(fit, main_schedule(fit)) if fit.parts else {}
    for name in (name for name in _FAR_APART if name in measures):
        for one in measures[name].parts:
            gaps = [
                abs(one.observed.mean - other.observed.mean)
                - 2 * np.hypot(one.observed.deviation, other.observed.deviation)
                for other in measures[name].parts
                if other is not one and not (one.observed.side and one.observed == other.observed)
            ]
            if len(gaps) == len(measures[name].parts) - 1 and min(gaps) > _FAR_APART[name]:
                found.setdefault(one.experiment, one)
    return list(found.values())


class Stretch(NamedTuple):
    """Neighbouring doses that all lie on one side of the curve."""

    above: bool
    low: float
    high: float
    schedule: Schedule


def worst_stretch(fit: Fit) -> Stretch:
    wells = predictive(fit).wells
    misses = (wells["viability"] - wells["predicted"]).groupby(
        [wells[name] for name in (*Schedule._fields, "dose_uM")]
    )
    stretches = {}
    for schedule, series in misses.median().groupby(level=[0, 1, 2]):
        doses, miss = series.index.get_level_values(-1), series.to_numpy()
        for run in np.split(np.arange(len(miss)), np.flatnonzero(np.diff(miss > 0)) + 1):
            stretch = Stretch(miss[run[0]] > 0, doses[run[0]], doses[run[-1]], Schedule(*schedule))
            stretches[stretch] = abs(miss[run].sum())
    return max(stretches, key=stretches.__getitem__)


def _own_parameters(fit: Fit) -> list[str]:
    carried = "stress_penalty" if fit.reference else ""
    return [name for name in model_parameters(fit) if name != carried]


def uninformed(fit: Fit) -> list[str]:
    """Parameters whose central 80 % interval still holds most of what the prior's does."""
    values, found = fit.draws(), []
    for name in _own_parameters(fit):
        low, high = np.quantile(values[name], (0.1, 0.9))
        prior = fit.prior_samples[name]
        if np.mean((prior > low) & (prior < high)) > 0.8 * _STILL_PRIOR:
            found.append(name)
    return found


def pressing(fit: Fit) -> dict[str, float]:
    """Parameters whose posterior is still high at a bound that is the prior's and not nature's."""
    found, skipped = {}, uninformed(fit)
    for name in (name for name in _own_parameters(fit) if name not in skipped):
        quantity, bounds = fit.quantities[name], fit.bounds[name]
        scale = np.log if bounds[0] > 0 and bounds[1] > 30 * bounds[0] else np.asarray
        middle, *ends = scale(fit.interval(name))
        for side, (bound, end) in enumerate(zip(bounds, ends, strict=True)):
            # A rate of the support drug at its lower bound only says that it has no such effect.
            absent = side == 0 and quantity.needs == "support_drug" and not quantity.log
            natural = bound == quantity.bounds[side] or absent
            if not natural and abs(scale(bound) - end) < _PRESSING * abs(end - middle):
                found[name] = bound
    return found
