"""The noise on a measured viability I around the model's G.

    (I + c) / (G + c) ~ β′(s, s),   c = f / (1 − f),   s = (1 + c)² / σ²

With an additive share f = 0 this is the paper's multiplicative noise. Otherwise the scatter at zero
viability is f times the scatter at the control, as if a background had been subtracted from both
wells, and wells near zero no longer dictate the fit.
"""

import math

import numpy as np
from numpy.typing import NDArray

from esl.smc.compiled import exp, inlined, kernel, log, polynomial
from esl.models.design import Values
from esl.models.parameters import Prior, Quantity
from esl.smc.distributions import Array

NOISE = {
    "noise_variance": Quantity(
        0.1,
        label="Noise variance",
        doc="The squared relative scatter of one well's signal, at the control's level.",
        symbol="σ²",
        log=True,
        bounds=(0, 0.5),
        inclusive_bounds=(False, True),
        priors=dict.fromkeys(("paper", "standard"), Prior(1e-5, 0.5, log=True)),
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
}
_TERMS_PER_LOG = 16  # so many factors between 1e-18 and 1e18 cannot leave the range of a float


def shape_and_offset(values: Values) -> tuple[Array, Array]:
    """s and c of the module's formula."""
    offset = values["additive_share"] / (1 - values["additive_share"])
    return (1 + offset) ** 2 / values["noise_variance"], offset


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
    and is ten times slower.
    """
    degrees = 2 * shape - 0.5
    square = degrees * math.log1p((level - centre) ** 2 / (4 * level * centre))
    scale = 48 * degrees * degrees
    correction = polynomial((-0.4, -3.3, -24.0, -85.5), square) / (0.8 * square**2 + 100 + scale)
    score = ((correction + square + 3) / scale + 1) * math.sqrt(square)
    if level < centre and score > 30:
        return -0.5 * score**2 - math.log(math.sqrt(2 * math.pi) * (score + 1 / score))
    return math.log(0.5 * math.erfc((score if level < centre else -score) / math.sqrt(2)))


@kernel
def log_likelihood(
    log_viability: Array,
    shape: Array,
    offset: Array,
    measured: Array,
    ends: NDArray[np.intp],
    censored: NDArray[np.intp],
    floor: float,
    jacobian: bool,
) -> Array:
    """Sum over wells. A point's `measured` values end at its entry in `ends`.

    With i = I + c and g = G + c, the density of I is (4 i g / (i + g)²)ˢ / (i 4ˢ B(s, s)). The
    paper's likelihood is g times that. Logarithms are taken of products, which is much faster.
    """
    count = len(shape)
    total, centre = np.zeros(count), np.empty(count)
    seen, expected, means = np.ones(count), np.ones(count), np.ones(count)
    extra_power, well = 0.0 if jacobian else 1.0, 0
    for point in range(len(ends)):
        logs = log_viability[point]
        for p in range(count):
            value = exp(logs[p]) + offset[p]
            centre[p] = 1e-18 if value < 1e-18 else 1e18 if value > 1e18 else value
        if censored[point]:
            for p in range(count):
                below = log_share_below(floor + offset[p], centre[p], shape[p])
                total[p] += censored[point] * below
        while well < ends[point]:
            value = measured[well]
            for p in range(count):
                seen[p] *= value + offset[p]
                expected[p] *= centre[p]
                means[p] *= 0.5 * (value + offset[p] + centre[p])
            well += 1
            if well % _TERMS_PER_LOG == 0 or well == len(measured):
                for p in range(count):
                    log_seen, log_expected = log(seen[p]), log(expected[p])
                    closeness = log_seen + log_expected - 2 * log(means[p])
                    total[p] += shape[p] * closeness - log_seen + extra_power * log_expected
                seen[:] = expected[:] = means[:] = 1.0
    normaliser = 0.0
    for p in range(count):
        if p == 0 or shape[p] != shape[p - 1]:
            normaliser = math.lgamma(shape[p] + 0.5) - math.lgamma(shape[p])
            normaliser -= 0.5 * math.log(4 * math.pi)
        total[p] += len(measured) * normaliser
    return total
