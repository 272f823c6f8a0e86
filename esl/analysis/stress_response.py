"""The main drug's stress response, particle by particle, and the Hill curve that describes it.

The paper fits that curve by least squares to the response's modes at several doses. This counts
the doses as independent, although the same particles stand behind all of them, so its errors are
too small. It is done where wells are pooled as in the paper. Otherwise the Hill curve's values are
the model's own parameters, with their intervals across experiments.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeWarning, curve_fit
from scipy.special import ndtri

from esl.analysis.across import LOG_SCATTER, typical_draws
from esl.analysis.common import interval, number, remembered
from esl.analysis.estimates import ESTIMATE
from esl.analysis.marginals import error_of_mode, measure_mode, mode_of
from esl.analysis.measures import Measure, experiment_count, measures
from esl.analysis.potency import tested_range
from esl.analysis.words import dose_with_interval
from esl.calibration.density import Density, truncated_kde
from esl.calibration.fit import Fit
from esl.data import dose_in_words
from esl.models import Damped, Model, Protective, Reduced
from esl.models.design import Values
from esl.numerics import Array

_DRAWS, _MOST_DOSES = 10_000, 14
_ANY = (-np.inf, np.inf)
_MAIN = ("impact_rate", "threshold", "hill")
_DAMPING = "Damping strength"


class Fitted(NamedTuple):
    value: float
    error: float  # one standard deviation
    symbol: str = ""
    unit: str = ""


class Response(NamedTuple):
    """At one support dose: the response at each main dose, and the paper's fit to its modes."""

    support_dose: float
    doses: Array
    densities: list[Density]
    modes: Array
    intervals: Array  # median, low, high
    deviations: Array
    curve: Model | None = None
    errors: Mapping[str, float] = {}


@remembered
def response_doses(fit: Fit) -> Array:
    """The tested doses, and further decades until the response has levelled off."""
    doses = np.unique(fit.wells["dose_uM"])
    doses = doses[doses > 0]
    doses = doses[np.unique(np.linspace(0, len(doses) - 1, _MOST_DOSES).round().astype(int))]
    estimate = fit.estimate()
    plateau = np.log10(estimate.threshold / doses[-1]) + 2.5 / estimate.hill
    return np.append(doses, doses[-1] * 10.0 ** np.arange(1, min(np.ceil(plateau), 6) + 1))


def _own_draws(fit: Fit, values: Values, doses: Array, support_dose: float) -> Array:
    return fit.model.stress_response(values, doses, np.array([support_dose]))[0]


def response_draws(fit: Fit, doses: Array, support_dose: float, count: int = _DRAWS) -> Array:
    """The response as (ascending doses, draws). Of several experiments, the typical one."""
    # An experiment says nothing of a support dose above its own.
    parts = [
        one
        for one in fit.experiments
        if tested_range(one) and one.wells["support_dose_uM"].max() >= support_dose
    ]
    each = np.array([_own_draws(one, one.draws(count), doses, support_dose) for one in parts])
    if len(parts) == 1:
        return each[0]
    logs = np.log(each.clip(1e-100))
    # What one experiment leaves open is mostly how the parameters trade off. All experiments leave
    # that open alike, so it must not shrink with their number.
    centres = logs.mean(axis=2, keepdims=True)
    logs = centres + np.sqrt(len(parts)) * (logs - centres)
    # Where the response rises steeply, a shift of the threshold moves it by more than that shift.
    slopes = np.gradient(centres.mean(axis=(0, 2)), np.log(doses)) if len(doses) > 1 else 1
    return np.exp(typical_draws(logs, LOG_SCATTER * np.maximum(slopes, 1))[0].clip(max=50))


def _density(fit: Fit, draws: Array) -> Density:
    # The typical value across experiments is not held within the prior of a single one.
    highest = np.inf if fit.parts else fit.bounds.get("impact_rate", (0, np.inf))[1]
    return truncated_kde(draws, bounds=(0, highest))


@remembered
def responses(fit: Fit) -> list[Response]:
    """Without the support drug first. Empty if no well has the main drug."""
    treated = fit.wells[fit.wells["dose_uM"] > 0]
    if treated.empty or not set(_MAIN) & set(fit.samples):
        return []
    found: list[Response] = []
    for support_dose in np.unique([0.0, *treated["support_dose_uM"]]):
        doses = response_doses(fit)
        draws = response_draws(fit, doses, support_dose)
        densities, ends = [_density(fit, row) for row in draws], interval(draws)
        modes = np.array([mode_of(fit, *one) for one in zip(densities, ends.T, strict=True)])
        response = Response(support_dose, doses, densities, modes, ends, draws.std(axis=1))
        if fit.options.pools_wells:
            response = _with_fit(fit, response, found[0].curve if found else None)
        found.append(response)
    return found


def _with_fit(fit: Fit, response: Response, unsupported: Model | None) -> Response:
    """A supported fit keeps the unsupported curve's three parameters, as in the paper."""
    estimate = fit.estimate().to_dict()
    if not response.support_dose:
        model: type[Model] = Reduced
        held, start = {}, {name: estimate[name] for name in _MAIN}
    elif unsupported:
        model = Damped if "damping" in fit.samples else Protective
        held = {name: getattr(unsupported, name) for name in _MAIN}
        start = {"sensitization_1": 0.5} | (
            {"damping": estimate["damping"]} if model is Damped else {}
        )
    else:
        return response
    levels = (response.support_dose or 1.0,)
    solution = fit_response(model(levels, **held | start), list(start), response)
    if solution is None:
        return response
    values, errors = ({name: float(row[i]) for i, name in enumerate(start)} for row in solution)
    return response._replace(curve=model(levels, **held | values), errors=errors)


def fit_response(start: Model, free: list[str], response: Response) -> tuple[Array, Array] | None:
    """Weighted least squares of the `free` parameters. Values and errors, or None if it fails."""
    held, quantities = start.as_values(), start.quantities()

    def predicted(doses: Array, *numbers: float) -> Array:
        values: Values = held.replacing(**dict(zip(free, numbers, strict=True)))
        return start.stress_response(values, doses, np.array([response.support_dose])).ravel()

    bounds = np.array([quantities[name].bounds for name in free], dtype=float)
    guess = np.array([getattr(start, name) for name in free])
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", OptimizeWarning)
            numbers, covariance = curve_fit(
                predicted,
                response.doses,
                response.modes,
                guess,
                np.maximum(response.deviations, 1e-12 * response.deviations.max()),
                absolute_sigma=True,
                bounds=(
                    np.nan_to_num(bounds[:, 0], nan=-np.inf),
                    np.nan_to_num(bounds[:, 1], nan=np.inf),
                ),
                x_scale=guess,
            )
    except (RuntimeError, ValueError):
        return None
    errors = np.sqrt(np.diag(covariance))
    return (numbers, errors) if np.all(np.isfinite(errors) & (errors > 0)) else None


@remembered
def fitted_values(fit: Fit) -> dict[str, Fitted]:
    """The Hill curves' values by label."""
    found = {}
    if not fit.options.pools_wells:
        for label, one in fitted_measures(fit).items():
            middle, low, high = one.ends
            found[label] = Fitted(middle, (high - low) / (2 * 1.96), one.symbol, one.unit)
        return found
    for response in responses(fit):
        at = f" at {dose_in_words(response.support_dose, fit.support_dose_unit)}"
        for name, error in response.errors.items():
            assert response.curve
            quantity, value = response.curve.quantities()[name], getattr(response.curve, name)
            if name == "damping":
                found[_DAMPING + at] = Fitted(1 / value, error / value**2, "1/c_{damp}")
                continue
            if response.support_dose:
                level = np.searchsorted(fit.support_doses, response.support_dose) + 1
                quantity = fit.quantities.get(f"sensitization_{level}", quantity)
            unit = fit.dose_unit if quantity.unit == "µM" else quantity.unit
            found[quantity.label] = Fitted(value, error, quantity.symbol, unit)
    return found


@remembered
def fitted_measures(fit: Fit) -> dict[str, Measure]:
    """The same values as draws, so that they can be compared."""
    if not fit.options.pools_wells:
        return {
            label: one
            for label, one in measures(fit).items()
            if label == _DAMPING or one.parameter.rstrip("_0123456789") in (*_MAIN, "sensitization")
        }
    found = {}
    for label, (value, error, symbol, unit) in fitted_values(fit).items():
        draws = value + error * ndtri((fit.random(label).permutation(_DRAWS) + 0.5) / _DRAWS)
        found[label] = Measure(label, draws, symbol, unit, _ANY, change="difference")
    return found


def _in_words(one: Measure) -> str:
    if one.parameter == "threshold":
        return dose_with_interval(one.ends, one.tested, one.unit)
    unit = one.unit.replace("1/day", "per day")
    return "{} ({} to {}) {}".format(*map(number, one.ends), unit).strip()


def fitted_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """`±` is half of the interval, which is symmetric only for the paper's least squares."""
    rows = []
    for fit in fits:
        for label, (value, error, _, unit) in fitted_values(fit).items():
            own = measures(fit).get(_DAMPING if label.startswith(_DAMPING) else label)
            mode = measure_mode(fit, own) if own else np.nan
            one = fitted_measures(fit)[label]
            words = _in_words(one)
            count = experiment_count(fit, one)
            rows.append((fit.condition.label, label, unit, value, 1.96 * error, mode, words, count))
    columns = ["Condition", "Quantity", "Unit", "Fitted", "± (95 %)", "Marginal mode"]
    return pd.DataFrame(rows, columns=[*columns, ESTIMATE, "Experiments"])


def _errors_of_modes(fit: Fit, response: Response) -> Array:
    """Across runs. As in the paper, they are given only without the support drug."""
    left_out = [] if response.support_dose or fit.parts else fit.leave_one_run_out()
    draws = [_own_draws(fit, fit.draws(_DRAWS, weights), response.doses, 0) for weights in left_out]
    return np.transpose(
        [
            error_of_mode(mode, (mode_of(fit, _density(fit, own[row]), ends) for own in draws))
            for row, (mode, ends) in enumerate(
                zip(response.modes, response.intervals.T, strict=True)
            )
        ]
    )


@remembered
def response_table(fit: Fit) -> pd.DataFrame:
    tables = []
    for response in responses(fit):
        low, high = _errors_of_modes(fit, response)
        columns = {
            "Condition": fit.condition.label,
            "Support dose (µM)": response.support_dose,
            "Dose (µM)": response.doses,
            "Tested": np.where(response.doses <= fit.wells["dose_uM"].max(), "yes", "no"),
            "Mode (1/day)": response.modes,
            "Standard deviation": response.deviations,
            "2.5 %": response.intervals[1],
            "97.5 %": response.intervals[2],
            "Mode across runs, from": low,
            "Mode across runs, to": high,
            "Median (1/day)": response.intervals[0],
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
