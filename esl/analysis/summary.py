"""A result as plain data, for `esl summary --json` and for Python."""

from dataclasses import asdict
from typing import Any

import numpy as np

from esl.analysis.common import interval
from esl.analysis.potency import INHIBITORY, measured_or_nan, potency_draws, schedules
from esl.analysis.predictive import rmse
from esl.analysis.verdicts import model_choice, verdict, warnings
from esl.calibration.fit import Fit, pooled_evidence
from esl.calibration.result import Result
from esl.numerics import Array

_POTENCY_KEYS = {
    "IC50": "ic50_uM",
    "IC90": "ic90_uM",
    "Maximal effect": "maximal_effect",
    "Area under the curve": "area_under_curve",
}


def _ends(values: Array) -> dict[str, float | None]:
    numbers = (None if np.isnan(value) else float(value) for value in values)
    return dict(zip(("median", "q2.5", "q97.5"), numbers, strict=True))


def _condition(fit: Fit) -> dict[str, Any]:
    potency: dict[str, list] = {key: [] for key in _POTENCY_KEYS.values()}
    for schedule in schedules(fit.wells):
        for name, draws in potency_draws(fit, schedule).items():
            ends = measured_or_nan(interval(draws)) if name in INHIBITORY else interval(draws)
            potency[_POTENCY_KEYS[name]].append(schedule._asdict() | _ends(ends))
    evidence = {
        model: dict(zip(("log_evidence", "error"), pooled_evidence(runs), strict=True))
        for model, runs in fit.evidence.items()
    }
    return {
        **fit.condition._asdict(),
        "model": fit.model_key,
        "log_evidence": fit.log_evidence,
        "log_evidence_is_valid": fit.options.jacobian,
        "models": evidence,
        "model_choice": model_choice(fit),
        "sampling_seconds": fit.sampling_seconds,
        "rmse": rmse(fit),
        "verdict": verdict(fit),
        "warnings": warnings(fit),
        "support_doses_uM": list(fit.support_doses),
        "parameters": {
            name: {"mode": fit.density(name).mode, **_ends(fit.interval(name))}
            for name in fit.quantities
        },
        "fixed": dict(fit.fixed),
        **potency,
        "options": asdict(fit.options),
    }


def summarize(result: Result) -> dict[str, Any]:
    """Every condition's estimates, potency and warnings, as JSON data."""
    data, settings = result.measurements, result.settings
    return {
        "version": 1,
        "source": data.source,
        "simulated": data.simulated,
        **{name: getattr(settings, name) for name in ("method", "particles", "runs", "seed")},
        "conditions": [_condition(fit) for fit in result.fits],
        "failures": [
            condition._asdict() | {"message": message}
            for condition, message in result.failures.items()
        ],
    }
