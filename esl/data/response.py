"""A well's value -> its viability, as a fraction of the untreated control."""

import numpy as np
import pandas as pd

from esl.data.controls import compared_with_controls, record_controls
from esl.data.findings import Findings
from esl.data.growth import FEWEST_DOUBLINGS, control_doublings
from esl.data.options import ImportOptions
from esl.data.roles import response_kind, response_scale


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
    """The wells with `viability` and `control_doublings`, which are NaN where there is none."""
    if kind == "signal":
        wells = compared_with_controls(wells, findings)
    else:
        wells = _as_given(wells, kind, scale, findings)
    return wells.assign(control_doublings=_doublings(wells, findings))


def _as_given(wells: pd.DataFrame, kind: str, scale: str, findings: Findings) -> pd.DataFrame:
    fraction = wells["response"] / np.where(wells["percent"] | (scale == "percent"), 100, 1)
    wells = wells.assign(viability=1 - fraction if kind == "inhibition" else fraction)
    controls = wells[wells["kind"] == "control"]
    findings.drop(wells["row"][wells["kind"] == "blank"], "a blank is of use only for raw signal")
    if len(controls):
        record_controls(controls, "viability", findings)
        findings.note(f"The control wells ({len(controls):,}) were not used to rescale the values.")
        if not 0.8 <= (level := controls["viability"].median()) <= 1.25:
            findings.doubt(
                f"The controls have a viability of {level:.0%}, not 100 %. "
                f"Check that the values are {kind}, and not a raw signal or the reverse.",
                "response",
            )
    return wells


def _doublings(wells: pd.DataFrame, findings: Findings) -> pd.Series:
    doublings = control_doublings(wells)
    if "control_doublings" in wells:
        doublings = wells["control_doublings"].fillna(doublings)
    known = doublings[wells["kind"] == "treated"].dropna()
    if slow := int((known < FEWEST_DOUBLINGS).sum()):
        findings.note(
            f"{slow:,} of {len(known):,} wells have no GR value, because their controls grew by "
            "less than a quarter."
        )
    return doublings
