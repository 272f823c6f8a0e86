"""The paper's conjecture that the metabolization rate is a Hill function of CYP expression.

    γ_D = top · CYPᵐ / (thresholdᵐ + CYPᵐ)

The paper had too few points to fit it, so the fit is ESL's extension. Three parameters are few
enough for a posterior on a grid, whose intervals stay honest where the points leave one open.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import chi2

from esl.calibration.density import INTERVAL, weighted_quantiles
from esl.models.equations import hill_function
from esl.numerics import Array

FEWEST_LEVELS = 4  # of CYP expression with an estimated rate: one more than there are parameters
_STEPS = 60


class HillForm(NamedTuple):
    """Each parameter's median and the ends of its 95 % interval, and the best-fitting curve."""

    top: Array
    threshold: Array
    coefficient: Array
    expression: Array
    rates: Array


def fit_hill_form(
    expression: Array, expression_errors: Array, rates: Array, errors: Array
) -> HillForm | None:
    """None where the points are too few, or no Hill curve passes near them.

    Errors are standard deviations, taken as independent. A rate without one is the assumed zero of
    a cell line that does not metabolize, and counts as much as the best measured rate.
    """
    measured = errors > 0
    if len(np.unique(expression[measured & (expression > 0)])) < FEWEST_LEVELS or rates.max() <= 0:
        return None
    errors = np.where(measured, errors, errors[measured].min())
    # Even steps on the log scale, so the priors are log-uniform.
    top, threshold, coefficient = np.meshgrid(
        np.geomspace(rates.max() / 2, 3 * rates.max(), 2 * _STEPS),
        np.geomspace(expression[expression > 0].min() / 3, 3 * expression.max(), 2 * _STEPS),
        np.geomspace(0.5, 10, _STEPS),
        sparse=True,
    )
    squares, log_scale = np.zeros(1), np.zeros(1)
    for level, doubt, rate, error in zip(expression, expression_errors, rates, errors, strict=True):
        low, middle, high = (
            hill_function(level + shift, threshold, coefficient) for shift in (-doubt, 0, doubt)
        )
        variance = error**2 + (top * (high - low) / 2) ** 2
        squares = squares + (rate - top * middle) ** 2 / variance
        log_scale = log_scale + np.log(variance)
    deviance = (squares + log_scale).ravel()
    best = deviance.argmin()
    if chi2.sf(squares.flat[best], len(rates) - 3) < 0.01:
        return None
    likely = deviance < deviance[best] + 30
    weights = np.exp((deviance[best] - deviance[likely]) / 2)
    grids = [grid.ravel() for grid in np.broadcast_arrays(top, threshold, coefficient)]
    tops, thresholds, coefficients = (
        weighted_quantiles(grid[likely], weights / weights.sum(), INTERVAL) for grid in grids
    )
    levels = np.linspace(0, expression.max(), 200)
    curve = grids[0][best] * hill_function(levels, grids[1][best], grids[2][best])
    return HillForm(tops, thresholds, coefficients, levels, curve)
