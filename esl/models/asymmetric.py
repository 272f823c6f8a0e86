"""This project's extension of M⁰: a dose response that need not be symmetric about its threshold.

The paper's discussion notes that its data rise more gently at low doses than a Hill function can.
"""

from esl.models.design import Values
from esl.models.equations import hill_function
from esl.models.parameters import Prior, Quantity
from esl.models.reduced import Reduced
from esl.numerics import Array


class Asymmetric(Reduced):
    """The Hill function to a power, as in a five-parameter logistic. At power 1 it is `reduced`."""

    key = "asymmetric"
    summary = "lopsided curve (ESL's extension)"
    methods = (
        "The asymmetric model is ESL's extension of the model M⁰ of [1], in which a constant dose "
        "builds up stress that lowers the cells' net growth rate. Its Hill function of the dose is "
        "raised to a fitted power, as in the five-parameter logistic."
    )

    asymmetry = Quantity(
        1.0,
        label="Asymmetry",
        doc="Below 1, stress sets in more gently at low doses than it levels off at high ones. "
        "1 is symmetric.",
        symbol="ν",
        group="Main drug",
        needs="drug",
        log=True,
        neutral=1.0,
        bounds=(0.01, 100),
        softbounds=(0.05, 20),
        priors=dict.fromkeys(("paper", "standard"), Prior(0.05, 20, mode=1, log=True)),
    )

    @classmethod
    def stress_response(cls, values: Values, doses: Array, support_doses: Array) -> Array:
        hill, power = values["hill"], values["asymmetry"]
        # Moved so that the response is still half of its top at the threshold.
        moved = (2 ** (1 / power) - 1) ** (1 / hill)
        threshold = moved * cls.shifted_threshold(values, doses, support_doses)
        return values["impact_rate"] * hill_function(doses[None, :, None], threshold, hill) ** power
