"""The demo study: data simulated from the paper's estimates, and the paper's choices for them."""

from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from esl.calibration.noise import add_noise
from esl.calibration.settings import Settings
from esl.data import TIDY_COLUMNS, Measurements, read_measurements
from esl.files import DEMO_FILE
from esl.models.base import PAPER_SUPPORT_DOSES
from esl.models.published import published_conditions

DOSES = (0.0001, 0.001, 0.01, 0.1, 0.5, 1.0, 5.0, 10.0, 50.0, 100.0, 1000.0)
NOISE_VARIANCE = 0.02
_PAPER_CHOICES: dict[str, dict[str, Any]] = {
    "Hep3B2": {
        "noise_variance": 0.10,
        "omitted_doses": [dose for dose in DOSES if dose >= 10],
        "resampling": "random",
        "step_size": "per_step",
    },
    "HepG2": {
        "noise_variance": 0.15,
        "omitted_doses": [0.001, 0.01],
        "resampling": "systematic",
        "step_size": "per_compartment",
    },
}


def paper_design(replicates: int = 3) -> pd.DataFrame:
    rows = product(
        (0.0, *PAPER_SUPPORT_DOSES), DOSES, (24.0, 48.0), [72.0], range(1, replicates + 1)
    )
    columns = ["support_dose_uM", "dose_uM", "treatment_h", "growth_h", "replicate"]
    return pd.DataFrame(rows, columns=columns)


def simulate_demo(seed: int = 0) -> pd.DataFrame:
    random, design, tables = np.random.default_rng(seed), paper_design(), []
    for published in published_conditions():
        model = published.instance()
        viability = model.viability(
            design["dose_uM"], design["treatment_h"], design["growth_h"], design["support_dose_uM"]
        )
        noise = model.as_values().replacing(noise_variance=NOISE_VARIANCE, additive_share=0)
        measured = add_noise(viability[:, None], noise, random)[:, 0]
        tables.append(
            design.assign(
                cell_line=published.cell_line,
                environment=published.environment,
                drug="doxorubicin",
                support_drug="sorafenib",
                viability=[float(f"{value:.5g}") for value in measured],
            )
        )
    return pd.concat(tables, ignore_index=True)[TIDY_COLUMNS].assign(simulated=True)


@cache
def demo_measurements() -> Measurements:
    return read_measurements(DEMO_FILE)


def is_demo(measurements: Measurements) -> bool:
    return measurements.simulated and measurements.checksum == demo_measurements().checksum


def with_demo_choices(settings: Settings) -> Settings:
    """Fill in the paper's choices for each cell line, wherever the user has made none."""
    cell_lines = dict(settings.cell_lines)
    for published in published_conditions():
        line = published.cell_line
        choices = {"model": published.model}
        choices |= _PAPER_CHOICES[line] if settings.method == "paper" else {}
        unset = {name: value for name, value in choices.items() if name not in settings.options}
        cell_lines[line] = unset | dict(settings.cell_lines.get(line, {}))
    reference = settings.reference_environment or published_conditions()[0].environment
    return settings.changed(cell_lines=cell_lines, reference_environment=reference)
