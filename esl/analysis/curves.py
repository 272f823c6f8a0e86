"""A condition's viability across its experiments, and what a new measurement would read."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from esl.analysis import across
from esl.analysis.potency import Schedule, control_doublings, curve_draws, experiments_at
from esl.calibration.fit import Fit
from esl.calibration.noise import add_noise
from esl.data.growth import FEWEST_DOUBLINGS, growth_rate_value
from esl.numerics import Array

_SLOPE_DRAWS = 50
# An experiment's draws at every point, with all doses multiplied by a factor.
Curve = Callable[[Fit, float, int], Array]


def _across(parts: Sequence[Fit], curve: Curve, count: int) -> tuple[Array, Array]:
    """Draws of the typical value at each point, and of the scatter between experiments there.

    Between experiments a curve shifts sideways, as its IC50 does, and up or down, as its maximal
    effect does. So the prior scatter is largest where the curve is steep.
    """
    left, right = (
        np.mean([curve(part, np.exp(shift), _SLOPE_DRAWS) for part in parts], axis=(0, 2))
        for shift in (-across.LOG_SCATTER, across.LOG_SCATTER)
    )
    scatter = np.hypot((left - right) / 2, across.SHARE_SCATTER)
    return across.typical_draws(np.array([curve(part, 1, count) for part in parts]), scatter)


def typical_curve(
    fit: Fit, doses: Array, schedule: Schedule, count: int, as_growth_rate: bool = False
) -> Array | None:
    """Draws of viability, or of the GR value, at ascending doses. None if no experiment has it."""
    own = {
        part: one
        for part, one in experiments_at(fit, schedule)
        if not as_growth_rate or control_doublings(part, one) >= FEWEST_DOUBLINGS
    }

    def curve(part: Fit, factor: float, count: int) -> Array:
        viability = curve_draws(part, factor * doses, own[part], count)
        if as_growth_rate:
            return growth_rate_value(viability, control_doublings(part, own[part]))
        return viability

    if len(own) < 2:
        return curve(next(iter(own)), 1, count) if own else None
    return _across(list(own), curve, count)[0].clip(-1 if as_growth_rate else 0)


def prediction(fit: Fit, design: pd.DataFrame, random: np.random.Generator) -> tuple[Array, Array]:
    """Draws of the viability at each row, and of one well there in a new experiment.

    With one experiment the viability is that experiment's, and the prior alone says how far a new
    experiment may lie from it. Pooled wells know of no such scatter.
    """
    values = fit.draws()
    if fit.options.pools_wells:
        viability = fit.viability(design, values)
        return viability, add_noise(viability, values, random)
    viability, new = np.empty((2, len(design), len(values)))
    # An experiment says nothing of a support dose above its own.
    highest = np.array([part.wells["support_dose_uM"].max() for part in fit.experiments])
    needed = np.searchsorted(np.sort(highest), design["support_dose_uM"]).clip(max=len(highest) - 1)
    for rank in np.unique(needed):
        rows, least = needed == rank, np.sort(highest)[rank]
        parts = [part for part, own in zip(fit.experiments, highest, strict=True) if own >= least]
        curve = partial(_at_rows, design[rows])
        typical, scatter = _across(parts, curve, len(values))
        viability[rows] = typical if len(parts) > 1 else curve(parts[0], 1, len(values))
        new[rows] = typical + scatter * random.standard_normal(typical.shape)
    return viability.clip(0), add_noise(new.clip(0), values, random)


def _at_rows(design: pd.DataFrame, fit: Fit, factor: float, count: int) -> Array:
    return fit.viability(design.assign(dose_uM=factor * design["dose_uM"]), fit.draws(count))
