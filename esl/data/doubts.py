"""The last defence against a misread file: does the reading look like any assay?

What no assay gives stops the reading until the user confirms it. What is merely suspect does not.
Both stay with the measurements as doubts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from esl.data.controls import FAR_TOO_HIGH
from esl.data.curve_checks import FEWEST_DOSES
from esl.data.dose_units import MOLAR, dose_in_words
from esl.data.findings import Findings, listing
from esl.data.measurements import CONDITION_COLUMNS, DESIGN_COLUMNS, ORIGIN_COLUMNS, Condition
from esl.data.options import ImportOptions

_ONE_MOLAR, _LOWEST_TOP_DOSE = 1e6, 1e-4  # µM
_SHORTEST_H, _LONGEST_H = 0.25, 24 * 100
_MOST_READINGS = 11  # of one well at one time


class _Doubt(NamedTuple):
    text: str  # what is odd, and its likely cause
    stops: bool = True


def question_the_impossible(
    table: pd.DataFrame,
    wells: pd.DataFrame,
    headers: dict[str, str],
    options: ImportOptions,
    findings: Findings,
) -> None:
    """`table` has the treated wells that are left, and `wells` every well that was read."""
    table = table[~table["excluded"]]
    doubts = [
        *_of_viability(table, headers, findings),
        *_of_doses(table, headers, findings),
        *_of_times(table),
        *_of_losses(wells, findings),
        *_of_positions(wells),
    ]
    impossible = [doubt.text for doubt in doubts if doubt.stops]
    if impossible and not options.confirm:
        prompt = "Correct this, or confirm that it is what you measured."
        findings.ask("confirm", " ".join([*impossible, prompt]))
        findings.stop_if_asking()
    for doubt in doubts:
        findings.doubt(doubt.text)
    _check_direction(table, findings)


def _of_viability(
    table: pd.DataFrame, headers: dict[str, str], findings: Findings
) -> Iterator[_Doubt]:
    viability = table["viability"]
    wild = viability[(viability > FAR_TOO_HIGH) | (viability < -2)]
    if len(wild) > max(1, len(table) / 5):
        cause = "The values may be a raw signal, or per cent that were read as fractions."
        if findings.units["response"] == "raw signal":
            cause = "The wells marked as controls may be blanks or empty."
            findings.controls_failed = "control" not in headers
            if "control" in headers:
                cause = f"'{headers['control']}' was read as the control's signal, and may not be."
        yield _Doubt(
            f"{len(wild):,} of {len(table):,} wells have an impossible viability, typically "
            f"{100 * wild.median():,.0f} %. {cause}"
        )
    elif table["dose_uM"].nunique() >= FEWEST_DOSES and viability.nunique() == 1:
        yield _Doubt("Every well has the same value. The wrong column may have been read.", False)


def _check_direction(table: pd.DataFrame, findings: Findings) -> None:
    """One rising curve of a screen is a warning. If most rise, the whole reading is in doubt."""
    dosed = table[table["dose_uM"] > 0]
    by_dose = dosed.groupby([*CONDITION_COLUMNS, "dose_uM"], observed=True)["viability"].mean()
    ends = by_dose.groupby(CONDITION_COLUMNS, sort=False, observed=True).agg(["first", "last"])
    first, last = ends["first"], ends["last"]
    if (rising := ((first < 0.5) & (last - first > 0.3)) | (last > 3 * first.clip(lower=1))).any():
        labels = listing((Condition(*names).label for names in rising.index[rising]), 5)
        (findings.doubt if rising.mean() > 0.5 else findings.warn)(
            f"Viability rises with the dose in {labels}. Check whether the values are inhibition "
            "or count dead cells, and which way the dose series runs."
        )


def _of_doses(table: pd.DataFrame, headers: dict[str, str], findings: Findings) -> Iterator[_Doubt]:
    for role in ("dose", "support_dose"):
        doses = table[f"{role}_uM"][table[f"{role}_unit"] == MOLAR]
        doses = doses[doses > 0]
        place = f" in '{headers[role]}'" if headers.get(role) else ""
        highest = f"The highest dose{place} comes out as {dose_in_words(doses.max())}"
        if doses.max() >= _ONE_MOLAR:
            cause = "The unit may be wrong, or the doses may not be logarithms."
            if findings.units.get(role) == "M":
                cause = "The µ of µM may have been lost. If so, give µM as the unit of the doses."
            yield _Doubt(f"{highest}, more than cells can be given. {cause}")
        elif doses.max() <= _LOWEST_TOP_DOSE and doses.nunique() >= FEWEST_DOSES:
            yield _Doubt(f"{highest}, too little for nearly any drug. The numbers may be in M.")


def _of_times(table: pd.DataFrame) -> Iterator[_Doubt]:
    last = (table["treatment_h"] + table["growth_h"]).max()
    if last < _SHORTEST_H:
        yield _Doubt(
            f"The last read-out comes {60 * last:.2g} minutes after the drug. The time may be the "
            "reader's clock, or in another unit."
        )
    elif last > _LONGEST_H:
        yield _Doubt(
            f"The last read-out comes {last / 24:,.0f} days after the drug. The time may be a "
            "date, or in another unit."
        )


def _of_losses(wells: pd.DataFrame, findings: Findings) -> Iterator[_Doubt]:
    """Empty cells, notes below the table and images before the drug are no losses."""
    meant = (wells["kind"] == "treated") & wells["filled"] & ~(wells["read_out_h"] <= 0)
    meant &= wells["response"].notna() | (wells["dose_uM"] > 0)
    lost = wells[meant & wells["viability"].isna()]
    if len(lost) > max(meant.sum() / 2, 5):
        reasons = findings.dropped["reason"][findings.dropped["row"].isin(lost["row"])]
        # Whole plates without controls are a failed assay, which is no reason to refuse the rest.
        failed = lost["usable"].all() and (lost[["experiment", "plate"]] != "").any(axis=1).all()
        yield _Doubt(
            f"{len(lost):,} of {meant.sum():,} treated wells were left out. The commonest reason "
            f"is that {reasons.mode()[0]}.",
            stops=not failed,
        )


def _of_positions(wells: pd.DataFrame) -> Iterator[_Doubt]:
    placed = wells[(wells["kind"] == "treated") & wells["usable"] & (wells["well"] != "")]
    keys = [*ORIGIN_COLUMNS, *CONDITION_COLUMNS, *DESIGN_COLUMNS]
    if (
        placed.empty
        or (counts := placed.groupby(keys, sort=False, observed=True).size()).median() < 2
    ):
        return
    many = counts.median() > _MOST_READINGS
    if many or placed.duplicated([*keys, "replicate"]).mean() > 0.25:
        yield _Doubt(
            f"Well {counts.idxmax()[keys.index('well')]} has {counts.max():,} values for one plate "
            "and time, which count as replicates. They may be wavelengths, read-out times, images "
            "or plates that no column tells apart.",
            stops=many,
        )
