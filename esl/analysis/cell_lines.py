"""The paper's tables that put cell lines side by side: do they answer an environment alike?"""

from collections.abc import Sequence

import pandas as pd

from esl.analysis.changes import Change, PooledChange
from esl.analysis.common import number
from esl.analysis.comparisons import Pair
from esl.analysis.differences import marginal_changes
from esl.analysis.groups import Group
from esl.analysis.rates import unless_poor
from esl.analysis.stress_response import responses
from esl.analysis.words import displayed, distinct_names
from esl.calibration.fit import Fit
from esl.data import dose_in_words
from esl.numerics import Array

_NEGLIGIBLE = 0.001  # per day


def _direction(pair: Pair, change: Change) -> str:
    words = "higher" if change.probability > 0.5 else "lower"
    if not change.is_repeated and PooledChange(*change.arms).is_clear:
        words += " in this one experiment"
    elif change.certainty != "clear":
        words = f"probably {words}" if change.certainty == "likely" else "unclear"
    return unless_poor(words, pair.before, pair.after)


def effects_by_line(groups: Sequence[Group]) -> pd.DataFrame:
    """A row for each quantity, and a column for each environment and cell line.

    `groups` each compare one cell line's environments with its baseline, under the same drugs.
    """
    found: dict[str, dict[str, dict[str, str]]] = {}
    for group in groups:
        for pair in (pair for pair in group.pairs if pair.before is group.fits[0]):
            line, environment, *_ = displayed(pair.after.condition)
            changes = marginal_changes(pair).items()
            found.setdefault(environment, {})[line] = {
                label: _direction(pair, one) for label, one in changes if one.after.primary
            }
    columns = {
        f"{line}, {environment}": cells
        for environment, lines in found.items()
        for line, cells in lines.items()
    }
    labels = list(dict.fromkeys(label for cells in columns.values() for label in cells))
    return pd.DataFrame(columns, labels).fillna("–").reset_index(names="Quantity")


def _rate_in_words(ends: Array) -> str:
    if ends.max() < _NEGLIGIBLE:
        return f"< {_NEGLIGIBLE}"
    return (
        number(ends[0])
        if len(ends) == 1
        else "{} ({} to {})".format(*(number(end, 2) for end in ends))
    )


def responses_by_line(fits: Sequence[Fit]) -> pd.DataFrame:
    """The main drug's stress response alone, per day, at each tested dose and for each condition.

    It is the mode for wells pooled as in the paper, and otherwise the median with its interval.
    """
    names, columns = distinct_names([fit.condition for fit in fits]), {}
    for fit in filter(responses, fits):
        alone = responses(fit)[0]
        estimates = alone.modes[:, None] if fit.options.pools_wells else alone.intervals.T
        column = pd.Series([_rate_in_words(ends) for ends in estimates], alone.doses)
        columns[names[fit.condition]] = column[alone.doses <= fit.wells["dose_uM"].max()]
    table = pd.DataFrame(columns).sort_index().fillna("–")
    table.insert(0, "Dose", [dose_in_words(dose, fits[0].dose_unit) for dose in table.index])
    return table.reset_index(drop=True)
