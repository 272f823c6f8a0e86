"""How often the answers are right, on public repeats, on simulated studies and on a public screen.

ESL_REAL_DATA=folder python -m tests.benchmarks.lab [repeats] [coverage] [screen]
"""

import os
import sys
from itertools import product
from pathlib import Path

import numpy as np

import esl
from esl.analysis.predictive import rmse
from tests import studies
from tests.cases import logistic_rmse

STUDIES = int(os.environ.get("ESL_STUDIES", 200))  # of each kind


def read(name):
    return esl.read_measurements(Path(os.environ["ESL_REAL_DATA"]) / name)


def repeats():
    calls = studies.dealt_calls(read("gray_repeats.csv"), deals=10)
    print(f"{len(calls)} deals of true repeats")
    print(f"  called different: {calls['same'].isin(['higher', 'lower']).mean():.1%}", end="")
    print(f" (t-test {(calls['same p'] < 0.05).mean():.1%})")
    print(f"  tripled doses found: {(calls['tripled'] == 'higher').mean():.1%}", end="")
    print(f" (t-test {(calls['tripled p'] < 0.05).mean():.1%})")


def coverage():
    everything = []
    for experiments, paired in product((2, 3, 4), (True, False)):
        drawn = [studies.random_study(seed, experiments, paired) for seed in range(STUDIES)]
        covered = [studies.covers(*study) for study in drawn]
        pooled = np.mean(
            [studies.covers(*one, inference="pooled") for one in drawn[: STUDIES // 4]]
        )
        kind = "paired" if paired else "unpaired"
        print(f"{experiments} experiments, {kind}: {np.mean(covered):.1%}; pooled {pooled:.1%}")
        everything += covered
    share = np.mean(everything)
    error = np.sqrt(share * (1 - share) / len(everything))
    print(f"all {len(everything)} studies: {share:.1%} ± {error:.1%}")


def screen():
    result = esl.calibrate(read("sarcoma_screen.csv"))
    quality = studies.screen_quality(result)
    print(f"{len(quality)} curves, {quality['warned'].mean():.1%} with a warning")
    close = quality["ratio"] <= 1.15
    print(f"  within 1.15 times the logistic's RMSE, over wells: {close.mean():.1%}")
    for name, bottom in (("any bottom", -np.inf), ("a bottom of 0 or more", 0)):
        close = [rmse(fit) <= 1.15 * logistic_rmse(fit.wells, bottom) for fit in result.fits]
        print(f"  over medians, where the logistic has {name}: {np.mean(close):.1%}")
    print(" ", quality["verdict"].value_counts().to_dict())
    spoiled = studies.spoiled_wells(result, 2000)
    print(f"{len(spoiled)} with a spoiled well: {spoiled['named'].mean():.1%} named,", end="")
    print(f" {(spoiled['moved'] < 1.1).mean():.1%} with the IC50 moved under 1.1-fold")


if __name__ == "__main__":
    for part in (repeats, coverage, screen):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
