"""Time courses whose controls stop growing.

The models assume controls far below capacity, against which stressed cells fall behind for ever.
Once the controls fill their wells, that stops. So where their measured growth levels off, time is
counted by that growth and not by the clock: t hours count as the τ(t) hours in which freely growing
controls would have come as far. This is ESL's extension. It has one number, the hour of confluence,
which comes from the controls alone and is kept among a fit's fixed values.
"""

import numpy as np
import pandas as pd

from esl.models.design import HOURS_PER_DAY, Design
from esl.numerics import Array

CONFLUENCE_H = "confluence_h"
_SHARPNESS = 6  # that of logistic growth with the exponent 3, for cells that multiply sevenfold
_FEWEST_TIMES = 3
_FEWEST_DOUBLINGS = 1.0  # controls that hardly grew have not reached confluence
_FEWEST_LOST_DOUBLINGS = 0.5
_USUAL_SCATTER = 0.15  # doublings, between plates; it steadies the estimate from a few read-outs
_CLEARLY_BETTER = 9  # in squared standard errors


def growing_time(time: Array, confluence: Array | float) -> Array:
    """τ(t), the log of generalized logistic growth. It starts as t and ends at `confluence`."""
    room = np.logaddexp(0, -_SHARPNESS) - np.logaddexp(-_SHARPNESS * time / confluence, -_SHARPNESS)
    return confluence * room / _SHARPNESS


def in_growing_time(design: Design, confluence_h: float | None) -> Design:
    """The design as the model should see it. Unchanged without an hour of confluence."""
    if confluence_h is None:
        return design
    confluence = confluence_h / HOURS_PER_DAY
    treatment = growing_time(design.treatment_days, confluence)
    whole = growing_time(design.treatment_days + design.growth_days, confluence)
    return design._replace(treatment_days=treatment, growth_days=whole - treatment)


def elapsed_h(table: pd.DataFrame) -> pd.Series:
    return table["treatment_h"] + table["growth_h"]


def find_confluence(wells: pd.DataFrame) -> float | None:
    """The hour around which the controls stopped growing. None if they did not, or it is unknown.

    Their doublings against time are fitted by a line and by τ. Confluence is found where τ fits
    clearly better, and ends at least half a doubling below where steady growth would have led.
    """
    if "control_doublings" not in wells or np.isnan(wells["control_doublings"].to_numpy()).all():
        return None
    medians = wells["control_doublings"].groupby(elapsed_h(wells)).median().dropna()
    hours, doublings = np.append(0, medians.index), np.append(0, medians)
    if len(medians) < _FEWEST_TIMES or hours[-1] < 2 * hours[1]:
        return None
    candidates = np.geomspace(hours[1], 1.5 * hours[-1], 200)
    clocks = np.vstack([growing_time(hours, candidates[:, None]), hours])
    # Each line has an intercept of its own, since cells often lag on their first day.
    times, grown = clocks - clocks.mean(axis=1, keepdims=True), doublings - doublings.mean()
    rates = times @ grown / np.square(times).sum(axis=1)
    misses = np.square(grown - rates[:, None] * times).sum(axis=1)
    best = misses[:-1].argmin()
    variance = (misses[best] + 2 * _USUAL_SCATTER**2) / (len(hours) - 3 + 2)
    found = (
        doublings.max() >= _FEWEST_DOUBLINGS
        and rates[best] * (hours[-1] - clocks[best, -1]) >= _FEWEST_LOST_DOUBLINGS
        and misses[-1] - misses[best] > _CLEARLY_BETTER * variance
    )
    return float(f"{candidates[best]:.3g}") if found else None
