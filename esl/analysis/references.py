"""What two drugs should do together if they do not interact, and how far the wells depart from it.

With the viabilities A and B of the drugs alone, at the doses a and b:

    Bliss   A · B, as for drugs that act independently
    HSA     min(A, B), the stronger drug alone
    Loewe   the V with a / a(V) + b / b(V) = 1, where a(V) is the dose that alone leaves V
    ZIP     as Bliss, with curves through the single drugs and through each row and column

An excess is the expected viability minus the measured one, so above zero is synergy. The
combination index is Loewe's sum at the measured viability, so below one is synergy.

Nothing here uses the stress model, which has no curve for the support drug alone. Arrays have
one column for each version of the plate, so that thousands of simulated plates are scored at once.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from esl.numerics import Array

BLISS, LOEWE, ZIP, HSA, INDEX = "Bliss", "Loewe", "ZIP", "HSA", "Combination index"
REFERENCES = (BLISS, LOEWE, ZIP, HSA)
SCORES = (*REFERENCES, INDEX)
# These two need no curve, only the viability of each drug alone.
POINTWISE = {BLISS: np.multiply, HSA: np.minimum}
FEWEST_DOSES = 3  # a curve with a known top has three parameters
# Nearer to its top or its bottom, a curve is too flat to tell a dose from a viability.
_BELOW_TOP, _ABOVE_BOTTOM = 0.1, 0.05
_SLOPES, _REACH = (0.2, 10), 100  # a curve's midpoint may lie `_REACH` times beyond the doses
_HIGHEST_BOTTOM = 1.5  # in a combination, a further drug may raise viability


class Logistic(NamedTuple):
    """Viability against dose. Each field has one value for each plate."""

    top: Array
    bottom: Array
    log_midpoint: Array
    slope: Array

    def viability(self, doses: Array) -> Array:
        share = expit(self.slope * (np.log(doses)[:, None] - self.log_midpoint))
        return self.top + (self.bottom - self.top) * share

    def dose(self, viability: Array) -> Array:
        """The dose that leaves this viability. It is infinite at and below the bottom."""
        with np.errstate(divide="ignore", invalid="ignore"):
            odds = (self.top - viability) / (viability - self.bottom)
            dose = np.exp(self.log_midpoint) * odds ** (1 / self.slope)
        return np.where(viability > self.bottom, dose, np.inf)


def fit_logistic(doses: Array, viability: Array, top: Array, highest_bottom: float) -> Logistic:
    """Least squares for each column of `viability`, with the top given.

    For a given midpoint and slope the best bottom is a linear fit. Those two are sought on a grid
    that closes in on its best point, which serves all plates at once and cannot fail to converge.
    """
    log_doses, fall = np.log(doses)[:, None, None], (viability - top)[:, None]
    low = np.array([log_doses.min() - np.log(_REACH), np.log(_SLOPES[0])])[:, None, None]
    high = np.array([log_doses.max() + np.log(_REACH), np.log(_SLOPES[1])])[:, None, None]
    centre, reach = (low + high) / 2, (high - low) / 2
    for size in ((41, 9), *[(5, 5)] * 8):
        steps = np.meshgrid(*(np.linspace(-1, 1, count) for count in size))
        tried = (centre + reach * np.reshape(steps, (2, -1, 1))).clip(low, high)
        share = expit(np.exp(tried[1]) * (log_doses - tried[0]))  # (doses, grid, plates)
        overlap, norm = (np.einsum("d...,d...->...", share, other) for other in (fall, share))
        depth = (overlap / norm).clip(-top, highest_bottom - top)
        best = (depth * (depth * norm - 2 * overlap)).argmin(axis=0)[None]
        centre = np.take_along_axis(tried, best[None], axis=1)
        reach = reach * 2.6 / (np.array(size)[:, None, None] - 1)
    bottom = top + np.take_along_axis(depth, best, axis=0)[0]
    return Logistic(top, bottom, centre[0, 0], np.exp(centre[1, 0]))


class Plate(NamedTuple):
    """One experiment at one time, with a row for each pair of doses."""

    doses: Array  # (pairs, 2): the main drug and the support drug
    viability: Array  # (pairs, plates); the first column is as measured

    @property
    def combined(self) -> NDArray[np.bool_]:
        return (self.doses[:, 0] > 0) & (self.doses[:, 1] > 0)

    def series(self, drug: int, other_dose: float = 0) -> NDArray[np.bool_]:
        """Which rows have this drug, at one dose of the other."""
        return (self.doses[:, drug] > 0) & (self.doses[:, 1 - drug] == other_dose)

    def alone(self, drug: int) -> Array:
        """For each combination, this drug's viability by itself. NaN if that was not measured."""
        own = self.series(drug)
        known = dict(zip(self.doses[own, drug], self.viability[own], strict=True))
        unknown = np.full(self.viability.shape[1], np.nan)
        rows = [known.get(dose, unknown) for dose in self.doses[self.combined, drug]]
        return np.reshape(rows, (-1, len(unknown)))

    @property
    def has_curves(self) -> bool:
        return all(self.series(drug).sum() >= FEWEST_DOSES for drug in (0, 1))


def scores(plate: Plate, with_curves: bool = True) -> dict[str, Array]:
    """Each of `SCORES` as (combinations, plates), and NaN where it is undefined.

    The combination index is given as its logarithm.
    """
    measured = plate.viability[plate.combined]
    found = {name: np.full(measured.shape, np.nan) for name in SCORES}
    for name, expected in POINTWISE.items():
        found[name] = expected(plate.alone(0), plate.alone(1)) - measured
    if with_curves and plate.has_curves:
        top = np.ones(measured.shape[1])
        curves = [
            fit_logistic(plate.doses[own, drug], plate.viability[own], top, 1)
            for drug, own in enumerate(map(plate.series, (0, 1)))
        ]
        found[LOEWE] = _additive(curves, plate.doses[plate.combined]) - measured
        found[ZIP], found[INDEX] = _zip(curves, plate), _log_index(curves, plate)
    return found


def _loewe_sum(curves: list[Logistic], doses: Array, viability: Array) -> Array:
    """A drug that cannot reach the viability alone adds nothing."""
    return np.add(*(doses[:, [drug]] / one.dose(viability) for drug, one in enumerate(curves)))


def _additive(curves: list[Logistic], doses: Array) -> Array:
    """The viability at which Loewe's sum is one, by bisection: the sum rises with viability."""
    viability = np.full((len(doses), len(curves[0].top)), 0.5)
    for step in 0.5 ** np.arange(2, 18):
        viability -= step * np.sign(_loewe_sum(curves, doses, viability) - 1)
    return viability


def _log_index(curves: list[Logistic], plate: Plate) -> Array:
    measured = plate.viability[plate.combined]
    lowest = np.minimum(curves[0].bottom, curves[1].bottom)
    defined = (lowest[0] + _ABOVE_BOTTOM <= measured[:, 0]) & (measured[:, 0] <= 1 - _BELOW_TOP)
    # On a simulated plate a well may leave the curves' range, which would give 0 or infinity.
    index = _loewe_sum(curves, plate.doses[plate.combined], measured.clip(max=0.99))
    return np.where(defined[:, None], np.log(index.clip(1e-3, 1e3)), np.nan)


def _zip(curves: list[Logistic], plate: Plate) -> Array:
    """Each row and column gets a curve that starts from what the other drug does alone."""
    along = np.full((2, *plate.viability.shape), np.nan)
    doses = plate.doses[plate.combined]
    for drug in (0, 1):
        others = np.unique(doses[:, 1 - drug])
        for other, top in zip(others, curves[1 - drug].viability(others), strict=True):
            if (own := plate.series(drug, other)).sum() >= FEWEST_DOSES:
                tested = plate.doses[own, drug]
                curve = fit_logistic(tested, plate.viability[own], top, _HIGHEST_BOTTOM)
                along[drug, own] = curve.viability(tested)
    independent = curves[0].viability(doses[:, 0]) * curves[1].viability(doses[:, 1])
    return independent - along.mean(axis=0)[plate.combined]


def scatter_about_curves(plate: Plate) -> tuple[float, int]:
    """The wells' variance about a curve through each series of doses, and its degrees of freedom.

    The series are those of the drug with more doses. The other drug alone gives their tops.
    """
    drug = int(len(set(plate.doses[:, 1])) > len(set(plate.doses[:, 0])))
    measured, alone = plate.viability[:, :1], plate.series(1 - drug)
    tops = {0.0: np.ones(1)} | dict(zip(plate.doses[alone, 1 - drug], measured[alone], strict=True))
    squares, degrees = 0.0, 0
    for other, top in tops.items():
        if (own := plate.series(drug, other)).sum() > FEWEST_DOSES:
            curve = fit_logistic(plate.doses[own, drug], measured[own], top, _HIGHEST_BOTTOM)
            squares += np.square(curve.viability(plate.doses[own, drug]) - measured[own]).sum()
            degrees += own.sum() - FEWEST_DOSES
    return squares / max(degrees, 1), degrees
