"""Matching each raw signal with its blank, its control and the signal at the start."""

import numpy as np
import pandas as pd

from esl.data.conditions import as_text
from esl.data.findings import Findings, listing, name_rows
from esl.data.options import OptionError

_PLATE = ["experiment", "plate"]
_SAMPLE = ["cell_line", "environment", *_PLATE]
FAR_TOO_HIGH = 5.0  # a viability that no assay gives
_TIMES = ["read_out_h", "treatment_h"]


class ControlError(OptionError):
    """No well of a file has a usable control. Among several files, only that one is lost."""


def compared_with_controls(wells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The wells with their `blank`, `control`, `signal_at_start` and `viability`.

    Nothing is matched across experiments. A well whose blank or control is missing or failed gets
    no viability, and is reported.
    """
    blank = _background(wells, findings)
    wells = wells.assign(blank=blank, signal=wells["response"] - blank)
    findings.drop(wells["row"][blank.isna()], "no blank matches its plate and read-out time")
    _warn_of_loss(
        wells[blank.isna() & (wells["kind"] == "treated")], "Blanks are missing", findings
    )
    control = _controls(wells[blank.notna()], findings).reindex(wells.index)
    return wells.assign(
        control=control,
        signal_at_start=_signal_at_start(wells, findings),
        viability=wells["signal"] / control,
    )


def _controls(wells: pd.DataFrame, findings: Findings) -> pd.Series:
    wells = wells.filter([*_SAMPLE, *_TIMES, "drug", "row", "kind", "signal", "blank", "control"])
    treated, controls = wells[wells["kind"] == "treated"], wells[wells["kind"] == "control"]
    if "control" in wells:
        level = treated["control"] - treated["blank"]
        record_controls(treated.assign(signal=level), "signal", findings)
        findings.note("Each signal was divided by the control in its own row.")
    elif len(controls):
        level = _control_level(pd.concat([treated, controls]), controls)
        record_controls(controls, "signal", findings)
        _warn_of_stray_controls(treated, controls, findings)
        findings.note(
            "Each signal was divided by the median of the controls of its cell line, environment, "
            f"experiment, plate and read-out time ({len(controls):,} in all)."
        )
    else:
        raise ControlError(
            "The values are a raw signal, but there are no control wells to compare them with. "
            + "".join(f"{sentence} " for sentence in findings.dropped_in_words(3))
            + "Add rows with dose 0 or 'DMSO', or say that the values are viability.",
            "response",
        )
    own = level[treated.index]
    own = own.mask(_failed(treated, own), 0.0)
    level[treated.index] = own
    dark, unmatched = treated[own <= 0], treated[own.isna()]
    if len(dark) and not (own > 0).any():
        raise ControlError(
            f"The control for row {dark['row'].iloc[0]} has a signal of "
            f"{own[dark.index[0]]:g} after any blank is subtracted, and must be above 0. "
            "Check which wells are controls and blanks, and that the values are a raw signal.",
            "response",
        )
    findings.drop(dark["row"], "its controls have no signal")
    _warn_of_loss(dark, "The controls have no signal", findings)
    findings.drop(unmatched["row"], "no control matches its cell line, environment, plate and time")
    _warn_of_loss(unmatched, "Controls are missing", findings)
    return level.where(level > 0)


def _failed(treated: pd.DataFrame, level: pd.Series) -> pd.Series:
    """Controls without cells still read a little above 0, but far below the wells beside them.

    If that holds everywhere, the fault is in the reading and not in one plate.
    """
    ratio = treated["signal"] / level.where(level > 0)
    if not (ratio > FAR_TOO_HIGH).any():
        return pd.Series(False, treated.index)
    groups = ratio.groupby([treated[key] for key in _SAMPLE], sort=False, observed=True)
    faint = groups.transform("median") > FAR_TOO_HIGH
    return faint & (treated[_PLATE] != "").any(axis=1) & (~faint & ratio.notna()).any()


def _warn_of_loss(lost: pd.DataFrame, cause: str, findings: Findings) -> None:
    if len(lost):
        groups = lost[[*_SAMPLE, "read_out_h"]].drop_duplicates().head(20).to_numpy()
        names = [", ".join([*filter(None, group[:-1]), f"{group[-1]:g} h"]) for group in groups]
        findings.warn(f"{cause} for {listing(names)}, so those wells were left out.")


def _background(wells: pd.DataFrame, findings: Findings) -> pd.Series:
    if "blank" in wells:
        findings.note("The blank in each row was subtracted from its signal.")
        return wells["blank"]
    blanks = wells[wells["kind"] == "blank"]
    if blanks.empty:
        return pd.Series(0.0, wells.index)
    findings.note(f"The median of the matching blanks was subtracted ({len(blanks):,} in all).")
    # A blank has no cells, so it serves any cell line that lacks its own.
    keys = [[*_SAMPLE, "drug"], _SAMPLE, ["environment", *_PLATE], _PLATE]
    tries = [(blanks, [*key, "read_out_h"]) for key in keys]
    tries += [(blanks[blanks["read_out_h"].isna()], key) for key in keys]
    shared = blanks[blanks["plate"] == ""]
    tries += [(shared, ["experiment", "read_out_h"])]
    tries += [(shared[shared["experiment"] == ""], ["read_out_h"])]
    return _first_match(wells, tries, "response")


def _signal_at_start(wells: pd.DataFrame, findings: Findings) -> pd.Series:
    """From its column, else from the plate's own time 0, else from the experiment's day-0 plate."""
    if "signal_at_start" in wells:
        own = wells["signal_at_start"] - wells["blank"]
        groups = own.groupby([wells[key] for key in _SAMPLE], sort=False, observed=True)
        return own.fillna(groups.transform("median"))
    if (start := wells[wells["kind"] == "start"]).empty:
        return pd.Series(np.nan, wells.index)
    untreated = start[start["dose_uM"] + start["support_dose_uM"] == 0]
    tries = [
        (pool, keys)
        for keys in (_SAMPLE, ["cell_line", "environment", "experiment"])
        for pool in (untreated, start)
    ]
    tries += [(start[start["environment"] == ""], ["cell_line", "experiment"])]
    level = _first_match(wells, tries, "signal")
    if level[wells["kind"] == "treated"].notna().any():
        findings.note("The wells at time 0 give the signal at the start, for GR values.")
    return level


def _control_level(treated: pd.DataFrame, controls: pd.DataFrame) -> pd.Series:
    """A drug's own controls come first, then those of no drug, then the rest of the plate's."""
    controls = controls[[*_SAMPLE, *_TIMES, "drug", "signal"]]
    untimed = controls[controls["read_out_h"].isna()]
    tries = []
    for pool, times in ((controls, _TIMES), (controls, _TIMES[:1]), (untimed, [])):
        keys = [*_SAMPLE, *times]
        tries += [(pool, [*keys, "drug"]), (pool[pool["drug"] == ""], keys), (pool, keys)]
    return _first_match(treated, tries, "signal")


def _first_match(
    wells: pd.DataFrame, tries: list[tuple[pd.DataFrame, list[str]]], column: str
) -> pd.Series:
    """For each well, the median of the first pool that has wells with the same keys."""
    level = pd.Series(np.nan, wells.index)
    for pool, keys in tries:
        if len(pool) and (missing := level.isna()).any():
            medians = pool.groupby(keys, sort=False, observed=True)[column].median().reset_index()
            matched = wells.loc[missing, keys].merge(medians, how="left", on=keys)
            level[missing] = matched[column].to_numpy()
    return level


def _warn_of_stray_controls(
    treated: pd.DataFrame, controls: pd.DataFrame, findings: Findings
) -> None:
    """A slip in a control's name takes it out of its group's median."""
    keys = [*_SAMPLE, "drug"]
    groups = treated[keys].drop_duplicates()
    known = pd.MultiIndex.from_frame(pd.concat([groups, groups.assign(drug="")]))
    if (stray := ~pd.MultiIndex.from_frame(controls[keys]).isin(known)).any():
        findings.warn(
            f"No treated well has the cell line, environment, plate and drug of the controls in "
            f"{name_rows(controls['row'][stray])}. Check how these are spelled."
        )


def record_controls(controls: pd.DataFrame, column: str, findings: Findings) -> None:
    groups = controls.groupby(
        [*_SAMPLE, "drug", "read_out_h"], sort=False, dropna=False, observed=True
    )
    # One spoiled control does not move the median, so only the middle half counts.
    low, high = (
        groups[column].quantile(q, side) for q, side in ((0.25, "higher"), (0.75, "lower"))
    )
    pairs = (groups.size() == 2) & (low > 3 * high)
    if column == "signal" and ((high > 3 * low) | pairs).any():
        findings.warn(
            "Controls that were pooled differ more than threefold. If they come from different "
            "plates or experiments, give the column that tells them apart the role Plate or "
            "Experiment.",
            "columns",
        )
    summary = pd.DataFrame({"wells": groups.size(), "median": groups[column].median()})
    findings.controls = as_text(summary.reset_index())
