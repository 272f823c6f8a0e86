"""The example: an ordinary lab's study, simulated, whose true answers are therefore known."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from esl.data import Measurements, read_measurements
from esl.files import EXAMPLE_FILE
from esl.models import Reduced

# How many times as resistant as the parental line in normoxia.
RESISTANCE = {
    ("Parental", "Normoxia"): 1.0,
    ("Parental", "Hypoxia"): 1.4,
    ("Resistant", "Normoxia"): 4.0,
    ("Resistant", "Hypoxia"): 5.6,
}
_DOSES = (0, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30)
_EXPERIMENTS, _WELLS, _HOURS, _CONTROL_SIGNAL = 3, 3, 72, 40_000
# Standard deviations: of ln IC50 for a whole day and for one plate, and of a well's viability.
_DAY, _PLATE, _WELL = 0.25, 0.15, 0.04


def simulate_example(seed: int = 0) -> pd.DataFrame:
    """Raw luminescence of a parental and a resistant line, in normoxia and hypoxia."""
    random, tables = np.random.default_rng(seed), []
    days, doses = random.normal(0, _DAY, _EXPERIMENTS), np.repeat(_DOSES, _WELLS)
    for (number, day), ((line, environment), fold) in product(
        enumerate(days, 1), RESISTANCE.items()
    ):
        threshold = 1.5 * fold * np.exp(day + random.normal(0, _PLATE))
        cells = Reduced(stress_penalty=1.3, impact_rate=2.0, threshold=threshold, hill=1.2)
        viability = cells.viability(doses, _HOURS)
        viability += random.normal(0, _WELL * (0.3 + 0.7 * viability))
        signal = np.round(viability * _CONTROL_SIGNAL * random.lognormal(0, 0.15)).astype(int)
        columns = {"cell_line": line, "environment": environment, "drug": "Drug A"}
        wells = {"dose_uM": doses, "treatment_h": _HOURS, "luminescence": signal}
        tables.append(pd.DataFrame({**columns, "experiment": number, **wells, "simulated": True}))
    return pd.concat(tables, ignore_index=True)


@cache
def example_measurements() -> Measurements:
    return read_measurements(EXAMPLE_FILE)
