"""The noise on a measured viability I around the model's G.

    (I + c) / (G + c) ~ β′(s, s),   c = f / (1 − f),   s = (1 + c)² / σ²

With an additive share f = 0 this is the paper's multiplicative noise. Otherwise the scatter at zero
viability is f times the scatter at the control, as if a background had been subtracted from both
wells, and wells near zero no longer dictate the fit.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from esl.models import Model
from esl.models.design import Design, Values
from esl.models.parameters import POSITIVE, Prior, Quantity
from esl.numerics import Array
from esl.numerics.compiled import TILE, inlined, kernel, use_wide_vectors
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
        priors=dict.fromkeys(("paper", "standard"), Prior(0.5, 2, log=True)),
        **POSITIVE,
    ),
}
ADDITIVE_SHARES = {"multiplicative": 0.0, "additive": 0.95}  # "mixed" estimates it
_MOST_FACTORS = 16  # so many factors between 1e-18 and 1e18 cannot leave the range of a float


def _normal_tail(closeness: Array) -> Array:
    """log Φ(−z) + z²/2 − log u, where u = 1 / (1 + z/3). A polynomial follows it to 1e-7."""
    return np.log(0.5 * erfcx(3 * (1 / closeness - 1) / math.sqrt(2)) / closeness)


_NORMAL_TAIL = fitted_polynomial(_normal_tail, 0, 1, 11)


def log_expected(model: type[Model], values: Values, design: Design) -> Array:
    """log G: the model's viability, times the top where that is free."""
    log_viability = model.log_viability(values, design)
    return log_viability + np.log(values["top"]) if "top" in values.columns else log_viability


def shape_and_offset(values: Values) -> tuple[Array, Array]:
    """s and c of the module's formula."""
    return _shape_and_offset(values["noise_variance"], values["additive_share"])


@kernel
def _shape_and_offset(variance: Array, share: Array) -> tuple[Array, Array]:
    offset = share / (1 - share)
    return (1 + offset) ** 2 / variance, offset


def add_noise(viability: Array, values: Values, random: np.random.Generator) -> Array:
    """Simulated measurements, for viabilities with one column per particle."""
    shape, offset = shape_and_offset(values)
    treated, control = random.standard_gamma(shape, (2, *viability.shape))
    return (viability + offset) * treated / control - offset


@inlined
def log_share_below(level: float, centre: float, shape: float) -> float:
    """log P(centre · β′(s, s) ≤ level).

    That is Student's t with 2s degrees of freedom, taken to a normal score by the expansion of
    G. W. Hill (CACM Algorithm 395, 1970). The exact incomplete beta function underflows in the tail
    and does not vectorise.
    """
    degrees = 2 * shape - 0.5
    square = degrees * log(1 + (level - centre) ** 2 / (4 * level * centre))
    scale = 48 * degrees * degrees
    correction = polynomial((-0.4, -3.3, -24.0, -85.5), square) / (0.8 * square**2 + 100 + scale)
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
    series = polynomial((-31 / 18432, 17 / 14336, -1 / 640, 1 / 192, -1 / 8), inverse**2) * inverse
    return 0.5 * log(far * step * step * (0.25 / math.pi)) + series


class Wells(NamedTuple):
    """The values `measured` at a design's point end at its entry in `ends`."""

    measured: Array
    ends: NDArray[np.intp]
    censored: NDArray[np.intp]  # how many of each point's wells lie at or below the floor
    floor: float
    jacobian: bool


@kernel
def log_likelihood(
    log_viability: Array, variance: Array, share: Array, top: Array, wells: Wells
) -> Array:
    """The sum over the wells, for each particle.

    With i = I + c and g = G + c, the density of I is (4 i g / (i + g)²)ˢ / (i 4ˢ B(s, s)). The
    paper's likelihood is g times that. Logarithms are taken of products, which is much faster.
    """
    use_wide_vectors()
    measured, ends, censored, floor, jacobian = wells
    shape, offset = _shape_and_offset(variance, share)
    result, centre = np.zeros(len(shape)), np.empty(TILE)
    products, doublings = np.empty((3, TILE)), np.empty((3, TILE))
    seen, expected, sums = products
    extra_power = 0.0 if jacobian else 1.0
    for start in range(0, len(shape), TILE):
        tile, well, factors = slice(start, start + TILE), 0, 0
        total, s, c, scale = result[tile], shape[tile], offset[tile], top[tile]
        products[:], doublings[:] = 1.0, 0.0
        for point in range(len(ends)):
            logs = log_viability[point, tile]
            for p in range(len(total)):
                value = scale[p] * exp(logs[p]) + c[p]
                value = 1e-18 if value < 1e-18 else value
                centre[p] = 1e18 if value > 1e18 else value
            for p in range(len(total) if censored[point] else 0):
                total[p] += censored[point] * log_share_below(floor + c[p], centre[p], s[p])
            while well < ends[point]:
                if factors + 3 > _MOST_FACTORS:
                    factors = 0
                    _rescale(products.ravel(), doublings.ravel())
                if well + 3 <= ends[point]:  # a triplicate in one pass
                    first, second, third = measured[well], measured[well + 1], measured[well + 2]
                    for p in range(len(total)):
                        g, one, two, three = centre[p], first + c[p], second + c[p], third + c[p]
                        seen[p] *= one * two * three
                        expected[p] *= g * g * g
                        sums[p] *= (one + g) * (two + g) * (three + g)
                    well, factors = well + 3, factors + 3
                else:
                    first = measured[well]
                    for p in range(len(total)):
                        g, one = centre[p], first + c[p]
                        seen[p] *= one
                        expected[p] *= g
                        sums[p] *= one + g
                    well, factors = well + 1, factors + 1
        for row in range(3):
            for p in range(TILE):
                products[row, p] = log(products[row, p]) + math.log(2) * doublings[row, p]
        for p in range(len(total)):
            closeness = seen[p] + expected[p] - 2 * sums[p] + len(measured) * math.log(4)
            total[p] += s[p] * closeness - seen[p] + extra_power * expected[p]
        for p in range(len(total)):
            total[p] += len(measured) * _log_normaliser(s[p])
    return result


@inlined
def _rescale(products: Array, doublings: Array) -> None:
    """Move each product's power of two aside, so that it can take further factors."""
    for p in range(len(products)):
        mantissa, power = split(products[p])
        products[p] = mantissa if products[p] > 0 else math.nan
        doublings[p] += power
