"""The likelihood of the constant-dose models in one kernel, from coordinates to the sum over wells.

It gives what `Space.values`, `Model.log_viability` and `noise.log_likelihood` give in turn. But its
arrays stay in the cache, and no Python runs in between for other threads to wait on.
"""

from typing import NamedTuple

import numpy as np

from esl.calibration.coordinates import Recipe, fill_natural_values
from esl.calibration.noise import Wells, fill_log_likelihood
from esl.calibration.space import Space
from esl.models import Model
from esl.models.design import Design
from esl.models.kernels.constant import NEUTRAL, Rows, log_viability, rows_for
from esl.numerics import Array
from esl.numerics.compiled import SCRATCH_ROWS, TILE, lean_kernel, use_wide_vectors


class Layout(NamedTuple):
    """How the kernel makes a table of values, and in which of its rows it finds what."""

    recipe: Recipe
    model: Rows
    variance: int
    share: int
    top: int


def layout_for(model: type[Model], space: Space, design: Design) -> Layout | None:
    """None for a model whose equations the kernel does not have, and with a discrepancy."""
    names, constants = space.names, space.recipe.constants
    if "top" not in names:
        names, constants = [*names, "top"], np.append(constants, 1.0)
    rows = rows_for(model, names, space.support_doses, design)
    if rows is None or "discrepancy" in names:
        return None
    recipe = space.recipe._replace(constants=np.append(constants, NEUTRAL))
    return Layout(recipe, rows, *map(names.index, ("noise_variance", "additive_share", "top")))


def fused_likelihood(
    particles: Array, start: int, end: int, layout: Layout, design: Design, wells: Wells
) -> Array:
    """The log-likelihood of the particles from `start` to `end`."""
    total, scratch = np.empty(end - start), np.empty((SCRATCH_ROWS, TILE))
    values = np.empty((len(particles) + len(layout.recipe.constants), TILE))
    logs = np.empty((len(design.dose_index), TILE))
    _fill(particles, start, layout, design, wells, scratch, values, logs, total)
    return total


@lean_kernel
def _fill(
    particles: Array,
    start: int,
    layout: Layout,
    design: Design,
    wells: Wells,
    scratch: Array,
    values: Array,
    logs: Array,
    total: Array,
) -> None:
    use_wide_vectors()
    end = start + len(total)
    variance, share, top = values[layout.variance], values[layout.share], values[layout.top]
    for first in range(start, end, TILE):
        count = TILE if first + TILE < end else end - first
        fill_natural_values(particles, first, count, layout.recipe, values)
        log_viability(design, values, layout.model, count, scratch, logs)
        sums = total[first - start : first - start + count]
        fill_log_likelihood(logs, 0, variance, share, top, wells, scratch, sums)
