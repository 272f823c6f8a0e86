"""Rates that viability bounds but cannot give, and the metabolization rate from two cell lines."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

from esl.analysis.changes import Change, SecondChange, change_as_measure
from esl.analysis.common import INTERVAL_COLUMNS, interval, number
from esl.analysis.differences import FittedChange
from esl.analysis.effects import has_initial_stress
from esl.analysis.groups import MOST_PER_GROUP
from esl.analysis.measures import Measure, parameter_interval, parameters
from esl.analysis.stress_response import Fitted, fitted_measures, fitted_values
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
        estimated = {name: measure.draws for name, measure in parameters(fit).items()}
        penalty = estimated.get("stress_penalty", values["stress_penalty"])
        if fit.reference is None:
            rate = "Growth rate, natural and induced death rate"
            rows.append((label, rate, "each below", *interval(penalty)))
        if has_initial_stress(fit):
            # The environment alone does not shrink the population.
            stress = estimated.get("initial_stress", values["initial_stress"][:1])
            least = np.resize(stress, len(penalty)) * penalty
            rows.append((label, "Net growth rate without stress", "at least", *interval(least)))
        if (top := f"support_stress_{len(fit.support_doses)}") in fit.samples:
            ends = parameter_interval(fit, top)
            rows.append((label, "Support drug's impact rate", "at least", *ends))
    return pd.DataFrame(rows, columns=["Condition", "Rate (1/day)", "Bound", *INTERVAL_COLUMNS])


class Metabolization(NamedTuple):
    condition: Condition
    baseline: Condition
    rate: float
    low: float
    high: float
    error: float
    ratio: Measure | None = None  # of the thresholds, unless the wells were pooled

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
    by_condition = {fit.condition: fit for fit in fits}
    return [
        _metabolization(by_condition[condition], by_condition[baseline])
        for family in families
        for baseline in family
        if baseline.cell_line == baseline_line
        for condition in family
        if condition != baseline
    ]


def _metabolization(fit: Fit, baseline: Fit) -> Metabolization:
    names = fit.condition, baseline.condition
    if fit.options.pools_wells:
        thresholds = (fitted_values(one)["Threshold"] for one in (fit, baseline))
        return Metabolization(*names, *metabolization_rate(*thresholds))  # type: ignore[arg-type]
    before, after = (fitted_measures(one)["Threshold"] for one in (baseline, fit))
    rate, low, high = np.log(Change(before, after).ends)
    error = (high - low) / (2 * 1.96)
    return Metabolization(*names, rate, low, high, error, change_as_measure(before, after))


def rate_change(first: Metabolization, second: Metabolization) -> Change:
    """From one environment's rate to another's."""
    if first.ratio and second.ratio:
        return SecondChange(first.ratio, second.ratio)
    random = np.random.default_rng(0)
    before, after = (
        Measure("Rate", random.normal(one.rate, one.error, 20_000), change="difference")
        for one in (first, second)
    )
    return FittedChange(before, after)


def metabolization_table(rates: Sequence[Metabolization]) -> pd.DataFrame:
    rows = [(one.condition.label, one.baseline.cell_line, *one[2:5], one.finding) for one in rates]
    columns = ["Condition", "Line without metabolization", "Rate (1/day)", "2.5 %", "97.5 %"]
    return pd.DataFrame(rows, columns=[*columns, "Finding"])
