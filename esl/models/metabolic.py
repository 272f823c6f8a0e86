"""The paper's M^CYP: the cells clear both drugs, so the stress rate a(t) falls during treatment.

With A(t) the integral of a, the excess stress is (1 − η₀)(1 − exp(−A)). A and the integral of
exp(−A) come from adaptive five-point quadrature. Since a(t) never rises, no switch can hide between
two nodes, however steep it is. A few particles step side by side, each at its own pace, so that the
loop over them vectorises.
"""

import math
from typing import Any

import numpy as np

from esl.models.base import WIDE_HILL, Model, hill_response, hill_responses
from esl.models.design import Design, Values, log_dose
from esl.models.parameters import POSITIVE, Prior, Quantity
from esl.numerics import Array
from esl.numerics.compiled import elementwise, inlined, kernel, use_wide_vectors
from esl.numerics.elementary import exp, log

_TOLERANCE = 3e-4  # on a cautious estimate of one step's error in log viability
_LANES = 32
_ORDER = (
    "stress_penalty",
    "initial_stress",
    "impact_rate",
    "threshold",
    "hill",
    "support_impact_rate",
    "support_threshold",
    "support_hill",
    "sensitization_max",
    "sensitization_threshold",
    "sensitization_hill",
    "clearance",
    "support_clearance",
)
_LOGARITHMS = [row for row, name in enumerate(_ORDER) if name.endswith("threshold")]
# Rows of the working array: the parameters in the order above, then the state.
_TIME, _STEP, _RATE, _EXPOSURE, _SPARED = range(len(_ORDER), len(_ORDER) + 5)


def _support_threshold(default: float, paper_high: float, **options: Any) -> Quantity:
    standard = Prior(1e-2, 1e2, mode=1, log=True, relative_to="support_dose")
    return Quantity(
        default,
        unit="µM",
        group="Support drug",
        log=True,
        softbounds=(0.01, 1000),
        priors={"paper": Prior(0, paper_high), "standard": standard},
        **POSITIVE | options,
    )


def _support_hill(**options: Any) -> Quantity:
    return Quantity(
        4.0,
        group="Support drug",
        log=True,
        softbounds=(0.2, 50),
        priors={"paper": Prior(1, 10**1.7, log=True), "standard": WIDE_HILL},
        **POSITIVE | options,
    )


def _clearance(**options: Any) -> Quantity:
    return Quantity(
        1.0,
        unit="1/day",
        group="Clearance",
        softbounds=(0, 20),
        priors={"paper": Prior(0, 20), "standard": Prior(0.01, 40, log=True)},
        **options,
    )


class Metabolic(Model):
    """Both drugs decay, and the support drug acts through Hill functions of its concentration."""

    key = "metabolic"
    summary = "cells clear the drugs"

    support_impact_rate = Quantity(
        1.0,
        label="Support impact rate",
        doc="How fast a saturating dose of the support drug builds up stress.",
        symbol="α_{S}",
        unit="1/day",
        group="Support drug",
        needs="support_drug",
        softbounds=(0, 10),
        priors={"paper": Prior(0, 10), "standard": Prior(1e-3, 50, log=True)},
    )
    support_threshold = _support_threshold(
        22.0,
        66,
        label="Support threshold",
        doc="The support dose at which it builds up stress at half its top speed.",
        symbol="S_{thr}",
        needs="support_drug",
    )
    support_hill = _support_hill(
        label="Support Hill coefficient",
        doc="How sharply the support drug's stress switches on around its threshold.",
        symbol="m_{2}",
        needs="support_drug",
    )
    sensitization_max = Quantity(
        0.5,
        label="Largest sensitization",
        doc="The largest share by which the support drug can lower the main drug's threshold.",
        symbol="a_{max}",
        group="Support drug",
        needs="both",
        bounds=(0, 1),
        priors={"paper": Prior(0, 1), "standard": Prior(0, 1)},
    )
    sensitization_threshold = _support_threshold(
        11.0,
        22,
        label="Sensitization threshold",
        doc="The support dose that gives half of the largest sensitization.",
        symbol="S_{supp}",
        needs="both",
    )
    sensitization_hill = _support_hill(
        label="Sensitization Hill coefficient",
        doc="How sharply sensitization switches on around its threshold.",
        symbol="m_{3}",
        needs="both",
    )
    clearance = _clearance(
        label="Clearance",
        doc="How fast the cells break down the main drug. 0.7 is a half-life of one day.",
        symbol="γ_{D}",
        needs="drug",
    )
    support_clearance = _clearance(
        label="Support clearance",
        doc="How fast the cells break down the support drug.",
        symbol="γ_{S}",
        needs="support_drug",
    )

    def clearances(self) -> tuple[float, float]:
        return self.clearance, self.support_clearance

    @classmethod
    def shifted_threshold(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        return values["threshold"] * _shifts(
            log_dose(support_doses)[:, None, None],
            values["sensitization_max"],
            np.log(values["sensitization_threshold"]),
            values["sensitization_hill"],
        )

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        stress = values["support_impact_rate"] * hill_responses(
            log_dose(support_doses)[:, None],
            np.log(values["support_threshold"]),
            values["support_hill"],
        )
        return stress, np.zeros_like(stress)

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        parameters = np.array([values[name] for name in _ORDER])
        parameters[_LOGARITHMS] = np.log(parameters[_LOGARITHMS] + 1e-300)
        return _integrate(design, log_dose(design.support_doses), parameters)


@inlined
def _shift(log_support: float, largest: float, log_threshold: float, hill: float) -> float:
    """d_S, the factor on the main drug's threshold."""
    return 1 - largest * hill_response(log_support, log_threshold, hill)


_shifts = elementwise(_shift)


@inlined
def _rate(work: Array, p: int, time: float, log_main: float, log_support: float) -> float:
    impact_rate, log_threshold, hill = work[2, p], work[3, p], work[4, p]
    log_main -= work[11, p] * time
    log_support -= work[12, p] * time
    log_threshold += log(_shift(log_support, work[8, p], work[9, p], work[10, p]))
    support = work[5, p] * hill_response(log_support, work[6, p], work[7, p])
    return impact_rate * hill_response(log_main, log_threshold, hill) + support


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
        error *= step * max(work[0, p], 1.0) * (1 / _TOLERANCE)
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
def _integrate(design: Design, log_support_doses: Array, parameters: Array) -> Array:
    count = parameters.shape[1]
    result = np.empty((len(design.dose_index), count))
    work, nodes = np.empty((_SPARED + 1, _LANES)), np.empty((5, _LANES))
    horizon = max((design.treatment_days + design.growth_days).max(), 1.0)
    for first in range(0, count, _LANES):
        for row in range(len(parameters)):
            for p in range(_LANES):
                work[row, p] = parameters[row, min(first + p, count - 1)]
        last = (-1, -1)
        for point in range(len(result)):
            level, dose = design.support_index[point], design.dose_index[point]
            log_main, log_support = design.log_doses[dose], log_support_doses[level]
            if (level, dose) != last:
                last = (level, dose)
                for p in range(_LANES):
                    work[_TIME, p] = work[_EXPOSURE, p] = work[_SPARED, p] = 0.0
                    work[_RATE, p] = _rate(work, p, 0.0, log_main, log_support)
                    work[_STEP, p] = 1 / (1 + work[_RATE, p] + work[11, p] + work[12, p])
            treatment, growth = design.treatment_days[point], design.growth_days[point]
            while not _try_step(work, nodes, treatment, horizon, log_main, log_support):
                pass
            for p in range(min(_LANES, count - first)):
                integral = treatment - work[_SPARED, p] + growth * (1 - exp(-work[_EXPOSURE, p]))
                result[point, first + p] = -work[0, p] * (1 - work[1, p]) * integral
    return result
