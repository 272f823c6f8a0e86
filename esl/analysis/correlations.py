"""Linear correlations between pairs of parameters."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import linregress

from esl.analysis.common import remembered
from esl.calibration.fit import Fit
from esl.calibration.noise import NOISE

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
def correlation(fit: Fit, first: str, second: str) -> Correlation:
    values = fit.draws(SAMPLES)
    x, y = (np.log10(values[n]) if on_log_scale(fit, n) else values[n] for n in (first, second))
    if x.min() == x.max() or y.min() == y.max():
        return Correlation(0.0, 1.0, 0.0, float(y[0]))
    line = linregress(x, y)
    return Correlation(line.rvalue, line.pvalue, line.slope, line.intercept)


def correlation_table(fit: Fit) -> pd.DataFrame:
    def label(name: str) -> str:
        return fit.quantities[name].label + (" (log scale)" if on_log_scale(fit, name) else "")

    rows = [
        (fit.condition.label, label(first), label(second), *correlation(fit, first, second)[:2])
        for first, second in combinations(model_parameters(fit), 2)
    ]
    return pd.DataFrame(rows, columns=["Condition", "First", "Second", "r", "p"])
