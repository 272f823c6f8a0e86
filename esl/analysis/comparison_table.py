"""A comparison as a table for people: the change, its certainty, and the t-test beside it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from esl.analysis.answer import Row
from esl.analysis.changes import MOST_FURTHER_EXPERIMENTS, UNCLEAR, Change
from esl.analysis.common import INTERVAL_COLUMNS
from esl.analysis.sentences import change_in_words, experiments_in_words
from esl.analysis.words import schedule_in_words

CHANGE = "Change (95 % interval)"
T_TEST = (
    "The interval and the call allow for how much experiments usually differ, as well as for how "
    "much yours did. The t-test (Student's, two-sided, on ln IC50 for a ratio) uses yours alone, "
    "so it can disagree with the call when they are few."
)


def _needed(change: Change) -> str:
    if (
        change.call != UNCLEAR
        or change.side
        or np.isnan(change.ends[0])
        or not change.by_experiment
    ):
        return ""
    return str(change.further_experiments or f"over {MOST_FURTHER_EXPERIMENTS}")


def changes_table(rows: Sequence[Row]) -> pd.DataFrame:
    records = [
        (
            row.label,
            schedule_in_words(row.contrast.pair.after, row.contrast.after_schedule),
            row.change.after.label + (" ratio" if row.change.after.change == "ratio" else ""),
            change_in_words(row.change),
            *row.change.ends,
            row.change.call,
            row.change.probability,
            experiments_in_words(row),
            bool(row.change.pairs),
            row.change.t_test_p,
            _needed(row.change),
        )
        for row in rows
    ]
    columns = ["Comparison", "Schedule", "Measure", CHANGE, *INTERVAL_COLUMNS, "Call", "P(higher)"]
    columns += ["Based on", "Paired", "t-test p", "More experiments to settle it"]
    return pd.DataFrame(records, columns=columns)
