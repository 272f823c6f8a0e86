"""A header that lacks its first, empty cell would put each heading over the wrong column.

R writes tables with row names in that way, and a grid loses its corner with its leading spaces.
"""

import csv
import re
from itertools import pairwise

from esl.data.numbers import has_number, is_number

_SAMPLED_CHARACTERS, _SAMPLED_ROWS = 100_000, 200
_FEWEST_COUNTED_ROWS = 5  # fewer could be the doses 1, 2, 3


def with_corners(text: str, separator: str) -> str:
    """The text with an empty cell before each header that plainly lacks it."""
    lines = text[:_SAMPLED_CHARACTERS].split("\n")
    lines = lines[:-1] if len(text) > _SAMPLED_CHARACTERS else lines  # the last one is cut short
    filled = [line for line in lines[1:_SAMPLED_ROWS] if line.strip(f"{separator} ")]
    if filled and _has_row_names([lines[0], *filled], separator):
        return separator + text
    mark = re.escape(separator)

    def mended(match: re.Match[str]) -> str:
        header, row = (line.replace('"', "").strip().split(separator) for line in match.groups())
        return separator + match[0] if _heads_plate(header, row) else match[0]

    return re.sub(rf'(?m)^("?\d\d?"?{mark}.*)\n("?[A-P]"?{mark}.*)', mended, text)


def _heads_plate(header: list[str], row: list[str]) -> bool:
    """Whether the column numbers are just as many as the values after the row's letter."""
    header = list(filter(None, header))
    if len(header) < 3 or not all(text.isdecimal() and len(text) < 3 for text in header):
        return False
    counting = all(int(after) == int(before) + 1 for before, after in pairwise(header))
    return counting and len(row) > len(header) and is_number(row[len(header)])


def _has_row_names(lines: list[str], separator: str) -> bool:
    """Whether each row has one cell more than the header, and starts with a name of its own."""
    try:
        header, *rows = (next(csv.reader([line], delimiter=separator), []) for line in lines)
    except csv.Error:
        return False
    if len(rows) < 2 or len(header) < 2 or not all(header):
        return False
    if not all(len(row) == len(header) + 1 and row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names):
        return False
    # R quotes even the numbers that name rows, but no others.
    quoted = all(line.startswith('"') and not line.endswith('"') for line in lines[1:])
    if quoted and all(map(is_number, names)):
        return True
    counted = names == [str(number) for number in range(1, len(names) + 1)]
    if counted and separator != ",":  # where the extra cell may be half of a number
        return len(names) >= _FEWEST_COUNTED_ROWS
    return all(map(has_number, header)) and not any(map(has_number, names))
