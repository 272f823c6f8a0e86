"""The paper's M⁰: the doses stay constant during treatment, which gives a closed form.

With k = a + b, the excess stress after t days is (a (1 − η₀) − b η₀) (1 − exp(−k t)) / k.
"""

import numpy as np

from esl.smc.compiled import exp, inlined, kernel, polynomial
from esl.models.base import Model, hill_coefficient, hill_response
from esl.models.design import Design, Values
from esl.models.parameters import Chain, Prior, Quantity
from esl.smc.distributions import Array

_SERIES = (-1 / 5040, 1 / 720, -1 / 120, 1 / 24, -1 / 6, 1 / 2)


def _shrink_threshold(neighbour: Array, ratio: Array) -> Array:
    return 1 - (1 - neighbour) * ratio


def sensitization(paper: Chain, **changes: object) -> Quantity:
    options: dict = {
        "label": "Sensitization",
        "doc": "The share by which this dose of the support drug lowers the main drug's threshold.",
        "symbol": "1 − d_{S}",
        "group": "Support drug",
        "needs": "both",
        "bounds": (0, 1),
        "priors": {"paper": paper, "standard": Chain(Prior(0, 1))},
    }
    return Quantity(0.0, **options | changes)


class Reduced(Model):
    """Constant doses. The support drug stresses the cells and lowers the main drug's threshold."""

    key = "reduced"
    summary = "constant doses"

    hill = hill_coefficient(Prior(1, 10**1.7, log=True))
    support_stress = Quantity(
        0.0,
        label="Support stress",
        doc="How fast this dose of the support drug builds up stress by itself.",
        symbol="α_{S}δ_{S}",
        unit="1/day",
        group="Support drug",
        needs="support_drug",
        softbounds=(0, 2),
        priors={
            "paper": Chain(Prior(0, 2), ratio=Prior(0, 1, mode=0)),
            "standard": Chain(Prior(1e-3, 50, log=True)),
        },
    )
    sensitization = sensitization(Chain(Prior(0, 1), link=_shrink_threshold, first="lowest"))

    @classmethod
    def shifted_threshold(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        shift = values.by_support_dose("sensitization", support_doses)[:, None]
        return values["threshold"] * (1 - shift * cls.fading(values, doses))

    @classmethod
    def fading(cls, values: Values, doses: Array) -> Array | float:
        """How much of the sensitization is left at each main dose."""
        return 1.0

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        stress = values.by_support_dose("support_stress", support_doses)
        return stress, np.zeros_like(stress)

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        threshold = cls.shifted_threshold(values, design.doses, design.support_doses)
        return _closed_form(
            design,
            values["stress_penalty"],
            values["initial_stress"],
            values["impact_rate"],
            values["hill"],
            np.log(np.maximum(threshold, 1e-300, out=threshold), out=threshold),
            *cls.support_rates(values, design.support_doses),
        )


@inlined
def _stress_integral(rate: float, lifetime: float, treatment: float, growth: float) -> float:
    """The integral of (1 − exp(−k t)) / k over treatment, and of its last value over growth."""
    elapsed = rate * treatment
    reached = (1 - exp(-elapsed)) * lifetime
    direct = (treatment - reached) * lifetime + growth * reached
    # The direct form cancels at vanishing rates.
    during = treatment * treatment * polynomial(_SERIES, elapsed)
    return direct if elapsed > 0.02 else during + growth * (treatment - rate * during)


@kernel
def _closed_form(
    design: Design,
    penalty: Array,
    initial: Array,
    impact_rate: Array,
    hill: Array,
    log_threshold: Array,
    support_stress: Array,
    protection: Array,
) -> Array:
    count = len(penalty)
    result = np.empty((len(design.dose_index), count))
    rate, lifetime, slope = np.empty(count), np.empty(count), np.empty(count)
    last = (-1, -1)
    for point in range(len(result)):
        level, dose = design.support_index[point], design.dose_index[point]
        if (level, dose) != last:
            last, log_dose = (level, dose), design.log_doses[dose]
            threshold = log_threshold[level, min(dose, log_threshold.shape[1] - 1)]
            added, relief = support_stress[level], protection[level]
            for p in range(count):
                response = hill_response(log_dose, threshold[p], hill[p])
                rate[p] = impact_rate[p] * response + added[p] + relief[p]
            for p in range(count):
                lifetime[p] = 1 / rate[p]
                slope[p] = -penalty[p] * (rate[p] * (1 - initial[p]) - relief[p])
        treatment, growth = design.treatment_days[point], design.growth_days[point]
        out = result[point]
        for p in range(count):
            out[p] = slope[p] * _stress_integral(rate[p], lifetime[p], treatment, growth)
    return result
