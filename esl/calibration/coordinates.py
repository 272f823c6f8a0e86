"""From the coordinates that are sampled to the parameters' own values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.numerics import Array
from esl.numerics.compiled import stage
from esl.numerics.elementary import exp, log

LINKS = (None, "value", "complement", "log_complement")  # what a `Chain` scales


class Recipe(NamedTuple):
    """How to turn particles into a table with a row for each coordinate, then for each constant."""

    # For each coordinate: is it a logarithm, is it a complement, its link, and its neighbour's row.
    steps: NDArray[np.intp]
    constants: Array


def natural_values(particles: Array, recipe: Recipe) -> list[Array]:
    """The rows of the table."""
    rows: list[Array] = []
    for given, (logarithmic, complement, link, neighbour) in zip(
        particles, recipe.steps, strict=True
    ):
        value = np.exp(given) if logarithmic else given.copy()
        value = 1 - value if complement else value
        match LINKS[link]:
            case "value":
                value = rows[neighbour] * value
            case "complement":
                value = 1 - (1 - rows[neighbour]) * value
            case "log_complement":
                value = 1 - (1 - rows[neighbour]) ** value
        rows.append(value)
    return rows + [np.full(particles.shape[1], constant) for constant in recipe.constants]


@stage
def fill_natural_values(
    particles: Array, start: int, count: int, recipe: Recipe, rows: Array
) -> None:
    """`natural_values` for a kernel: of `count` particles from `start`, written into `rows`."""
    steps = recipe.steps
    for row in range(len(particles)):
        given, out = particles[row, start:], rows[row]
        link, before = steps[row, 2], rows[steps[row, 3]]
        logarithmic, complement = steps[row, 0], steps[row, 1]
        for p in range(count):
            value = exp(given[p]) if logarithmic else given[p]
            out[p] = 1 - value if complement else value
        for p in range(count if link == 1 or link == 2 else 0):
            out[p] = before[p] * out[p] if link == 1 else 1 - (1 - before[p]) * out[p]
        for p in range(count if link == 3 else 0):
            out[p] = 1 - exp(log(1 - before[p]) * out[p])
    for row in range(len(recipe.constants)):
        out, constant = rows[len(particles) + row], recipe.constants[row]
        for p in range(count):
            out[p] = constant
