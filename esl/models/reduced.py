"""The paper's M⁰: the doses stay constant during treatment, which gives a closed form."""

from typing import Any

import numpy as np

from esl.models import closed_form
from esl.models.base import Model, hill_coefficient
from esl.models.design import Design, Values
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
    sensitization = sensitization(Chain(Prior(0, 1), scales="complement", first="lowest"))

    @classmethod
    def shifted_threshold(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        shift = values.by_support_dose("sensitization", support_doses)[:, None]
        damping = values.columns.get("damping", closed_form.NO_DAMPING)
        return closed_form.lowered_threshold(values["threshold"], shift, damping, doses[:, None])

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        return (
            values.by_support_dose("support_stress", support_doses),
            values.by_support_dose("protection", support_doses),
        )

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        columns = {"damping": np.full(len(values), closed_form.NO_DAMPING), **values.columns}
        shared = [columns[name] for name in closed_form.SHARED]
        by_dose = [
            values.by_support_dose(name, design.support_doses)
            for name in closed_form.PER_SUPPORT_DOSE
        ]
        return closed_form.log_viability(design, np.array(shared), np.array(by_dose))
