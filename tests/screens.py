"""A small simulated screen with every kind of curve, drawn from logistics with known IC50s."""

import numpy as np
import pandas as pd

from tests.cases import calibrated, measurements_of, single_curve

# In µM. The doses end at 81.
IC50S = {
    (line, drug): fold * ic50
    for line, fold in (("Parental", 1), ("Resistant", 6), ("Other", 0.6))
    for drug, ic50 in (("Strong", 0.1), ("Middle", 1.2), ("Mild", 4), ("Weak", 1e5))
} | {("Resistant", "Weak"): 115}


def screen_measurements():
    """Two experiments each. The wells of "Other" with "Weak" zigzag, which no model can follow."""
    random, tables = np.random.default_rng(0), []
    for (line, drug), ic50 in IC50S.items():
        for experiment in "12":
            table = single_curve(replicates=2)
            viability = 1 / (1 + (table["dose_uM"] / ic50) ** 1.3)
            if (line, drug) == ("Other", "Weak"):
                viability = np.where(np.arange(len(table)) // 6 == 1, 0.35, 1.0)
            viability = viability * random.lognormal(0, 0.02, len(table))
            names = {"cell_line": line, "drug": drug, "experiment": experiment}
            tables.append(table.assign(viability=viability, **names))
    return measurements_of(pd.concat(tables))


def screen_result():
    return calibrated(screen_measurements(), particles=200, runs=1)
