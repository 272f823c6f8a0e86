"""The closed forms' likelihood in one kernel, from sampled coordinates to the sum over wells.

It gives what the three steps give when called in turn. But its arrays stay in the cache, and no
Python runs in between for other threads to wait on.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from esl.calibration.coordinates import Recipe, natural_values
from esl.calibration.noise import Wells, log_likelihood
from esl.calibration.space import Space
from esl.models import Model, Reduced
from esl.models.closed_form import NO_DAMPING, PER_SUPPORT_DOSE, SHARED, log_viability
from esl.models.design import Design
from esl.numerics import Array
from esl.numerics.compiled import TILE, kernel


class Layout(NamedTuple):
    """Which rows of the recipe's values the kernels need."""

    recipe: Recipe
    shared: NDArray[np.intp]
    by_dose: NDArray[np.intp]
    variance: int
    share: int
    top: int


def layout_for(model: type[Model], space: Space, design: Design) -> Layout | None:
    """None for a model with equations of its own."""
    owner = next(base for base in model.__mro__ if "log_viability" in vars(base))
    if owner is not Reduced:
        return None
    recipe = space.recipe._replace(constants=np.append(space.recipe.constants, [NO_DAMPING, 0, 1]))
    rows = {"damping": len(space.names), "top": len(space.names) + 2}
    rows |= {name: row for row, name in enumerate(space.names)}
    levels = np.searchsorted((0, *space.support_doses), design.support_doses)
    by_dose = [
        rows.get(f"{name}_{level}", len(space.names) + 1)
        for name in PER_SUPPORT_DOSE
        for level in levels
    ]
    shared = np.array([rows[name] for name in SHARED])
    noise = rows["noise_variance"], rows["additive_share"], rows["top"]
    return Layout(recipe, shared, np.array(by_dose), *noise)


@kernel
def fused_likelihood(
    particles: Array, start: int, end: int, layout: Layout, design: Design, wells: Wells
) -> Array:
    total = np.empty(end - start)
    for first in range(start, end, TILE):
        count = min(TILE, end - first)
        values = natural_values(particles, first, count, layout.recipe)
        by_dose = _take(values, layout.by_dose).reshape(len(PER_SUPPORT_DOSE), -1, count)
        logs = log_viability(design, _take(values, layout.shared), by_dose)
        sums = log_likelihood(
            logs, values[layout.variance], values[layout.share], values[layout.top], wells
        )
        for p in range(count):
            total[first - start + p] = sums[p]
    return total


@kernel
def _take(values: Array, rows: NDArray[np.intp]) -> Array:
    """`values[rows]`, which Numba would copy one element at a time."""
    taken = np.empty((len(rows), values.shape[1]))
    for place, row in enumerate(rows):
        for p in range(values.shape[1]):
            taken[place, p] = values[row, p]
    return taken
