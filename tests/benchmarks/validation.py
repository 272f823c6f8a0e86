"""Does the statistics do what it says? Seeded simulations, and public data from ESL_REAL_DATA.

Name the parts to run: coverage, demo, choice, alarms, planning. The default is all.
"""

import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import esl
from esl.analysis.checks import is_poor
from esl.analysis.planning import candidate_wells, suggest_wells
from esl.analysis.predictive import misfits
from esl.analysis.verdicts import verdict
from esl.calibration.demo import paper_design
from esl.calibration.likelihood import design_of
from esl.calibration.noise import add_noise, log_expected
from esl.calibration.settings import Settings
from esl.calibration.space import build_space
from esl.data import DESIGN_COLUMNS
from esl.models import MODELS
from tests.cases import (
    CLEAR_EFFECTS,
    calibrated,
    demo_recovery,
    fit_of,
    measurements_of,
    simulated,
    single_curve,
)


def many(tables, **settings):
    table = pd.concat(one.assign(drug=str(number)) for number, one in enumerate(tables))
    result = calibrated(measurements_of(table), **settings)
    assert not result.failures, result.failures
    return result.fits


def coverage():
    for model in ("reduced", "damped"):
        coverage_of("standard", paper_design(), model=model)
    coverage_of("standard", paper_design(), sets=300, model="protective")
    coverage_of("paper", paper_design(), sets=40)
    for options in ({}, {"discrepancy": "shared"}, {"model": "asymmetric"}):
        coverage_of("standard", single_curve(), **options)
    coverage_of("standard", single_curve(), sets=300, model="stimulating")
    coverage_of("standard", single_curve(), sets=40, model="metabolic")  # its fits are slow


def coverage_of(method, design, sets=100, **options):
    """Truths are drawn from the priors, so 95 % of them should lie in their 95 % intervals."""
    points = design_of(design)
    random, chosen = (
        np.random.default_rng(0),
        Settings(method=method, options=options).options_for(""),
    )
    model = MODELS[chosen.model]
    space = build_space(model, design, chosen)
    truth = space.values(space.draw_prior(3 * sets, random))
    wells = add_noise(
        np.exp(log_expected(model, truth, points))[points.rows], truth, random, points.rows
    )
    # No assay reads a tenfold overshoot. Choosing by the data alone keeps the coverage.
    kept = np.flatnonzero(wells.max(axis=0) < 10)[:sets]
    inside = []
    for number in kept:
        table = design.assign(viability=wells[:, number])
        fit = fit_of(table, 1000, 2, int(number), method, **options)
        inside.append(
            {
                name: fit.interval(name)[1] <= truth[name][number] <= fit.interval(name)[2]
                for name in fit.quantities
            }
        )
    percent = 100 * pd.DataFrame(inside)
    each = percent.mean()
    print(
        f"coverage, {method} {options}, {len(kept)} × {len(design)} wells: {each.mean():.1f} ± "
        f"{percent.mean(axis=1).sem():.1f} %; single parameters {each.min():.0f} "
        f"({each.idxmin()}) to {each.max():.0f} %, each ± {np.sqrt(95 * 5 / len(kept)):.1f}",
        flush=True,
    )


def demo():
    for method in ("standard", "paper"):
        inside = demo_recovery(esl.calibrate(esl.read_measurements("demo"), method=method))
        print(
            f"demo, {method}: {sum(inside)} of {len(inside)} generating values in their intervals"
        )


def choice():
    for key, model in CLEAR_EFFECTS.items():
        fits = many(
            (simulated(model, paper_design(), seed) for seed in range(20)),
            particles=2000,
            runs=2,
            options={"model": "auto"},
        )
        print(
            f"simulated from {key}, chosen: {dict(Counter(fit.model_key for fit in fits))}",
            flush=True,
        )


def alarms():
    """How often data simulated from a fitted model are said not to be described by it."""
    sources = {"paper's design": simulated(CLEAR_EFFECTS["reduced"], paper_design(), 0)}
    if folder := os.environ.get("ESL_REAL_DATA"):
        oneil = esl.read_measurements(
            Path(folder) / "oneil_table.csv", treatment_h=96, response="inhibition"
        )
        sources |= {
            f"O'Neil block {n}": oneil.wells(one) for n, one in enumerate(oneil.conditions, 1)
        }
        sources["McKenna"] = esl.read_measurements(Path(folder) / "mckenna_doxorubicin.csv").table
    for name, table in sources.items():
        fit, random = fit_of(table), np.random.default_rng(0)
        values = fit.draws(50)
        wells = add_noise(fit.viability(table, values), values, random)
        fits = many((table.assign(viability=column) for column in wells.T), particles=2000, runs=1)
        print(
            f"{name}: {verdict(fit)}; of 50 simulated sets, {sum(map(is_poor, fits))} are called "
            f"poor and {sum(bool(misfits(one)) for one in fits)} get any misfit warning",
            flush=True,
        )


def planning(trials=20):
    def width(table, seed):
        _, low, high = fit_of(table, 4000, seed=seed).interval("impact_rate")
        return np.log(high / low)

    wins, widths = 0, []
    for seed in range(trials):
        random = np.random.default_rng(seed)
        model = esl.Reduced(
            impact_rate=random.uniform(4, 18),
            threshold=10 ** random.uniform(0, 1),
            support_stress_2=0.5,
        )
        first = simulated(model, paper_design(), seed)
        fit = fit_of(first)
        plans = (
            suggest_wells(fit, "impact_rate", 6),
            candidate_wells(fit).sample(6, random_state=seed),
        )
        suggested, by_chance = (
            width(
                pd.concat(
                    [first, simulated(model, plan[DESIGN_COLUMNS].assign(replicate=1), 100 + seed)]
                ),
                seed,
            )
            for plan in plans
        )
        wins += suggested < by_chance
        widths.append((width(first, seed), suggested, by_chance))
    folds = np.exp(np.median(widths, axis=0))
    print(
        (
            "planning: suggested wells win {} of {}; median interval {:.1f}-fold before, {:.1f} "
            "suggested, {:.1f} random"
        ).format(wins, trials, *folds)
    )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("coverage", "demo", "choice", "alarms", "planning"):
        globals()[part]()
