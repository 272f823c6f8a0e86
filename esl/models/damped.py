"""The paper's M⁰*: as `reduced`, but the sensitization fades at high doses of the main drug."""

from esl.models.base import hill_coefficient
from esl.models.parameters import Chain, Prior, Quantity
from esl.models.reduced import Reduced, sensitization


class Damped(Reduced):
    """Constant doses. The sensitization halves at the main dose `damping` × `threshold`."""

    key = "damped"
    summary = "sensitization fades"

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
