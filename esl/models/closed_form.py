"""Viability under constant doses: the equations of `reduced`, `damped` and `protective`.

With k = a + b, the excess stress after t days is (a (1 − η₀) − b η₀) (1 − exp(−k t)) / k.
"""

import math

import numpy as np

from esl.models.base import hill_response
from esl.models.design import Design
from esl.numerics import Array
from esl.numerics.compiled import TILE, elementwise, inlined, kernel, use_wide_vectors
from esl.numerics.elementary import exp, log, polynomial

SHARED = ("stress_penalty", "initial_stress", "impact_rate", "hill", "threshold", "damping")
PER_SUPPORT_DOSE = ("sensitization", "support_stress", "protection")
NO_DAMPING = math.inf
_SERIES = (1 / 24, -1 / 6, 1 / 2)


@inlined
def _lowered(threshold: float, sensitization: float, damping: float, dose: float) -> float:
    """The threshold, lowered by a sensitization that halves at the dose damping × threshold."""
    halving = min(damping * threshold, 1e300)
    return threshold * (1 - sensitization * (halving / (halving + dose)))


lowered_threshold = elementwise(_lowered)


@inlined
def _stress_integral(
    rate: float, lifetime: float, decay: float, treatment: float, growth: float
) -> float:
    """The integral of 1 − exp(−k t) over treatment, and of its last value over growth."""
    elapsed = rate * treatment
    direct = treatment + (growth - lifetime) * (1 - decay)
    # The direct form cancels at vanishing rates.
    mean = elapsed * polynomial(_SERIES, elapsed)
    return direct if elapsed > 1e-3 else mean * (treatment - growth * elapsed) + growth * elapsed


@kernel
def log_viability(design: Design, shared: Array, by_dose: Array) -> Array:
    """`shared` has a row for each of SHARED, and `by_dose` a table for each of PER_SUPPORT_DOSE."""
    use_wide_vectors()
    result = np.empty((len(design.dose_index), shared.shape[1]))
    rate, lifetime, scale, decay, log_threshold = np.empty((5, TILE))
    for start in range(0, shared.shape[1], TILE):
        tile, last_level, last_dose, earlier = slice(start, start + TILE), -1, -1, -1.0
        cost, stress, impact = shared[0, tile], shared[1, tile], shared[2, tile]
        steepness, usual, damping = shared[3, tile], shared[4, tile], shared[5, tile]
        fades = damping[0] != NO_DAMPING
        for point in range(len(result)):
            level, dose = design.support_index[point], design.dose_index[point]
            treatment, growth = design.treatment_days[point], design.growth_days[point]
            if level != last_level or dose != last_dose:
                amount, log_dose = design.doses[dose], design.log_doses[dose]
                shift, added = by_dose[0, level, tile], by_dose[1, level, tile]
                relief = by_dose[2, level, tile]
                if level != last_level or (fades and design.support_doses[level] > 0):
                    for p in range(len(cost)):
                        log_threshold[p] = log(_lowered(usual[p], shift[p], damping[p], amount))
                for p in range(len(cost)):
                    response = hill_response(log_dose, log_threshold[p], steepness[p])
                    rate[p] = impact[p] * response + added[p] + relief[p]
                for p in range(len(cost)):
                    lifetime[p] = 1 / (rate[p] + 1e-300)
                    scale[p] = cost[p] * (relief[p] * lifetime[p] + stress[p] - 1)
                    decay[p] = exp(-rate[p] * treatment)
                last_level, last_dose, earlier = level, dose, treatment
            if treatment == 2 * earlier:  # treatment times usually double, which saves an exp
                for p in range(len(cost)):
                    decay[p] *= decay[p]
            elif treatment != earlier:
                for p in range(len(cost)):
                    decay[p] = exp(-rate[p] * treatment)
            out, earlier = result[point, tile], treatment
            for p in range(len(cost)):
                out[p] = scale[p] * _stress_integral(
                    rate[p], lifetime[p], decay[p], treatment, growth
                )
    return result
