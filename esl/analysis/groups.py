"""Conditions that are drawn together, with the pairs among them that are compared."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from esl.analysis.comparisons import Comparison, Pair, corners, families, pairs_within
from esl.analysis.words import distinct_names, shared_part
from esl.calibration.fit import Fit
from esl.data import Condition

MOST_PER_GROUP = 6


@dataclass(frozen=True, eq=False)
class Group:
    """The first condition is the baseline. With `factorial` they are the paper's four corners."""

    title: str
    fits: tuple[Fit, ...]
    pairs: tuple[Pair, ...] = ()
    factorial: bool = False
    by: str = ""  # the factor in which its conditions differ, if they are compared
    renamed: Mapping[str, str] = field(default_factory=dict)  # the user's names, by label

    @cached_property
    def _names(self) -> dict[Condition, str]:
        return distinct_names([fit.condition for fit in self.fits])

    def name(self, fit: Fit) -> str:
        """What tells this condition from the others in the group, in plain words."""
        return self.renamed.get(fit.condition.label, self._names[fit.condition])

    def own_name(self, fit: Fit) -> str:
        """The same in the data's own names, for tables that programs read."""
        columns = zip(*(other.condition for other in self.fits), strict=True)
        own = [
            name for name, names in zip(fit.condition, columns, strict=True) if len(set(names)) > 1
        ]
        return ", ".join(filter(None, own)) or fit.condition.environment or fit.condition.label

    def pages(self) -> list["Group"]:
        """Parts that are small enough to draw. Each begins with the baseline."""
        first, *others = self.fits
        if len(self.fits) <= MOST_PER_GROUP:
            return [self]
        size, found = MOST_PER_GROUP - 1, []
        for page, start in enumerate(range(0, len(others), size), 1):
            fits = (first, *others[start : start + size])
            pairs = tuple(pair for pair in self.pairs if pair.before in fits and pair.after in fits)
            found.append(replace(self, title=f"{self.title}, part {page}", fits=fits, pairs=pairs))
        return found


def shared_name(fits: Sequence[Fit]) -> str:
    shared = shared_part([fit.condition for fit in fits])
    return shared.label if any(shared) or len(fits) == 1 else "all conditions"


def groups(fits: Sequence[Fit], comparison: Comparison) -> list[Group]:
    """Each set of conditions that a comparison covers. Support doses share their parameters."""
    found = []
    for family in families(fits, comparison.by) if comparison.by != "support_dose" else ():
        if pairs := pairs_within(family, comparison):
            four = corners(family) if comparison.paper_pairs else []
            members = four or [pairs[0].before, *(pair.after for pair in pairs)]
            found.append(
                Group(shared_name(family), tuple(members), tuple(pairs), bool(four), comparison.by)
            )
    return found


def side_by_side(fits: Sequence[Fit], compared: Sequence[Group]) -> list[Group]:
    """Every condition once: with its other environments, or else with the same support drug.

    Being drawn together is no comparison, so only pairs of the `compared` groups are kept.
    """
    found = []
    alone: dict[str, list[Fit]] = defaultdict(list)
    for family in families(fits, "environment"):
        if len(family) > 1:
            found.append(family)
        else:
            alone[family[0].condition.support_drug] += family
    known = {frozenset(group.fits): group for group in compared}
    pairs, sheets = [pair for group in compared for pair in group.pairs], []
    for members in (*found, *alone.values()):
        inside = frozenset(members)
        own = tuple(pair for pair in pairs if pair.before in inside and pair.after in inside)
        sheets.append(known.get(inside) or Group(shared_name(members), tuple(members), own))
    return [page for sheet in sheets for page in sheet.pages()]
