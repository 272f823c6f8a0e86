"""A result's wells and fitted curves as plain numbers, for other programs to draw."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.common import interval
from esl.analysis.curves import typical_curve
from esl.analysis.potency import Schedule, at_schedule, experiments_at, tested_schedules
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.numerics import Array

_PER_DECADE, _DRAWS = 10, 1000


class FittedCurve(NamedTuple):
    """Doses are in the fit's own unit, and viabilities in per cent."""

    fit: Fit
    schedule: Schedule
    wells: pd.DataFrame  # experiment, dose, viability and outlier
    doses: Array
    ends: Array  # the median and the ends of the 95 % interval, shape (3, doses)


def _shared_grid(low: float, high: float) -> Array:
    """Between its ends, the same doses for every curve, so that curves can share a column."""
    steps = np.arange(np.ceil(_PER_DECADE * np.log10(low)), _PER_DECADE * np.log10(high))
    between = [float(f"{dose:.4g}") for dose in 10 ** (steps / _PER_DECADE)]
    return np.unique(np.clip([low, *between, high], low, high))


def _wells(fit: Fit, schedule: Schedule) -> pd.DataFrame:
    tables = []
    for part, own in experiments_at(fit, schedule):
        wells = at_schedule(part.wells, own)
        columns = {"dose": wells["dose_uM"], "viability": 100 * wells["viability"]}
        outlier = wells.index.isin(part.outlier_wells.index)
        tables.append(wells[["experiment"]].assign(**columns, outlier=outlier))
    return pd.concat(tables)


def fitted_curves(result: Result) -> Iterator[FittedCurve]:
    """One for each condition at each of its schedules, over the doses that were tested there."""
    for fit in result.fits:
        for schedule in (one for one in tested_schedules(fit) if experiments_at(fit, one)):
            wells = _wells(fit, schedule)
            tested = wells["dose"][wells["dose"] > 0]
            doses = _shared_grid(tested.min(), tested.max()) if len(tested) else np.zeros(0)
            draws = typical_curve(fit, doses, schedule, _DRAWS) if len(doses) else None
            ends = np.zeros((3, 0)) if draws is None else 100 * interval(draws)
            yield FittedCurve(fit, schedule, wells, doses, ends)
