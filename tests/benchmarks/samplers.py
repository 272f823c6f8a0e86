"""Error against time on the reference cases, for ESL and its peers. A path saves the plot."""

import sys
import time
from pathlib import Path

import numpy as np

from esl.figures.chart import Axis, Chart, Line, Plot, Points
from esl.figures.printing import print_figure
from esl.figures.style import MARKERS, PALETTE
from tests.benchmarks import peers
from tests.cases import quantile_error, reference_case, reference_fit

SEEDS, PEER_SEEDS = 10, 5


def ours(model, table, variance, count):
    reference_fit(model, particles=100)

    def prepare(seed):
        def sample():
            fit = reference_fit(model, seed=seed, particles=count)
            gaps.append(abs(fit.log_evidence - reference_case(model)[1]["log_evidence"]))
            return fit.samples, None

        return sample

    gaps = prepare.evidence_gaps = []
    return prepare


# The first count of each is the one in the table of docs/performance.md.
SAMPLERS = {
    "ESL": (ours, (10_000, 2000, 40_000)),
    "PyMC": (peers.pymc, (2000, 500)),
    "particles": (peers.particles, (10_000, 40_000)),
    "BlackJAX": (peers.blackjax, (10_000, 2000)),
}


def measure(build, model, count, seeds):
    table, answers = reference_case(model)
    start = time.perf_counter()
    prepare = build(model, table, answers["noise_variance"], count)
    seconds, errors, compiling = [], [], None
    for seed in range(seeds):
        sample = prepare(seed)
        compiling = compiling or time.perf_counter() - start
        began = time.perf_counter()
        samples, weights = sample()
        seconds.append(time.perf_counter() - began)
        errors.append(quantile_error(samples, answers["quantiles"], weights))
    return (
        np.median(seconds),
        np.median(errors),
        max(errors),
        compiling,
        getattr(prepare, "evidence_gaps", []),
    )


def main():
    plots = []
    for model in ("reduced", "damped"):
        layers, own = [], None
        for place, (name, (build, counts)) in enumerate(SAMPLERS.items()):
            points = []
            for count in counts:
                seconds, error, worst, compiling, gaps = measure(
                    build, model, count, SEEDS if build is ours else PEER_SEEDS
                )
                own = own or seconds
                print(
                    (
                        f"{model:8} {name:10} {count:6} {seconds:6.2f} s ({seconds / own:5.1f} × "
                        f"ESL), error {error:.3f}, worst {worst:.3f}, compiling {compiling:.1f} s"
                    )
                    + (f", log evidence within {max(gaps):.3f}" if gaps else ""),
                    flush=True,
                )
                points.append((seconds, error))
            x, y = np.array(sorted(points)).T
            layers += [
                Line(x, y, PALETTE[place]),
                Points(x, y, PALETTE[place], MARKERS[place], 1.4, label=name),
            ]
        plots.append(
            Plot(Axis("Time", True, unit="s"), Axis("Median quantile error", True), layers, model)
        )
    if sys.argv[1:]:
        chart = Chart(
            "Error against time, for several numbers of particles", plots, columns=2, simulated=True
        )
        Path(sys.argv[1]).write_bytes(print_figure([chart], ["svg"]).contents["svg"][0])


if __name__ == "__main__":
    main()
