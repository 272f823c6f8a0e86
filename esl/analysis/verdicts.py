"""Can I trust this fit, and which model do the data support? In plain words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from esl.analysis.common import in_sentence, listed, number, remembered
from esl.analysis.correlations import model_parameters
from esl.analysis.predictive import misfits, rmse
from esl.calibration.fit import Fit, pooled_evidence
from esl.calibration.pooling import plausible_models

MISFIT, DISAGREEMENT = "The model does not describe the data", "The runs disagree"
GRAVE = (MISFIT, DISAGREEMENT)
_NOISY = 0.1  # wells then scatter by about half their value
_RUNS_APART, _EVIDENCE_APART = 0.15, 1.0
_STILL_PRIOR, _PRESSING, _POOR_RMSE = 0.7, 0.08, 0.1


def is_poor(fit: Fit) -> bool:
    return rmse(fit) > _POOR_RMSE and bool(misfits(fit))


def is_noisy(fit: Fit) -> bool:
    return "noise_variance" in fit.samples and fit.interval("noise_variance")[0] > _NOISY


@remembered
def runs_disagree(fit: Fit) -> bool:
    """Whether the runs put clearly different shares of their particles below a common median."""
    runs, particles = fit.weights.shape
    if runs < 2:
        return False
    shares = [(sample < fit.interval(name)[0]).mean(axis=1) for name, sample in fit.samples.items()]
    apart = np.ptp(shares, axis=1).max() > max(_RUNS_APART, 5 / np.sqrt(particles))
    uneven = fit.options.jacobian and np.std(fit.evidence[fit.model_key], ddof=1) > _EVIDENCE_APART
    return bool(apart or uneven)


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


@remembered
def warnings(fit: Fit) -> list[str]:
    """The gravest first."""
    found = []
    if failed := misfits(fit):
        remedy = "Check the controls" + ", free the top of the curve" * ("top" not in fit.samples)
        remedy += ", or try another model"
        if fit.support_doses and not fit.model.relieves_stress:
            remedy += ", such as protective"
        opening = MISFIT if is_poor(fit) else "The curves miss the data slightly but systematically"
        miss = f"typical miss {100 * rmse(fit):.0f} percentage points"
        found.append(f"{opening}: {listed(failed)} ({miss}). {remedy}.")
    if runs_disagree(fit):
        found.append(f"{DISAGREEMENT}, so the numbers may shift with the seed. Use more particles.")
    if is_noisy(fit) and not failed:
        found.append("The wells scatter widely, which can hide a misfit. Check the replicates.")
    if names := [in_sentence(fit.quantities[name].label) for name in uninformed(fit)]:
        found.append(
            f"The data hardly informed the {listed(names)}: read "
            f"{'it' if len(names) == 1 else 'them'} as the prior's guess."
        )
    for name, bound in pressing(fit).items():
        quantity = fit.quantities[name]
        limit = f"{number(bound)} {quantity.unit}".strip().replace("1/day", "per day")
        found.append(
            f"The {in_sentence(quantity.label)} presses on its prior's bound of {limit}: "
            "the prior, not the data, ends its interval there."
        )
    return found


def verdict(fit: Fit) -> str:
    if is_poor(fit):
        return "Poor fit"
    if runs_disagree(fit):
        return "Not settled"
    if misfits(fit):
        return "Approximate fit"
    if is_noisy(fit):
        return "Noisy data"
    return "Curves sound, some parameters open" if warnings(fit) else "Sound"


def verdict_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = [
        (fit.condition.label, fit.model_key, verdict(fit), rmse(fit), " ".join(warnings(fit)))
        for fit in fits
    ]
    return pd.DataFrame(rows, columns=["Condition", "Model", "Verdict", "RMSE", "Why"])


def model_choice(fit: Fit) -> str:
    if len(fit.evidence) == 1:
        alike = len(fit.options.models) > 1
        return (
            "Without a support drug the models are the same, so reduced is used." if alike else ""
        )
    plausible = plausible_models(fit.evidence)
    if len(plausible) == 1:
        others = listed([model for model in fit.evidence if model != fit.model_key])
        return f"The data support the {fit.model_key} model over {others}."
    return (
        f"The data cannot tell {listed(plausible)} apart, so {fit.model_key}, the first, is used."
    )


def evidence_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = []
    for fit in (fit for fit in fits if len(fit.evidence) > 1):
        pooled = {model: pooled_evidence(runs) for model, runs in fit.evidence.items()}
        best = max(value for value, _ in pooled.values())
        for model, (value, error) in pooled.items():
            words = model_choice(fit) if model == fit.model_key else ""
            rows.append((fit.condition.label, model, value, error or np.nan, value - best, words))
    columns = ["Condition", "Model", "Log evidence", "Error between runs", "Below the best"]
    return pd.DataFrame(rows, columns=[*columns, "Finding"])
