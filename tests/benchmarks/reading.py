"""How reading scales: ten times the rows against time and memory, up to a million rows.

    python tests/benchmarks/reading.py

Each file is read in a fresh process, whose growth in peak memory is what is reported.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from esl.data import read_measurements

SIZES = (10_000, 100_000, 1_000_000)


def write_screen(path, rows):
    """Raw signal from 100-well plates, each with one drug and its own controls."""
    well = np.arange(rows)
    dose = np.where(well % 10, 3.0 ** (well % 10), 0)
    noise = np.random.default_rng(0).lognormal(0, 0.1, rows)
    pd.DataFrame(
        {
            "Cell line": [f"Line {number}" for number in well // 100 % 20],
            "Drug": [f"Compound {number}" for number in well // 2000],
            "Plate": [f"P{number:06}" for number in well // 100],
            "Dose (nM)": dose,
            "Treatment time (h)": 72,
            "Luminescence": (1e5 * noise / (1 + dose / 200)).round(4),
        }
    ).to_csv(path, index=False)


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path):
    before, start = peak_megabytes(), time.process_time()
    wells = len(read_measurements(path).table)
    return wells, time.process_time() - start, peak_megabytes() - before


def main():
    print(f"{'rows':>10} {'file MB':>8} {'CPU s':>7} {'ratio':>6} {'memory MB':>10} {'ratio':>6}")
    earlier = (np.nan, np.nan)
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes,
    ):
        for rows in SIZES:
            path = Path(folder) / f"{rows}.csv"
            processes.submit(write_screen, path, rows).result()
            wells, seconds, memory = processes.submit(measure, path).result()
            assert wells == rows * 9 // 10
            print(
                f"{rows:>10,} {path.stat().st_size / 1e6:>8.1f} {seconds:>7.2f} "
                f"{seconds / earlier[0]:>6.1f} {memory:>10.0f} {memory / earlier[1]:>6.1f}".replace(
                    "nan", "  -"
                )
            )
            earlier = seconds, memory or np.nan


if __name__ == "__main__":
    main()
