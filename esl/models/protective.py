"""This project's extension of M⁰: the support drug may relieve stress and raise the threshold.

Relief is the framework's positive influence b. It takes stress below the control's, and so
viability above 100 %, where b η₀ > a (1 − η₀).
"""

from esl.models.parameters import Chain, Prior, Quantity
from esl.models.reduced import Reduced, sensitization

_SHIFT = Chain(Prior(1e-3, 10, mode=1, log=True, complement=True), scales="log_complement")
_RELIEF = Chain(Prior(0.02, 50, log=True))


class Protective(Reduced):
    """Constant doses. Not in the paper; `reduced` is the case of no protection."""

    key = "protective"
    summary = "support drug can protect"
    relieves_stress = True

    sensitization = sensitization(
        _SHIFT,
        doc="The share by which this dose of the support drug lowers the main drug's threshold. "
        "Below zero it raises the threshold: −1 doubles it.",
        bounds=(None, 1),
        softbounds=(-4, 1),
        priors={"paper": _SHIFT, "standard": _SHIFT},
    )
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
