"""This project's extension of M⁰: either drug may speed up growth, in any environment.

During treatment the drugs add g to the growth rate β, which stress suppresses like the rest of it:

    V′ = ((1 − η)(β + g) − λ − η λ_ind) V        g = g_D D / (D + D_stim) + g_S

So viability can exceed 100 % without any initial stress, and high doses still kill.
"""

from esl.models.design import Design, Values
from esl.models.equations import hill_function
from esl.models.parameters import POSITIVE, Chain, Prior, Quantity
from esl.models.protective import sensitization_of_either_sign
from esl.models.reduced import Reduced
from esl.numerics import Array

_RATE = Prior(1e-3, 3, log=True)


class Stimulating(Reduced):
    """Constant doses. Not in the paper; `reduced` is the case of no stimulation."""

    key = "stimulating"
    summary = "drugs can boost growth (ESL's extension)"
    methods = (
        "The stimulating model is ESL's extension of the model M⁰ of [1], in which a constant dose "
        "builds up stress that lowers the cells' net growth rate. During treatment either drug may "
        "also raise the growth rate, and the support drug may raise the main drug's threshold."
    )

    sensitization = sensitization_of_either_sign()
    stimulation = Quantity(
        0.0,
        label="Stimulation",
        doc="The most that the main drug adds to the growth rate of unstressed cells.",
        symbol="g_{D}",
        unit="1/day",
        group="Main drug",
        needs="drug",
        neutral=0.0,
        softbounds=(0, 1),
        priors=dict.fromkeys(("paper", "standard"), _RATE),
    )
    stimulation_threshold = Quantity(
        0.01,
        label="Stimulation threshold",
        doc="The main dose that gives half of its stimulation.",
        symbol="D_{stim}",
        unit="µM",
        group="Main drug",
        needs="drug",
        log=True,
        softbounds=(1e-4, 1e4),
        # Far below the tested doses, stimulation would be the same as a raised top.
        priors=dict.fromkeys(("paper", "standard"), Prior(0.3, 1, log=True, relative_to="dose")),
        **POSITIVE,
    )
    support_stimulation = Quantity(
        0.0,
        label="Support stimulation",
        doc="What this dose of the support drug adds to the growth rate of unstressed cells.",
        symbol="g_{S}",
        unit="1/day",
        group="Support drug",
        needs="support_drug",
        neutral=0.0,
        softbounds=(0, 1),
        priors=dict.fromkeys(("paper", "standard"), Chain(_RATE)),
    )

    @classmethod
    def log_viability(cls, values: Values, design: Design) -> Array:
        doses = design.doses[design.dose_index, None]
        main = values["stimulation"] * hill_function(doses, values["stimulation_threshold"], 1.0)
        support = values.by_support_dose("support_stimulation", design.support_doses)
        # ∫ (1 − η) dt over treatment
        unstressed_days = (1 - values["initial_stress"]) * design.treatment_days[:, None]
        unstressed_days -= cls.stress_at_washout(values, design).integral
        gain = (main + support[design.support_index]) * unstressed_days
        return super().log_viability(values, design) + gain
