"""The paper's M⁰: the doses stay constant during treatment, which gives a closed form."""

from typing import Any

import numpy as np

from esl.models.base import Model, hill_coefficient
from esl.models.design import Values
from esl.models.parameters import Chain, Prior, Quantity
from esl.numerics import Array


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
    """Constant doses. The support drug stresses the cells and lowers the main drug's threshold.

    Args:
        support_doses: The support drug's non-zero doses in µM, ascending; by default 11 and 22.
        **values: Any of `stress_penalty`, `initial_stress`, `impact_rate`, `threshold` and `hill`,
            and for the k-th support dose `support_stress_k` and `sensitization_k`. The defaults
            are the paper's Hep3B2 with a support drug that does nothing. `quantities()` gives
            each one's meaning and unit.

    Example:
        >>> import esl
        >>> model = esl.Reduced([10], threshold=2.0, sensitization_1=0.5)
        >>> model.viability(0.2, treatment_h=72, support_dose_uM=[0, 10]).round(2)
        array([0.44, 0.15])
    """

    key = "reduced"
    summary = "constant doses"
    methods = (
        "In the reduced model (M⁰ of [1]) a constant dose builds up stress at a rate that is a "
        "Hill function of the dose, and stress lowers the cells' net growth rate. A support drug "
        "adds stress and lowers that function's threshold."
    )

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
    sensitization = sensitization(Chain(Prior(0, 1), scales="complement", first="lowest"))

    @classmethod
    def shifted_threshold(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        share = values.by_support_dose("sensitization", support_doses)[:, None]
        return values["threshold"] * (1 - share)

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        harm = values.by_support_dose("support_stress", support_doses)
        return harm, np.zeros_like(harm)
