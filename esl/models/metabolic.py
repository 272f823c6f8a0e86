"""The paper's M^CYP: the cells clear both drugs, so the stress rate a falls during treatment."""

from itertools import pairwise
from typing import Any

import numpy as np

from esl.models.base import WIDE_HILL, Model
from esl.models.design import Design, Values
from esl.models.equations import Stress, hill_function, solve_stress
from esl.models.parameters import POSITIVE, Prior, Quantity
from esl.numerics import Array

# Steps as shares of the longest treatment. They grow, since fast changes come early.
_STEPS = np.append(0, np.geomspace(1e-4, 1, 150))
_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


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
    """Both drugs decay, and the support drug acts through Hill functions of its concentration.

    Args:
        support_doses: Not needed here, since no parameter belongs to one support dose.
        **values: Any of `stress_penalty`, `initial_stress`, `impact_rate`, `threshold`, `hill` and
            `clearance`; and for the support drug `support_impact_rate`, `support_threshold`,
            `support_hill`, `support_clearance`, `sensitization_max`, `sensitization_threshold`
            and `sensitization_hill`. `quantities()` gives each one's meaning and unit.

    Example:
        >>> import esl
        >>> model = esl.Metabolic(clearance=0.693)  # a half-life of one day
        >>> model.time_course([0, 24, 48], dose_uM=8, treatment_h=48).dose.round(1)
        array([8., 4., 2.])
    """

    key = "metabolic"
    summary = "cells clear the drugs"
    methods = (
        "In the metabolic model (M^CYP of [1]) both drugs decay exponentially, each builds up "
        "stress at a rate that is a Hill function of what is left, and stress lowers the cells' "
        "net growth rate. The support drug also lowers the main drug's threshold."
    )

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
        influence = hill_function(
            support_doses[:, None, None],
            values["sensitization_threshold"],
            values["sensitization_hill"],
        )
        return values["threshold"] * (1 - values["sensitization_max"] * influence)

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        influence = hill_function(
            support_doses[:, None], values["support_threshold"], values["support_hill"]
        )
        return values["support_impact_rate"] * influence, np.zeros_like(influence)

    @classmethod
    def after_clearance(cls, values: Values, days: float) -> Values:
        """The parameters under which the doses that were given act as what is left of them does.

        In a Hill function, a dose that falls by exp(−γ t) is a threshold that rises by exp(γ t).
        """
        main, support = (
            np.exp(np.minimum(values[name] * days, 300))
            for name in ("clearance", "support_clearance")
        )
        raised = {
            "threshold": values["threshold"] * main,
            "support_threshold": values["support_threshold"] * support,
            "sensitization_threshold": values["sensitization_threshold"] * support,
        }
        return Values({**values.columns, **raised}, values.support_doses)

    @classmethod
    def stress_at_washout(cls, values: Values, design: Design) -> Stress:
        """In short steps, each under its mean rates. The kernel does the same far sooner."""
        if cls.has_equations_of(Metabolic, apart_from="log_viability"):
            from esl.models.kernels.decaying import stress_at_washout  # Numba is slow to import

            return stress_at_washout(values, design)
        treatment = design.treatment_days
        rise, integral = np.zeros((2, len(treatment), len(values)))
        for start, end in pairwise(np.union1d(treatment, treatment.max() * _STEPS)):
            nodes = start + (end - start) * _GAUSS_NODES
            rates = [cls.stress_rates(cls.after_clearance(values, day), design) for day in nodes]
            harm, relief = np.mean(rates, axis=0)
            days = np.where(treatment >= end, end - start, 0)[:, None]
            step = solve_stress(harm, relief, values["initial_stress"] + rise, days)
            integral += rise * days + step.integral
            rise += step.rise
        return Stress(rise, integral)
