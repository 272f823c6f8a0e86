"""Dose-response curves of the posterior, and the potency read from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.common import INTERVAL_COLUMNS, interval, number, remembered
from esl.calibration.fit import Fit
from esl.calibration.noise import log_expected
from esl.models import Model
from esl.models.design import Design, Values
from esl.numerics import Array

SCHEDULE_HEADERS = ["Support dose (µM)", "Treatment (h)", "Drug-free (h)"]
INHIBITORY = {"IC50": 0.5, "IC90": 0.1}


class Schedule(NamedTuple):
    """Everything but the main dose."""

    support_dose_uM: float
    treatment_h: float
    growth_h: float


def schedules(wells: pd.DataFrame) -> list[Schedule]:
    rows = zip(*(wells[name].tolist() for name in Schedule._fields), strict=True)
    return [Schedule(*map(float, row)) for row in sorted(set(rows))]


def dose_grid(doses: Array, per_decade: int = 30) -> Array:
    """From the lowest to the highest of the non-zero doses, evenly on the log scale."""
    tested = doses[doses > 0]
    if not len(tested):
        return tested
    low, high = tested.min(), tested.max()
    points = int(np.clip(per_decade * np.log10(high / low), 2 * per_decade, 8 * per_decade))
    return np.geomspace(low, high, points if high > low else 1)


def curves(model: type[Model], values: Values, doses: Array, schedule: Schedule) -> Array:
    """Viability at ascending doses, one column per particle."""
    return np.exp(log_expected(model, values, Design.of(doses, *schedule)))


def crossing(doses: Array, viability: Array, level: float) -> Array:
    """Where each column first falls to `level`: 0 if it starts below, infinity if it never does."""
    below = viability <= level
    after = below.argmax(axis=0)
    before, columns = np.maximum(after - 1, 0), np.arange(viability.shape[1])
    high, low = viability[before, columns], viability[after, columns]
    share = (high - level) / np.where(after > 0, high - low, 1)
    dose = doses[before] * (doses[after] / doses[before]) ** share
    return np.where(below.any(axis=0), np.where(after > 0, dose, 0.0), np.inf)


@remembered
def potency_draws(fit: Fit, schedule: Schedule) -> dict[str, Array]:
    """Each measure for each posterior draw, within the tested doses. Empty without a main drug."""
    doses = dose_grid(fit.wells["dose_uM"].to_numpy())
    if not len(doses):
        return {}
    viability = curves(fit.model, fit.draws(), doses, schedule)
    area = np.trapezoid(viability, axis=0) / (len(doses) - 1) if len(doses) > 1 else viability[0]
    return {name: crossing(doses, viability, level) for name, level in INHIBITORY.items()} | {
        "Maximal effect": 1 - viability[-1],
        "Area under the curve": area,
    }


def dose_in_words(dose: float, tested: Array) -> str:
    """A dose outside the tested ones is never given as a number."""
    if dose == 0:
        return f"< {number(tested[tested > 0].min())} µM"
    return f"> {number(tested.max())} µM" if np.isinf(dose) else f"{number(dose)} µM"


def measured_or_nan(doses: Array) -> Array:
    return np.where((doses > 0) & np.isfinite(doses), doses, np.nan)


def potency_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        tested = fit.wells["dose_uM"].to_numpy()
        for schedule in schedules(fit.wells):
            for name, draws in potency_draws(fit, schedule).items():
                ends = interval(draws)
                if name in INHIBITORY:
                    words = [dose_in_words(dose, tested) for dose in ends]
                    ends = measured_or_nan(ends)
                else:
                    words = [number(value) for value in ends]
                text = words[0] if words[1] == words[2] else "{} ({} to {})".format(*words)
                rows.append((fit.condition.label, *schedule, name, text, *ends))
    columns = ["Condition", *SCHEDULE_HEADERS, "Measure"]
    return pd.DataFrame(rows, columns=[*columns, "Estimate (95 % interval)", *INTERVAL_COLUMNS])
