"""This project's extension of M⁰: the support drug may relieve stress and raise the threshold.

Relief is the framework's positive influence b. It takes stress below the control's, and so
viability above 100 %, where b η₀ > a (1 − η₀).
"""

from esl.models.design import Values
from esl.models.parameters import Chain, Prior, Quantity
from esl.models.reduced import Reduced, sensitization
from esl.numerics import Array

_SHIFT = Chain(Prior(1e-3, 10, mode=1, log=True, complement=True), scales="log_complement")
_RELIEF = Chain(Prior(0.02, 50, log=True))


def sensitization_of_either_sign() -> Quantity:
    return sensitization(
        _SHIFT,
        doc="The share by which this dose of the support drug lowers the main drug's threshold. "
        "Below zero it raises the threshold: −1 doubles it.",
        bounds=(None, 1),
        softbounds=(-4, 1),
        priors={"paper": _SHIFT, "standard": _SHIFT},
    )


class Protective(Reduced):
    """Constant doses. Not in the paper; `reduced` is the case of no protection.

    Args:
        support_doses: The support drug's non-zero doses in µM, ascending; by default 11 and 22.
        **values: Any parameter of `Reduced`, and for the k-th support dose `protection_k`, which
            needs an `initial_stress` to relieve. A negative `sensitization_k` raises the threshold.

    Example:
        >>> import esl
        >>> model = esl.Protective([10], initial_stress=0.1, protection_1=0.5)
        >>> model.viability(0, treatment_h=72, support_dose_uM=[0, 10]).round(2)
        array([1.  , 1.17])
    """

    key = "protective"
    summary = "support drug can protect (ESL's extension)"
    methods = (
        "The protective model is ESL's extension of the model M⁰ of [1], in which a constant dose "
        "builds up stress that lowers the cells' net growth rate. Its support drug may also "
        "relieve stress, and may raise the main drug's threshold as well as lower it."
    )
    relieves_stress = True

    sensitization = sensitization_of_either_sign()
    protection = Quantity(
        0.0,
        label="Protection",
        doc="How fast this dose of the support drug relieves stress. Viability can then exceed "
        "100 %, if the initial stress is above zero.",
        symbol="b",
        unit="1/day",
        group="Support drug",
        needs="support_drug",
        neutral=0.0,
        softbounds=(0, 10),
        priors={"paper": _RELIEF, "standard": _RELIEF},
    )

    @classmethod
    def support_rates(cls, values: Values, support_doses: Array) -> tuple[Array, Array]:
        harm, _ = super().support_rates(values, support_doses)
        return harm, values.by_support_dose("protection", support_doses)
