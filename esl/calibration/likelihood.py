"""The likelihood of one condition's wells, in the batches and the order that the paper used."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from esl.calibration import noise
from esl.calibration.settings import Options
from esl.data import DESIGN_COLUMNS
from esl.errors import InputError
from esl.models import Model
from esl.models.design import Design, Values
from esl.smc.distributions import Array

_BLOCK_VALUES = 2**18  # points times particles evaluated at once, so memory stays flat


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
    if not np.isfinite(wells[[*DESIGN_COLUMNS, "viability"]].to_numpy(float)).all():
        raise InputError("A dose, a time or a viability is not a finite number.")
    if options.replicates == "each":
        return wells
    medians = replicate_medians(wells)
    return medians.assign(viability=medians["viability"].clip(options.detection_floor, 1))


class _Part(NamedTuple):
    design: Design
    measured: Array
    ends: NDArray[np.intp]
    censored: NDArray[np.intp]


class Likelihood:
    """A batch is one pair of doses: main doses ascend within each ascending support dose."""

    def __init__(self, model: type[Model], data: pd.DataFrame, options: Options) -> None:
        self._model, self._options = model, options
        self._columns = data[DESIGN_COLUMNS].to_numpy(float)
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
            # Clipped medians count as measured even on the floor, as in the paper.
            below = (viability <= self._options.detection_floor) & (
                self._options.replicates == "each"
            )
            points = len(design.dose_index)
            rows, measured = design.rows[~below], viability[~below]
            self._parts[batches] = _Part(
                design,
                measured[np.lexsort((measured, rows))],
                np.cumsum(np.bincount(rows, minlength=points)),
                np.bincount(design.rows[below], minlength=points),
            )
        return self._parts[batches]

    def block_size(self, batches: range) -> int:
        """How many particles to evaluate at once."""
        part = self._part(batches)
        return max(64, _BLOCK_VALUES // max(len(part.ends), len(part.measured) // 16))

    def __call__(self, values: Values, batches: range) -> Array:
        design, *wells = self._part(batches)
        return noise.log_likelihood(
            noise.log_expected(self._model, values, design),
            *noise.shape_and_offset(values),
            *wells,
            float(self._options.detection_floor),
            self._options.jacobian,
        )
