"""The two formulas that every model is built from. Their arguments broadcast like NumPy's."""

from typing import NamedTuple

import numpy as np

from esl.models.design import log_dose
from esl.numerics import Array

TINY = 1e-300  # keeps a logarithm or a quotient finite where a threshold or a rate is zero


class Stress(NamedTuple):
    """What a stretch of treatment has done to the stress."""

    rise: Array  # η − η₀ at its end
    integral: Array  # of η − η₀ over it, in days


def hill_function(dose: Array, threshold: Array, coefficient: Array | float) -> Array:
    """doseᵐ / (thresholdᵐ + doseᵐ), in a form that cannot overflow."""
    log_odds = coefficient * (np.log(threshold + TINY) - log_dose(dose))
    return 1 / (1 + np.exp(np.minimum(log_odds, 300)))


def solve_stress(harm: Array, relief: Array, start: Array, days: Array) -> Stress:
    """Solve η′ = a (1 − η) − b η from η = `start`, for a constant `harm` a and `relief` b.

    The stress closes its gap to the steady state a / (a + b) at the rate a + b.
    """
    rate = harm + relief + TINY
    gap = harm / rate - start
    closed = -np.expm1(-rate * days)
    return Stress(gap * closed, gap * (days - closed / rate))
