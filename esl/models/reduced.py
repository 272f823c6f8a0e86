"""The paper's M⁰: the doses stay constant during treatment, which gives a closed form.

With k = a + b, the excess stress after t days is (a (1 − η₀) − b η₀) (1 − exp(−k t)) / k.
"""

from typing import Any

import numba
import numpy as np

from esl.models.base import Model, hill_coefficient, hill_response
from esl.models.design import Design, Values
from esl.models.parameters import Chain, Prior, Quantity
from esl.smc.compiled import TILE, exp, inlined, kernel, log, polynomial, use_wide_vectors
from esl.smc.distributions import Array

_SERIES = (1 / 24, -1 / 6, 1 / 2)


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
        return _lowered_all(values["threshold"], shift, cls.fading(values), doses[:, None])

    @classmethod
    def fading(cls, values: Values) -> Array:
        """One over the main dose at which the sensitization has halved."""
        return np.zeros(len(values))

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        stress = values.by_support_dose("support_stress", support_doses)
        return stress, np.zeros(stress.shape)

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        return _closed_form(
            design,
            values["stress_penalty"],
            values["initial_stress"],
            values["impact_rate"],
            values["hill"],
            values["threshold"],
            values.by_support_dose("sensitization", design.support_doses),
            cls.fading(values),
            *cls.support_rates(values, design.support_doses),
        )


@inlined
def _lowered(threshold: float, sensitization: float, fading: float, dose: float) -> float:
    return threshold * (1 - sensitization / (1 + fading * dose))


_lowered_all = numba.vectorize(cache=True)(_lowered.py_func)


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
def _closed_form(
    design: Design,
    penalty: Array,
    initial: Array,
    impact_rate: Array,
    hill: Array,
    threshold: Array,
    sensitization: Array,
    fading: Array,
    support_stress: Array,
    protection: Array,
) -> Array:
    use_wide_vectors()
    result = np.empty((len(design.dose_index), len(penalty)))
    rate, lifetime, scale, decay, log_threshold = np.empty((5, TILE))
    for start in range(0, len(penalty), TILE):
        tile, last_level, last_dose, earlier = slice(start, start + TILE), -1, -1, -1.0
        cost, stress, impact = penalty[tile], initial[tile], impact_rate[tile]
        steepness, usual, fade = hill[tile], threshold[tile], fading[tile]
        fades = fade.any()
        for point in range(len(result)):
            level, dose = design.support_index[point], design.dose_index[point]
            if level != last_level or dose != last_dose:
                amount, log_dose = design.doses[dose], design.log_doses[dose]
                shift, added = sensitization[level, tile], support_stress[level, tile]
                relief = protection[level, tile]
                if level != last_level or (fades and design.support_doses[level] > 0):
                    for p in range(len(cost)):
                        log_threshold[p] = log(_lowered(usual[p], shift[p], fade[p], amount))
                for p in range(len(cost)):
                    response = hill_response(log_dose, log_threshold[p], steepness[p])
                    rate[p] = impact[p] * response + added[p] + relief[p]
                for p in range(len(cost)):
                    lifetime[p] = 1 / (rate[p] + 1e-300)
                    scale[p] = cost[p] * (relief[p] * lifetime[p] + stress[p] - 1)
                last_level, last_dose, earlier = level, dose, -1.0
            treatment, growth = design.treatment_days[point], design.growth_days[point]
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
