"""What the signal at the start of treatment adds: growth rates, and whether a drug kills."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from esl.analysis.common import INTERVAL_COLUMNS, number, remembered
from esl.analysis.measures import Measure, joined, potency
from esl.analysis.potency import (
    GR_MAX,
    Schedule,
    control_doublings,
    experiments_at,
    main_schedule,
)
from esl.analysis.words import counted
from esl.calibration.fit import Fit
from esl.data.growth import FEWEST_DOUBLINGS
from esl.models.design import HOURS_PER_DAY

DOUBLING_TIME = "Doubling time of the controls"
NET_GROWTH, DEATH = "Net growth rate without stress", "Death rate at full stress"
_NEAR_ARREST, _TOO_WIDE = 0.1, 0.4  # in GR values


def _rates(fit: Fit, schedule: Schedule) -> dict[str, Measure]:
    """The controls grow at r = β − λ − (β + λ_ind) η₀, which gives what viability only bounds."""
    doublings, values = control_doublings(fit, schedule), fit.draws()
    if not doublings >= FEWEST_DOUBLINGS:
        return {}
    hours = (schedule.treatment_h + schedule.growth_h) / doublings
    penalty = values["stress_penalty"]
    net_growth = np.log(2) * HOURS_PER_DAY / hours + penalty * values["initial_stress"]
    found = [
        Measure(DOUBLING_TIME, np.full(len(values), hours), unit="h"),
        Measure(NET_GROWTH, net_growth, "β − λ", "1/day"),
        Measure(
            DEATH, penalty - net_growth, "λ + λ_{ind}", "1/day", (-np.inf, np.inf), "", "difference"
        ),
    ]
    return {one.label: replace(one, experiment=fit.experiment) for one in found}


@remembered
def growth_measures(fit: Fit, schedule: Schedule) -> dict[str, Measure]:
    """Empty unless the controls are known to have grown."""
    return joined([_rates(*own) for own in experiments_at(fit, schedule)], fit)


def stalled_experiments(fit: Fit) -> list[str]:
    """Those whose controls hardly grew."""
    experiments = experiments_at(fit, main_schedule(fit))
    return [
        part.experiment
        for part, own in experiments
        if control_doublings(part, own) < FEWEST_DOUBLINGS
    ]


def growth_note(fit: Fit) -> str:
    if not (stalled := stalled_experiments(fit)):
        return ""
    if len(stalled) == len(fit.experiments):
        return "The controls hardly grew, so there are no GR values. Check the start signal."
    return (
        f"The controls hardly grew in {counted(len(stalled), 'experiment')} "
        f"({', '.join(stalled)}), so the GR values rest on the others."
    )


def start_signal_advice(fit: Fit) -> str:
    if fit.wells["control_doublings"].notna().any():
        return ""
    return (
        "Cells that divide slowly look resistant. Next time, read one more plate of untreated "
        "cells on the day when the drug goes in. ESL can then tell resistance from slow growth, "
        "and killing from arrest."
    )


def action(fit: Fit, schedule: Schedule) -> str:
    """What the highest dose does to the cells. Empty without GR values."""
    if not (extreme := potency(fit, schedule).get(GR_MAX)):
        return ""
    middle, low, high = extreme.ends
    if high < 0 and middle < -_NEAR_ARREST:
        return "kills cells"
    if low > 0 and middle > _NEAR_ARREST:
        return "slows growth without stopping it" if high < 0.9 else "hardly affects growth"
    if max(-low, high) < _TOO_WIDE:
        return "about arrests growth"
    return "may slow, arrest or kill: the data cannot tell"


def growth_table(fits: Sequence[Fit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        schedule = main_schedule(fit)
        if extreme := potency(fit, schedule).get(GR_MAX):
            words = f"The highest dose {action(fit, schedule)}."
            for one in (extreme, *growth_measures(fit, schedule).values()):
                middle, low, high = one.ends
                ends = (middle, low, high) if low < high else (middle, np.nan, np.nan)
                meaning = words if one is extreme else ""
                rows.append((fit.condition.label, one.label, one.unit, *ends, meaning))
    columns = ["Condition", "Quantity", "Unit", *INTERVAL_COLUMNS, "Meaning"]
    return pd.DataFrame(rows, columns=columns)


def doubling_time_in_words(fit: Fit, schedule: Schedule) -> str:
    return f"{number(growth_measures(fit, schedule)[DOUBLING_TIME].ends[0], 2)} h"
