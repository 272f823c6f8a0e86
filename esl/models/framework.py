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
    """An environmental factor during one phase.

    `start` is its level when the phase begins; None carries it over. `reaction(levels, cells,
    hours)` is its change per day. The influence functions map all levels to a number in [0, 1].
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
    """A stretch of the experiment. Factors that it omits keep their level and do nothing."""

    name: str
    hours: float
    factors: Sequence[Factor] = ()


@dataclass(frozen=True)
class Growth:
    """β, λ and λ_ind per day, the capacity in the unit of the cells, and the exponent b."""

    growth_rate: float
    natural_death_rate: float
    induced_death_rate: float
    capacity: float = np.inf
    shape: float = 1.0


def simulate_environment(
    phases: Sequence[Phase], growth: Growth, cells: float = 1.0, stress: float = 0.0
) -> pd.DataFrame:
    """Columns `phase`, `hours`, `stress`, `cells` and one per factor, at 60 times in each phase."""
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
