"""The quantities that are compared between conditions: parameters and what follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from esl.analysis.common import INTERVAL_COLUMNS, interval, remembered
from esl.analysis.potency import potency_draws, schedules
from esl.calibration.density import Density, truncated_kde
from esl.calibration.fit import Fit
from esl.calibration.noise import NOISE
from esl.numerics import Array

COMPARED_DRAWS = 20_000


@dataclass(frozen=True, eq=False)
class Measure:
    """Equally weighted draws in random order. The label identifies it across conditions."""

    label: str
    draws: Array
    symbol: str = ""
    unit: str = ""
    bounds: tuple[float, float] = (0, np.inf)
    parameter: str = ""  # its name, if it is an estimated parameter
    change: Literal["ratio", "difference"] = "ratio"  # what is meaningful to report
    fixed: bool = False
    primary: bool = True  # False for a restatement of another measure

    @cached_property
    def known(self) -> bool:
        """Whether its interval lies within the tested doses, if it is a dose."""
        ends = interval(self.draws)
        return bool(np.isfinite(ends).all() and (self.change == "difference" or ends[1] > 0))


@remembered
def measures(fit: Fit) -> dict[str, Measure]:
    values, found = fit.draws(COMPARED_DRAWS), []
    tested = schedules(fit.wells)
    lowest = [schedule for schedule in tested if schedule[0] == tested[0][0]]
    for schedule in lowest if len(lowest) <= 3 else lowest[-1:]:
        if draws := potency_draws(fit, schedule):
            label = f"IC50 at {schedule.treatment_h:g} h"
            if sum(other.treatment_h == schedule.treatment_h for other in lowest) > 1:
                label += f" + {schedule.growth_h:g} h"
            if schedule.support_dose_uM:
                label += f" with {schedule.support_dose_uM:.3g} µM"
            found.append(Measure(label, draws["IC50"], unit="µM"))
    for name, quantity in fit.quantities.items():
        if name not in NOISE:
            found.append(
                Measure(
                    quantity.label,
                    values[name],
                    quantity.symbol,
                    quantity.unit,
                    fit.bounds[name],
                    name,
                    "difference" if quantity.bounds[1] == 1 and not quantity.log else "ratio",
                )
            )
    if "initial_stress" in fit.fixed:
        quantity = fit.model.quantities()["initial_stress"]
        constant = values["initial_stress"]
        found.append(
            Measure(quantity.label, constant, quantity.symbol, change="difference", fixed=True)
        )
    if "damping" in fit.samples:
        strength = 1 / values["damping"]
        found.append(
            Measure("Damping strength", strength, "1/c_{damp}", "", (1, np.inf), primary=False)
        )
    return {measure.label: measure for measure in found}


@remembered
def marginal(fit: Fit, label: str) -> Density:
    """The truncated KDE of a known measure, on the linear scale."""
    measure = measures(fit)[label]
    if measure.parameter:
        return fit.density(measure.parameter)
    return truncated_kde(measure.draws[np.isfinite(measure.draws)], bounds=measure.bounds)


@remembered
def mode_interval(fit: Fit, name: str) -> tuple[float, float]:
    """The paper's 95 % interval for a mode's numerical error, from leaving out each run in turn."""
    modes = [fit.density(name, weights).mode for weights in fit.leave_one_run_out()]
    return cross_validated(np.array(modes))


def cross_validated(estimates: Array) -> tuple[float, float]:
    if not len(estimates):
        return np.nan, np.nan
    half = 1.96 * estimates.std(ddof=1) / np.sqrt(len(estimates))
    return estimates.mean() - half, estimates.mean() + half


def estimate_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = [
        (
            fit.condition.label,
            quantity.label,
            quantity.unit,
            *fit.interval(name),
            fit.density(name).mode,
            *mode_interval(fit, name),
        )
        for fit in fits
        for name, quantity in fit.quantities.items()
    ]
    modes = ["Mode", "Mode across runs, from", "Mode across runs, to"]
    return pd.DataFrame(rows, columns=["Condition", "Parameter", "Unit", *INTERVAL_COLUMNS, *modes])
