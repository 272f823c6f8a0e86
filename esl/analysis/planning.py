"""Untested wells: what they would show, and which of them would teach the most."""

from itertools import product

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import rankdata

from esl.analysis.common import interval
from esl.analysis.confluence import assumes_growing_controls
from esl.analysis.curves import prediction
from esl.analysis.potency import potency_draws, schedules
from esl.calibration.fit import Fit
from esl.calibration.noise import shape_and_offset
from esl.data import CONDITION_COLUMNS, DESIGN_COLUMNS, design_for, dose_in_words, with_dose_units
from esl.errors import InputError

TREATMENT_H, GROWTH_H = (2.0, 6.0, 12.0, 24.0, 48.0, 72.0), (0.0, 24.0, 48.0, 72.0)
MOST_WELLS = 384
_BLOCK_ROWS = 1000


def _check_reach(fit: Fit, design: pd.DataFrame) -> None:
    """Refuse rows that depend on something that no well informed."""
    dose, support = design["dose_uM"], design["support_dose_uM"]
    highest = max(fit.support_doses, default=0)
    for beyond, cause in (
        (
            support > highest,
            f"support doses above {dose_in_words(highest, fit.support_dose_unit)} were not tested",
        ),
        ((dose > 0) & (fit.wells["dose_uM"].max() == 0), "the main drug was not tested"),
        ((dose > 0) & (support > 0) & (not fit.has_combinations), "no combination was fitted"),
    ):
        if beyond.any():
            raise InputError(
                f"Row {beyond.idxmax() + 1} of the design cannot be predicted for "
                f"{fit.condition.label}: {cause}. Remove the row, or name its condition."
            )


def units(fit: Fit) -> dict[str, str]:
    return {"dose_unit": fit.dose_unit, "support_dose_unit": fit.support_dose_unit}


def predict(fits: tuple[Fit, ...], design: pd.DataFrame) -> pd.DataFrame:
    """Viability and its 95 % interval, then that of a well in a new experiment, for each condition.

    A row that names a cell line, an environment or a drug is predicted for those conditions only.
    """
    design, tables = design.reset_index(drop=True), []
    unmatched, random = set(design.index), np.random.default_rng(0)
    for fit in fits:
        rows = design
        for column, name in zip(CONDITION_COLUMNS, fit.condition, strict=True):
            rows = (
                rows[rows[column].fillna("").astype(str).isin([name, ""])]
                if column in rows
                else rows
            )
        unmatched -= set(rows.index)
        rows = design_for(rows, fit.wells)
        _check_reach(fit, rows)
        tested = fit.wells[DESIGN_COLUMNS]
        for start in range(0, len(rows), _BLOCK_ROWS):
            block = rows[DESIGN_COLUMNS].iloc[start : start + _BLOCK_ROWS]
            viability, measured = prediction(fit, block, random)
            middle, low, high = interval(viability)
            _, noisy_low, noisy_high = interval(measured)
            columns = dict(zip(CONDITION_COLUMNS, fit.condition, strict=True)) | dict(block.items())
            columns |= {"viability": middle, "q2.5": low, "q97.5": high}
            columns |= {"measured_q2.5": noisy_low, "measured_q97.5": noisy_high}
            columns["extrapolated"] = ((block > tested.max()) | (block < tested.min())).any(axis=1)
            columns["assumes_growing_controls"] = assumes_growing_controls(fit, block)
            tables.append(pd.DataFrame(columns | units(fit)))
    if unmatched:
        raise InputError(f"Row {min(unmatched) + 1} of the design names no calibrated condition.")
    return with_dose_units(pd.concat(tables, ignore_index=True))


def candidate_wells(fit: Fit) -> pd.DataFrame:
    """Doses across the tested range, tested support doses, and usual as well as tested times."""
    doses = fit.wells["dose_uM"][fit.wells["dose_uM"] > 0]
    grid = np.geomspace(doses.min(), doses.max(), 15) if len(doses) else np.zeros(0)
    combined = fit.has_combinations
    longest = fit.wells[["treatment_h", "growth_h"]].max()
    rows = product(
        {0.0, *(float(f"{dose:.2g}") for dose in grid)},
        (0.0, *fit.support_doses[:: -(len(fit.support_doses) // 4 + 1)]),
        {*TREATMENT_H, longest["treatment_h"]},
        {*GROWTH_H, longest["growth_h"]},
    )
    possible = [row for row in sorted(rows) if any(row[:2]) and (combined or not all(row[:2]))]
    return pd.DataFrame(possible, columns=DESIGN_COLUMNS)


def targets(fit: Fit) -> dict[str, str]:
    """What a plan can aim at: names and labels."""
    labels = {name: quantity.label for name, quantity in fit.quantities.items() if quantity.group}
    return labels | ({"ic50": "IC50"} if fit.wells["dose_uM"].any() else {})


def suggest_wells(
    fit: Fit, target: str, count: int = 6, candidates: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The `count` wells that are expected to tell the most about `target`, in order of choice.

    Each is chosen given the ones before, so a well may come again as a replicate. The information
    is that of a normal approximation to the joint posterior of the target's normal score and the
    wells' log signals.
    """
    if target not in targets(fit):
        raise InputError(f"Cannot plan for {target!r}. Choose from {', '.join(targets(fit))}.")
    if not 1 <= count <= MOST_WELLS:
        raise InputError(f"The number of wells must be from 1 to {MOST_WELLS}, not {count}.")
    candidates = candidate_wells(fit) if candidates is None else candidates.reset_index(drop=True)
    _check_reach(fit, candidates)
    values = fit.draws()
    aim = (
        potency_draws(fit, schedules(fit.wells)[0])["IC50"] if target == "ic50" else values[target]
    )
    if aim.min() == aim.max():
        raise InputError("The IC50 lies outside the tested doses. Test a wider range first.")
    shape, offset = shape_and_offset(values)
    viability = fit.viability(candidates, values)
    # In units of the noise. One background for all draws, or the background would count as signal.
    signals = np.log(viability.clip(fit.options.detection_floor) + np.median(offset))
    signals *= np.sqrt(np.median(shape) / 2)
    rows = np.vstack([signals, ndtri(rankdata(aim) / (len(aim) + 1))])
    rows = (rows - rows.mean(axis=1, keepdims=True)) / np.sqrt(len(aim))
    chosen, bits = [], []
    for _ in range(count):
        variances = np.einsum("ij,ij->i", rows, rows)
        explained = (rows[:-1] @ rows[-1]) ** 2 / ((variances[:-1] + 1) * variances[-1])
        best = int(explained.argmax())
        chosen.append(best)
        bits.append(-0.5 * np.log2(1 - explained[best]))
        # Condition on that well: the square-root form of a Kalman update.
        total = variances[best] + 1
        rows = rows - np.outer(rows @ rows[best], rows[best]) / (total + np.sqrt(total))
    plan = candidates.loc[chosen, DESIGN_COLUMNS].reset_index(drop=True)
    for place, (column, name) in enumerate(zip(CONDITION_COLUMNS, fit.condition, strict=True)):
        plan.insert(place, column, name)
    return plan.assign(expected_viability=interval(viability[chosen])[0], information_bits=bits)
