"""Gross outliers: a well that got no cells, or no drug.

One such well in 33 can move an IC50 several-fold. They are found before the fit, and within one
experiment, since experiments differ for honest reasons.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

from esl.calibration.likelihood import as_array
from esl.numerics import Array

SMALLEST_MISS, DEVIATIONS = 0.3, 5  # an outlier misses by more than both of these
_FEW_WELLS, _FEW_SHARE = 2, 0.12
_FEW_WELLS_UNDERSTATE = 1.2  # the median SD of triplicates is 0.83 of the true SD
_FEWEST_DOSES = 5  # to judge a well by a curve
_SERIES = ["support_dose_uM", "treatment_h", "growth_h"]


def find_outliers(wells: pd.DataFrame) -> pd.Index:
    """The row labels of one condition's gross outliers, except wells that the user put back.

    A well is judged by the median of its dose where that has three wells or more. Otherwise it is
    judged by a logistic curve, fitted so that one far well cannot pull it.
    """
    experiments = pd.factorize(wells["experiment"])[0]
    design = as_array(wells, [*_SERIES, "dose_uM"])
    viability, far = wells["viability"].to_numpy(float), np.zeros(len(wells), bool)
    for number in range(experiments.max(initial=-1) + 1):
        own = (experiments == number) & np.isfinite(viability)
        found = _far(design[own], viability[own]) if own.any() else far[own]
        # So many far wells are no accidents: the data are noisy, and must look it.
        far[own] = found if found.sum() <= max(_FEW_WELLS, _FEW_SHARE * len(found)) else False
    return wells.index[far & ~wells["kept"].to_numpy(bool)]


def _far(design: Array, viability: Array) -> NDArray[np.bool_]:
    points, point, counts = np.unique(design, axis=0, return_inverse=True, return_counts=True)
    replicates = np.split(viability[np.argsort(point, kind="stable")], np.cumsum(counts)[:-1])
    medians = np.array([np.median(values) for values in replicates])
    far = np.zeros(len(viability), bool)
    many = counts >= 3
    spreads = np.array([values.std(ddof=1) if len(values) > 1 else 0 for values in replicates])
    # Identical replicates are copies of one value, and say nothing of the scatter.
    if (telling := many & (spreads > 1e-9)).sum() < 3:
        telling = many
    if telling.any():
        misses = np.abs(viability - medians[point])
        alive = telling & (medians > SMALLEST_MISS)
        relative = np.median(spreads[alive] / medians[alive]) if alive.sum() >= 3 else 0
        relative *= _FEW_WELLS_UNDERSTATE
        far = many[point] & _beyond(
            viability, medians[point], np.median(spreads[telling]), relative
        )
        for well in np.flatnonzero(far):  # the other wells of its dose must agree with each other
            far[well] = misses[well] > 3 * np.median(misses[point == point[well]])
    if many.all():
        return far
    series = np.unique(points[:, :-1], axis=0, return_inverse=True)[1][point]
    on_curves, curves = np.full(len(viability), np.nan), 0
    for number in np.unique(series[~many[point]]):
        own = (series == number) & (design[:, -1] > 0)
        if _may_hold_outliers(design[own, -1], viability[own]):
            on_curves[own], curves = _robust_curve(design[own, -1], viability[own]), curves + 1
    if curves:
        own = ~np.isnan(on_curves)
        far[own] |= ~many[point][own] & _off_the_curves(viability[own], on_curves[own], curves)
    return far


def _beyond(viability: Array, expected: Array, spread: float, relative: float) -> NDArray[np.bool_]:
    """Which wells lie too far from `expected`. `relative` is live wells' SD over their level.

    In many assays the scatter grows with the signal, so the scatter of dead wells must not set the
    limit for healthy ones. Such scatter also reaches further up than down.
    """
    share = np.where(viability > expected, np.expm1(DEVIATIONS * relative), DEVIATIONS * relative)
    limit = np.maximum(max(SMALLEST_MISS, DEVIATIONS * spread), share * expected)
    return np.abs(viability - expected) > limit


def _may_hold_outliers(doses: Array, viability: Array) -> bool:
    """Wells that fall with the dose throughout can all lie on one curve."""
    ordered = viability[np.lexsort((viability, doses))]
    rises = ordered - np.minimum.accumulate(ordered)
    return len(np.unique(doses)) >= _FEWEST_DOSES and bool(rises.max() > SMALLEST_MISS)


def _robust_curve(doses: Array, viability: Array) -> Array:
    from scipy.optimize import least_squares  # slow to load, and triplicates never need it

    log_doses = np.log(doses)

    def misses(shape: Array) -> Array:
        top, kept_share, middle, slope = shape
        falling = expit(slope * (middle - log_doses))
        return viability - top * (kept_share + (1 - kept_share) * falling)

    lowest, highest = log_doses.min(), log_doses.max()
    bounds = ([0.5, 0, lowest - 3, 0.3], [2, 1, highest + 3, 8])
    fits = [
        least_squares(misses, [1, 0.1, middle, 1], bounds=bounds, loss="cauchy", f_scale=0.05)
        for middle in np.linspace(lowest, highest, 4)
    ]
    return viability - misses(min(fits, key=lambda fit: fit.cost).x)


def _off_the_curves(viability: Array, expected: Array, curves: int) -> NDArray[np.bool_]:
    missed = viability - expected
    # The scatter is that of all but the few worst wells, less what each curve's four numbers took.
    usual = np.argsort(np.abs(missed))[: -1 - len(missed) // 16]
    alive, freedom = usual[expected[usual] > SMALLEST_MISS], max(1 - 4 * curves / len(usual), 0.25)
    spread = np.sqrt(np.mean(missed[usual] ** 2) / freedom)
    relative = (
        np.sqrt(np.mean((missed[alive] / expected[alive]) ** 2) / freedom) if len(alive) > 2 else 0
    )
    return _beyond(viability, expected, spread, relative)
