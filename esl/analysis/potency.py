"""Dose-response curves of the posterior, and the potency read from them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.common import remembered
from esl.calibration.fit import DRAWS, Fit
from esl.calibration.noise import log_expected
from esl.data.growth import FEWEST_DOUBLINGS, growth_rate_value
from esl.models import Model
from esl.models.design import Design, Values
from esl.numerics import Array

SCHEDULE_HEADERS = ["Support dose (µM)", "Treatment (h)", "Drug-free (h)"]
IC50, GR50, GR_MAX = "IC50", "GR50", "GRmax"
MAXIMAL_EFFECT, AREA = "Maximal effect", "Area under the curve"
INHIBITORY = {IC50: 0.5, "IC90": 0.1}
DOSES = (*INHIBITORY, GR50)  # the measures that are a dose
_SAME_TIME = 0.1  # experiments whose times differ by less than this share are repeats
Span = tuple[float, float]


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
def tested_range(fit: Fit) -> Span | None:
    """The lowest and the highest dose of the main drug. None if no well has it."""
    doses = fit.wells["dose_uM"].to_numpy()
    doses = doses[doses > 0]
    return (float(doses.min()), float(doses.max())) if len(doses) else None


def shared_range(fits: Iterable[Fit]) -> Span | None:
    """The doses that all experiments of these fits cover, over which areas can be compared."""
    spans = [span for fit in fits for part in fit.experiments if (span := tested_range(part))]
    if not spans:
        return None
    low, high = max(span[0] for span in spans), min(span[1] for span in spans)
    return (low, high) if low <= high else None


@remembered
def tested_schedules(fit: Fit) -> list[Schedule]:
    """Schedules that differ slightly between experiments, as 70 h and 72 h do, count once."""
    if not fit.parts:
        return schedules(fit.wells)
    found: list[Schedule] = []
    for part in fit.parts:
        found += [one for one in tested_schedules(part) if not nearest(one, found)]
    return sorted(found)


def prominence(schedule: Schedule) -> tuple[float, ...]:
    """Highest for the least support drug, and then for the longest time."""
    support, treatment, growth = schedule
    return -support, treatment + growth, treatment


def main_schedule(fit: Fit) -> Schedule:
    """The one that stands for a condition."""
    return max(tested_schedules(fit), key=prominence)


def nearest(schedule: Schedule, tested: Sequence[Schedule]) -> Schedule | None:
    """The tested schedule that stands for this one, if any does."""
    if schedule in tested:
        return schedule
    hours = schedule.treatment_h + schedule.growth_h
    gaps = {
        other: abs(other.treatment_h - schedule.treatment_h) / schedule.treatment_h
        + abs(other.growth_h - schedule.growth_h) / hours
        for other in tested
        if math.isclose(other.support_dose_uM, schedule.support_dose_uM, rel_tol=0.02)
    }
    return min(gaps, key=gaps.__getitem__) if gaps and min(gaps.values()) <= _SAME_TIME else None


def at_schedule(wells: pd.DataFrame, schedule: Schedule) -> pd.DataFrame:
    return wells[(wells[list(Schedule._fields)].to_numpy() == schedule).all(axis=1)]


def experiments_at(fit: Fit, schedule: Schedule) -> list[tuple[Fit, Schedule]]:
    """The experiments that tested this schedule, each with its own version of it."""
    own = [(part, nearest(schedule, tested_schedules(part))) for part in fit.experiments]
    return [(part, one) for part, one in own if one and tested_range(part)]


@remembered
def control_doublings(fit: Fit, schedule: Schedule) -> float:
    """How often one experiment's controls doubled up to the read-out. NaN where unknown."""
    if fit.wells["control_doublings"].isna().all():
        return np.nan
    return float(at_schedule(fit.wells, schedule)["control_doublings"].median())


def curve_draws(fit: Fit, doses: Array, schedule: Schedule, count: int = DRAWS) -> Array:
    """One experiment's viability at ascending doses, one column per posterior draw."""
    return curves(fit.model, fit.draws(count), doses, schedule)


@remembered
def potency_draws(fit: Fit, schedule: Schedule, span: Span | None = None) -> dict[str, Array]:
    """One experiment's measures for each posterior draw. Empty without a main drug.

    They are read from the curve over `span`, or over the tested doses. GR measures need controls
    that are known to have grown.
    """
    if not (span := span or tested_range(fit)):
        return {}
    doses = dose_grid(np.array(span))
    viability = curve_draws(fit, doses, schedule)
    area = np.trapezoid(viability, axis=0) / (len(doses) - 1) if len(doses) > 1 else viability[0]
    draws = {name: crossing(doses, viability, level) for name, level in INHIBITORY.items()}
    draws |= {MAXIMAL_EFFECT: 1 - viability[-1], AREA: np.asarray(area)}
    if (doublings := control_doublings(fit, schedule)) >= FEWEST_DOUBLINGS:
        # GR = 2 V^(1 / doublings) − 1 is a half where V = 0.75^doublings.
        draws[GR50] = crossing(doses, viability, 0.75**doublings)
        draws[GR_MAX] = growth_rate_value(viability[-1], doublings)
    return draws


def measured_or_nan(doses: Array) -> Array:
    return np.where((doses > 0) & np.isfinite(doses), doses, np.nan)
