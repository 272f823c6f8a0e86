"""Viability under constant doses: `reduced`, `damped` and `protective` in one loop."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.models import Damped, Model, Protective, Reduced
from esl.models.design import Design
from esl.numerics import Array
from esl.numerics.compiled import inlined, stage
from esl.numerics.elementary import exp, log, polynomial

# The values that switch off what a model lacks. They follow the parameters in the table of values.
NEUTRAL = (0.0, math.inf)
_SERIES = (1 / 24, -1 / 6, 1 / 2)


class Rows(NamedTuple):
    """Where each parameter stands in the table of values. Arrays have an entry per support dose."""

    stress_penalty: int
    initial_stress: int
    impact_rate: int
    threshold: int
    hill: int
    damping: int
    sensitization: NDArray[np.intp]
    support_stress: NDArray[np.intp]
    protection: NDArray[np.intp]


def rows_for(
    model: type[Model], names: list[str], support_doses: tuple[float, ...], design: Design
) -> Rows | None:
    """The rows in a table of `names` and then `NEUTRAL`. None for a model with other equations."""
    same = next((one for one in (Reduced, Damped, Protective) if model.has_equations_of(one)), None)
    if same is None:
        return None
    zero, infinity = len(names), len(names) + 1
    used = same.at(support_doses).quantities()
    rows = {name: row for row, name in enumerate(names) if name in used}
    levels = np.searchsorted((0, *support_doses), design.support_doses)

    def by_support_dose(name: str) -> NDArray[np.intp]:
        return np.array([rows.get(f"{name}_{level}", zero) for level in levels], np.intp)

    return Rows(
        rows["stress_penalty"],
        rows["initial_stress"],
        rows["impact_rate"],
        rows["threshold"],
        rows["hill"],
        rows.get("damping", infinity),
        by_support_dose("sensitization"),
        by_support_dose("support_stress"),
        by_support_dose("protection"),
    )


@inlined
def hill_response(log_dose: float, log_threshold: float, hill: float) -> float:
    """`equations.hill_function`, from logarithms."""
    return 1 / (1 + exp(hill * (log_threshold - log_dose)))


@inlined
def stress_integral(
    rate: float, lifetime: float, decay: float, treatment: float, growth: float
) -> float:
    """The integral of 1 − exp(−k t) over treatment, and of its last value over growth."""
    elapsed = rate * treatment
    direct = treatment + (growth - lifetime) * (1 - decay)
    # The direct form cancels at vanishing rates.
    mean = elapsed * polynomial(_SERIES, elapsed)
    return direct if elapsed > 1e-3 else mean * (treatment - growth * elapsed) + growth * elapsed


@stage
def log_viability(
    design: Design, values: Array, rows: Rows, count: int, scratch: Array, result: Array
) -> None:
    """Fill `result`, which has a row for each point, for the first `count` columns of `values`."""
    penalty, initial = values[rows.stress_penalty], values[rows.initial_stress]
    impact, hill = values[rows.impact_rate], values[rows.hill]
    threshold, damping = values[rows.threshold], values[rows.damping]
    rate, lifetime, scale = scratch[0], scratch[1], scratch[2]
    decay, log_threshold = scratch[3], scratch[4]
    last_level, last_dose, earlier = -1, -1, -1.0
    for point in range(len(design.dose_index)):
        level, dose = design.support_index[point], design.dose_index[point]
        treatment, growth = design.treatment_days[point], design.growth_days[point]
        if level != last_level or dose != last_dose:
            amount, log_dose = design.doses[dose], design.log_doses[dose]
            if level != last_level or (damping[0] < math.inf and design.support_doses[level] > 0):
                share = values[rows.sensitization[level]]
                for p in range(count):
                    halving = damping[p] * threshold[p]
                    halving = halving if halving < 1e300 else 1e300
                    shift = 1 - share[p] * (halving / (halving + amount))
                    log_threshold[p] = log(threshold[p] * shift)
            harm, relief = values[rows.support_stress[level]], values[rows.protection[level]]
            for p in range(count):
                response = hill_response(log_dose, log_threshold[p], hill[p])
                rate[p] = impact[p] * response + harm[p] + relief[p]
            for p in range(count):
                lifetime[p] = 1 / (rate[p] + 1e-300)
                scale[p] = penalty[p] * (relief[p] * lifetime[p] + initial[p] - 1)
            last_level, last_dose, earlier = level, dose, -1.0
        if treatment == 2 * earlier:  # treatment times usually double, which saves an exp
            for p in range(count):
                decay[p] *= decay[p]
        elif treatment != earlier:
            for p in range(count):
                decay[p] = exp(-rate[p] * treatment)
        out, earlier = result[point], treatment
        for p in range(count):
            out[p] = scale[p] * stress_integral(rate[p], lifetime[p], decay[p], treatment, growth)
