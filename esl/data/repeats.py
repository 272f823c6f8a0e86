"""Repeats that a file only numbers: are they wells of one experiment, or separate experiments?"""

import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.findings import Findings, listing, name_rows
from esl.data.measurements import CONDITION_COLUMNS, DESIGN_COLUMNS
from esl.data.options import ImportOptions
from esl.data.units import plain

_POINT = [*CONDITION_COLUMNS, *DESIGN_COLUMNS]


def with_experiments(
    wells: pd.DataFrame, table: Table, options: ImportOptions, findings: Findings
) -> pd.DataFrame:
    """Without an answer, repeats count as wells of one experiment, which claims the least."""
    separate = options.repeats == "experiments"
    if wells["experiment"].nunique() > 1:
        if separate:
            findings.note("The file names its experiments, so its replicates are wells of these.")
        unnamed = wells["row"][(wells["experiment"] == "") & (wells["kind"] == "treated")]
        if len(unnamed):
            findings.doubt(
                f"The experiment is empty in {name_rows(unnamed, 5)}, so these wells count as an "
                "experiment of their own. Fill it in on every row."
            )
        return wells
    # A column of experiments leaves nothing open, even an empty one as in tidy output.
    settled = "experiment" in table.cells or wells["simulated"].any()
    if settled and not separate:
        return wells
    word, labels = _repeats(wells, table)
    if not word:
        if separate:
            findings.warn(
                "Nothing in the file tells the repeats apart, so they count as one experiment. "
                "Add a column headed Experiment."
            )
        return wells
    names = listing(labels[labels != ""], 4)
    findings.follow_up(
        "repeats",
        f"Are the {word}s {names} from one experiment, or from separate experiments, "
        "such as on different days?",
    )
    if separate:
        findings.note(f"The {word}s {names} were taken as separate experiments.")
        return wells.assign(
            experiment=per_value(labels, lambda text: f"{word} {text}" if text.isdigit() else text)
        )
    if not options.repeats:
        findings.note(
            f"The {word}s were taken as wells of one experiment. If they are separate "
            "experiments, say so.",
            "repeats",
        )
    return wells


def _repeats(wells: pd.DataFrame, table: Table) -> tuple[str, pd.Series]:
    """The coarsest thing that repeats the same treatments, and each well's label for it."""
    treated = wells["kind"] == "treated"
    replicate = table.text("replicate")[wells.index]
    if "tech" in plain(table.headers.get("replicate", "")):
        replicate = replicate.mask(replicate != "", "")
    for word, labels in (
        ("plate", wells["plate"]),
        ("replicate", replicate),
        ("replicate", table.text("subcolumn")[wells.index]),
    ):
        if labels[treated].nunique() > 1:
            points = [wells[name][treated] for name in _POINT]
            if (
                labels[treated].groupby(points, sort=False, observed=True).nunique() > 1
            ).mean() > 0.25:
                return word, labels
    return "", replicate
