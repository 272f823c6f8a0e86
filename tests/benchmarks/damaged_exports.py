"""Damage each cell of each instrument's export in turn, and count the wells that read wrong.

python -m tests.benchmarks.damaged_exports [WRITER ...]
"""

import sys
from collections import Counter

from esl.data.outcome import UNFORESEEN
from tests.data import exports
from tests.data.helpers import look
from tests.data.test_instruments import damaged, plate, signals


def outcome(rows, separator, right):
    """Without a map the reading stops once the wells are known, which is all that matters here."""
    reading = look(exports.saved(rows, separator or "\t"))
    if reading.error == UNFORESEEN:
        return "unforeseen"
    if [question.option for question in reading.questions] != ["plate_map"]:
        return "refused or asked"
    return "right" if signals(reading).items() <= right.items() else "wrong"


def main():
    for write, separator in exports.WRITERS.items():
        if sys.argv[1:] and write.__name__ not in sys.argv:
            continue
        values = plate(3, (8, 12) if write is exports.among_notes else (3, 4))
        rows, counts = write({570: values}), Counter()
        for row, column in ((at, to) for at, cells in enumerate(rows) for to in range(len(cells))):
            for damage in ("", "oops") if rows[row][column] != "" else ("oops",):
                copy = damaged(rows, row, column, damage)
                counts[found := outcome(copy, separator, exports.named(values))] += 1
                if found in ("wrong", "unforeseen"):
                    print(f"  {found}: '{damage}' for '{rows[row][column]}' in row {row + 1}")
        print(write.__name__, dict(counts), flush=True)


if __name__ == "__main__":
    main()
