"""The paper's M⁰*: as `reduced`, but the sensitization fades at high doses of the main drug."""

from esl.models.base import hill_coefficient
from esl.models.design import Values
from esl.models.parameters import Chain, Prior, Quantity
from esl.models.reduced import Reduced, sensitization
from esl.numerics import Array


class Damped(Reduced):
    """Constant doses. The sensitization halves at the main dose `damping` × `threshold`.

    Args:
        support_doses: The support drug's non-zero doses in µM, ascending; by default 11 and 22.
        **values: Any parameter of `Reduced`, and `damping`.

    Example:
        >>> import esl
        >>> model = esl.Damped([10], sensitization_1=0.9, damping=0.05)
        >>> model.viability(0.2, treatment_h=72, support_dose_uM=[0, 10]).round(2)
        array([0.74, 0.46])
    """

    key = "damped"
    summary = "sensitization fades"
    methods = (
        "In the damped model (M⁰* of [1]) a constant dose builds up stress at a rate that is a "
        "Hill function of the dose, and stress lowers the cells' net growth rate. A support drug "
        "adds stress and lowers that function's threshold, less so at high doses of the main drug."
    )

    hill = hill_coefficient(Prior(0, 6))
    sensitization = sensitization(Chain(Prior(0, 1)))
    damping = Quantity(
        0.05,
        label="Damping",
        doc="The main dose at which sensitization has halved, as a share of the threshold. "
        "Smaller means that it fades sooner.",
        symbol="c_{damp}",
        group="Support drug",
        needs="both",
        log=True,
        bounds=(0, 1),
        inclusive_bounds=(False, True),
        softbounds=(1e-3, 1),
        priors={"paper": Prior(1e-3, 1, log=True), "standard": Prior(1e-3, 1, log=True)},
    )

    @classmethod
    def shifted_threshold(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        share = values.by_support_dose("sensitization", support_doses)[:, None]
        halving_dose = values["damping"] * values["threshold"]
        return values["threshold"] * (1 - share * halving_dose / (halving_dose + doses[:, None]))
