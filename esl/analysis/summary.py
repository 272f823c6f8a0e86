"""A result as plain data, for `esl summary --json` and for Python."""

from typing import Any

import numpy as np

from esl.analysis import potency as names
from esl.analysis.checks import is_inactive
from esl.analysis.growth import DEATH, DOUBLING_TIME, NET_GROWTH, action, growth_measures
from esl.analysis.marginals import parameter_mode
from esl.analysis.measures import (
    Measure,
    experiment_count,
    parameter_interval,
    potency,
)
from esl.analysis.predictive import rmse
from esl.analysis.synergy_summary import synergy_data
from esl.analysis.verdicts import model_choice, notes, verdict, warnings
from esl.calibration.fit import Fit, pooled_evidence
from esl.calibration.result import Result
from esl.data import DESIGN_COLUMNS
from esl.data.dose_units import MOLAR
from esl.numerics import Array

_POTENCY_KEYS = {
    names.IC50: "ic50_uM",
    "IC90": "ic90_uM",
    names.MAXIMAL_EFFECT: "maximal_effect",
    names.AREA: "area_under_curve",
}
_GROWTH_KEYS = {
    names.GR50: "gr50_uM",
    names.GR_MAX: "gr_max",
    DOUBLING_TIME: "doubling_time_h",
    NET_GROWTH: "net_growth_rate",
    DEATH: "death_rate",
}
_WELL_KEYS = [*DESIGN_COLUMNS, "viability", "replicate", "experiment", "plate", "well"]


def _ends(values: Array) -> dict[str, float | None]:
    numbers = (None if np.isnan(value) else float(value) for value in values)
    return dict(zip(("median", "q2.5", "q97.5"), numbers, strict=True))


def _estimate(measure: Measure) -> dict[str, Any]:
    ends = names.measured_or_nan(measure.ends) if measure.label in names.DOSES else measure.ends
    each = [{"experiment": part.experiment} | _estimate(part) for part in measure.parts]
    return _ends(ends) | ({"by_experiment": each} if each else {})


def _in_own_units(entry: Any, fit: Fit) -> Any:
    """A dose by mass moves from its `…_uM` key, which stays empty, to one without that ending."""
    if isinstance(entry, list):
        return [_in_own_units(one, fit) for one in entry]
    if not isinstance(entry, dict):
        return entry
    found: dict[str, Any] = {}
    for key, value in entry.items():
        found[key] = _in_own_units(value, fit)
        unit = fit.support_dose_unit if key.startswith("support") else fit.dose_unit
        if key.endswith("_uM") and unit != MOLAR:
            found[key.removesuffix("_uM")] = found[key]
            found[key] = [] if isinstance(value, list) else None
    return found


def _condition(fit: Fit, doubts: tuple[str, ...]) -> dict[str, Any]:
    estimates: dict[str, list] = {key: [] for key in _POTENCY_KEYS.values()}
    for schedule in names.tested_schedules(fit):
        for name, measure in (potency(fit, schedule) | growth_measures(fit, schedule)).items():
            key = (_POTENCY_KEYS | _GROWTH_KEYS)[name]
            estimates.setdefault(key, []).append(schedule._asdict() | _estimate(measure))
    evidence = {
        model: dict(zip(("log_evidence", "error"), pooled_evidence(runs), strict=True))
        for model, runs in fit.evidence.items()
    }
    entry = {
        **fit.condition._asdict(),
        "experiments": experiment_count(fit),
        "model": fit.model_key,
        "log_evidence": fit.log_evidence,
        "log_evidence_is_valid": fit.options.jacobian,
        "models": evidence,
        "model_choice": model_choice(fit),
        "sampling_seconds": fit.sampling_seconds,
        "rmse": rmse(fit),
        "verdict": verdict(fit, doubts),
        "warnings": warnings(fit, doubts),
        "notes": notes(fit),
        "inactive": is_inactive(fit),
        "outliers": fit.outlier_wells[_WELL_KEYS].to_dict("records") if fit.outliers else [],
        "highest_dose_action": action(fit, names.main_schedule(fit)) or None,
        "dose_unit": fit.dose_unit,
        "support_dose_unit": fit.support_dose_unit,
        "support_doses_uM": list(fit.support_doses),
        "parameters": {
            name: {
                "mode": parameter_mode(fit, name),
                **_ends(parameter_interval(fit, name)),
            }
            for name in fit.quantities
        },
        "fixed": dict(fit.fixed),
        **estimates,
        "synergy": synergy_data(fit),
        "options": fit.options.to_dict(),
    }
    return entry if fit.dose_unit == fit.support_dose_unit == MOLAR else _in_own_units(entry, fit)


def summarize(result: Result) -> dict[str, Any]:
    """Every condition's estimates, potency, verdict and warnings, as JSON data.

    Args:
        result: From `calibrate` or `load_result`.

    Example:
        >>> result = esl.calibrate(esl.read_measurements("example"), particles=200, runs=1)
        >>> esl.summarize(result)["conditions"][0]["experiments"]
        3
    """
    data, settings = result.measurements, result.settings
    return {
        "version": 1,
        "source": data.source,
        "simulated": data.simulated,
        **{name: getattr(settings, name) for name in ("method", "particles", "runs", "seed")},
        "conditions": [_condition(fit, data.doubts) for fit in result.fits],
        "failures": [
            condition._asdict() | {"message": message}
            for condition, message in result.failures.items()
        ],
    }
