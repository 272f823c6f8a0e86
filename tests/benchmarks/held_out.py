"""How well are wells predicted that the fit never saw? On the public data in ESL_REAL_DATA.

Name the parts to run: courses, discrepancy. The default is both.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit

import esl
from esl.analysis.confluence import assumes_growing_controls
from esl.analysis.potency import potency_draws, schedules
from esl.calibration.confluence import elapsed_h
from esl.calibration.noise import add_noise
from esl.data import DESIGN_COLUMNS
from tests.cases import fit_of

FOLDER = Path(os.environ["ESL_REAL_DATA"])


def logistic(x, viability):
    """The four-parameter logistic in log x, by least squares, as a function."""

    def curve(x, top, bottom, middle, slope):
        return bottom + (top - bottom) * expit(slope * (middle - np.log(x)))

    fits = [
        least_squares(lambda p: curve(x, *p) - viability, [1, 0, middle, 1])
        for middle in np.linspace(np.log(x.min()), np.log(x.max()), 4)
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    return lambda x: curve(x, *best)


def by_logistics(seen, unseen):
    """Both take the nearest day. One takes its nearest exposure, one all of them as dose × time."""
    nearest, product = (pd.Series(np.nan, unseen.index) for _ in range(2))
    for (day, hours), wells in unseen.groupby(["day", "treatment_h"]):
        gaps = (seen["day"] - day).abs()
        that_day = seen[gaps == gaps.min()]
        gaps = np.log(that_day["treatment_h"] / hours).abs().round(6)
        one = that_day[gaps == gaps.min()]
        nearest[wells.index] = logistic(one["dose_uM"], one["viability"])(wells["dose_uM"])
        curve = logistic(that_day["dose_uM"] * that_day["treatment_h"], that_day["viability"])
        product[wells.index] = curve(wells["dose_uM"] * hours)
    return nearest, product


def courses():
    data = esl.read_measurements(FOLDER / "mckenna_courses.csv")
    print(
        "line | left out | RMSE: ESL | nearest | dose × time | ESL's bias | "
        "wells held: this experiment | a new experiment | marked"
    )
    for condition in data.conditions:
        wells = data.wells(condition).assign(day=lambda table: (elapsed_h(table) / 24).round())
        day = wells["day"]
        splits = {
            f"{hours:g} h exposure": (wells["treatment_h"] != hours, wells["treatment_h"] == hours)
            for hours in (6, 12, 24)
        }
        splits["days 6 to 8, from 1 to 4"] = (day <= 4, day >= 6)
        splits["days 7 and 8, from 1 to 6"] = (day <= 6, day >= 7)
        for name, (fitted, held) in splits.items():
            seen, unseen = wells[fitted], wells[held]
            result = esl.calibrate(
                data.excluding(data.table.index.difference(seen.index)), particles=2000, runs=1
            )
            ours = esl.predict(result, unseen[DESIGN_COLUMNS]).set_index(unseen.index)
            points = [unseen[column] for column in DESIGN_COLUMNS]
            misses = [
                (predicted - unseen["viability"]).groupby(points).median()
                for predicted in (ours["viability"], *by_logistics(seen, unseen))
            ]
            errors = " | ".join(f"{np.sqrt(np.mean(miss**2)):.3f}" for miss in misses)
            fit = result.fits[0]
            again = add_noise(fit.viability(unseen), fit.draws(), np.random.default_rng(0))
            same = unseen["viability"].between(*np.quantile(again, (0.025, 0.975), axis=1))
            new = unseen["viability"].between(ours["measured_q2.5"], ours["measured_q97.5"])
            marked = assumes_growing_controls(fit, unseen).mean()
            print(
                f"{condition.cell_line} | {name} | {errors} | {misses[0].mean():+.3f} | "
                f"{100 * same.mean():.0f} % | {100 * new.mean():.0f} % | {100 * marked:.0f} %",
                flush=True,
            )


def share(flags):
    mean = np.mean(flags)
    return (
        f"{100 * mean:.0f} ± {100 * np.sqrt(mean * (1 - mean) / len(flags)):.0f} % of {len(flags)}"
    )


def dose_is_predicted(wells, discrepancy, random):
    """Is the mean of one inner dose's wells inside its 95 % interval from the other doses?"""
    held = wells["dose_uM"] == random.choice(np.unique(wells["dose_uM"])[1:-1])
    fit = fit_of(wells[~held], 1000, discrepancy=discrepancy)
    shared = np.zeros(held.sum(), dtype=int)
    means = add_noise(fit.viability(wells[held]), fit.draws(), random, shared).mean(axis=0)
    low, high = np.quantile(means, (0.025, 0.975))
    return low <= wells["viability"][held].mean() <= high


def halves_agree(wells, discrepancy):
    """Do alternate doses give the same IC50? Also the interval's width. None beyond the doses."""
    odd = wells["dose_uM"].rank(method="dense") % 2 == 1
    first, second = (
        potency_draws(fit_of(half, 1000, discrepancy=discrepancy), schedules(wells)[0])["IC50"]
        for half in (wells[odd], wells[~odd])
    )
    second = np.random.default_rng(0).permutation(second)
    measured = (first > 0) & (second > 0) & np.isfinite(first + second)
    if measured.mean() < 0.8:
        return None
    low, high = np.quantile(first[measured] / second[measured], (0.025, 0.975))
    return low <= 1 <= high, high / low


def discrepancy(count=100):
    for name in ("sarcoma_screen.csv", "gray_repeats.csv"):
        table = esl.read_measurements(FOLDER / name).table
        curves = [wells for _, wells in table.groupby(["cell_line", "drug", "experiment"])]
        curves = [curves[place] for place in np.random.default_rng(0).permutation(len(curves))]
        fit_of(curves[0], 1000)  # compiles
        for option in ("none", "shared"):
            predicted = [
                dose_is_predicted(wells, option, np.random.default_rng(seed))
                for seed, wells in enumerate(curves[:count])
            ]
            halves = [halves_agree(wells, option) for wells in curves[:count]]
            agree, widths = zip(*filter(None, halves), strict=True)
            seconds = time.process_time()
            for wells in curves[:5]:
                fit_of(wells, 10_000, 4, discrepancy=option)
            print(
                f"{name}, discrepancy {option}: left-out dose held {share(predicted)}; IC50s of "
                f"alternate doses agree {share(agree)}, within {np.median(widths):.1f}-fold; "
                f"{(time.process_time() - seconds) / 5:.2f} s of CPU a curve",
                flush=True,
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("courses", "discrepancy"):
        globals()[part]()
