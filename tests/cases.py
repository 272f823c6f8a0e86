"""The reference cases, and small helpers that several test files and benchmarks share."""

import json
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit

import esl
from esl.calibration.demo import NOISE_VARIANCE
from esl.calibration.noise import add_noise
from esl.calibration.settings import Settings
from esl.calibration.study import run_study
from esl.data import CONDITION_COLUMNS, DESIGN_COLUMNS, TIDY_COLUMNS, Measurements
from esl.models import Damped, Protective, Reduced
from esl.models.published import published_conditions

REFERENCE = Path(__file__).parent / "reference"


def last(items):
    return deque(items, maxlen=1)[0]


def measurements_of(table, **names):
    defaults = dict.fromkeys(CONDITION_COLUMNS, "") | {"support_dose_uM": 0.0, "replicate": 1}
    missing = {name: value for name, value in defaults.items() if name not in table}
    optional = [name for name in ("experiment", "control_doublings") if name in table]
    table = table.assign(**missing | names)[TIDY_COLUMNS + optional].reset_index(drop=True)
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


def single_curve(doses=9, replicates=3):
    """One drug for 72 h, in threefold steps around 1 µM."""
    steps = 3.0 ** (np.arange(doses) - doses // 2)
    rows = [(dose, 0.0, 72.0, 0.0, number + 1) for dose in steps for number in range(replicates)]
    return pd.DataFrame(rows, columns=[*DESIGN_COLUMNS, "replicate"])


def screen(conditions):
    """That many drugs, each with a curve of its own."""
    random, tables = np.random.default_rng(0), []
    for number in range(conditions):
        model = Reduced(
            impact_rate=3.0, threshold=10 ** random.uniform(-0.5, 1), hill=random.uniform(1, 2)
        )
        table = simulated(model, single_curve(), number, 0.004, 0.3)
        tables.append(table.assign(drug=f"drug {number + 1}"))
    return measurements_of(pd.concat(tables))


_SHARED = {"stress_penalty": 1.2, "impact_rate": 8.0, "threshold": 30.0, "hill": 1.3}
_SENSITIZED = {"support_stress_2": 0.1, "sensitization_1": 0.8, "sensitization_2": 0.95}
CLEAR_EFFECTS = {
    "reduced": Reduced(**_SHARED, **_SENSITIZED),
    "damped": Damped(**_SHARED, **_SENSITIZED, damping=0.05),
    # Viability reaches 1.4 at low doses with the high support dose.
    "protective": Protective(
        **_SHARED,
        initial_stress=0.1,
        protection_1=0.3,
        protection_2=0.6,
        sensitization_1=-0.5,
        sensitization_2=-1.0,
    ),
}


def demo_recovery(result):
    """For each generating value strictly inside its prior's bounds: is it in the 95 % interval?"""
    inside = []
    for fit, published in zip(result.fits, published_conditions(), strict=True):
        for name, value in (published.parameters | {"noise_variance": NOISE_VARIANCE}).items():
            if name in fit.samples and fit.bounds[name][0] < value < fit.bounds[name][1]:
                inside.append(bool(fit.interval(name)[1] <= value <= fit.interval(name)[2]))
    return inside


def logistic_rmse(table, lowest_bottom=-np.inf, over_wells=False):
    """Of the four-parameter logistic fitted to all wells by least squares, as Prism would.

    With no `lowest_bottom` it may follow a curve's last points down to a negative viability. The
    error is against the replicates' medians, like ESL's own, unless it is `over_wells`.
    """

    def curve(log_dose, top, bottom, middle, slope):
        return bottom + (top - bottom) * expit(slope * (middle - log_dose))

    x, y = np.log(table["dose_uM"].to_numpy()), table["viability"].to_numpy()
    medians = table.groupby("dose_uM")["viability"].median()
    bounds = ([-np.inf, lowest_bottom, -np.inf, -np.inf if lowest_bottom < 0 else 0], np.inf)
    fits = [
        least_squares(lambda p: curve(x, *p) - y, [1, 0.1, middle, 1], bounds=bounds, max_nfev=150)
        for middle in np.linspace(x.min(), x.max(), 4)
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    if over_wells:
        return np.sqrt(np.mean((curve(x, *best) - y) ** 2))
    return np.sqrt(np.mean((curve(np.log(medians.index.to_numpy()), *best) - medians) ** 2))


def public_curves(folder):
    """Every single-drug curve of at least five doses in the public measurements."""
    files = {
        "mckenna_doxorubicin.csv": {},
        "bae_celltiter.csv": {"treatment_h": 72},
        "bae_incucyte_wide.csv": {
            "dose_unit": "nM",
            "support_dose_unit": "uM",
            "response": "signal",
        },
    }
    curves = {}
    for name, options in files.items():
        table = esl.read_measurements(folder / name, **options).table.query("support_dose_uM == 0")
        table = table.query("treatment_h == 72") if "incucyte" in name else table
        for (drug, hours), wells in table.groupby(["drug", "treatment_h"]):
            curves[f"{name.split('.')[0][:13]} {drug} {hours:g} h"] = wells
    return curves


ESL = [sys.executable, "-m", "esl"]


def run_esl(folder, *arguments, status=0, **options):
    done = subprocess.run(
        [*ESL, *map(str, arguments)],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
        check=False,
        **options,
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done
