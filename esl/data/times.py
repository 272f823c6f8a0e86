"""Each well's time in the drug, its drug-free time, and the time of its read-out."""

import numpy as np
import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.findings import Findings, listing
from esl.data.options import ImportOptions, OptionError
from esl.data.part_names import is_day_zero
from esl.data.quantities import read_times
from esl.data.roles import TIME_ROLES
from esl.data.units import plain
from esl.errors import InputError

# Cells grow little in this time, so an image this long before the drug still shows the start.
_START_WITHIN_H = 3.0


def add_times(
    wells: pd.DataFrame,
    table: Table,
    numbers: dict[str, pd.DataFrame],
    options: ImportOptions,
    findings: Findings,
) -> None:
    times: dict[str, pd.Series] = {}
    for role in TIME_ROLES:
        given = getattr(options, role, None)
        if role == "elapsed_h" and {"treatment_h", "growth_h"} <= numbers.keys():
            continue
        if role in numbers and table.cells[role].any():
            times[role] = read_times(table, role, numbers[role], options, findings)
            empty = table.cells[role] == ""
            if times[role].isna().all() and plain(table.headers.get(role, "")) == "day":
                raise OptionError(
                    f"The column Day holds {listing(table.cells[role][~empty], 3)}, which are not "
                    "numbers of days. If they name the experiments, give it the role Experiment.",
                    "columns",
                )
            if given is not None and (times[role].dropna() != given).any():
                findings.warn(
                    f"'{table.headers[role]}' has its own times, so {given:g} h was used "
                    "only where it is empty."
                )
            if (
                role == "growth_h"
                and given is None
                and (empty & (wells["kind"] == "treated")).any()
            ):
                given = 0.0
                findings.note("Where the drug-free time is empty, it was taken as 0 h.")
            if given is not None:
                times[role] = times[role].mask(empty, float(given))
        elif given is not None:
            times[role] = pd.Series(float(given), wells.index)
    treatment, growth, elapsed = (times.get(role) for role in TIME_ROLES)
    if options.drug_added_h is not None and elapsed is None:
        raise OptionError(
            "The time at which the drug was added needs a time course, but the file has no "
            "column of read-out times.",
            "drug_added_h",
        )
    if elapsed is not None:
        header = table.headers.get("elapsed_h", "")
        if options.drug_added_h is not None:
            elapsed = _since_the_drug(elapsed, wells, options.drug_added_h, findings)
        if options.treatment_h and elapsed.max() < 0.9 * options.treatment_h:
            findings.doubt(
                f"The times in '{header}' end at {elapsed.max():g} h, so the treatment time of "
                f"{options.treatment_h:g} h was not used. If that column is not the time since "
                "the drug was added, mark it as not used.",
                "ignore",
            )
        if treatment is None:
            treatment = elapsed
            findings.note(f"'{header}' was taken as the time that the cells spent in the drug.")
        elif growth is None or not growth.any():
            treatment = np.minimum(treatment, elapsed)
            growth = elapsed - treatment
            findings.note(f"Time in '{header}' beyond the treatment time counts as drug-free.")
        elif elapsed.nunique() > 1:
            raise InputError(
                f"'{header}' gives several read-out times, so the treatment time and the "
                "drug-free time cannot both be fixed. Give only one of them."
            )
    if treatment is None:
        findings.ask("treatment_h", "For how many hours were the cells in the drug?")
    if growth is None:
        findings.note("No drug-free time before the read-out was given, so it was taken as 0 h.")
    wells["treatment_h"] = 1.0 if treatment is None else treatment
    wells["growth_h"] = 0.0 if growth is None else growth
    wells["read_out_h"] = (wells["treatment_h"] + wells["growth_h"]).round(9)
    if elapsed is not None:
        wells["read_out_h"] = wells["read_out_h"].fillna(elapsed)
    _mark_start(wells)


def _since_the_drug(
    elapsed: pd.Series, wells: pd.DataFrame, added: float, findings: Findings
) -> pd.Series:
    """Negative before the drug, except for each plate's last image before it, which is time 0."""
    since = (elapsed - added).round(9)
    if not (since > 0).any():
        raise OptionError(
            f"The drug was added at {added:g} h, but the last read-out is at {elapsed.max():g} h.",
            "drug_added_h",
        )
    findings.note(f"Times count from {added:g} h, when the drug was added.")
    last = since.where(since <= 0).groupby([wells["experiment"], wells["plate"]]).transform("max")
    return since.mask((since == last) & (since >= -_START_WITHIN_H), 0.0)


def _mark_start(wells: pd.DataFrame) -> None:
    """Cells that were read when the drug was added: time 0 of a course, or a day-0 plate."""
    early = per_value(wells["plate"], is_day_zero, bool)
    if early.any() and not early.all():
        wells.loc[early, ["treatment_h", "growth_h", "read_out_h"]] = 0.0
    cells = wells["kind"].isin(["treated", "control"])
    wells["kind"] = wells["kind"].mask(cells & (wells["read_out_h"] == 0), "start")
