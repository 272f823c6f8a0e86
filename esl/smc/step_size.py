"""The paper's rules for the random walk's scale and for the number of updates."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Protocol

TOO_FEW, TOO_MANY = 0.15, 0.30
FEWEST_UPDATES, MOST_UPDATES = 8, 64


class StepSizeRule(Protocol):
    """Both methods get the acceptance ratios of the updates made so far in this step."""

    def within_step(self, scale: float, acceptances: Sequence[float]) -> float: ...

    def after_step(self, scale: float, acceptances: Sequence[float]) -> float: ...


def number_of_updates(scale: float) -> int:
    """MH_H with ζ = 1: short steps need more of them."""
    return int(min(max(1 / scale**2, FEWEST_UPDATES), MOST_UPDATES))


def rescaled(scale: float, acceptance: float) -> float:
    if acceptance > TOO_MANY:
        return scale * 2
    return scale / 2 if acceptance < TOO_FEW else scale


@dataclass(frozen=True)
class PerStep:
    """MH_{k-1}: one scale for a whole step, set by the step before."""

    def within_step(self, scale: float, acceptances: Sequence[float]) -> float:
        return scale

    def after_step(self, scale: float, acceptances: Sequence[float]) -> float:
        return rescaled(scale, fmean(acceptances))


@dataclass(frozen=True)
class PerCompartment:
    """MH*_{k,h}: the scale adapts after every `length` updates."""

    length: int = 4

    def within_step(self, scale: float, acceptances: Sequence[float]) -> float:
        if len(acceptances) % self.length:
            return scale
        return rescaled(scale, fmean(acceptances[-self.length :]))

    def after_step(self, scale: float, acceptances: Sequence[float]) -> float:
        partial = [
            fmean(acceptances[start : start + self.length])
            for start in range(0, len(acceptances), self.length)
        ]
        proposed = rescaled(scale, partial[-1])
        # A scale that jumps to and fro has the right one between its two values.
        return (scale + proposed) / 2 if TOO_FEW <= fmean(partial[-2:]) <= TOO_MANY else proposed


STEP_SIZE_RULES: dict[str, StepSizeRule] = {
    "per_step": PerStep(),
    "per_compartment": PerCompartment(),
}
