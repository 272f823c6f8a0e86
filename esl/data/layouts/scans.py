"""What every plate layout is turned into: scans, each with one value for each well."""

import re
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

from esl.data.cells import Sheet, Table, is_error
from esl.data.numbers import is_number

Wells = dict[str, tuple[int, str]]  # well -> its row in the file, and its text
# What readers write in place of a value that is out of range, masked or not measured.
_NO_VALUE = re.compile(
    r"ovrflw|over(flow)?|under|missed|invalid|masked|error|#sat|#low|range\?|path\?|"
    r"\?+|-+|n/?a|nan|[<>] ?[\d.,]+|\*[\d.,]+\*",
    re.IGNORECASE,
)


def is_value(text: str) -> bool:
    """Whether a cell is a number, or stands in for one."""
    return is_number(text) or is_error(text) or bool(_NO_VALUE.fullmatch(text))


@dataclass
class Scan:
    """One pass over a plate: a grid, or one row or column of a table of wells."""

    row: int  # where it starts in the file
    wells: Wells
    title: str = ""  # the text above it
    label: str = ""  # the text beside it
    # What the scan is of. The reader of an instrument or layout fills these in.
    readout: str = ""
    plate: str = ""
    experiment: str = ""
    time: str = ""  # with its unit
    image: str = ""  # if a well was imaged in several places

    @property
    def is_numeric(self) -> bool:
        texts = [text for _, text in self.wells.values() if text]
        return any(map(is_number, texts)) and 2 * sum(map(is_value, texts)) > len(texts)

    @property
    def texts(self) -> dict[str, str]:
        return {well: text for well, (_, text) in self.wells.items()}


@dataclass
class Export:
    """All that a sheet of plates holds."""

    scans: list[Scan]
    layout: Table | None = None  # the file's own plate map
    # Whether the times count from the treatment. Otherwise they may be a reader's cycles.
    time_course: bool = False
    response: str | None = None  # what the file says of the values; None for a raw signal


def last_above(sheet: Sheet, pattern: str) -> Callable[[int], str]:
    """A function that gives, for a row, the pattern's group in the last line up to it that fits."""
    search = re.compile(pattern, re.IGNORECASE).search
    found = {row: match[1].strip() for row, line in sheet.lines.items() if (match := search(line))}
    rows, texts = list(found), ["", *found.values()]
    return lambda row: texts[bisect_right(rows, row)]
