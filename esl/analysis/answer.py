"""What a result's first screen shows: which curves, which changes, and whether to trust them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esl.analysis import verdicts
from esl.analysis.changes import Change
from esl.analysis.checks import is_inactive
from esl.analysis.comparisons import MEASURES, Comparison, Contrast, comparisons_of, contrasts
from esl.analysis.potency import (
    IC50,
    Schedule,
    main_schedule,
    nearest,
    prominence,
    tested_schedules,
)
from esl.analysis.words import (
    counted,
    display_name,
    displayed,
    distinct_names,
    schedule_in_words,
    support_in_words,
)
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.data import Condition

MOST_CURVES, MOST_ROWS = 7, 12


class Curve(NamedTuple):
    fit: Fit
    schedule: Schedule
    name: str


@dataclass(frozen=True, eq=False)
class Row:
    """One contrast, with the words for its two arms and for what they share."""

    contrast: Contrast
    change: Change
    reference: str
    subject: str
    context: str  # what tells it from the other rows, apart from its arms

    @property
    def label(self) -> str:
        arms = f"{self.subject} vs {self.reference}"
        return f"{self.context}: {arms}" if self.context else arms


class Trust(NamedTuple):
    is_sound: bool
    headline: str
    warnings: list[str]


def level_in_words(by: str, level: str, fit: Fit) -> str:
    if by == "support_dose":
        return support_in_words(fit, float(level))
    return (display_name(level) if by == "environment" else level) or "unnamed"


def rows_of(found: Sequence[Contrast], measure: str, among: Sequence[Contrast] = ()) -> list[Row]:
    """Those of the contrasts that have this measure, named so as to differ from all `among`."""
    by = found[0].by if found else ""
    shared = {
        one: one.pair.after.condition._replace(**{by: ""} if by in Condition._fields else {})
        for one in among or found
    }
    contexts = distinct_names(list(shared.values())) if len(set(shared.values())) > 1 else {}
    rows = []
    for one in found:
        if change := one.change(measure):
            arms = (level_in_words(by, level, one.pair.after) for level in one.levels)
            rows.append(Row(one, change, next(arms), next(arms), contexts.get(shared[one], "")))
    return rows


def strongest_first(rows: Sequence[Row]) -> list[Row]:
    """Clear changes come first, and among them the largest."""

    def strength(row: Row) -> tuple[bool, float]:
        size = abs(row.change.after.scaled(row.change.ends)[0])
        return row.change.is_clear, 0.0 if np.isnan(size) else float(size)

    return sorted(rows, key=strength, reverse=True)


@dataclass(frozen=True, eq=False)
class Answer:
    """`chosen` limits it to the conditions with these labels, in their order."""

    result: Result
    comparison: Comparison | None
    chosen: Sequence[str] = ()

    @classmethod
    def of(cls, result: Result, chosen: Sequence[str] = ()) -> "Answer":
        return cls(result, next(iter(comparisons_of(result)), None), chosen)

    @property
    def measure(self) -> str:
        return MEASURES[self.comparison.measure] if self.comparison else IC50

    @cached_property
    def all_contrasts(self) -> list[Contrast]:
        return contrasts(self.result.fits, self.comparison) if self.comparison else []

    def _drugs(self, contrast: Contrast) -> tuple[str, ...]:
        return () if contrast.by == "drug" else contrast.pair.after.condition[2:]

    @cached_property
    def drug_choices(self) -> list[tuple[str, ...]]:
        return list(dict.fromkeys(map(self._drugs, self.all_contrasts)))

    @property
    def drugs(self) -> tuple[str, ...]:
        """Those whose curves are drawn."""
        wanted = self.comparison.drugs if self.comparison else ()
        return wanted if wanted in self.drug_choices else next(iter(self.drug_choices), ())

    @cached_property
    def schedule_choices(self) -> list[Schedule]:
        """Where support doses are compared, only the times can be chosen."""
        found = {
            one.before_schedule if one.by == "support_dose" else one.after_schedule
            for one in self.all_contrasts
            if self._drugs(one) == self.drugs
        }
        return sorted(found)

    @cached_property
    def schedule(self) -> Schedule | None:
        wanted = self.comparison.schedule if self.comparison else ()
        chosen = nearest(Schedule(*wanted), self.schedule_choices) if wanted else None
        return chosen or max(self.schedule_choices, key=prominence, default=None)

    @cached_property
    def contrasts(self) -> list[Contrast]:
        """At one schedule; of one drug, unless all drugs' fit in a figure."""
        if not (self.comparison and self.schedule):
            return []
        by_pair = defaultdict(list)
        for one in self.all_contrasts:
            in_levels = not self.comparison.levels or one.levels[1] in self.comparison.levels
            if in_levels and (not self.chosen or one.pair.after.condition.label in self.chosen):
                by_pair[one.pair].append(one)
        found = []
        for own in by_pair.values():
            tested = [one.before_schedule for one in own]
            schedule = nearest(self.schedule, tested) or max(tested, key=prominence)
            found += [one for one in own if one.before_schedule == schedule]
        if self.chosen:
            found.sort(key=lambda one: self.chosen.index(one.pair.after.condition.label))
        # Each combination has its own support doses, so those never share a figure.
        if (len(found) > MOST_ROWS or self.comparison.by == "support_dose") and not self.chosen:
            return [one for one in found if self._drugs(one) == self.drugs]
        return found

    @cached_property
    def rows(self) -> list[Row]:
        return rows_of(self.contrasts, self.measure)

    @cached_property
    def _all_curves(self) -> list[tuple[Fit, Schedule]]:
        fits = self.result.fits
        arms = [
            arm
            for one in self.contrasts
            if self.chosen or self._drugs(one) == self.drugs
            for arm in one.arms
        ]
        if chosen := [fit for label in self.chosen for fit in fits if fit.condition.label == label]:
            own = {fit: [arm for arm in arms if arm[0] is fit] for fit in chosen}
            arms = [arm for fit in chosen for arm in own[fit] or [(fit, main_schedule(fit))]]
        elif not arms and len(fits) == 1:
            tested = tested_schedules(fits[0])
            arms = [(fits[0], one) for one in tested[::-1][:: len(tested) // 5 + 1][::-1]]
        arms = arms or [(fit, main_schedule(fit)) for fit in fits]
        # Doses by mass and molar ones cannot share an axis.
        return [arm for arm in dict.fromkeys(arms) if arm[0].dose_unit == arms[0][0].dose_unit]

    def _shown_curves(self) -> list[tuple[Fit, Schedule]]:
        """Of too many, those of the strongest changes, which the sentences name."""
        if self.chosen or len(self._all_curves) <= MOST_CURVES:
            return self._all_curves
        arms = dict.fromkeys(arm for row in strongest_first(self.rows) for arm in row.contrast.arms)
        ranks = {arm: rank for rank, arm in enumerate(arms)}
        kept = sorted(self._all_curves, key=lambda arm: ranks.get(arm, len(ranks)))[:MOST_CURVES]
        return [arm for arm in self._all_curves if arm in kept]

    @cached_property
    def curves(self) -> list[Curve]:
        shown = self._shown_curves()
        conditions = [fit.condition for fit, _ in shown]
        names, curves = distinct_names(conditions), []
        for fit, schedule in shown:
            repeated = conditions.count(fit.condition) > 1
            parts = [names[fit.condition]] if len(names) > 1 or not repeated else []
            if repeated:
                by_support = self.comparison and self.comparison.by == "support_dose"
                support = support_in_words(fit, schedule[0])
                parts.append(support if by_support else schedule_in_words(fit, schedule))
            curves.append(Curve(fit, schedule, ", ".join(parts)))
        return curves

    @property
    def hidden_curves(self) -> int:
        return len(self._all_curves) - len(self.curves)

    @cached_property
    def fits(self) -> list[Fit]:
        """All that the answer rests on."""
        compared = (fit for row in self.rows for fit in row.contrast.pair[:2])
        return list(dict.fromkeys([*(curve.fit for curve in self.curves), *compared]))

    @cached_property
    def trust(self) -> Trust:
        fits, doubts = self.fits, self.result.measurements.doubts
        names = distinct_names([fit.condition for fit in fits])
        warnings = [*doubts]
        for fit in sorted(fits, key=verdicts.is_doubtful, reverse=True):
            lead = f"{names[fit.condition]}: " if len(fits) > 1 else ""
            warnings += [lead + text for text in verdicts.warnings(fit)]
        warnings += [
            f"{displayed(condition).label} could not be fitted. {why}"
            for condition, why in self.result.failures.items()
        ]
        doubtful = [fit for fit in fits if verdicts.is_doubtful(fit)]
        if doubts:
            return Trust(False, "The file may have been misread. Check it first.", warnings)
        if doubtful:
            which = f"{len(doubtful)} of the {len(fits)} fits" if doubtful != fits else "the fits"
            which = which if len(fits) > 1 else "the fit"
            return Trust(False, f"Check {which} before you rely on this.", warnings)
        headline = "The fit can be trusted" if len(fits) == 1 else "The fits can be trusted"
        if outliers := sum(len(fit.outliers) for fit in fits):
            headline += f", with {counted(outliers, 'outlying well')} left out"
        elif all(map(is_inactive, fits)):
            headline += ", and the drug is inactive"
        return Trust(True, f"{headline}.", warnings)
