"""ESL against plain NumPy and odeint, on one core and two, and at ten times the size.

Name the parts to run: paper, study, metabolic, scaling, cluster. The default is all.
"""

import resource
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pandas as pd
from scipy.integrate import odeint

import esl
from esl.calibration.demo import DOSES, paper_design
from esl.calibration.executors import local_executor
from esl.calibration.run import Run
from esl.calibration.settings import Settings
from esl.data import Condition
from esl.report.catalogue import Catalogue
from tests import odes
from tests.benchmarks import plain
from tests.cases import (
    calibrated,
    measurements_of,
    quantile_error,
    reference_case,
    reference_fit,
    screen,
    simulated,
)

REPEATS = 3  # in turns, so that both sides of a ratio meet the same machine


def timed(work):
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def plain_run(model):
    table, answers = reference_case(model)
    return timed(lambda: plain.algorithm_1(model, table, answers["noise_variance"], 10_000, 0))


def paper():
    for model in ("reduced", "damped"):
        quantiles = reference_case(model)[1]["quantiles_paper_method"]
        compiling, _ = timed(lambda model=model: reference_fit(model, "paper", particles=100))
        times = []
        for _ in range(REPEATS):
            seconds, fit = timed(lambda model=model: reference_fit(model, "paper"))
            slow, samples = plain_run(model)
            times.append((seconds, slow))
        seconds, slow = np.median(times, axis=0)
        print(
            f"paper, {model}: {seconds:.1f} s (error "
            f"{quantile_error(fit.samples, quantiles):.3f}) against {slow:.1f} s "
            f"({quantile_error(samples, quantiles):.3f}): {slow / seconds:.1f} × faster; warm-up "
            f"{compiling:.1f} s"
        )


def analyse(result):
    return [entry.content for entry in Catalogue(result).entries]


def whole_study():
    """Prints the seconds for calibrating, for every analysis, and the peak memory in MB."""
    demo = esl.read_measurements("demo")
    analyse(esl.calibrate(demo, particles=100, runs=1))
    sampling, result = timed(lambda: esl.calibrate(demo))
    analysing, _ = timed(lambda: analyse(result))
    print(sampling, analysing, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def study():
    command = [sys.executable, "-m", __spec__.name, "whole_study"]
    rounds = [
        [*map(float, subprocess.check_output(command).split()), plain_run("reduced")[0]]
        for _ in range(REPEATS)
    ]
    sampling, analysing, memory, slow = np.median(rounds, axis=0)
    print(
        f"demo study: {sampling:.1f} s + {analysing:.1f} s of analyses = "
        f"{(sampling + analysing) / slow:.2f} of a plain run ({slow:.1f} s); {memory:.0f} MB"
    )
    demo, seconds, results = esl.read_measurements("demo"), {1: [], 2: []}, {}
    esl.calibrate(demo, particles=100, runs=1)
    for workers in (1, 2) * 5:
        with local_executor(workers) as executor:
            elapsed, results[workers] = timed(
                lambda executor=executor: esl.calibrate(demo, executor=executor)
            )
        seconds[workers].append(elapsed)
    one, two = np.median(seconds[1]), np.median(seconds[2])
    same = esl.samples(results[1]).equals(esl.samples(results[2]))
    print(f"one core {one:.1f} s, two {two:.1f} s: {one / two:.2f} ×; same result: {same}")


def metabolic():
    table, _ = reference_case("damped")
    options = Settings(options={"priors": "paper", "noise_variance": 0.15}).options_for("")
    run = Run(Condition(), "metabolic", table, options, None, 0, 0, 0)
    target, particles = run.target(), run.space.draw_prior(10_000, np.random.default_rng(0))
    compiling, _ = timed(lambda: target.evaluate(particles[:, :2]))
    seconds, _ = timed(lambda: target.evaluate(particles))
    values, rows = run.space.values(particles[:, :100]), table.to_numpy()
    sets = [{name: float(column[i]) for name, column in values.columns.items()} for i in range(100)]

    def loop():
        for p in sets:
            for dose, support, treatment, _, _ in rows.tolist():
                odeint(
                    odes.metabolic_change,
                    [0, 0],
                    [0, treatment / 24],
                    (p, dose, support),
                    tfirst=True,
                )

    slow, _ = timed(loop)
    worst = 0
    for p in sets:
        model = esl.Metabolic(**{name: p[name] for name in esl.Metabolic.declared()})
        ours = np.log(model.viability(rows[:, 0], rows[:, 2], rows[:, 3], rows[:, 1]))
        exact = [odes.integrate(odes.metabolic_change, p, *row[:4])[1] for row in rows]
        worst = max(worst, abs(ours - exact).max())
    print(
        f"metabolic likelihood: {seconds / 10_000 * 1e6:.0f} µs against {slow / 100 * 1e6:.0f} µs, "
        f"{100 * slow / seconds:.0f} × faster; worst error {worst:.1e}; warm-up {compiling:.1f} s"
    )


def scaling():
    def wells(doses):
        design = pd.DataFrame({"dose_uM": np.geomspace(DOSES[0], DOSES[-1], doses)})
        design = design.merge(paper_design(1).drop(columns="dose_uM").drop_duplicates(), "cross")
        return measurements_of(simulated(esl.Reduced(support_stress_2=0.5), design, 0))

    for name, small, large in (
        ("particles, 10,000 to 100,000", (wells(11), 10_000), (wells(11), 100_000)),
        ("rows, 660 to 6,600", (wells(110), 10_000), (wells(1100), 10_000)),
        ("conditions, 10 to 100", (screen(10), 10_000), (screen(100), 10_000)),
    ):
        costs = []
        for data, particles in (small, small, large):
            seconds, _ = timed(lambda data=data, n=particles: calibrated(data, particles=n, runs=1))
            tracemalloc.start()
            calibrated(data, particles=particles, runs=1)
            costs.append((seconds, tracemalloc.get_traced_memory()[1]))
            tracemalloc.stop()
        ratios = np.divide(costs[2], costs[1])
        print(f"{name}: {ratios[0]:.1f} × the time, {ratios[1]:.1f} × the memory")


def cluster():
    from distributed import Client, LocalCluster

    data = screen(200)
    calibrated(screen(1), particles=100)
    local_seconds, local = timed(lambda: calibrated(data))
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
        ) as workers,
        Client(workers) as client,
    ):
        executor = client.get_executor(pure=False)
        calibrated(screen(2), executor, particles=100)
        seconds, remote = timed(lambda: calibrated(data, executor))
    same = all(
        np.array_equal(one.samples[name], other.samples[name])
        for one, other in zip(local.fits, remote.fits, strict=True)
        for name in one.samples
    )
    print(
        f"{len(remote.fits)} conditions: {local_seconds:.0f} s on threads, {seconds:.0f} s on two "
        f"Dask workers; same result: {same}"
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("paper", "study", "metabolic", "scaling", "cluster"):
        globals()[part]()
