"""Studies of several experiments, simulated or dealt from public repeats, and how they are judged.

The tests run these briefly, and `tests.benchmarks.lab` at length.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import esl
from esl.analysis import verdicts
from esl.analysis.across import LOG_SCATTER
from esl.analysis.checks import is_inactive
from esl.analysis.comparisons import Pair
from esl.analysis.measures import potency
from esl.analysis.potency import IC50, main_schedule
from esl.calibration.experiments import join_experiments
from tests.cases import calibrated, logistic_rmse, measurements_of, simulated, single_curve

CELLS = {"stress_penalty": 1.3, "impact_rate": 2.0, "hill": 1.2}


def experiment(name, fold=1.0, seed=0, design=None, cells=None, **columns):
    """One simulated curve, with an IC50 of about `fold` times 0.3 µM."""
    model = esl.Reduced(**CELLS | {"threshold": 1.5 * fold} | (cells or {}))
    table = simulated(model, single_curve() if design is None else design, seed, 0.001, 0.4)
    return table.assign(experiment=str(name), **columns)


def two_lines(first, second, seed=0, **columns):
    """Lines A and B. Each argument maps an experiment's name to that line's `fold` in it."""
    arms = [(line, *one) for line, arm in (("A", first), ("B", second)) for one in arm.items()]
    return pd.concat(
        experiment(name, fold, [seed, place], cell_line=line, **columns)
        for place, (line, name, fold) in enumerate(arms)
    )


def fitted(table, particles=300, method="standard", **options):
    result = calibrated(
        measurements_of(table), particles=particles, runs=1, method=method, options=options
    )
    assert not result.failures, result.failures
    return result


def random_study(seed, experiments, paired):
    """A study with τ from its prior, and its true IC50 ratio."""
    random = np.random.default_rng([seed, experiments, paired])
    scatter, ratio = LOG_SCATTER * random.lognormal(0, 0.8), random.lognormal(0, 0.7)
    days = random.normal(0, 0.4, experiments) if paired else np.zeros(experiments)
    first, second = (
        {
            f"{prefix}{number}": 2 * fold * np.exp(day + random.normal(0, scatter))
            for number, day in enumerate(days)
        }
        for prefix, fold in (("a", 1), ("a" if paired else "b", ratio))
    )
    return two_lines(first, second, seed), ratio


def covers(table, ratio, **options):
    (row,) = esl.compare(fitted(table, **options), "cell_line", "A").to_dict("records")
    return row["q2.5"] <= ratio <= row["q97.5"]


def dealt_calls(measurements, deals, particles=1000):
    """Calls on each pair's experiments dealt into two arms: as they are, and with doses tripled.

    Each experiment is fitted alone, so it is fitted once and dealt many times.
    """
    table, random = measurements.table, np.random.default_rng(0)
    plain, tripled = (
        calibrated(replace(measurements, table=own), particles=particles, runs=1, seed=seed).fits
        for seed, own in enumerate((table, table.assign(dose_uM=3 * table["dose_uM"])))
    )
    calls = []
    for fit, shifted in zip(plain, tripled, strict=True):
        for _ in range(deals):
            first, second = np.array_split(random.permutation(len(fit.experiments)), 2)
            before = join_experiments([fit.experiments[place] for place in first])
            changes = []
            for source in (fit, shifted):
                after = join_experiments([source.experiments[place] for place in second])
                ic50s = (potency(arm, main_schedule(arm))[IC50] for arm in (before, after))
                changes.append(Pair(before, after, "").change(*ic50s))
            calls.append([value for one in changes for value in (one.call, one.t_test_p)])
    return pd.DataFrame(calls, columns=["same", "same p", "tripled", "tripled p"])


def _well_rmse(fit):
    return np.sqrt(
        np.mean((np.median(fit.viability(fit.wells), axis=1) - fit.wells["viability"]) ** 2)
    )


def screen_quality(result):
    """For each curve: its error over a four-parameter logistic's, and what is said of it."""
    return pd.DataFrame(
        {
            "ratio": _well_rmse(fit) / logistic_rmse(fit.wells, over_wells=True),
            "warned": bool(verdicts.warnings(fit, result.measurements.doubts)),
            "verdict": verdicts.verdict(fit),
            "inactive": is_inactive(fit),
        }
        for fit in result.fits
    )


def spoiled_wells(result, particles):
    """Kill a healthy well, or let a dying one miss its drug, in each curve that has an IC50."""
    random, table, spoiled = np.random.default_rng(0), result.measurements.table.copy(), {}
    ic50s = {fit.condition: potency(fit, main_schedule(fit))[IC50] for fit in result.fits}
    for fit in (fit for fit in result.fits if ic50s[fit.condition].known):
        viability = fit.wells["viability"]
        row = random.choice(viability.index[(viability > 0.6) | (viability < 0.4)])
        table.loc[row, "viability"] = 0.03 if viability[row] > 0.5 else 1.0
        spoiled[fit.condition] = row
    rows = np.concatenate([result.measurements.wells(condition).index for condition in spoiled])
    again = calibrated(
        replace(result.measurements, table=table.loc[rows]), particles=particles, runs=1, seed=1
    )
    return pd.DataFrame(
        {
            "moved": np.exp(abs(np.log(after.ends[0] / ic50s[fit.condition].ends[0]))),
            "named": spoiled[fit.condition] in fit.outlier_wells.index,
        }
        for fit in again.fits
        for after in [potency(fit, main_schedule(fit))[IC50]]
    )
