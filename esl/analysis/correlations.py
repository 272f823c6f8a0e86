"""Linear correlations between pairs of parameters, within one experiment's posterior.

They show which parameters trade off in the fit. Particles of several experiments are never mixed,
since the differences between those would pass for a correlation.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainc

from esl.analysis.common import remembered
from esl.calibration.fit import Fit
from esl.calibration.noise import NOISE
from esl.numerics import Array

SAMPLES, SIGNIFICANT, MODERATE = 5000, 0.05, 0.3


class Correlation(NamedTuple):
    """On the scales of `on_log_scale`."""

    r: float
    p_value: float
    slope: float
    intercept: float


@remembered
def on_log_scale(fit: Fit, name: str) -> bool:
    """Whether a parameter spans so wide a range that a linear axis would show one corner."""
    _, low, high = fit.interval(name)
    # The paper drew its scatters on linear axes, so its priors keep them for longer.
    widest = 100 if fit.options.priors == "paper" else 3
    return bool(fit.quantities[name].log and high > widest * low > 0)


def model_parameters(fit: Fit) -> list[str]:
    return [name for name in fit.quantities if name not in NOISE]


@remembered
def _moments(fit: Fit) -> tuple[Array, Array]:
    """All pairs at once, since a regression for each would take several times as long."""
    values = fit.draws(SAMPLES)
    rows = [np.log10(values[n]) if on_log_scale(fit, n) else values[n] for n in fit.quantities]
    return np.mean(rows, axis=1), np.atleast_2d(np.cov([row - row[0] for row in rows]))


def correlation(fit: Fit, first: str, second: str) -> Correlation:
    (means, covariance), names = _moments(fit), list(fit.quantities)
    x, y = names.index(first), names.index(second)
    if not covariance[x, x] or not covariance[y, y]:
        return Correlation(0.0, 1.0, 0.0, means[y])
    r = np.clip(covariance[x, y] / np.sqrt(covariance[x, x] * covariance[y, y]), -1, 1)
    slope, p_value = covariance[x, y] / covariance[x, x], betainc(SAMPLES / 2 - 1, 0.5, 1 - r * r)
    return Correlation(r, p_value, slope, means[y] - slope * means[x])


def correlation_table(fit: Fit) -> pd.DataFrame:
    def label(part: Fit, name: str) -> str:
        return part.quantities[name].label + (" (log scale)" if on_log_scale(part, name) else "")

    rows = [
        (
            fit.condition.label,
            *(label(part, name) for name in pair),
            *correlation(part, *pair)[:2],
            part.experiment if fit.parts else "",
        )
        for part in fit.experiments
        for pair in combinations(model_parameters(part), 2)
    ]
    return pd.DataFrame(rows, columns=["Condition", "First", "Second", "r", "p", "Experiment"])
