"""An order of the particles by their IC50, so that a small sample can be spread evenly along it."""

import numpy as np
import pandas as pd

from esl.calibration.noise import log_expected
from esl.models import Model
from esl.models.design import Design, Values
from esl.numerics import Array

_DOSES = 24


def ranking_design(wells: pd.DataFrame) -> Design | None:
    """Doses across the tested range, at the longest times. None without two doses."""
    doses = wells["dose_uM"].to_numpy()
    if len(doses := np.unique(doses[doses > 0])) < 2:
        return None
    times = (wells[name].to_numpy().max() for name in ("treatment_h", "growth_h"))
    support = wells["support_dose_uM"].to_numpy().min()
    return Design.of(np.geomspace(doses[0], doses[-1], _DOSES), support, *times)


def resistance(model: type[Model], design: Design, values: Values) -> Array:
    """Roughly ln IC50, less a constant. Beyond the doses it still rises with the last viability."""
    above = log_expected(model, values, design) - np.log(0.5)
    # Of each step between two doses, the share over which the curve is still above a half.
    shares = (above[:-1] / np.maximum(above[:-1] - above[1:], 1e-12)).clip(0, 1)
    step = design.log_doses[1] - design.log_doses[0]
    return step * shares.sum(axis=0) + 0.01 * np.maximum(above[-1], 0)
