"""A well's value -> its viability, as a fraction of the untreated control."""

import numpy as np
import pandas as pd

from esl.data.findings import Findings, listing, name_rows
from esl.data.options import ImportOptions, OptionError
from esl.data.roles import response_kind, response_scale
from esl.errors import InputError

_SAMPLE = ["cell_line", "environment", "plate"]
_TIMES = ["read_out_h", "treatment_h"]


def settle_response(
    wells: pd.DataFrame, header: str, options: ImportOptions, findings: Findings
) -> tuple[str, str]:
    """What the values are, and whether they are in per cent. Asks where that is not plain."""
    kind = options.response or response_kind(header) or ("signal" if "control" in wells else "")
    high = wells["response"].abs().quantile(0.9)
    place = f"the values in '{header}'" if header else "the values"
    if not kind or (kind != "signal" and high > 500 and not options.response):
        findings.ask("response", f"Are {place} viability, inhibition or a raw signal?")
        return "", ""
    if kind == "signal":
        findings.units["response"] = "raw signal"
        return kind, ""
    scale = options.response_scale or response_scale(header)
    bare = wells["response"][~wells["percent"]]
    if bare.empty:
        scale = "percent"
    elif not options.response_scale:
        # Noise takes a fraction to 3 or so, and a spreadsheet stores 85 % as 0.85.
        typical = bare.abs().quantile(0.75)
        small = typical <= 3 and bare.abs().max() <= (20 if kind == "viability" else 1.5)
        seen = "percent" if typical > 10 or (high > 20 and len(bare) > 10) else None
        seen = seen or ("fraction" if small else None)
        if scale == "percent" and bare.abs().max() > 3:
            seen = "percent"
        if (scale and seen and scale != seen) or not (scale or seen):
            findings.ask("response_scale", f"Are {place} in per cent, or fractions of 1?")
        scale = scale or seen
    findings.units["response"] = f"{kind}, {'per cent' if scale == 'percent' else 'fraction'}"
    if (kind, scale, header) != ("viability", "fraction", "viability"):
        findings.note(f"The values were read as {findings.units['response']}.")
    return kind, scale or ""


def with_viability(wells: pd.DataFrame, kind: str, scale: str, findings: Findings) -> pd.DataFrame:
    """The treated wells, with a `viability` column."""
    if kind == "signal":
        return _from_signal(wells, findings)
    fraction = wells["response"] / np.where(wells["percent"] | (scale == "percent"), 100, 1)
    wells = wells.assign(viability=1 - fraction if kind == "inhibition" else fraction)
    controls = wells[wells["kind"] == "control"]
    findings.drop(wells["row"][wells["kind"] == "blank"], "a blank is of use only for raw signal")
    if len(controls):
        _record_controls(controls, "viability", findings)
        findings.note(f"The control wells ({len(controls):,}) were not used to rescale the values.")
        if not 0.8 <= (level := controls["viability"].median()) <= 1.25:
            findings.warn(
                f"The controls have a viability of {level:.0%}, not 100 %. "
                f"Check that the values are {kind}, and not a raw signal or the reverse."
            )
    return wells[wells["kind"] == "treated"]


def _from_signal(wells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    background = _background(wells, findings)
    wells = wells.assign(signal=wells["response"] - background)
    findings.drop(wells["row"][background.isna()], "no blank matches its plate and read-out time")
    wells = wells[background.notna()]
    treated, controls = wells[wells["kind"] == "treated"], wells[wells["kind"] == "control"]
    if "control" in wells:
        level = treated["control"] - background[treated.index]
        _record_controls(treated.assign(signal=level), "signal", findings)
        findings.note("Each signal was divided by the control in its own row.")
    elif len(controls):
        level = _control_level(treated, controls)
        _record_controls(controls, "signal", findings)
        _warn_of_stray_controls(treated, controls, findings)
        findings.note(
            "Each signal was divided by the median of the controls of its cell line, "
            f"environment, plate and read-out time ({len(controls):,} control wells in all)."
        )
    else:
        raise OptionError(
            "The values are a raw signal, but there are no control wells to compare them with. "
            + "".join(f"{sentence} " for sentence in findings.dropped_in_words(3))
            + "Add rows with dose 0 or 'DMSO', or say that the values are viability.",
            "response",
        )
    if (dark := level <= 0).any():
        raise InputError(
            f"The control for row {treated['row'][dark].iloc[0]} has a signal of "
            f"{level[dark].iloc[0]:g} after any blank is subtracted, and must be above 0. "
            "Check which wells are controls and blanks, and that the values are a raw signal."
        )
    if (unmatched := level.isna()).any():
        lost = treated[unmatched]
        findings.drop(lost["row"], "no control matches its cell line, environment, plate and time")
        groups = lost[[*_SAMPLE, "read_out_h"]].drop_duplicates().head(20).to_numpy()
        names = [", ".join([*filter(None, group[:-1]), f"{group[-1]:g} h"]) for group in groups]
        findings.warn(f"Controls are missing for {listing(names)}, so those wells were left out.")
    return treated.assign(viability=treated["signal"] / level)[~unmatched]


def _background(wells: pd.DataFrame, findings: Findings) -> pd.Series:
    if "blank" in wells:
        findings.note("The blank in each row was subtracted from its signal.")
        return wells["blank"]
    blanks = wells[wells["kind"] == "blank"]
    if blanks.empty:
        return pd.Series(0.0, wells.index)
    findings.note(f"The median of the matching blanks was subtracted ({len(blanks):,} in all).")
    # A blank has no cells, so it serves any cell line that lacks its own.
    keys = [[*_SAMPLE, "drug"], _SAMPLE, ["environment", "plate"], ["plate"]]
    tries = [(blanks, [*key, "read_out_h"]) for key in keys]
    tries += [(blanks[blanks["read_out_h"].isna()], key) for key in keys]
    tries += [(blanks[blanks["plate"] == ""], ["read_out_h"])]
    return _first_match(wells, tries, "response")


def _control_level(treated: pd.DataFrame, controls: pd.DataFrame) -> pd.Series:
    """A drug's own controls come first, then those of no drug, then the rest of the plate's."""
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
            medians = pool.groupby(keys, sort=False)[column].median().reset_index()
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


def _record_controls(controls: pd.DataFrame, column: str, findings: Findings) -> None:
    groups = controls.groupby([*_SAMPLE, "drug", "read_out_h"], sort=False, dropna=False)
    if column == "signal" and (groups[column].max() > 3 * groups[column].min()).any():
        findings.warn(
            "Controls that were pooled differ more than threefold. If they come from different "
            "plates or experiments, give the column that tells them apart the role Plate.",
            "columns",
        )
    findings.controls = groups[column].agg(wells="size", median="median").reset_index()
