"""Rates that viability bounds but cannot give, and the metabolization rate from two cell lines."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

from esl.analysis.common import INTERVAL_COLUMNS, interval, number
from esl.analysis.effects import has_initial_stress
from esl.analysis.groups import MOST_PER_GROUP
from esl.analysis.stress_response import Fitted, fitted_values
from esl.calibration.fit import Fit
from esl.data import Condition
from esl.numerics import Array

ASSUMPTIONS = (
    "Two assumptions that the data cannot check: the environment changes the threshold by the same "
    "factor in both cell lines, and without metabolization both would have the same threshold."
)


def bounds_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Upper bounds on β, λ and λ_ind, and lower bounds on β − λ and on the support drug's α_S."""
    rows = []
    for fit in fits:
        values, label = fit.draws(), fit.condition.label
        penalty = values["stress_penalty"]
        if fit.reference is None:
            rate = "Growth rate, natural and induced death rate"
            rows.append((label, rate, "each below", *interval(penalty)))
        if has_initial_stress(fit):
            # The environment alone does not shrink the population.
            least = values["initial_stress"] * penalty
            rows.append((label, "Net growth rate without stress", "at least", *interval(least)))
        if (top := f"support_stress_{len(fit.support_doses)}") in fit.samples:
            rows.append((label, "Support drug's impact rate", "at least", *fit.interval(top)))
    return pd.DataFrame(rows, columns=["Condition", "Rate (1/day)", "Bound", *INTERVAL_COLUMNS])


class Metabolization(NamedTuple):
    condition: Condition
    baseline: Condition
    rate: float
    low: float
    high: float
    error: float

    @property
    def finding(self) -> str:
        return (
            f"{self.condition.label}: if {self.baseline.cell_line} does not metabolize the drug, "
            f"the thresholds imply a rate of {number(self.rate)} per day "
            f"(95 % interval {number(self.low)} to {number(self.high)})."
        )


def metabolization_rate(metabolizing: Fitted, baseline: Fitted) -> tuple[float, ...]:
    """γ = ln of the thresholds' ratio, per day, with its 95 % interval and standard deviation."""
    random = np.random.default_rng(0)

    def positive_draws(value: float, error: float) -> Array:
        return truncnorm.rvs(-value / error, np.inf, value, error, size=50_000, random_state=random)

    rates = np.log(positive_draws(*metabolizing[:2]) / positive_draws(*baseline[:2]))
    return float(np.log(metabolizing.value / baseline.value)), *interval(rates)[1:], rates.std()


def comparable_lines(fits: Sequence[Fit]) -> list[list[Fit]]:
    """Small sets of conditions that differ only in cell line, under models without clearance."""
    families = defaultdict(list)
    for fit in fits:
        if "threshold" in fit.samples and "clearance" not in fit.model.declared():
            families[fit.condition._replace(cell_line="")].append(fit)
    return [family for family in families.values() if 1 < len(family) <= MOST_PER_GROUP]


def metabolization(fits: Sequence[Fit], baseline_line: str | None = None) -> list[Metabolization]:
    """The baseline line has no CYP. Unless it is named, it is the one with the lowest threshold."""
    families = [
        {fit.condition: fitted for fit in family if (fitted := fitted_values(fit).get("Threshold"))}
        for family in comparable_lines(fits)
    ]
    if baseline_line is None and families and families[0]:
        baseline_line = min(families[0].items(), key=lambda item: item[1].value)[0].cell_line
    return [
        Metabolization(condition, baseline, *metabolization_rate(fitted, family[baseline]))
        for family in families
        for baseline in family
        if baseline.cell_line == baseline_line
        for condition, fitted in family.items()
        if condition != baseline
    ]


def metabolization_table(rates: Sequence[Metabolization]) -> pd.DataFrame:
    rows = [(one.condition.label, one.baseline.cell_line, *one[2:5], one.finding) for one in rates]
    columns = ["Condition", "Line without metabolization", "Rate (1/day)", "2.5 %", "97.5 %"]
    return pd.DataFrame(rows, columns=[*columns, "Finding"])
