"""Rates that viability bounds but cannot give, and the metabolization rate from two cell lines."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import truncnorm

from esl.analysis.changes import Change, SecondChange, change_as_measure
from esl.analysis.checks import is_poor
from esl.analysis.common import CERTAIN, INTERVAL_COLUMNS, LIKELY, interval, number
from esl.analysis.differences import FittedChange
from esl.analysis.effects import has_initial_stress
from esl.analysis.groups import MOST_PER_GROUP
from esl.analysis.measures import Measure, across_experiments, experiment_count, parameters
from esl.analysis.stress_response import Fitted, fitted_measures, fitted_values
from esl.analysis.words import capitalised, displayed
from esl.calibration.fit import Fit
from esl.data import Condition, dose_in_words
from esl.models.design import Values
from esl.numerics import Array

ASSUMPTIONS = (
    "Two assumptions that the data cannot check: the environment changes the threshold by the same "
    "factor in both cell lines, and without metabolization both would have the same threshold."
)


def _derived(fit: Fit, label: str, of: Callable[[Values], Array], **kind: Any) -> Measure:
    """A function of the parameters, taken within each experiment and then across them."""
    return across_experiments(
        [Measure(label, of(one.draws()), **kind) for one in fit.experiments], fit
    )


def unless_poor(words: str, *fits: Fit) -> str:
    """A poor fit supports no conclusion. The paper's method still draws it."""
    is_withheld = not fits[0].options.pools_wells and any(map(is_poor, fits))
    return "the model fits poorly" if is_withheld else words


def _concluded(fit: Fit, words: str) -> str:
    once = experiment_count(fit) == 1 and not fit.options.pools_wells
    return capitalised(unless_poor(f"{words}, in this one experiment" if once else words, fit))


def _rests_on_prior(fit: Fit, name: str) -> bool:
    """Whether the wells allow a parameter to lie among the highest tenth of its prior."""
    return all(
        name in part.samples
        and np.mean(part.draws()[name] > np.quantile(part.prior_samples[name], 0.9)) > 0.002
        for part in fit.experiments
    )


def bounds_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Upper bounds on β, λ and λ_ind, and lower bounds on β − λ and on the support drug's α_S.

    Each bound has an interval of its own. The conclusion takes that interval's cautious end.
    """
    rows = []
    for fit in fits:
        bounds, estimated = {}, parameters(fit)
        if fit.reference is None:
            bounds["Growth rate, natural and induced death rate", "each below"] = estimated.get(
                "stress_penalty"
            ) or _derived(fit, "Penalty", lambda values: values["stress_penalty"], fixed=True)
        if has_initial_stress(fit):
            # The environment alone does not shrink the population.
            bounds["Net growth rate without stress", "at least"] = _derived(
                fit, "Growth", lambda values: values["initial_stress"] * values["stress_penalty"]
            )
        if (top := f"support_stress_{len(fit.support_doses)}") in estimated:
            bounds["Support drug's impact rate", "at least"] = estimated[top]
        for (rate, side), bound in bounds.items():
            cautious = bound.ends[1 if side == "at least" else 2]
            words = _concluded(fit, f"{side} {number(cautious)} per day")
            if side == "each below" and _rests_on_prior(fit, "stress_penalty"):
                words = "None: these wells set no upper limit"
            rows.append(
                (fit.condition.label, rate, side, *bound.ends, words, experiment_count(fit))
            )
    columns = ["Condition", "Rate (1/day)", "Bound", *INTERVAL_COLUMNS, "Conclusion", "Experiments"]
    return pd.DataFrame(rows, columns=columns)


def _share_of_highest(fit: Fit, level: int) -> Measure:
    """The support drug's stress at its dose number `level`, over that at its highest dose."""
    doses = np.array(fit.support_doses)[[level, -1]]

    def share(values: Values) -> Array:
        return np.divide(*values.by_support_dose("support_stress", doses))

    return _derived(fit, "Share", share, bounds=(0, 1), change="difference")


def support_threshold_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """A lower bound on S_thr, the support dose that gives half of the most stress there can be.

    The highest dose gives less than that most. So a dose that gives under half of what the highest
    does lies below the threshold. The row is that of the highest such dose, or else of the lowest.
    """
    rows = []
    for fit in fits:
        count = len(fit.support_doses)
        if count < 2 or not all(
            f"support_stress_{count}" in one.samples for one in fit.experiments
        ):
            continue
        shares = [_share_of_highest(fit, level) for level in range(count - 1)]
        chances = [float(np.mean(share.draws < 0.5)) for share in shares]
        level = max((place for place in range(count - 1) if chances[place] >= LIKELY), default=0)
        dose = dose_in_words(fit.support_doses[level], fit.support_dose_unit)
        words = "None: the wells do not show that this dose lies below it"
        if chances[level] >= LIKELY:
            above = "Above" if chances[level] >= CERTAIN else "Probably above"
            words = _concluded(fit, f"{above} {dose}")
        share = "{} ({} to {})".format(*(f"{100 * end:.0f}" for end in shares[level].ends))
        rows.append((displayed(fit.condition).label, dose, share, chances[level], words))
    columns = ["Condition", "Support dose", "Stress, % of that at the highest dose"]
    return pd.DataFrame(rows, columns=[*columns, "P(under half)", "Bound on the threshold"])


class Metabolization(NamedTuple):
    condition: Condition
    baseline: Condition
    rate: float
    low: float
    high: float
    error: float
    ratio: Measure | None = None  # of the thresholds, unless the wells were pooled
    is_repeated: bool = True

    @property
    def finding(self) -> str:
        text = (
            f"{displayed(self.condition).label}: if {self.baseline.cell_line} does not metabolize "
            f"the drug, the thresholds imply a rate of {number(self.rate, 2)} per day "
            f"(95 % interval {number(self.low, 2)} to {number(self.high, 2)})."
        )
        if self.low <= 0:
            text += " That is no evidence of metabolization."
        return text if self.is_repeated else f"{text} This is one experiment, and needs repeating."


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
    change = Change(before, after)
    rate, low, high = np.log(change.ends)
    error, ratio = (high - low) / (2 * 1.96), change_as_measure(before, after)
    return Metabolization(*names, rate, low, high, error, ratio, change.is_repeated)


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
