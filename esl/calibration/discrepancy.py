"""The likelihood with a discrepancy χ that the wells of one dose and schedule share.

    log((I + c) / (G + c)) = χ + the well's own noise,        χ ~ N(0, (δ / (1 + c))²)

The paper proposes such a term for what the model gets wrong; this form of it is ESL's own. It also
takes up a pipetting error of one dilution. The log of a well's Beta prime noise is taken as normal
with the same variance, so that χ integrates out and only its size δ is sampled.
"""

import numpy as np
from scipy.special import log_ndtr

from esl.calibration.noise import Wells, discrepancy_scatter, shape_and_offset
from esl.models.design import Values
from esl.numerics import Array


def log_likelihood(expected: Array, values: Values, wells: Wells) -> Array:
    """The sum over the wells for each particle, where `expected` is G as (points, particles)."""
    shape, offset = shape_and_offset(values)
    own, shared = 2 / (shape - 0.5), discrepancy_scatter(values) ** 2  # 2 ψ′(s), nearly
    log_centre = np.log(np.maximum(expected + offset, 1e-18))
    counts = np.diff(wells.ends, prepend=0)
    points = np.repeat(np.arange(len(counts)), counts)
    log_seen = np.log(wells.measured[:, None] + offset)
    misses = log_seen - log_centre[points]
    running = np.vstack([np.zeros(len(values)), np.cumsum(misses, axis=0)])
    sums = running[wells.ends] - running[wells.ends - counts]
    # χ at each point, given its measured wells, is normal with this variance and mean.
    kept = own / (own + counts[:, None] * shared)
    variance = shared * kept
    mean = variance * sums / own
    squares = (np.square(misses).sum(axis=0) - (mean * sums).sum(axis=0)) / own
    total = 0.5 * (np.log(kept).sum(axis=0) - len(points) * np.log(2 * np.pi * own) - squares)
    total -= (log_seen if wells.jacobian else misses).sum(axis=0)
    # Censored wells are taken as independent of each other, given the measured ones.
    low = np.flatnonzero(wells.censored)
    gap = np.log(wells.floor + offset) - log_centre[low] - mean[low]
    return total + wells.censored[low] @ log_ndtr(gap / np.sqrt(own + variance[low]))
