"""The paper's comparisons within a group: of marginal posteriors, of fitted values, of potency."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from esl.analysis.changes import UNKNOWN, Change, PooledChange
from esl.analysis.common import INTERVAL_COLUMNS, interval
from esl.analysis.comparisons import Contrast, Pair
from esl.analysis.groups import Group
from esl.analysis.measures import Measure, measures, potency
from esl.analysis.potency import SCHEDULE_HEADERS, nearest, tested_schedules
from esl.analysis.significance import Check, check_fitted
from esl.analysis.stress_response import fitted_measures
from esl.numerics import Array

PAIR_COLUMNS = ["Group", "B (from)", "A (to)"]


class FittedChange(PooledChange):
    """The paper tests least-squares estimates by Welch's test, as normal with their errors."""

    @cached_property
    def check(self) -> Check:
        after, before = ((one.draws.mean(), one.draws.std()) for one in (self.after, self.before))
        return check_fitted(after, before)


def fitted_change(pair: Pair, before: Measure, after: Measure) -> Change:
    change = pair.change(before, after)
    return FittedChange(before, after) if isinstance(change, PooledChange) else change


def marginal_changes(pair: Pair) -> dict[str, Change]:
    return pair.after.recall(("marginal changes", pair.before), _marginal_changes, pair)


def _marginal_changes(pair: Pair) -> dict[str, Change]:
    first, second = measures(pair.before), measures(pair.after)
    # A penalty that was carried over from the reference environment is no second measurement.
    skipped = {"stress_penalty"} if pair.after.reference or pair.before.reference else set()
    return {
        label: pair.change(first[label], measure)
        for label, measure in second.items()
        if label in first
        and first[label].unit == measure.unit
        and not {measure.parameter, first[label].parameter} & skipped
        and not (measure.fixed or first[label].fixed)  # against a constant, any posterior "differs"
    }


def fitted_changes(pair: Pair) -> dict[str, Change]:
    first, second = fitted_measures(pair.before), fitted_measures(pair.after)
    return {
        label: fitted_change(pair, first[label], second[label])
        for label in second
        if label in first
    }


def named_pairs(groups: Sequence[Group]) -> Iterator[tuple[tuple[str, str, str], Pair]]:
    for group in groups:
        for pair in group.pairs:
            yield (group.title, group.own_name(pair.before), group.own_name(pair.after)), pair


def as_ratio(change: Change) -> Array:
    """A / B with its interval, if both are known."""
    if change.side or np.isnan(change.ends[0]):
        return UNKNOWN
    if change.after.change == "ratio":
        return change.ends
    start = change.before.ends[0]
    return 1 + change.ends / start if start > 0 else UNKNOWN


def as_difference(change: Change) -> Array:
    """A − B with its interval, if both are known. A ratio is applied to B's median."""
    if not (change.before.known and change.after.known):
        return UNKNOWN
    if isinstance(change, PooledChange):
        count = min(len(change.after.draws), len(change.before.draws))
        with np.errstate(invalid="ignore"):
            differences = change.after.draws[:count] - change.before.draws[:count]
        return interval(differences[~np.isnan(differences)])
    ratio = change.after.change == "ratio"
    return (change.ends - 1) * change.before.ends[0] if ratio else change.ends


def comparison_table(groups: Sequence[Group]) -> pd.DataFrame:
    rows = [
        (*names, label, basis, one.probability, *as_difference(one), one.significance)
        for names, pair in named_pairs(groups)
        for basis, changes in (("marginal", marginal_changes), ("fitted", fitted_changes))
        for label, one in changes(pair).items()
    ]
    difference = [f"A − B, {name.lower()}" for name in INTERVAL_COLUMNS]
    columns = [*PAIR_COLUMNS, "Quantity", "Basis", "P(A > B)", *difference, "Significance check"]
    return pd.DataFrame(rows, columns=columns)


def fold_change_table(groups: Sequence[Group]) -> pd.DataFrame:
    """Potency of A over B, for every schedule that both have."""
    rows = []
    for names, pair in named_pairs(groups):
        for schedule in tested_schedules(pair.after):
            if not (before := nearest(schedule, tested_schedules(pair.before))):
                continue
            contrast = Contrast("", pair, before, schedule)
            for name in potency(pair.after, schedule):
                if one := contrast.change(name):
                    beyond = np.isnan(one.probability)
                    words = "outside the tested doses" if beyond else one.certainty
                    rows.append((*names, *schedule, name, *as_ratio(one), one.probability, words))
    fold = [f"A / B, {name.lower()}" for name in INTERVAL_COLUMNS]
    return pd.DataFrame(
        rows, columns=[*PAIR_COLUMNS, *SCHEDULE_HEADERS, "Measure", *fold, "P(A > B)", "Certainty"]
    )
