"""How often the intervals of a drug combined with itself hold "additive", in one experiment.

python -m tests.benchmarks.synergy
"""

import numpy as np

from esl.analysis.references import INDEX, LOEWE
from esl.analysis.synergy_summary import call, reported
from tests.combinations import carrying, sham, wells_of
from tests.studies import fitted

PLATES = 100


def main():
    random = np.random.default_rng(0)
    # These scores use only the wells, so one fit can carry every plate.
    carrier = fitted(wells_of(sham, random), 100, outliers="keep").fits[0]
    for replicates in (3, 1):
        rows = []
        for _ in range(PLATES):
            fit = carrying(carrier, [wells_of(sham, random, replicates)])
            excess, index = reported(fit, LOEWE), reported(fit, INDEX)
            rows.append(
                (
                    excess.ends[1] <= 0 <= excess.ends[2],
                    index.ends[1] <= 1 <= index.ends[2],
                    call(excess) in ("synergistic", "antagonistic"),
                )
            )
        loewe, index, false = np.mean(rows, axis=0)
        print(
            f"{replicates} wells a dose: Loewe covers {loewe:.0%}, the index {index:.0%}; "
            f"{false:.0%} are called synergistic or antagonistic"
        )


if __name__ == "__main__":
    main()
