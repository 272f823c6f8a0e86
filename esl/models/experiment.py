"""The paper's experiment, written in the general framework: adaptation, treatment and growth."""

import numpy as np

from esl.models.base import Model
from esl.models.framework import Factor, Levels, Phase

ADAPTATION_H = 72
# The paper could not estimate how cells adapt. These illustrative numbers reach a steady state in
# three days, and give its initial stress for Hep3B2 under hypoxia in stiff matrix.
ADAPTATION_RATE, STRESS_OF_BOTH = 1.5, 0.119


def adaptation(hypoxia: float, stiffness: float) -> Phase:
    """Each level runs from 0 (normal) to 1 (1 % oxygen, or cirrhotic stiffness)."""

    def factor(name: str, level: float) -> Factor:
        return Factor(
            name,
            level,
            negative_influence=lambda levels: STRESS_OF_BOTH * levels[name],
            positive_influence=lambda levels: 1 - STRESS_OF_BOTH * levels[name],
            negative_rate=ADAPTATION_RATE,
            positive_rate=ADAPTATION_RATE,
        )

    factors = [factor("hypoxia", hypoxia), factor("stiffness", stiffness)]
    return Phase("Adaptation", ADAPTATION_H, factors)


def treatment_and_growth(
    model: Model, dose: float, support_dose: float, treatment_h: float, growth_h: float
) -> list[Phase]:
    """The model's drugs as environmental factors, and their wash-out."""
    values = model.as_values()
    clearance, support_clearance = model.clearances()
    full_stress, full_relief = np.ravel(model.support_rates(values, np.array([support_dose])))

    def main_influence(levels: Levels) -> float:
        doses = np.array([levels["dose"]]), np.array([levels["support_dose"]])
        return model.stress_response(values.replacing(impact_rate=1), *doses).item()

    def support_influence(levels: Levels) -> float:
        stress, _ = model.support_rates(values, np.array([levels["support_dose"]]))
        return stress.item() / full_stress if full_stress else 0.0

    main = Factor(
        "dose",
        dose,
        reaction=lambda levels, cells, hours: -clearance * levels["dose"],
        negative_influence=main_influence,
        negative_rate=model.impact_rate,
    )
    support = Factor(
        "support_dose",
        support_dose,
        reaction=lambda levels, cells, hours: -support_clearance * levels["support_dose"],
        negative_influence=support_influence,
        negative_rate=full_stress,
        positive_influence=lambda levels: 1.0,
        positive_rate=full_relief,
    )
    washed_out = [Factor("dose", 0.0), Factor("support_dose", 0.0)]
    return [Phase("Treatment", treatment_h, [main, support]), Phase("Growth", growth_h, washed_out)]
