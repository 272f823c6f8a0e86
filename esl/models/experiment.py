"""The paper's whole experiment: adaptation to hypoxia and stiffness, then treatment and growth."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import exprel

from esl.models.base import Model
from esl.models.design import HOURS_PER_DAY
from esl.models.equations import TINY
from esl.models.framework import Factor, Growth, Levels, Phase, simulate_environment
from esl.numerics import Array

ADAPTATION_H = 72
# Per day. The paper could not estimate it, and assumes only that the stress settles in time.
ADAPTATION_RATE = 1.5


class Environment(NamedTuple):
    """The initial stress under hypoxia alone, in stiff matrix alone, and under both.

    The paper's model adds the first two, and its estimates for Hep3B2, the defaults here, refute
    that. It proposes influences that depend on both levels; this form of them is ESL's own.
    """

    hypoxia: float = 0.0
    stiffness: float = 0.0
    both: float = 0.119

    def influence(self, levels: Levels) -> float:
        """δ⁻(H, C), which is also the steady stress: linear in each level, with an interaction."""
        hypoxia, stiffness = levels["hypoxia"], levels["stiffness"]
        interaction = self.both - self.hypoxia - self.stiffness
        additive = self.hypoxia * hypoxia + self.stiffness * stiffness
        return additive + interaction * hypoxia * stiffness

    def adaptation(self, hypoxia: float, stiffness: float) -> Phase:
        """Each level runs from 0 (normal) to 1 (1 % oxygen, or cirrhotic stiffness)."""
        factors = [
            Factor(
                name,
                level,
                negative_influence=self.influence,
                positive_influence=lambda levels: 1 - self.influence(levels),
                negative_rate=ADAPTATION_RATE,
                positive_rate=ADAPTATION_RATE,
            )
            for name, level in (("hypoxia", hypoxia), ("stiffness", stiffness))
        ]
        return Phase("Adaptation", ADAPTATION_H, factors)


def course(
    model: Model,
    dose: float,
    schedule: tuple[float, float, float],
    growth_rate: float,
    clock: Callable[[Array], Array] = np.asarray,
) -> pd.DataFrame:
    """`Model.time_course` from the start of treatment to the read-out.

    `schedule` is the support dose, the hours of treatment and the drug-free hours. `clock` gives
    the hours that count for the model, where the controls do not grow throughout.
    """
    support_dose, treatment_h, growth_h = schedule
    hours = np.append(
        treatment_h * np.linspace(0, 1, 50) ** 2, treatment_h + np.linspace(0, growth_h, 25)
    )
    counted = clock(np.append(hours, treatment_h))
    run = model.time_course(counted[:-1], dose, counted[-1], support_dose, growth_rate)
    return pd.DataFrame(run._replace(hours=hours)._asdict())


def whole_course(
    model: Model,
    dose: float,
    schedule: tuple[float, float, float],
    growth_rate: float,
    adaptation: Phase,
    capacity: float,
) -> pd.DataFrame:
    """The same after an adaptation that sets the initial stress, in a well of limited capacity."""
    # Only β − λ and β + λ_ind matter far below capacity; natural death is taken as zero.
    growth = Growth(growth_rate, 0.0, model.stress_penalty - growth_rate, capacity)
    before = simulate_environment([adaptation], growth)
    before = before.assign(hours=before["hours"] - adaptation.hours, control_cells=before["cells"])
    stress, cells = before[["stress", "cells"]].iloc[-1]
    values = model.to_dict() | {"initial_stress": float(np.clip(stress, 0, 1))}
    after = course(type(model)(model.support_doses, **values), dose, schedule, growth_rate)
    days = after["hours"].to_numpy() / HOURS_PER_DAY
    for column, stresses in (("cells", after["stress"]), ("control_cells", stress)):
        division = growth_rate * (1 - np.broadcast_to(stresses, days.shape))
        after[column] = _crowded(days, cells * after[column].to_numpy(), division / capacity)
    return pd.concat([before.reindex(columns=after.columns, fill_value=0.0), after])


def _crowded(days: Array, free: Array, crowding: Array) -> Array:
    """Solve V′ = r(t) V − crowding(t) V², given the `free` cells U that follow U′ = r(t) U.

    The solution is U / (1 + ∫ crowding U dt). Between two times, U is taken as exponential.
    """
    mean_free = free[:-1] * exprel(np.diff(np.log(free + TINY)))
    steps = np.diff(days) * mean_free * (crowding[:-1] + crowding[1:]) / 2
    return free / (1 + np.append(0, np.cumsum(steps)))
