"""Which conditions are compared with which."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from esl.calibration.fit import Fit
from esl.data import Condition

MOST_PER_GROUP = 6
_PAPER_NAMES = {"hc0": 0, "h1": 1, "c1": 2, "hc1": 3}


class Pair(NamedTuple):
    before: Fit
    after: Fit
    cause: str  # what differs, as the subject of a sentence


class Factorial(NamedTuple):
    normal: Fit
    hypoxic: Fit
    stiff: Fit
    both: Fit


@dataclass(frozen=True, eq=False)
class Group:
    """Conditions that are drawn and compared together. The first is the baseline."""

    title: str
    fits: tuple[Fit, ...]
    pairs: tuple[Pair, ...]
    factorial: Factorial | None = None

    def name(self, fit: Fit) -> str:
        """What tells this condition from the others in the group."""
        columns = zip(*(other.condition for other in self.fits), strict=True)
        own = [
            name for name, names in zip(fit.condition, columns, strict=True) if len(set(names)) > 1
        ]
        return ", ".join(filter(None, own)) or fit.condition.environment or fit.condition.label


def _corner(environment: str) -> int:
    """0 for neither hypoxia nor stiffness, 1 and 2 for each alone, 3 for both."""
    name = environment.lower()
    hypoxic = re.search(r"(?<!non-)(?<!non )(?<!no )hypox", name)
    stiff = re.search(r"(?<!non-)(?<!non )(?<!no )(stiff(?!ness)|cirrho)", name)
    return _PAPER_NAMES.get(name, bool(hypoxic) + 2 * bool(stiff))


def _cause(before: str, after: str) -> str:
    if before.lower() == "hc0" and after.lower() in _PAPER_NAMES:
        return ("", "hypoxia", "stiffness", "hypoxia with stiffness")[_corner(after)]
    return f"going from {before} to {after}"


def groups(fits: Sequence[Fit], reference_environment: str | None = None) -> list[Group]:
    """Each cell line and drug's environments. Other conditions go together by support drug."""
    families: dict[Condition, list[Fit]] = defaultdict(list)
    for fit in sorted(fits, key=lambda fit: fit.condition.environment != reference_environment):
        families[fit.condition._replace(environment="")].append(fit)
    found = [group for family in families.values() if family[1:] for group in against_first(family)]
    alone: dict[str, list[Fit]] = defaultdict(list)
    for fit, *company in families.values():
        if not company:
            alone[fit.condition.support_drug].append(fit)
    return found + [group for members in alone.values() for group in against_first(members)]


def _shared_name(fits: Sequence[Fit]) -> str:
    columns = zip(*(fit.condition for fit in fits), strict=True)
    shared = Condition(*(names[0] * (len(set(names)) == 1) for names in columns))
    return shared.label if any(shared) or len(fits) == 1 else "all conditions"


def against_first(fits: Sequence[Fit]) -> list[Group]:
    title = _shared_name(fits)
    corners = {_corner(fit.condition.environment): fit for fit in fits}
    one_family = len({fit.condition._replace(environment="") for fit in fits}) == 1
    if one_family and len(fits) == len(corners) == 4:
        normal, hypoxic, stiff, both = square = Factorial(*(corners[key] for key in range(4)))
        pairs = (
            Pair(normal, hypoxic, "hypoxia"),
            Pair(stiff, both, "hypoxia in stiff matrix"),
            Pair(normal, stiff, "stiffness"),
            Pair(hypoxic, both, "stiffness under hypoxia"),
            Pair(normal, both, "hypoxia with stiffness"),
        )
        return [Group(title, square, pairs, square)]
    first, others, size = fits[0], fits[1:], MOST_PER_GROUP - 1
    pages = [others[start : start + size] for start in range(0, len(others), size)] or [[]]
    found = []
    for page, members in enumerate(pages, 1):
        name = Group(title, (first, *members), ()).name
        found.append(
            Group(
                title if len(pages) == 1 else f"{title}, part {page}",
                (first, *members),
                tuple(Pair(first, fit, _cause(name(first), name(fit))) for fit in members),
            )
        )
    return found
