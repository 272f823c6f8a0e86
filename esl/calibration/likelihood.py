"""The likelihood of one condition's wells, in the batches and the order that the paper used."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.calibration import discrepancy, noise
from esl.calibration.confluence import CONFLUENCE_H, in_growing_time
from esl.calibration.fused import Layout, fused_likelihood, layout_for
from esl.calibration.settings import Options
from esl.calibration.space import Space
from esl.data import DESIGN_COLUMNS
from esl.errors import InputError
from esl.models import Model
from esl.models.design import Design, Values
from esl.numerics import Array

_BLOCK_VALUES = 2**20  # points times particles evaluated at once, so memory stays flat


def as_array(table: pd.DataFrame, names: list[str]) -> Array:
    """`table[names]` as an array, several times sooner."""
    return np.column_stack([table[name].to_numpy(float) for name in names])


def design_of(table: pd.DataFrame) -> Design:
    return Design.of(*(table[column].to_numpy() for column in DESIGN_COLUMNS))


def without_omitted(wells: pd.DataFrame, options: Options) -> pd.DataFrame:
    if not options.omitted_doses:
        return wells
    doses = wells["dose_uM"].to_numpy()[:, None]
    return wells[~np.isclose(doses, options.omitted_doses, rtol=1e-6, atol=0).any(axis=1)]


def replicate_medians(wells: pd.DataFrame) -> pd.DataFrame:
    return wells.groupby(DESIGN_COLUMNS, as_index=False)["viability"].median()


def fitted_data(wells: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The rows that the likelihood sees."""
    wells = without_omitted(wells, options)
    if wells.empty:
        raise InputError("No wells are left once the omitted doses are taken out.")
    if not np.isfinite(as_array(wells, [*DESIGN_COLUMNS, "viability"])).all():
        raise InputError("A dose, a time or a viability is not a finite number.")
    if options.replicates == "each":
        return wells
    medians = replicate_medians(wells)
    return medians.assign(viability=medians["viability"].clip(options.detection_floor, 1))


class _Part(NamedTuple):
    design: Design
    wells: noise.Wells
    layout: Layout | None


class Likelihood:
    """A batch is one pair of doses: main doses ascend within each ascending support dose."""

    def __init__(
        self, model: type[Model], space: Space, data: pd.DataFrame, options: Options
    ) -> None:
        self._model, self._space, self._options = model, space, options
        self._columns = as_array(data, DESIGN_COLUMNS)
        self._viability = data["viability"].to_numpy(float)
        design = Design.of(*self._columns.T)
        pair = design.support_index * len(design.doses) + design.dose_index
        pairs, batch = np.unique(pair, return_inverse=True)
        self._batch = batch[design.rows]
        self.batches = len(pairs)
        self.unsupported_batches = len(np.unique(self._batch[self._columns[:, 1] == 0]))
        self._parts: dict[range, _Part] = {}

    def _part(self, batches: range) -> _Part:
        if batches not in self._parts:
            chosen = (self._batch >= batches.start) & (self._batch < batches.stop)
            design, viability = Design.of(*self._columns[chosen].T), self._viability[chosen]
            design = in_growing_time(design, self._space.fixed.get(CONFLUENCE_H))
            # Clipped medians count as measured even on the floor, as in the paper.
            below = (viability <= self._options.detection_floor) & (
                self._options.replicates == "each"
            )
            points = len(design.dose_index)
            rows, measured = design.rows[~below], viability[~below]
            wells = noise.Wells(
                measured[np.lexsort((measured, rows))],
                np.cumsum(np.bincount(rows, minlength=points)),
                np.bincount(design.rows[below], minlength=points),
                float(self._options.detection_floor),
                self._options.jacobian,
            )
            self._parts[batches] = _Part(
                design, wells, layout_for(self._model, self._space, design)
            )
        return self._parts[batches]

    def blocks(self, particles: Array, batches: range) -> Iterator[Array]:
        """The log-likelihood of a block of particles at a time, so that a caller can stop."""
        design, wells, layout = self._part(batches)
        size = max(64, _BLOCK_VALUES // max(len(wells.ends), len(wells.measured) // 16))
        size = size if layout else max(64, size // 16)  # NumPy's arrays must fit the cache
        for start in range(0, particles.shape[1], size):
            end = min(start + size, particles.shape[1])
            if layout:
                yield fused_likelihood(particles, start, end, layout, design, wells)
            else:
                yield self._stepwise(self._space.values(particles[:, start:end]), design, wells)

    def _stepwise(self, values: Values, design: Design, wells: noise.Wells) -> Array:
        """For any model, from its own statement."""
        logs = self._model.log_viability(values, design)
        top = values.columns.get("top", np.ones(len(values)))
        if "discrepancy" in values.columns:
            return discrepancy.log_likelihood(top * np.exp(logs), values, wells)
        variance, share = values["noise_variance"], values["additive_share"]
        return noise.log_likelihood(np.ascontiguousarray(logs), variance, share, top, wells)
