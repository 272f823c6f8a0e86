"""The main drug's stress response, particle by particle, and the paper's Hill fit to its modes.

Going through the response keeps the correlation between threshold, impact rate and Hill
coefficient, which their marginals lose.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import OptimizeWarning, curve_fit
from scipy.special import ndtri

from esl.analysis.common import interval, number, remembered
from esl.analysis.measures import Measure, cross_validated, joined, parameter_density
from esl.calibration.density import Density, truncated_kde
from esl.calibration.fit import Fit
from esl.models import Damped, Model, Protective, Reduced
from esl.models.design import Values
from esl.numerics import Array

_DRAWS, _MOST_DOSES = 10_000, 14
_ANY = (-np.inf, np.inf)
_MAIN = ("impact_rate", "threshold", "hill")


class Fitted(NamedTuple):
    value: float
    error: float  # one standard deviation
    symbol: str = ""
    unit: str = ""


class Response(NamedTuple):
    """At one support dose: the response at each main dose, and the curve fitted to its modes."""

    support_dose: float
    doses: Array
    densities: list[Density]
    intervals: Array  # median, low, high
    deviations: Array
    curve: Model | None
    errors: dict[str, float]

    @property
    def modes(self) -> Array:
        return np.array([density.mode for density in self.densities])


@remembered
def response_doses(fit: Fit) -> Array:
    """The tested doses, and further decades until the response has levelled off."""
    doses = np.unique(fit.wells["dose_uM"])
    doses = doses[doses > 0]
    doses = doses[np.unique(np.linspace(0, len(doses) - 1, _MOST_DOSES).round().astype(int))]
    estimate = fit.estimate()
    plateau = np.log10(estimate.threshold / doses[-1]) + 2.5 / estimate.hill
    return np.append(doses, doses[-1] * 10.0 ** np.arange(1, min(np.ceil(plateau), 6) + 1))


def _draws(fit: Fit, support_dose: float, weights: Array | None = None) -> Array:
    values = fit.draws(_DRAWS, weights)
    return fit.model.stress_response(values, response_doses(fit), np.array([support_dose]))[0]


def _density(fit: Fit, draws: Array) -> Density:
    return truncated_kde(draws, bounds=(0, fit.bounds.get("impact_rate", (0, np.inf))[1]))


@remembered
def responses(fit: Fit) -> list[Response]:
    """Without the support drug first. Empty if no well has the main drug."""
    treated = fit.wells[fit.wells["dose_uM"] > 0]
    if treated.empty or not set(_MAIN) & set(fit.samples):
        return []
    found: list[Response] = []
    for support_dose in np.unique([0.0, *treated["support_dose_uM"]]):
        draws = _draws(fit, support_dose)
        densities = [_density(fit, row) for row in draws]
        response = Response(
            support_dose,
            response_doses(fit),
            densities,
            interval(draws),
            draws.std(axis=1),
            None,
            {},
        )
        found.append(_with_fit(fit, response, found[0].curve if found else None))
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
    """The Hill fits' estimates by label. Of several experiments, the typical ones."""
    found = {}
    if fit.parts:
        for label, one in fitted_measures(fit).items():
            middle, low, high = one.ends
            found[label] = Fitted(middle, (high - low) / (2 * 1.96), one.symbol, one.unit)
        return found
    for response in responses(fit):
        for name, error in response.errors.items():
            assert response.curve
            quantity, value = response.curve.quantities()[name], getattr(response.curve, name)
            if name == "damping":
                label = f"Damping strength at {number(response.support_dose)} µM"
                found[label] = Fitted(1 / value, error / value**2, "1/c_{damp}")
            else:
                unit = fit.dose_unit if quantity.unit == "µM" else quantity.unit
                found[quantity.label] = Fitted(value, error, quantity.symbol, unit)
    return found


@remembered
def fitted_measures(fit: Fit) -> dict[str, Measure]:
    """The same estimates as draws, so that they can be compared."""
    if fit.parts:
        return joined([fitted_measures(part) for part in fit.parts], fit)
    found = {}
    for label, (value, error, symbol, unit) in fitted_values(fit).items():
        scores = ndtri((fit.random(label).permutation(_DRAWS) + 0.5) / _DRAWS)
        # The paper takes every estimate as normal. Across experiments a positive one is log-normal.
        if fit.options.pools_wells or label.startswith("Sensitization"):
            one = Measure(label, value + error * scores, bounds=_ANY, change="difference")
        else:
            one = Measure(label, value * np.exp(min(error / value, 10) * scores))
        found[label] = replace(one, symbol=symbol, unit=unit, experiment=fit.experiment)
    return found


def fitted_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        names = {quantity.label: name for name, quantity in fit.quantities.items()}
        for label, fitted in fitted_values(fit).items():
            mode = parameter_density(fit, names[label]).mode if label in names else np.nan
            rows.append(
                (fit.condition.label, label, fitted.unit, fitted.value, 1.96 * fitted.error, mode)
            )
    columns = ["Condition", "Quantity", "Unit", "Fitted", "± (95 %)", "Marginal mode"]
    return pd.DataFrame(rows, columns=columns)


@remembered
def response_table(fit: Fit) -> pd.DataFrame:
    """The modes' interval across runs is given without the support drug, as in the paper."""
    tables = []
    for response in responses(fit):
        left_out = [] if response.support_dose else list(fit.leave_one_run_out())
        modes = [
            [_density(fit, row).mode for row in _draws(fit, 0, weights)] for weights in left_out
        ]
        across = np.reshape(modes, (-1, len(response.doses))).T
        low, high = np.transpose([cross_validated(row) for row in across])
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
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
