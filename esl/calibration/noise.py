"""The noise on a measured viability I around the model's G.

    (I + c) / (G + c) ~ β′(s, s),   c = f / (1 − f),   s = (1 + c)² / σ²

With an additive share f = 0 this is the paper's multiplicative noise. Otherwise the scatter at zero
viability is f times the scatter at the control, as if a background had been subtracted from both
wells, and wells near zero no longer dictate the fit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from esl.calibration.confluence import CONFLUENCE_H, in_growing_time
from esl.models import Model
from esl.models.design import Design, Values
from esl.models.parameters import POSITIVE, Prior, Quantity
from esl.numerics import Array
from esl.numerics.compiled import SCRATCH_ROWS, TILE, inlined, kernel, stage, use_wide_vectors
from esl.numerics.elementary import exp, fitted_polynomial, log, polynomial, split

NOISE = {
    "noise_variance": Quantity(
        0.1,
        label="Noise variance",
        doc="The squared relative scatter of one well's signal, at the control's level.",
        symbol="σ²",
        log=True,
        bounds=(0, 0.5),
        inclusive_bounds=(False, True),
        priors=dict.fromkeys(("paper", "standard"), Prior(1e-4, 0.5, log=True)),
    ),
    "additive_share": Quantity(
        0.0,
        label="Additive noise share",
        doc="The scatter left at zero viability, as a share of the scatter at the control.",
        symbol="f",
        log=True,
        neutral=0.0,
        bounds=(0, 1),
        inclusive_bounds=(True, False),
        priors=dict.fromkeys(("paper", "standard"), Prior(1e-4, 0.95, log=True)),
    ),
    "top": Quantity(
        1.0,
        label="Top of the curve",
        doc="What untreated cells would read, as a multiple of the control wells.",
        symbol="κ",
        log=True,
        neutral=1.0,
        priors=dict.fromkeys(("paper", "standard"), Prior(0.5, 2, mode=1, log=True)),
        **POSITIVE,
    ),
    "discrepancy": Quantity(
        0.0,
        label="Discrepancy",
        doc="How far the wells of one dose lie off the curve together, at the control's level.",
        symbol="δ",
        log=True,
        neutral=0.0,
        priors=dict.fromkeys(("paper", "standard"), Prior(0.003, 0.5, log=True)),
    ),
}
ADDITIVE_SHARES = {"multiplicative": 0.0, "additive": 0.95}  # "mixed" estimates it
_MOST_FACTORS = 16  # so many factors between 1e-18 and 1e18 cannot leave the range of a float


def _normal_tail(closeness: Array) -> Array:
    """log Φ(−z) + z²/2 − log u, where u = 1 / (1 + z/3). A polynomial follows it to 1e-7."""
    return np.log(0.5 * erfcx(3 * (1 / closeness - 1) / math.sqrt(2)) / closeness)


_NORMAL_TAIL = fitted_polynomial(_normal_tail, 0, 1, 11)


def log_expected(model: type[Model], values: Values, design: Design) -> Array:
    """log G: the model's viability, allowing for confluence, times the top where that is free."""
    confluence_h = values[CONFLUENCE_H][0] if CONFLUENCE_H in values.columns else None
    log_viability = model.log_viability(values, in_growing_time(design, confluence_h))
    return log_viability + np.log(values["top"]) if "top" in values.columns else log_viability


def shape_and_offset(values: Values) -> tuple[Array, Array]:
    """s and c of the module's formula."""
    return _shape_and_offset(values["noise_variance"], values["additive_share"])


def _shape_and_offset(variance: Any, share: Any) -> tuple[Any, Any]:
    offset = share / (1 - share)
    return (1 + offset) * (1 + offset) / variance, offset


_one_shape_and_offset = inlined(_shape_and_offset)


def discrepancy_scatter(values: Values) -> Array:
    """The standard deviation of the discrepancy in log(G + c); see `discrepancy.py`."""
    return values["discrepancy"] * (1 - values["additive_share"])


def add_noise(
    viability: Array,
    values: Values,
    random: np.random.Generator,
    points: NDArray[np.intp] | None = None,
) -> Array:
    """Simulated measurements, for viabilities with one row per well and one column per particle.

    Wells with the same entry in `points` share any discrepancy. Without it each has its own.
    """
    shape, offset = shape_and_offset(values)
    treated, control = random.standard_gamma(shape, (2, *viability.shape))
    if "discrepancy" in values.columns:
        scores = random.standard_normal(viability.shape)
        treated *= np.exp(
            discrepancy_scatter(values) * (scores if points is None else scores[points])
        )
    return (viability + offset) * treated / control - offset


@inlined
def log_share_below(level: float, centre: float, shape: float) -> float:
    """log P(centre · β′(s, s) ≤ level).

    That is Student's t with 2s degrees of freedom, taken to a normal score by the expansion of
    G. W. Hill (CACM Algorithm 395, 1970). The exact incomplete beta function underflows in the tail
    and does not vectorise.
    """
    degrees = 2 * shape - 0.5
    square = degrees * log(1 + (level - centre) * (level - centre) / (4 * level * centre))
    scale = 48 * degrees * degrees
    correction = polynomial((-0.4, -3.3, -24.0, -85.5), square) / (
        0.8 * square * square + 100 + scale
    )
    score = ((correction + square + 3) / scale + 1) * math.sqrt(square)
    closeness = 1 / (1 + score * (1 / 3))
    log_tail = log(closeness) + polynomial(_NORMAL_TAIL, closeness) - 0.5 * score * score
    return log_tail if level < centre else log(1 - exp(log_tail))


@inlined
def _log_normaliser(shape: float) -> float:
    """−log(4ˢ B(s, s)), by Stirling's series four steps further on. Within 1e-10 for s ≥ 2."""
    far, lower, upper = shape + 4, 1.0, 1.0
    for k in range(4):
        lower, upper = lower * (shape + k), upper * (shape + k + 0.5)
    step, inverse = lower / upper, 1 / far
    series = (
        polynomial((-31 / 18432, 17 / 14336, -1 / 640, 1 / 192, -1 / 8), inverse * inverse)
        * inverse
    )
    return 0.5 * log(far * step * step * (0.25 / math.pi)) + series


class Wells(NamedTuple):
    """Viabilities sorted by design point; point i owns `measured[ends[i-1]:ends[i]]`."""

    measured: Array
    ends: NDArray[np.intp]
    censored: NDArray[np.intp]  # how many of each point's wells lie at or below the floor
    floor: float
    jacobian: bool


@kernel
def log_likelihood(
    log_viability: Array, variance: Array, share: Array, top: Array, wells: Wells
) -> Array:
    """The sum over the wells for each particle, from any model's (points, particles) table."""
    use_wide_vectors()
    total, scratch = np.empty(len(variance)), np.empty((SCRATCH_ROWS, TILE))
    for first in range(0, len(total), TILE):
        tile = slice(first, first + TILE)
        fill_log_likelihood(
            log_viability,
            first,
            variance[tile],
            share[tile],
            top[tile],
            wells,
            scratch,
            total[tile],
        )
    return total


@stage
def fill_log_likelihood(
    log_viability: Array,
    first: int,
    variance: Array,
    share: Array,
    top: Array,
    wells: Wells,
    scratch: Array,
    total: Array,
) -> None:
    """Fill `total` for one tile of particles, whose columns of `log_viability` begin at `first`.

    With i = I + c and g = G + c, the density of I is (4 i g / (i + g)²)ˢ / (i 4ˢ B(s, s)). The
    paper's likelihood is g times that. Logarithms are taken of products, which is much faster.
    """
    measured, ends, censored, floor, jacobian = wells
    count, well, factors = len(total), 0, 0
    # The products of i, g and i + g. The three rows after them hold their powers of two.
    seen, expected, sums = scratch[0], scratch[1], scratch[2]
    s, c, centre = scratch[6], scratch[7], scratch[8]
    for row in range(6):
        for p in range(count):
            scratch[row, p] = 1.0 if row < 3 else 0.0
    for p in range(count):
        s[p], c[p] = _one_shape_and_offset(variance[p], share[p])
        total[p] = len(measured) * _log_normaliser(s[p])
    for point in range(len(ends)):
        logs = log_viability[point, first:]
        for p in range(count):
            value = top[p] * exp(logs[p]) + c[p]
            value = 1e-18 if value < 1e-18 else value
            centre[p] = 1e18 if value > 1e18 else value
        below = censored[point]
        for p in range(count if below else 0):
            total[p] += below * log_share_below(floor + c[p], centre[p], s[p])
        while well < ends[point]:
            if factors + 3 > _MOST_FACTORS:  # move the powers of two aside, to make room
                factors = 0
                for row in range(3):
                    product, doublings = scratch[row], scratch[3 + row]
                    for p in range(count):
                        mantissa, power = split(product[p])
                        product[p] = mantissa if product[p] > 0 else math.nan
                        doublings[p] += power
            if well + 3 <= ends[point]:  # a triplicate in one pass
                x, y, z = measured[well], measured[well + 1], measured[well + 2]
                for p in range(count):
                    g, one, two, three = centre[p], x + c[p], y + c[p], z + c[p]
                    seen[p] *= one * two * three
                    expected[p] *= g * g * g
                    sums[p] *= (one + g) * (two + g) * (three + g)
                well, factors = well + 3, factors + 3
            else:
                x = measured[well]
                for p in range(count):
                    g, one = centre[p], x + c[p]
                    seen[p] *= one
                    expected[p] *= g
                    sums[p] *= one + g
                well, factors = well + 1, factors + 1
    for row in range(3):
        product, doublings = scratch[row], scratch[3 + row]
        for p in range(count):
            product[p] = log(product[p]) + math.log(2) * doublings[p]
    extra_power = 0.0 if jacobian else 1.0
    for p in range(count):
        closeness = seen[p] + expected[p] - 2 * sums[p] + len(measured) * math.log(4)
        total[p] += s[p] * closeness - seen[p] + extra_power * expected[p]
