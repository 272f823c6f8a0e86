"""The reference cases, and small helpers that several test files and benchmarks share."""

import json
from collections import deque
from pathlib import Path

import numpy as np
import pandas as pd

from esl.calibration.noise import add_noise
from esl.calibration.settings import Settings
from esl.calibration.study import run_study
from esl.data import CONDITION_COLUMNS, TIDY_COLUMNS, Measurements

REFERENCE = Path(__file__).parent / "reference"


def last(items):
    return deque(items, maxlen=1)[0]


def measurements_of(table, **names):
    defaults = dict.fromkeys(CONDITION_COLUMNS, "") | {"support_dose_uM": 0.0, "replicate": 1}
    missing = {name: value for name, value in defaults.items() if name not in table}
    table = table.assign(**missing | names)[TIDY_COLUMNS].reset_index(drop=True)
    return Measurements(table.assign(excluded=False), simulated=True)


def simulated(model, design, seed, noise_variance=0.02, additive_share=0.0):
    viability = model.viability(
        design["dose_uM"], design["treatment_h"], design["growth_h"], design["support_dose_uM"]
    )
    noise = model.as_values().replacing(
        noise_variance=noise_variance, additive_share=additive_share
    )
    noisy = add_noise(viability[:, None], noise, np.random.default_rng(seed))
    return design.assign(viability=noisy[:, 0])


def calibrated(measurements, executor=None, **settings):
    return last(run_study(measurements, Settings(**settings), executor=executor)).result


def fit_of(table, particles=2000, runs=1, seed=0, method="standard", **options):
    result = calibrated(
        measurements_of(table),
        particles=particles,
        runs=runs,
        seed=seed,
        method=method,
        options=options,
    )
    assert not result.failures, result.failures
    return result.fits[0]


def reference_case(name):
    answers = json.loads((REFERENCE / f"{name}.json").read_text())
    return pd.read_csv(REFERENCE / f"{name}.csv").astype(float), answers


def reference_fit(name, method="standard", seed=0, particles=10_000, **options):
    table, answers = reference_case(name)
    options |= {"model": name, "priors": "paper", "noise_variance": answers["noise_variance"]}
    return fit_of(table, particles, 1, seed, method, **options)


def quantile_error(samples, quantiles, weights=None):
    """The largest gap between a reference quantile's level and the sample's share below it."""
    return max(
        abs(np.average(np.ravel(samples[name]) < value, weights=weights) - level)
        for name, values in quantiles.items()
        for value, level in zip(values, (0.025, 0.5, 0.975), strict=True)
    )
