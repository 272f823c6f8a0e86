"""A screen at a glance: one value for each curve, as it is or against a reference."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esl.analysis import verdicts
from esl.analysis.answer import level_in_words
from esl.analysis.changes import HIGHER, LOWER, UNCLEAR, Change
from esl.analysis.checks import is_inactive
from esl.analysis.common import in_sentence, listed, number, remembered
from esl.analysis.comparisons import Comparison, Contrast, contrasts
from esl.analysis.estimates import in_words
from esl.analysis.measures import Measure, experiment_count, potency
from esl.analysis.potency import DOSES, IC50, Schedule, prominence, tested_schedules
from esl.analysis.sentences import by_chance, change_in_words
from esl.analysis.words import bounded_dose, counted, displayed, support_in_words
from esl.calibration.fit import Fit
from esl.data import Condition

SCREEN = 12  # from so many conditions on, a study is a screen
REFERENCE = "reference"


class Value(NamedTuple):
    """With `side` +1 the true value is above `number`, and with −1 below it."""

    number: float
    side: int = 0
    brief: str = ""
    words: str = ""  # with the interval


@dataclass(frozen=True, eq=False)
class ScreenCurve:
    """A condition at one support dose, after its longest treatment."""

    fit: Fit
    schedule: Schedule

    @property
    def measures(self) -> dict[str, Measure]:
        return potency(self.fit, self.schedule)

    def value(self, name: str, molar_unit: str | None = None) -> Value:
        """`molar_unit` is the user's choice for its words, if any."""
        return _value(self.fit, self.schedule, name, molar_unit)

    @cached_property
    def verdict(self) -> str:
        return verdicts.verdict(self.fit)

    @cached_property
    def drugs(self) -> str:
        drug = self.fit.condition.drug
        if not (self.fit.condition.support_drug or self.schedule.support_dose_uM):
            return drug
        support = support_in_words(self.fit, self.schedule.support_dose_uM)
        return f"{drug}{' + ' if self.schedule.support_dose_uM else ', '}{support}".lstrip(" +,")

    @cached_property
    def name(self) -> str:
        line, environment, *_ = displayed(self.fit.condition)
        return ", ".join(filter(None, [line, environment, self.drugs]))


@remembered
def screen_curves(fit: Fit) -> list[ScreenCurve]:
    longest = {one.support_dose_uM: one for one in sorted(tested_schedules(fit), key=prominence)}
    return [ScreenCurve(fit, longest[dose]) for dose in sorted(longest)]


@remembered
def _analyse(fit: Fit) -> None:
    verdicts.verdict(fit)
    for curve in screen_curves(fit):
        curve.value(IC50)


def analysed_within(fits: Sequence[Fit], seconds: float) -> Sequence[Fit]:
    """The first fits, as many as could be made ready for a `Screen` in about this time.

    Fits remember their analyses, so each call gets further than the one before.
    """
    deadline = time.monotonic() + seconds
    for count, fit in enumerate(fits, 1):
        _analyse(fit)
        if time.monotonic() > deadline:
            return fits[:count]
    return fits


@remembered
def _value(fit: Fit, schedule: Schedule, name: str, molar_unit: str | None) -> Value:
    if (measure := potency(fit, schedule).get(name)) is None:
        return Value(np.nan)
    middle = float(measure.ends[0])
    if name not in DOSES:
        return Value(middle, 0, number(middle, 2), in_words(measure))
    side = 1 if np.isinf(middle) else -1 if middle == 0 else 0
    brief = bounded_dose(middle, measure.tested, measure.unit, molar_unit)
    return Value(
        float(np.clip(middle, *measure.tested)), side, brief, in_words(measure, molar_unit)
    )


@dataclass(frozen=True, eq=False)
class Screen:
    """The `measure` of each curve, or with a `comparison` its change from the reference.

    `waiting` are conditions that will join `fits`, so that room is kept for them.
    """

    fits: Sequence[Fit]
    measure: str = IC50
    comparison: Comparison | None = None
    waiting: Sequence[Condition] = ()

    @cached_property
    def curves(self) -> list[ScreenCurve]:
        return [curve for fit in self.fits for curve in screen_curves(fit)]

    @cached_property
    def _contrasts(self) -> dict[tuple[Fit, Schedule], Contrast]:
        if self.comparison is None:
            return {}
        # A cell has room for one reference, where the paper's pairs have several.
        found = contrasts(self.fits, replace(self.comparison, paper_pairs=False))
        return {(one.pair.after, one.after_schedule): one for one in found}

    def contrast(self, curve: ScreenCurve) -> Contrast | None:
        return self._contrasts.get((curve.fit, curve.schedule))

    def change(self, curve: ScreenCurve) -> Change | None:
        contrast = self.contrast(curve)
        return contrast.change(self.measure) if contrast else None

    @property
    def reference(self) -> str:
        """Its name in words."""
        assert self.comparison
        example = next((fit for fit in self.fits if fit.support_doses), self.fits[0])
        return level_in_words(self.comparison.by, self.comparison.reference, example)

    def _is_reference(self, curve: ScreenCurve) -> bool:
        assert self.comparison
        if (by := self.comparison.by) == "support_dose":
            return f"{curve.schedule.support_dose_uM:g}" == self.comparison.reference
        return getattr(curve.fit.condition, by) == self.comparison.reference

    def _relative_value(self, curve: ScreenCurve) -> Value:
        if self._is_reference(curve):
            return Value(1.0 if self.measure in DOSES else 0.0, 0, REFERENCE, REFERENCE)
        if (change := self.change(curve)) is None:
            return Value(np.nan)
        words = change_in_words(change)
        return Value(float(change.ends[0]), change.side, words.partition(" (")[0], words)

    @cached_property
    def values(self) -> list[Value]:
        """One for each of `curves`."""
        if self.comparison:
            return list(map(self._relative_value, self.curves))
        return [curve.value(self.measure) for curve in self.curves]

    @cached_property
    def ranks(self) -> list[float]:
        """Numbers that sort the curves. A dose above those tested comes after all measured ones."""
        if self.comparison:
            return [value.number for value in self.values]
        return [np.inf if value.side > 0 else value.number for value in self.values]

    def is_out_of_range(self, place: int) -> bool:
        value = self.values[place]
        return bool(value.side or (np.isnan(value.number) and value.words))

    def _census(self) -> str:
        name, total = self.measure if self.measure in DOSES else IC50, len(self.curves)
        active = [curve for curve in self.curves if not is_inactive(curve.fit)]
        beyond = sum(bool(curve.value(name).side) for curve in active)
        doubtful = sum(verdicts.is_doubtful(curve.fit) for curve in self.curves)
        counts = [f"the drug is inactive in {total - len(active):,}"] if len(active) < total else []
        further = "a further " if counts else ""
        if beyond:
            counts.append(f"the {name} lies outside the tested doses in {further}{beyond:,}")
        found = listed(counts) if counts else "none is inactive"
        advice = (
            f"Check {counted(doubtful, 'doubtful fit')}." if doubtful else "No fit is in doubt."
        )
        return f"Of {counted(total, 'curve')}, {found}. {advice}"

    def _extremes(self) -> str:
        measured = [
            (value.number, place)
            for place, value in enumerate(self.values)
            if np.isfinite(value.number) and not value.side
        ]
        if not measured or len({curve.fit.dose_unit for curve in self.curves}) > 1:
            return ""
        low, high = (
            f"{self.values[place].brief} ({self.curves[place].name})"
            for _, place in (min(measured), max(measured))
        )
        return f"The measured {in_sentence(self.measure)} ranges from {low} to {high}."

    def _tally(self) -> str:
        changes = filter(None, map(self.change, self.curves))
        calls = Counter(change.call for change in changes if not np.isnan(change.ends[0]))
        if not calls:
            return f"No {in_sentence(self.measure)} can be compared with {self.reference}."
        words = {HIGHER: "higher", LOWER: "lower", UNCLEAR: "not clearly different"}
        if not (judged := sum(calls[call] for call in words)):
            return ""
        parts = [f"{word} in {calls[call]:,}" for call, word in words.items() if calls[call]]
        tally = f"Against {self.reference}, the {in_sentence(self.measure)} is {listed(parts)}."
        return f"{tally} {by_chance(judged)}".strip()

    def _basis(self) -> str:
        if any(fit.options.pools_wells for fit in self.fits):
            return verdicts.POOLED
        once = sum(experiment_count(curve.fit) == 1 for curve in self.curves)
        if once == len(self.curves):
            return "Each curve is one experiment, so repeat a difference before you rely on it."
        rests = "rests" if once == 1 else "rest"
        return f"{counted(once, 'curve')} {rests} on one experiment only." if once else ""

    def sentences(self) -> list[str]:
        middle = self._tally() if self.comparison else self._extremes()
        return list(filter(None, [self._census(), middle, self._basis()]))
