"""The paper's general approach: any number of environmental factors act through one stress level.

    E_j′ = g_j(E, V, t)
    η′   = (Σ α⁻_j δ⁻_j(E)) (1 − η) − (Σ α⁺_j δ⁺_j(E)) η
    V′   = (1 − η) β V (1 − (V / V_cap)ᵇ) − (λ + η λ_ind) V

Rates are per day and times in hours, as everywhere.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from esl.errors import InputError
from esl.models.design import HOURS_PER_DAY
from esl.numerics import Array

Levels = Mapping[str, float]
_COLUMNS = ("phase", "hours", "stress", "cells")


@dataclass(frozen=True)
class Factor:
    """An environmental factor, such as a drug or a nutrient, during one `Phase`.

    Args:
        name: Its key in `levels`, the dictionary of all factors' present levels.
        start: Its level when the phase begins. None carries it over, or starts at 0.
        reaction: Its change per day, as a function of `(levels, cells, hours)`.
        negative_influence: How much it stresses the cells, from 0 to 1, as a function of `levels`.
        negative_rate: How fast a full negative influence builds up stress, per day.
        positive_influence: How much it relieves stress, from 0 to 1, as a function of `levels`.
        positive_rate: How fast a full positive influence relieves stress, per day.

    Example:
        >>> import esl
        >>> acid = esl.Factor("acid", 0.5, negative_influence=lambda levels: levels["acid"])
    """

    name: str
    start: float | None = None
    reaction: Callable[[Levels, float, float], float] | None = None
    negative_influence: Callable[[Levels], float] | None = None
    negative_rate: float = 1.0
    positive_influence: Callable[[Levels], float] | None = None
    positive_rate: float = 1.0


@dataclass(frozen=True)
class Phase:
    """A stretch of the experiment, for `simulate_environment`.

    Args:
        name: What the result's `phase` column says.
        hours: How long it lasts.
        factors: The factors that act in it. Any others keep their level and do nothing.

    Example:
        >>> import esl
        >>> washed_out = esl.Phase("Growth", 72, [esl.Factor("drug", start=0)])
    """

    name: str
    hours: float
    factors: Sequence[Factor] = ()


@dataclass(frozen=True)
class Growth:
    """How the cells grow and die, for `simulate_environment`. Rates are per day.

    Args:
        growth_rate: β, the rate of division without stress or crowding.
        natural_death_rate: λ, the rate of death without stress.
        induced_death_rate: λ_ind, the further rate of death at full stress.
        capacity: V_cap, the most cells that the well can hold, in the unit of `cells`.
        shape: The exponent b. 1 is logistic growth; above it, crowding sets in later.

    Example:
        >>> import esl
        >>> growth = esl.Growth(0.7, 0.05, 0.4, capacity=20)
    """

    growth_rate: float
    natural_death_rate: float
    induced_death_rate: float
    capacity: float = np.inf
    shape: float = 1.0


def simulate_environment(
    phases: Sequence[Phase], growth: Growth, cells: float = 1.0, stress: float = 0.0
) -> pd.DataFrame:
    """Follow the cells, their stress and every factor through the phases of an experiment.

    Args:
        phases: The phases in order.
        growth: The cells' rates.
        cells: The cells at the start, in any unit.
        stress: Their stress at the start, from 0 to 1.

    Returns:
        Columns `phase`, `hours`, `stress`, `cells` and one per factor, at 60 times in each phase.

    Example:
        >>> import esl
        >>> acid = esl.Factor("acid", 0.5, negative_influence=lambda levels: levels["acid"])
        >>> table = esl.simulate_environment([esl.Phase("Acid", 48, [acid])], esl.Growth(0.7, 0, 1))
        >>> print(table["stress"].iloc[-1].round(2))
        0.63
    """
    names = list(dict.fromkeys(factor.name for phase in phases for factor in phase.factors))
    _check(phases, names, growth, cells, stress)
    state = np.array([stress, np.log(cells), *np.zeros(len(names))])
    start, tables = 0.0, []
    for phase in (phase for phase in phases if phase.hours):
        for factor in phase.factors:
            if factor.start is not None:
                state[2 + names.index(factor.name)] = factor.start
        hours = np.linspace(start, start + phase.hours, 60)
        solution = solve_ivp(
            _change,
            (hours[0], hours[-1]),
            state,
            "LSODA",
            hours,
            args=(phase.factors, names, growth),
            rtol=1e-9,
            atol=1e-12,
        )
        if not solution.success or not np.isfinite(solution.y).all():
            raise InputError(f"The phase {phase.name!r} has no finite solution. Check its terms.")
        columns = (phase.name, hours, solution.y[0], np.exp(solution.y[1]), *solution.y[2:])
        tables.append(pd.DataFrame(dict(zip((*_COLUMNS, *names), columns, strict=True))))
        start, state = hours[-1], solution.y[:, -1].copy()
    return pd.concat(tables, ignore_index=True)


def _check(
    phases: Sequence[Phase], names: list[str], growth: Growth, cells: float, stress: float
) -> None:
    if taken := set(names) & set(_COLUMNS):
        raise InputError(f"A factor cannot be called {taken.pop()!r}: a result column is.")
    if not any(phase.hours for phase in phases) or any(phase.hours < 0 for phase in phases):
        raise InputError("Phases must last zero hours or more, and one of them longer than zero.")
    if not (cells > 0 and growth.capacity > 0 and growth.shape > 0 and 0 <= stress <= 1):
        raise InputError("Cells, capacity and shape must be above 0, and stress from 0 to 1.")


def _change(
    hours: float, state: Array, factors: Sequence[Factor], names: list[str], growth: Growth
) -> Array:
    stress, cells = state[0], np.exp(state[1])
    levels = dict(zip(names, state[2:], strict=True))
    change = np.zeros(len(state))
    for factor in factors:
        if factor.reaction:
            change[2 + names.index(factor.name)] = factor.reaction(levels, cells, hours)
        for influence, rate, bound in (
            (factor.negative_influence, factor.negative_rate, 1),
            (factor.positive_influence, factor.positive_rate, 0),
        ):
            value = influence(levels) if influence else 0.0
            if not -1e-6 <= value <= 1 + 1e-6:
                raise InputError(
                    f"An influence of {factor.name!r} is {value:.3g} at {hours:.3g} h. "
                    "It must stay between 0 and 1."
                )
            change[0] += rate * value * (bound - stress)
    room = 1 - (cells / growth.capacity) ** growth.shape
    death = growth.natural_death_rate + stress * growth.induced_death_rate
    change[1] = (1 - stress) * growth.growth_rate * room - death
    return change / HOURS_PER_DAY
