"""What the analyses share: remembering their work, intervals, and numbers in words."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

import numpy as np

from esl.calibration.density import INTERVAL, ranks
from esl.calibration.fit import Fit
from esl.numerics import Array

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")
INTERVAL_COLUMNS = ("Median", "2.5 %", "97.5 %")
LIKELY, CERTAIN = 0.9, 0.975


def remembered(
    function: Callable[Concatenate[Fit, Arguments], Answer],
) -> Callable[Concatenate[Fit, Arguments], Answer]:
    """Compute a function of a fit once for each set of arguments."""

    @wraps(function)
    def recall(fit: Fit, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        return fit.recall((function, args, *kwargs.items()), lambda: function(fit, *args, **kwargs))

    return recall


def interval(draws: Array) -> Array:
    """Median and central 95 % interval over the last axis. Infinite draws are allowed."""
    return np.moveaxis(np.sort(draws, axis=-1)[..., ranks(INTERVAL, draws.shape[-1])], -1, 0)


def number(value: float, digits: int = 3) -> str:
    """A few significant digits, without an exponent wherever that is readable."""
    rounded = float(f"{value:.{digits}g}")
    text = f"{rounded:.10g}" if 1e-4 <= abs(rounded) < 1e7 else f"{rounded + 0.0:.{digits}g}"
    return text.replace("-", "−")


def probability(share: float) -> str:
    """A sample cannot show certainty, so the ends are given as bounds."""
    if 0.001 <= share <= 0.999:
        return f"{share:.2f}" if 0.01 <= share <= 0.99 else f"{share:.3f}"
    return "> 0.999" if share > 0.5 else "< 0.001"


def certainty(share: float) -> str:
    """For the probability of one direction, whichever it is."""
    surest = max(share, 1 - share)
    return "clear" if surest >= CERTAIN else "likely" if surest >= LIKELY else "unclear"


def listed(words: list[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def in_sentence(label: str) -> str:
    """A label as it is written in mid-sentence."""
    return label if label.startswith(("IC", "GR", "Hill")) else label[0].lower() + label[1:]
