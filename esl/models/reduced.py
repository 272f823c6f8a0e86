"""The paper's M⁰: the doses stay constant during treatment, which gives a closed form.

With k = a + b, the excess stress after t days is (a (1 − η₀) − b η₀) (1 − exp(−k t)) / k.
"""

from typing import Any

import numpy as np

from esl.models.base import Model, hill_coefficient, hill_response
from esl.models.design import Design, Values
from esl.models.parameters import Chain, Prior, Quantity
from esl.smc.compiled import TILE, exp, inlined, kernel, polynomial, use_wide_vectors
from esl.smc.distributions import Array

_SERIES = (-1 / 5040, 1 / 720, -1 / 120, 1 / 24, -1 / 6, 1 / 2)


def _shrink_threshold(neighbour: Array, ratio: Array) -> Array:
    return 1 - (1 - neighbour) * ratio


def sensitization(paper: Chain, **changes: Any) -> Quantity:
    options: dict[str, Any] = {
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
        lowered = shift * (values["threshold"] * cls.fading(values, doses))
        return np.subtract(values["threshold"], lowered, out=lowered)

    @classmethod
    def fading(cls, values: Values, doses: Array) -> Array | float:
        """How much of the sensitization is left at each main dose."""
        return 1.0

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        stress = values.by_support_dose("support_stress", support_doses)
        return stress, np.zeros(stress.shape)

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        threshold = cls.shifted_threshold(values, design.doses, design.support_doses)
        with np.errstate(divide="ignore"):  # full sensitization leaves no threshold
            np.log(threshold, out=threshold)
        return _closed_form(
            design,
            values["stress_penalty"],
            values["initial_stress"],
            values["impact_rate"],
            values["hill"],
            threshold,
            *cls.support_rates(values, design.support_doses),
        )


@inlined
def _stress_integral(
    rate: float, lifetime: float, decay: float, treatment: float, growth: float
) -> float:
    """The integral of (1 − exp(−k t)) / k over treatment, and of its last value over growth."""
    elapsed = rate * treatment
    reached = (1 - decay) * lifetime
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
    use_wide_vectors()
    result = np.empty((len(design.dose_index), len(penalty)))
    rate, lifetime, slope, decay = np.empty(TILE), np.empty(TILE), np.empty(TILE), np.empty(TILE)
    for start in range(0, len(penalty), TILE):
        tile, last, earlier = slice(start, start + TILE), (-1, -1), -1.0
        cost, stress, impact, steepness = (
            penalty[tile],
            initial[tile],
            impact_rate[tile],
            hill[tile],
        )
        for point in range(len(result)):
            level, dose = design.support_index[point], design.dose_index[point]
            if (level, dose) != last:
                last, log_dose, earlier = (level, dose), design.log_doses[dose], -1.0
                threshold = log_threshold[level, min(dose, log_threshold.shape[1] - 1), tile]
                added, relief = support_stress[level, tile], protection[level, tile]
                for p in range(len(cost)):
                    response = hill_response(log_dose, threshold[p], steepness[p])
                    rate[p] = impact[p] * response + added[p] + relief[p]
                for p in range(len(cost)):
                    lifetime[p] = 1 / rate[p]
                    slope[p] = -cost[p] * (rate[p] * (1 - stress[p]) - relief[p])
            treatment, growth = design.treatment_days[point], design.growth_days[point]
            if treatment == 2 * earlier:  # treatment times usually double, which saves an exp
                for p in range(len(cost)):
                    decay[p] *= decay[p]
            elif treatment != earlier:
                for p in range(len(cost)):
                    decay[p] = exp(-rate[p] * treatment)
            out, earlier = result[point, tile], treatment
            for p in range(len(cost)):
                out[p] = slope[p] * _stress_integral(
                    rate[p], lifetime[p], decay[p], treatment, growth
                )
    return result
