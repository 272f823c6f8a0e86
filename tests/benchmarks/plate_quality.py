"""How often plate quality warns, on simulated 96-well plates with and without each fault.

python -m tests.benchmarks.plate_quality
"""

import numpy as np

from esl.data.plate_quality import plate_quality
from tests.data.test_plate_quality import simulated_plate

PLATES = 200
CASES = {
    "no fault": {},
    "no fault, wells scatter by 10 %": {"cv": 0.1},
    "no fault, pipette tips differ by 4 %": {"tips": 0.04},
    "outer wells 15 % lower": {"edge": -0.15},
    "bottom 25 % lower": {"down": -0.25},
    "right 40 % higher": {"across": 0.4},
}

if __name__ == "__main__":
    print("Share of plates with a warning (mean change measured)")
    for name, fault in CASES.items():
        plates = [plate_quality(simulated_plate(seed, **fault)) for seed in range(PLATES)]
        shares = []
        for kind in ("edge", "down", "across"):
            change, found = np.mean([getattr(plate, kind) for plate in plates], axis=0)
            shares.append(f"{kind} {found:6.1%} ({change:+.1%})")
        print(f"{name:38}", *shares, sep="  ")
