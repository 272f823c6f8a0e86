"""What users wait for, as whole commands, and whether the automatic budget is accurate enough.

Name the parts to run: screen, start, memory, potency, reference, agreement. The default is all.
`screen` and `potency` need ESL_REAL_DATA, and `screen` needs CURVE_CURATOR to name that program.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import esl
from esl.analysis.common import interval
from esl.analysis.potency import IC50, main_schedule, potency_draws
from esl.calibration.demo import paper_design
from esl.calibration.likelihood import design_of
from esl.calibration.noise import add_noise, log_expected
from esl.calibration.run import Run
from esl.calibration.settings import Settings
from esl.data import Condition
from tests.cases import ESL, calibrated, fit_of, measurements_of, quantile_error, reference_case

IMPORTS = [sys.executable, "-c", "import numpy, pandas, scipy.stats, numba, param"]


def sarcoma():
    return Path(os.environ["ESL_REAL_DATA"], "sarcoma_screen.csv").resolve()


def cost(folder, *command, **environment):
    """Seconds, seconds of CPU, and the largest process's megabytes."""
    quiet, start = subprocess.DEVNULL, time.perf_counter()
    process = subprocess.Popen(
        command, cwd=folder, env=os.environ | environment, stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    seconds = time.perf_counter() - start
    return np.array([seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024])


def calibrating(folder, source, *flags, **environment):
    command = [*ESL, "calibrate", source, "--out", "result.nc", "--overwrite", *flags]
    return cost(folder, *command, **environment)


def report(name, own, other):
    print(
        f"{name}: {own[0]:.1f} s against {other[0]:.1f} s = {own[0] / other[0]:.2f}; CPU "
        f"{own[1]:.1f} s against {other[1]:.1f} s = {own[1] / other[1]:.2f}; "
        f"load {os.getloadavg()[0]:.1f}",
        flush=True,
    )


def curve_curator(folder):
    """Its default options on two cores, with every well as a measurement of its own."""
    table = pd.read_csv(sarcoma())
    table["Name"] = table["cell_line"] + " " + table["drug"]
    table["repeat"] = table.groupby(["Name", "dose_uM"]).cumcount()
    wide = table.pivot(index="Name", columns=["dose_uM", "repeat"], values="viability")
    doses = [dose for dose, _ in wide.columns]
    wide.columns = [f"Raw {place}" for place in range(len(doses))]
    wide.to_csv(folder / "curves.tsv", sep="\t")
    sections = {
        "Meta": {"id": "screen", "description": "", "condition": "", "treatment_time": "72 h"},
        "Experiment": {
            "experiments": list(range(len(doses))),
            "doses": doses,
            "dose_scale": "1e-6",
            "dose_unit": "M",
            "control_experiment": [place for place, dose in enumerate(doses) if not dose],
        },
        "Paths": {"input_file": "./curves.tsv"},
        "Processing": {"available_cores": 2},
        "F Statistic": {"alpha": 0.05, "fc_lim": 0.45},
    }
    (folder / "screen.toml").write_text(
        "".join(
            f"['{name}']\n" + "".join(f"{key} = {json.dumps(one)}\n" for key, one in own.items())
            for name, own in sections.items()
        )
    )
    spent = cost(folder, os.environ["CURVE_CURATOR"], "./screen.toml")
    assert len(pd.read_csv(folder / "curves.txt", sep="\t")) == len(wide)
    return spent


def screen(folder):
    calibrating(folder, "example")  # compiles
    rounds = [
        (curve_curator(folder), *(calibrating(folder, sarcoma(), "--workers", n) for n in "21"))
        for _ in range(5)
    ]
    theirs, two, one = np.median(rounds, axis=0)
    report("ESL against CurveCurator", two, theirs)
    report("one core against two", one, two)


def start(folder):
    rounds = [(cost(folder, *IMPORTS), calibrating(folder, "demo")) for _ in range(5)]
    imports, warm = np.median(rounds, axis=0)
    report("the demo against the imports", warm, imports)
    cold = calibrating(folder, "demo", NUMBA_CACHE_DIR=str(folder / "empty"))
    report("the same, compiling", cold, imports)


def memory(folder, curves=2500):
    """A few fitted curves under many names, which take as much room as different ones would."""
    data = esl.read_measurements(sarcoma())
    few = measurements_of(pd.concat(map(data.wells, data.conditions[::8])))
    result = esl.calibrate(few)
    fits = [result.fits[place % len(result.fits)] for place in range(curves)]
    many = measurements_of(
        pd.concat(fit.wells.assign(cell_line=f"line {n}") for n, fit in enumerate(fits))
    )
    fits = [replace(fit, condition=one) for fit, one in zip(fits, many.conditions, strict=True)]
    esl.save_result(replace(result, measurements=many, fits=tuple(fits)), folder / "many.nc")
    print(f"{(folder / 'many.nc').stat().st_size / curves / 1000:.0f} kB a curve", flush=True)
    _, seconds, megabytes = cost(folder, *ESL, "summary", "many.nc")
    print(f"esl summary of {curves} curves: {megabytes:.0f} MB, {seconds:.0f} s of CPU")


def ic50(fit):
    """From every particle, where the analyses would take 2,000."""
    fit.recall(("draws", 2000), fit.draws, fit.weights.size, fit.weights)
    return interval(potency_draws(fit, main_schedule(fit))[IC50])


def potency(_):
    data = esl.read_measurements(sarcoma())
    active = [
        wells
        for wells in map(data.wells, data.conditions)
        if wells.groupby("dose_uM")["viability"].median().min() < 0.5
    ]
    data = measurements_of(pd.concat(active))
    quick, long = calibrated(data), calibrated(data, particles=20_000, runs=4, seed=99)
    close = [
        np.allclose(ic50(one), ic50(other), rtol=0.05, atol=0)
        for one, other in zip(quick.fits, long.fits, strict=True)
    ]
    print(f"IC50 and its interval within 5 % of a long run: {sum(close)} of {len(close)}")


def reference(_):
    for model in ("reduced", "damped"):
        table, answers = reference_case(model)
        options = {"model": model, "priors": "paper", "noise_variance": answers["noise_variance"]}
        fits = [fit_of(table, None, None, seed, outliers="keep", **options) for seed in range(5)]
        worst = max(quantile_error(fit.samples, answers["quantiles"]) for fit in fits)
        gap = max(abs(fit.log_evidence - answers["log_evidence"]) for fit in fits)
        print(f"{model}, worst of 5 seeds: quantile error {worst:.3f}, log evidence {gap:.3f} off")


def agreement(_, sets=250):
    design, random = paper_design(), np.random.default_rng(0)
    space = Run(Condition(), "reduced", design, Settings().options_for(""), None, 0, 0, 0).space
    truth, points = space.values(space.draw_prior(sets, random)), design_of(design)
    wells = add_noise(np.exp(log_expected(esl.Reduced, truth, points))[points.rows], truth, random)
    tables = [design.assign(viability=wells[:, n], drug=str(n)) for n in range(sets)]
    apart, inside = [], []
    for place, fit in enumerate(calibrated(measurements_of(pd.concat(tables))).fits):
        ends = {name: fit.interval(name) for name in fit.samples}
        shares = [(fit.samples[name] < end).mean(axis=1) for name in ends for end in ends[name]]
        apart.append(np.ptp(shares, axis=1).max() > 0.1)
        inside.append([low <= truth[name][place] <= high for name, (_, low, high) in ends.items()])
    covered = 100 * np.mean(inside, axis=0)
    print(
        f"runs more than 0.1 apart in quantile: {sum(apart)} of {sets}; coverage "
        f"{covered.mean():.1f} %, by parameter {covered.min():.1f} to {covered.max():.1f} %"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("screen", "start", "memory", "potency", "reference", "agreement"):
        with tempfile.TemporaryDirectory() as scratch:
            globals()[part](Path(scratch))
