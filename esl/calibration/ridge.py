"""Coordinates in which the posterior's ridges are straight.

A dose-response curve shows how far viability falls and at which dose, but hardly the impact rate α.
For each α there is a stress penalty and a threshold that fit, so the posterior is a thin, bent
ridge. In their place the sampler moves the logarithms of what the wells do show:

- the dose of half the effect, about θ (1 + α / r₀)^(−1/m) for a threshold θ and a Hill coefficient
  m, where r₀ is the rate that leaves about half of the most stress;
- the fall of log viability at one tested dose, which is the penalty times the stress there;
- the penalty times the support drug's stress rate.

In both, the penalty is taken times 1 − η₀, since only that much of it is left for a drug to add.

Each only adds to one logarithm a function of the others, which keeps volumes. So a formula that is
rough for some model or design can slow the sampler, but cannot change the posterior.
"""

import numpy as np
import pandas as pd

from esl.calibration.space import Space
from esl.models.design import HOURS_PER_DAY
from esl.models.kernels.constant import hill_response, stress_integral
from esl.numerics import Array
from esl.numerics.compiled import lean_kernel, use_wide_vectors
from esl.numerics.elementary import exp, log
from esl.smc.target import Shear

_LOW_VIABILITY = 0.25  # further down, the wells say little about log viability
_LEAST_STRESS = 0.002  # limits the penalty's shift where the dose does nothing


def ridge_shear(space: Space, data: pd.DataFrame) -> Shear | None:
    """For those of the parameters that are sampled as logarithms."""
    rows = {one.name: row for row, one in enumerate(space.coordinates) if one.prior.log}
    treated, free = (
        data[name].to_numpy().mean() / HOURS_PER_DAY for name in ("treatment_h", "growth_h")
    )
    if not (treated > 0 and rows.keys() >= {"threshold", "impact_rate", "hill"}):
        return None
    threshold, impact, hill = rows["threshold"], rows["impact_rate"], rows["hill"]
    penalty = [row for name, row in rows.items() if name == "stress_penalty"]
    support = [row for name, row in rows.items() if penalty and name.startswith("support_stress_")]
    initial = [
        row
        for row, one in enumerate(space.coordinates)
        if one.name == "initial_stress" and not (one.prior.log or one.prior.complement)
    ]
    schedule = treated, free, np.log(_telling_dose(data))

    def shift(logs: Array, forward: bool) -> None:
        penalties = logs[penalty[0]] if penalty else np.zeros(logs.shape[1])
        unstressed = sum(np.log1p(-logs[row]) for row in initial)  # these rows are no logarithms
        if not forward:
            penalties += unstressed
            for row in support:
                logs[row] += penalties
        _shift(penalties, logs[threshold], logs[impact], logs[hill], *schedule, forward)
        if forward:
            for row in support:
                logs[row] -= penalties
            penalties -= unstressed

    return Shear([threshold, *penalty, *support], shift)


def _telling_dose(data: pd.DataFrame) -> float:
    """The first dose that leaves few cells, or else the highest."""
    doses, viability = data["dose_uM"].to_numpy(), data["viability"].to_numpy()
    levels, level = np.unique(doses[doses > 0], return_inverse=True)
    means = np.bincount(level, viability[doses > 0]) / np.bincount(level)
    return float(min(levels[means < _LOW_VIABILITY], default=levels[-1]))


@lean_kernel
def _shift(
    penalty: Array,
    threshold: Array,
    impact: Array,
    hill: Array,
    treated: float,
    free: float,
    dose: float,
    forward: bool,
) -> None:
    """The times are in days. The parameters and the dose are logarithms."""
    use_wide_vectors()
    sign, days = 1.0 if forward else -1.0, treated + free
    half_rate = days / (treated * (treated / 2 + free))
    for p in range(len(penalty)):
        fastest, steepness = exp(impact[p]), exp(hill[p])
        moved = threshold[p] + sign * log(1 + fastest / half_rate) / steepness
        rate = fastest * hill_response(dose, moved if forward else threshold[p], steepness)
        stress = stress_integral(rate, 1 / (rate + 1e-300), exp(-rate * treated), treated, free)
        penalty[p] -= sign * log(stress / days + _LEAST_STRESS)
        threshold[p] = moved
