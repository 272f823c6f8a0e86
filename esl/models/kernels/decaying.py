"""The stress under the `metabolic` model's decaying doses.

With the exposure A(t) as the integral of a, the stress rises by (1 − η₀)(1 − exp(−A)). A and the
integral of exp(−A) come from adaptive five-point quadrature. Since a(t) never rises, no switch can
hide between two nodes, however steep it is. A few particles step side by side in lanes, each at its
own pace, so that the loop over them vectorises.
"""

import math

import numpy as np

from esl.models.design import Design, Values, log_dose
from esl.models.equations import TINY, Stress
from esl.models.kernels.constant import hill_response
from esl.numerics import Array
from esl.numerics.compiled import inlined, kernel, use_wide_vectors
from esl.numerics.elementary import exp, log

_TOLERANCE = 3e-4  # on a cautious estimate of one step's error in log viability
_LANES = 32
# The rows of the working array: these parameters, thresholds as logarithms, and then the state.
_PARAMETERS = (
    "stress_penalty",
    "impact_rate",
    "threshold",
    "hill",
    "clearance",
    "support_impact_rate",
    "support_threshold",
    "support_hill",
    "support_clearance",
    "sensitization_max",
    "sensitization_threshold",
    "sensitization_hill",
)
_PENALTY, _IMPACT, _THRESHOLD, _HILL, _CLEARANCE = range(5)
_SUPPORT_IMPACT, _SUPPORT_THRESHOLD, _SUPPORT_HILL, _SUPPORT_CLEARANCE = range(5, 9)
_SHIFT_MAX, _SHIFT_THRESHOLD, _SHIFT_HILL = range(9, 12)
_TIME, _STEP, _RATE, _EXPOSURE, _SPARED = range(12, 17)


def stress_at_washout(values: Values, design: Design) -> Stress:
    """What `Metabolic.stress_at_washout` states, to within 1e-3 in log viability."""
    parameters = np.array([values[name] for name in _PARAMETERS])
    thresholds = [_THRESHOLD, _SUPPORT_THRESHOLD, _SHIFT_THRESHOLD]
    parameters[thresholds] = np.log(parameters[thresholds] + TINY)
    horizon = max((design.treatment_days + design.growth_days).max(), 1.0)
    solved = np.empty((2, len(design.dose_index), len(values)))
    _integrate(design, log_dose(design.support_doses), parameters, horizon, *solved)
    solved *= 1 - values["initial_stress"]
    return Stress(*solved)


@inlined
def _rate(work: Array, p: int, time: float, log_main: float, log_support: float) -> float:
    """a(t) in lane p."""
    log_main -= work[_CLEARANCE, p] * time
    log_support -= work[_SUPPORT_CLEARANCE, p] * time
    shift = hill_response(log_support, work[_SHIFT_THRESHOLD, p], work[_SHIFT_HILL, p])
    log_threshold = work[_THRESHOLD, p] + log(1 - work[_SHIFT_MAX, p] * shift)
    main = hill_response(log_main, log_threshold, work[_HILL, p])
    support = hill_response(log_support, work[_SUPPORT_THRESHOLD, p], work[_SUPPORT_HILL, p])
    return work[_IMPACT, p] * main + work[_SUPPORT_IMPACT, p] * support


@inlined
def _boole(a: float, b: float, c: float, d: float, e: float) -> float:
    """The mean over a step, from five even nodes."""
    return (7 * (a + e) + 32 * (b + d) + 12 * c) * (1 / 90)


@inlined
def _roughness(a: float, b: float, c: float, d: float, e: float) -> float:
    """Third differences: a bound on the error of that mean, even across a jump."""
    return (abs(a - d + 3 * (c - b)) + abs(b - e + 3 * (d - c))) * (1 / 12)


@kernel
def _try_step(
    work: Array, nodes: Array, end: float, horizon: float, log_main: float, log_support: float
) -> bool:
    """Advance every lane whose step is accurate enough. Whether all have reached `end`."""
    use_wide_vectors()
    for p in range(_LANES):
        nodes[0, p] = min(work[_STEP, p], end - work[_TIME, p])
    for node in range(1, 5):
        for p in range(_LANES):
            time = work[_TIME, p] + nodes[0, p] * (node / 4)
            nodes[node, p] = _rate(work, p, time, log_main, log_support)
    behind = 0
    for p in range(_LANES):
        step, start = nodes[0, p], work[_EXPOSURE, p]
        a, b, c, d, e = work[_RATE, p], nodes[1, p], nodes[2, p], nodes[3, p], nodes[4, p]
        # Integrals of the quartic through the five rates, up to each node.
        quarter = (251 * a + 646 * b - 264 * c + 106 * d - 19 * e) * (1 / 2880)
        half = (29 * a + 124 * b + 24 * c + 4 * d - e) * (1 / 360)
        most = (27 * a + 102 * b + 72 * c + 42 * d - 3 * e) * (1 / 320)
        exposure = start + step * _boole(a, b, c, d, e)
        spared = (
            exp(-start),
            exp(-start - step * quarter),
            exp(-start - step * half),
            exp(-start - step * most),
            exp(-exposure),
        )
        error = _roughness(a, b, c, d, e) * spared[0] * horizon + _roughness(*spared)
        error *= step * max(work[_PENALTY, p], 1.0) * (1 / _TOLERANCE)
        retry = error > 1  # NaN moves on, and spoils only its own result
        time = work[_TIME, p] + (0.0 if retry else step)
        work[_TIME, p] = time
        work[_RATE, p] = a if retry else e
        work[_EXPOSURE, p] = start if retry else exposure
        work[_SPARED, p] += 0.0 if retry else step * _boole(*spared)
        proposed = step * min(max(0.8 / math.sqrt(math.sqrt(error)), 0.1), 5.0)
        arrived = not time < end * (1 - 1e-14)
        work[_STEP, p] = work[_STEP, p] if arrived or not proposed > 0 else proposed
        behind += not arrived
    return behind == 0


@kernel
def _integrate(
    design: Design,
    log_support_doses: Array,
    parameters: Array,
    horizon: float,
    rise: Array,
    integral: Array,
) -> None:
    """Fill `rise` and `integral` for cells without initial stress."""
    count = parameters.shape[1]
    work, nodes = np.empty((_SPARED + 1, _LANES)), np.empty((5, _LANES))
    for first in range(0, count, _LANES):
        for row in range(len(parameters)):
            for p in range(_LANES):
                work[row, p] = parameters[row, min(first + p, count - 1)]
        last = (-1, -1)
        for point in range(len(rise)):
            level, dose = design.support_index[point], design.dose_index[point]
            log_main, log_support = design.log_doses[dose], log_support_doses[level]
            if (level, dose) != last:
                last = (level, dose)
                for p in range(_LANES):
                    work[_TIME, p] = work[_EXPOSURE, p] = work[_SPARED, p] = 0.0
                    work[_RATE, p] = _rate(work, p, 0.0, log_main, log_support)
                    clearances = work[_CLEARANCE, p] + work[_SUPPORT_CLEARANCE, p]
                    work[_STEP, p] = 1 / (1 + work[_RATE, p] + clearances)
            treatment = design.treatment_days[point]
            while not _try_step(work, nodes, treatment, horizon, log_main, log_support):
                pass
            for p in range(min(_LANES, count - first)):
                rise[point, first + p] = 1 - exp(-work[_EXPOSURE, p])
                integral[point, first + p] = treatment - work[_SPARED, p]
