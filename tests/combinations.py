"""Simulated plates of two drugs, for the tests and the benchmark of the synergy scores."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from esl.calibration.experiments import join_experiments
from tests.cases import measurements_of

DOSES = (0.0, 0.1, 0.3, 1.0, 3.0, 10.0)


def alone(dose):
    return 0.05 + 0.95 / (1 + dose**1.8)


def sham(dose, support_dose):
    """A drug combined with itself."""
    return alone(dose + support_dose)


def wells_of(surface, random, replicates=3, noise=0.04, **columns):
    """Each well is divided by the median of as many noisy controls."""
    pairs = np.repeat(list(product(DOSES, DOSES))[1:], replicates, axis=0)
    control = np.median(random.normal(1, noise, replicates))
    viability = (surface(*pairs.T) + random.normal(0, noise, len(pairs))) / control
    table = pd.DataFrame(pairs, columns=["dose_uM", "support_dose_uM"])
    return table.assign(viability=viability, **{"treatment_h": 72.0, "growth_h": 0.0} | columns)


def carrying(fit, plates):
    """The same posterior for other wells, with each plate as an experiment."""
    data = measurements_of(pd.concat(one.assign(experiment=str(n)) for n, one in enumerate(plates)))
    experiments = data.wells(data.conditions[0]).groupby("experiment")
    return join_experiments([replace(fit, wells=own, experiment=name) for name, own in experiments])
