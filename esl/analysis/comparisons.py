"""Differences between environments, for marginal posteriors and for fitted values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from esl.analysis.common import INTERVAL_COLUMNS, certainty, interval, remembered
from esl.analysis.groups import Group, Pair
from esl.analysis.measures import Measure, measures
from esl.analysis.potency import INHIBITORY, SCHEDULE_HEADERS, potency_draws, schedules
from esl.analysis.significance import (
    REPEATS,
    Check,
    check_fitted,
    check_marginals,
    probability_greater,
)
from esl.analysis.stress_response import Fitted, fitted_values
from esl.calibration.fit import Fit
from esl.numerics import Array

UNKNOWN = np.full(3, np.nan)
PAIR_COLUMNS = ["Group", "B (from)", "A (to)"]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A is the condition that the change leads to, and B the one that it starts from."""

    before: Measure
    after: Measure
    repeats: int = REPEATS

    @cached_property
    def probability(self) -> float:
        return probability_greater(self.after.draws, self.before.draws)

    @cached_property
    def check(self) -> Check:
        return check_marginals(self.after.draws, self.before.draws, self.repeats)

    @cached_property
    def difference(self) -> Array:
        known = self.before.known and self.after.known
        return (
            interval(combine(np.subtract, self.after.draws, self.before.draws))
            if known
            else UNKNOWN
        )

    @cached_property
    def ratio(self) -> Array:
        if not (self.before.known and self.after.known and self.after.change == "ratio"):
            return UNKNOWN
        return interval(combine(np.divide, self.after.draws, self.before.draws))


@dataclass(frozen=True, eq=False)
class FittedComparison:
    before: Fitted
    after: Fitted

    @cached_property
    def difference(self) -> Array:
        error = np.hypot(self.before.error, self.after.error)
        return self.after.value - self.before.value + error * np.array([0, -1.96, 1.96])

    @cached_property
    def probability(self) -> float:
        return float(ndtr(self.difference[0] / np.hypot(self.before.error, self.after.error)))

    @cached_property
    def check(self) -> Check:
        return check_fitted(self.after[:2], self.before[:2])


def combine(operation: np.ufunc, first: Array, second: Array) -> Array:
    """Draw by draw, without the few pairs that both lie outside the tested doses."""
    with np.errstate(divide="ignore", invalid="ignore"):
        combined = operation(first, second)
    return combined[~np.isnan(combined)]


@remembered
def compare(after: Fit, before: Fit) -> dict[str, Comparison]:
    first, second = measures(before), measures(after)
    # Fewer repeats keep the streamed picture quick; it is marked provisional.
    repeats = REPEATS // 5 if before.provisional or after.provisional else REPEATS
    skipped = {"stress_penalty"} if after.reference or before.reference else set()
    return {
        label: Comparison(first[label], measure, repeats)
        for label, measure in second.items()
        if label in first
        and not {measure.parameter, first[label].parameter} & skipped
        and not (measure.fixed or first[label].fixed)  # against a constant, any posterior "differs"
    }


@remembered
def compare_fitted(after: Fit, before: Fit) -> dict[str, FittedComparison]:
    first, second = fitted_values(before), fitted_values(after)
    return {
        label: FittedComparison(first[label], second[label]) for label in second if label in first
    }


def named_pairs(groups: Sequence[Group]) -> Iterator[tuple[tuple[str, str, str], Pair]]:
    for group in groups:
        for pair in group.pairs:
            yield (group.title, group.name(pair.before), group.name(pair.after)), pair


def comparison_table(groups: Sequence[Group]) -> pd.DataFrame:
    rows = []
    for names, (before, after, _) in named_pairs(groups):
        both: dict[str, dict] = {
            "marginal": compare(after, before),
            "fitted": compare_fitted(after, before),
        }
        for basis, comparisons in both.items():
            for label, one in comparisons.items():
                rows.append(
                    (*names, label, basis, one.probability, *one.difference, one.check.verdict)
                )
    difference = [f"A − B, {name.lower()}" for name in INTERVAL_COLUMNS]
    columns = [*PAIR_COLUMNS, "Quantity", "Basis", "P(A > B)", *difference, "Significance check"]
    return pd.DataFrame(rows, columns=columns)


def fold_change_table(groups: Sequence[Group]) -> pd.DataFrame:
    """Potency of A over B, for every schedule that both have."""
    rows = []
    for names, (before, after, _) in named_pairs(groups):
        for schedule in sorted(set(schedules(before.wells)) & set(schedules(after.wells))):
            first, second = potency_draws(before, schedule), potency_draws(after, schedule)
            for name in (name for name in first if name in second):
                one = Comparison(Measure(name, first[name]), Measure(name, second[name]))
                neither = name in INHIBITORY and not (one.before.known or one.after.known)
                share = np.nan if neither else one.probability
                verdict = "outside the tested doses" if neither else certainty(share)
                rows.append((*names, *schedule, name, *one.ratio, share, verdict))
    fold = [f"A / B, {name.lower()}" for name in INTERVAL_COLUMNS]
    return pd.DataFrame(
        rows, columns=[*PAIR_COLUMNS, *SCHEDULE_HEADERS, "Measure", *fold, "P(A > B)", "Certainty"]
    )
