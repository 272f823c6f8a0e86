"""A model parameter with all that sliders, priors and figures need to know about it."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import param

from esl.smc.distributions import Distribution, Triangular, Uniform


@dataclass(frozen=True)
class Prior:
    """Uniform between `low` and `high`, or triangular with a `mode`, or fixed where they are equal.

    With `log` that holds for the logarithm. With `complement` it holds for 1 − value. With
    `relative_to` the three numbers are multiples of the lowest, highest and central tested dose.
    """

    low: float
    high: float
    mode: float | None = None
    log: bool = False
    complement: bool = False
    relative_to: Literal["dose", "support_dose", None] = None

    def distribution(self) -> Distribution:
        """The distribution of the coordinate that is sampled."""
        scale: Callable[[float], float] = np.log if self.log else float
        if self.mode is None:
            return Uniform(scale(self.low), scale(self.high))
        return Triangular(scale(self.low), scale(self.mode), scale(self.high))

    @property
    def bounds(self) -> tuple[float, float]:
        return (1 - self.high, 1 - self.low) if self.complement else (self.low, self.high)


@dataclass(frozen=True)
class Chain:
    """A prior that keeps a parameter monotone in the support dose.

    The value at the first support dose has the prior `anchor`. Each further one is its neighbour's
    with a `ratio` applied to what the chain `scales`: the value, 1 − value, or log(1 − value).
    """

    anchor: Prior
    ratio: Prior = Prior(0, 1)
    scales: Literal["value", "complement", "log_complement"] = "value"
    first: Literal["highest", "lowest"] = "highest"


class Quantity(param.Number):
    """A number with its unit, the paper's symbol, a slider's scale and its priors by name.

    A parameter whose priors are chains has one value per support dose. `needs` says which wells
    can inform it. `neutral` is the value at which it has no effect, where leaving it out is safe.
    """

    __slots__ = ("group", "log", "needs", "neutral", "priors", "symbol", "unit")

    def __init__(
        self,
        default: float = 0.0,
        *,
        symbol: str = "",
        unit: str = "",
        group: str = "",
        log: bool = False,
        needs: Literal["any", "drug", "support_drug", "both"] = "any",
        neutral: float | None = None,
        priors: dict[str, Prior] | dict[str, Chain] | None = None,
        **options: Any,
    ) -> None:
        self.symbol, self.unit, self.group, self.log = symbol, unit, group, log
        self.needs, self.neutral, self.priors = needs, neutral, priors or {}
        super().__init__(default=default, **{"bounds": (0, None), **options})

    @property
    def per_support_dose(self) -> bool:
        return any(isinstance(prior, Chain) for prior in self.priors.values())

    def copied(self, **changes: Any) -> Self:
        """The same quantity, belonging to no class yet, with these attributes changed."""
        quantity = copy.copy(self)
        object.__setattr__(quantity, "name", None)  # Param allows a name to be set only once
        for name, value in {"owner": None, "label": self.label, **changes}.items():
            setattr(quantity, name, value)
        return quantity

    def in_units(self, dose_unit: str, support_dose_unit: str) -> Self:
        """For display where doses are given by mass. Models call every unit of dose µM."""
        own = support_dose_unit if self.group == "Support drug" else dose_unit
        return self.copied(
            label=self.label.replace("µM", support_dose_unit), unit=self.unit.replace("µM", own)
        )


POSITIVE: dict[str, Any] = {"bounds": (0, None), "inclusive_bounds": (False, True)}
