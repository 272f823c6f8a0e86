"""From the coordinates that are sampled to the parameters' own values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.numerics import Array
from esl.numerics.compiled import kernel, use_wide_vectors
from esl.numerics.elementary import exp, log

LINKS = (None, "value", "complement", "log_complement")  # what a `Chain` scales


class Recipe(NamedTuple):
    # For each coordinate: is it a logarithm, is it a complement, its link, and its neighbour's row.
    steps: NDArray[np.intp]
    constants: Array


@kernel
def natural_values(particles: Array, start: int, count: int, recipe: Recipe) -> Array:
    """For `count` particles from `start`: a row for each coordinate, then one for each constant."""
    use_wide_vectors()
    rows = np.empty((len(particles) + len(recipe.constants), count))
    for row in range(len(particles)):
        logarithmic, complement, link, neighbour = recipe.steps[row]
        given, out, before = particles[row, start:], rows[row], rows[neighbour]
        if logarithmic:
            for p in range(count):
                out[p] = exp(given[p])
        else:
            for p in range(count):
                out[p] = given[p]
        for p in range(count if complement else 0):
            out[p] = 1 - out[p]
        for p in range(count if link == 1 else 0):
            out[p] *= before[p]
        for p in range(count if link == 2 else 0):
            out[p] = 1 - (1 - before[p]) * out[p]
        for p in range(count if link == 3 else 0):
            out[p] = 1 - exp(log(1 - before[p]) * out[p])
    for row in range(len(recipe.constants)):
        out, constant = rows[len(particles) + row], recipe.constants[row]
        for p in range(count):
            out[p] = constant
    return rows
