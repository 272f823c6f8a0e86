"""Which conditions are compared with which. A `Comparison` is the user's question, as data."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from esl.analysis.changes import Change, PooledChange
from esl.analysis.common import listed
from esl.analysis.measures import Measure, experiment_count, potency
from esl.analysis.potency import (
    AREA,
    DOSES,
    GR50,
    GR_MAX,
    IC50,
    MAXIMAL_EFFECT,
    Schedule,
    nearest,
    shared_range,
    tested_schedules,
)
from esl.analysis.significance import REPEATS
from esl.analysis.words import PAPER_ENVIRONMENTS, display_name
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.data import CONDITION_COLUMNS, Condition, with_dose_units
from esl.errors import InputError

FACTORS = {
    "cell_line": "cell line",
    "environment": "environment",
    "support_dose": "support dose",
    "drug": "drug",
}
MEASURES = {
    "ic50": IC50,
    "area": AREA,
    "maximal_effect": MAXIMAL_EFFECT,
    "gr50": GR50,
    "gr_max": GR_MAX,
}
# The paper's five pairs of corners, each with what differs.
PAPER_PAIRS = {
    (0, 1): "hypoxia",
    (2, 3): "hypoxia in stiff matrix",
    (0, 2): "stiffness",
    (1, 3): "stiffness under hypoxia",
    (0, 3): "hypoxia with stiffness",
}
_OBVIOUS = re.compile(
    r"(?<![a-z])(parent(al)?|par|wt|wild[ -]?type|sensitive|sens|na[iï]ve|control|ctrl|normox\w*|"
    r"normal|vehicle|mock|empty vector|scrambled?|s[hi](ctrl|nt|scr)|untreated|baseline|soft|2d|"
    r"hc0|2[01] ?% ?o2?)(?![a-z0-9])"
)
_ALTERED = re.compile(r"resist|hypox|(?<![a-z])(res|ko|mut(ant)?)(?![a-z])")


@dataclass(frozen=True)
class Comparison:
    """Each level of the factor `by` against the level `reference`, with all else equal.

    The last three only choose what the answer shows. Empty means all, or the obvious one.
    """

    by: str
    reference: str
    measure: str = "ic50"
    paper_pairs: bool = False  # the paper's five pairs of hypoxia and stiffness
    levels: tuple[str, ...] = ()
    drugs: tuple[str, ...] = ()  # the main and the support drug
    schedule: tuple[float, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "Comparison":
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in saved.items()
        }
        return cls(**fields)


class Pair(NamedTuple):
    before: Fit
    after: Fit
    cause: str  # what differs, as the subject of a sentence

    def change(self, before: Measure, after: Measure) -> Change:
        """The change of one measure, inferred in the way that these fits were made."""
        pooled = self.before.options.pools_wells or self.after.options.pools_wells
        # Fewer repeats keep the streamed picture quick; it is marked provisional.
        repeats = REPEATS // 5 if self.before.provisional or self.after.provisional else REPEATS
        return (PooledChange if pooled else Change)(before, after, repeats)


@dataclass(frozen=True, eq=False)
class Contrast:
    """One curve against its reference."""

    by: str
    pair: Pair
    before_schedule: Schedule
    after_schedule: Schedule

    @cached_property
    def _changes(self) -> dict[str, Change | None]:
        return {}

    def change(self, name: str) -> Change | None:
        """Of a measure of `potency`. None if an arm lacks it, or the two cannot be compared."""
        if name not in self._changes:
            before, after, _ = self.pair
            # An area means the same in both arms only over the same doses.
            span = None if name in DOSES else shared_range([before, after])
            first = potency(before, self.before_schedule, span).get(name)
            second = potency(after, self.after_schedule, span).get(name)
            comparable = before.dose_unit == after.dose_unit and (span or name in DOSES)
            self._changes[name] = (
                self.pair.change(first, second) if first and second and comparable else None
            )
        return self._changes[name]

    @property
    def arms(self) -> tuple[tuple[Fit, Schedule], tuple[Fit, Schedule]]:
        """The reference's curve, and this one."""
        return (self.pair.before, self.before_schedule), (self.pair.after, self.after_schedule)

    @property
    def levels(self) -> tuple[str, str]:
        """The reference's level of the factor, and this curve's."""
        if self.by == "support_dose":
            return f"{self.before_schedule[0]:g}", f"{self.after_schedule[0]:g}"
        before, after, _ = self.pair
        return getattr(before.condition, self.by), getattr(after.condition, self.by)


def levels_of(fits: Sequence[Fit], by: str) -> list[str]:
    """In the file's order. Support doses ascend."""
    if by == "support_dose":
        doses = {schedule[0] for fit in fits for schedule in tested_schedules(fit)}
        return list(dict.fromkeys(f"{dose:g}" for dose in sorted(doses)))
    return list(dict.fromkeys(getattr(fit.condition, by) for fit in fits))


def corner(environment: str) -> int:
    """0 for neither hypoxia nor stiffness, 1 and 2 for each alone, 3 for both."""
    if environment.upper() in PAPER_ENVIRONMENTS:
        return list(PAPER_ENVIRONMENTS).index(environment.upper())
    name = environment.lower()
    hypoxic = re.search(r"(?<!non-)(?<!non )(?<!no )hypox", name)
    stiff = re.search(r"(?<!non-)(?<!non )(?<!no )(stiff(?!ness)|cirrho)", name)
    return bool(hypoxic) + 2 * bool(stiff)


def corners(family: Sequence[Fit]) -> list[Fit]:
    """The four environments in the order of `corner`, if they are exactly these four."""
    found = {corner(fit.condition.environment): fit for fit in family}
    return [found[key] for key in range(4)] if len(family) == len(found) == 4 else []


def obvious_reference(levels: Sequence[str]) -> str:
    """Parental, wild type, normoxia or the like; a name that most others extend; or the first."""

    def rank(name: str) -> tuple[bool, bool, bool]:
        plain = name.casefold()
        extending = sum(other.casefold().startswith(plain) for other in levels)
        return (
            not _ALTERED.search(plain),
            bool(_OBVIOUS.search(plain)),
            2 * extending > max(len(levels), 2),
        )

    return max(levels, key=rank)


def families(fits: Iterable[Fit], by: str) -> list[list[Fit]]:
    """The sets of conditions that differ only in `by`."""
    found: dict[Condition, list[Fit]] = defaultdict(list)
    for fit in fits:
        found[fit.condition._replace(**{by: ""})].append(fit)
    return list(found.values())


def pairs_within(family: Sequence[Fit], comparison: Comparison) -> list[Pair]:
    if comparison.paper_pairs and (four := corners(family)):
        return [Pair(four[one], four[other], cause) for (one, other), cause in PAPER_PAIRS.items()]
    by = comparison.by
    named = {getattr(fit.condition, by): fit for fit in family}
    before = named.pop(comparison.reference, None)
    return [
        Pair(before, after, _cause(by, comparison.reference, name))
        for name, after in named.items()
        if before
    ]


def _cause(by: str, before: str, after: str) -> str:
    if by != "environment":
        return f"going from {before} to {after}"
    if before.upper() == "HC0" and after.upper() in PAPER_ENVIRONMENTS:
        return PAPER_PAIRS.get((0, corner(after)), after)
    return f"going from {display_name(before)} to {display_name(after)}"


def contrasts(fits: Sequence[Fit], comparison: Comparison) -> list[Contrast]:
    """One for each condition and schedule that has a reference which is equal in all else."""
    by, found = comparison.by, []
    if by == "support_dose":
        for fit in fits:
            tested, pair = tested_schedules(fit), Pair(fit, fit, "the support drug")
            for schedule in tested:
                wanted = schedule._replace(support_dose_uM=float(comparison.reference))
                if (before := nearest(wanted, tested)) and before[0] != schedule[0]:
                    found.append(Contrast(by, pair, before, schedule))
        return found
    for pair in (pair for one in families(fits, by) for pair in pairs_within(one, comparison)):
        for schedule in tested_schedules(pair.after):
            if before := nearest(schedule, tested_schedules(pair.before)):
                found.append(Contrast(by, pair, before, schedule))
    return found


def factors(fits: Sequence[Fit]) -> list[str]:
    """Those in which two curves differ, while they are equal in all else."""
    return [
        by
        for by in FACTORS
        if (
            any(len(levels_of([fit], by)) > 1 for fit in fits)
            if by == "support_dose"
            else any(len(family) > 1 for family in families(fits, by))
        )
    ]


def proposal(fits: Sequence[Fit], by: str, reference_environment: str | None = None) -> Comparison:
    """The obvious comparison for one factor."""
    if by == "support_dose":
        return Comparison(by, levels_of(fits, by)[0])
    varied = [family for family in families(fits, by) if len(family) > 1]
    levels = levels_of([fit for family in varied for fit in family] or fits, by)
    if by != "environment":
        return Comparison(by, obvious_reference(levels))
    if four := next(filter(None, map(corners, varied)), None):
        normal = four[0].condition.environment
        if reference_environment in (None, normal):
            return Comparison(by, normal, paper_pairs=True)
    known = reference_environment in levels
    return Comparison(by, str(reference_environment) if known else obvious_reference(levels))


def comparisons_of(result: Result, fits: Sequence[Fit] | None = None) -> list[Comparison]:
    """What the user chose, and then the obvious comparison for each other factor.

    Drugs are compared only on request, since two drugs' doses need not be related.
    """
    fits = result.fits if fits is None else fits
    possible = factors(fits)
    chosen = [Comparison.from_dict(saved) for saved in result.annotations.get("comparisons", ())]
    chosen = [
        one for one in chosen if one.by in possible and one.reference in levels_of(fits, one.by)
    ]
    return chosen + [
        proposal(fits, by, result.settings.reference_environment)
        for by in possible
        if by != "drug" and by not in {one.by for one in chosen}
    ]


def choosing(result: Result, comparison: Comparison) -> Result:
    """The result with this as its main comparison. Choices for other factors stay."""
    others = [
        one for one in result.annotations.get("comparisons", ()) if one["by"] != comparison.by
    ]
    chosen = {"comparisons": [comparison.to_dict(), *others]}
    return replace(result, annotations=dict(result.annotations) | chosen)


def ask(result: Result, by: str | None, reference: str | None, measure: str = "ic50") -> Comparison:
    """A comparison from a user's words, with the obvious choice for what they leave out."""
    if measure not in MEASURES:
        raise InputError(f"The measure must be one of {', '.join(MEASURES)}, not {measure!r}.")
    if by is not None and by not in FACTORS:
        raise InputError(f"Compare by one of {', '.join(FACTORS)}, not by {by!r}.")
    possible = factors(result.fits)
    if by is None and reference is not None:
        by = next((one for one in possible if _level(result, one, reference)), None)
    usual = next((one for one in comparisons_of(result) if by in (None, one.by)), None)
    if by not in possible and usual is None:
        instead = f"Compare by {' or '.join(possible)}." if possible else "Calibrate them together."
        differ = f"differ only in the {FACTORS[by]}" if by else "are an obvious pair"
        raise InputError(f"No two curves of this result {differ}. {instead}")
    usual = usual or proposal(result.fits, str(by))
    if reference is None:
        return Comparison(usual.by, usual.reference, measure)
    if (level := _level(result, usual.by, reference)) is None:
        known = listed([repr(name) for name in levels_of(result.fits, usual.by)[:20]])
        raise InputError(f"There is no {FACTORS[usual.by]} {reference!r}. The result has {known}.")
    return Comparison(usual.by, level, measure)


def _level(result: Result, by: str, name: object) -> str | None:
    levels, text = levels_of(result.fits, by), str(name).strip()
    if by == "support_dose":
        is_number = re.fullmatch(r"(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", text)
        text = f"{float(text):g}" if is_number else text
    spellings = {one.casefold(): level for level in levels for one in (display_name(level), level)}
    return text if text in levels else spellings.get(text.casefold())


def why_no_rows(fits: Sequence[Fit], comparison: Comparison) -> str:
    if not contrasts(fits, comparison):
        return (
            f"No curve differs from {comparison.reference!r} only in the {FACTORS[comparison.by]}, "
            "with the same times. Choose another reference."
        )
    if MEASURES[comparison.measure] in (GR50, GR_MAX):
        return (
            "GR values need the signal at the start of treatment, and controls that grew. Add a "
            "day-0 plate or a column signal_at_start, or compare the IC50."
        )
    return "These curves share no range of doses, or not the same unit, so they cannot be compared."


def comparison_rows(found: Sequence[Contrast], comparison: Comparison) -> pd.DataFrame:
    """The table of `esl compare`."""
    rows, name = [], MEASURES[comparison.measure]
    for contrast in found:
        if change := contrast.change(name):
            before, after, _ = contrast.pair
            rows.append(
                (
                    *after.condition,
                    *contrast.after_schedule,
                    contrast.levels[0],
                    comparison.measure,
                    *change.ends,
                    change.probability,
                    experiment_count(after, change.after),
                    experiment_count(before, change.before),
                    bool(change.pairs),
                    change.t_test_p,
                    change.call,
                    after.support_dose_unit,
                )
            )
    columns = [*CONDITION_COLUMNS, *Schedule._fields, "reference", "measure"]
    columns += ["estimate", "q2.5", "q97.5", "probability_higher", "experiments"]
    columns += ["reference_experiments", "paired", "t_test_p", "call", "support_dose_unit"]
    return with_dose_units(pd.DataFrame(rows, columns=columns))
