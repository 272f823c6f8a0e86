"""Sheets of text cells, which every format is turned into, and the tables cut from them."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esl.data.limits import MAX_CELL_LENGTH

_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\ufeff\x1a"
# The Symbol font draws a Greek letter for each Latin one, so that "mM" shows as "µM".
_LATIN, _GREEK = "abgdeklmpstwD", "αβγδεκλµπστωΔ"
_SYMBOL_FONT = str.maketrans(_LATIN, _GREEK)
# Word stores such a letter in Unicode's private range, which other programs do not draw.
_PRIVATE_SYMBOLS = {0xF000 + latin: greek for latin, greek in _SYMBOL_FONT.items()}
UNCALCULATED = "#UNCALCULATED"  # stands for a formula whose value the file does not hold
_ERROR = re.compile(
    rf"#(N/A|NV|(REF|VALUE|NUM|NULL|DIV/0|SPILL|CALC|BEZUG|WERT|ZAHL)!|NAME\?)|{UNCALCULATED}"
)


def in_symbol_font(text: str) -> str:
    """A text as the Symbol font shows it."""
    return text.translate(_SYMBOL_FONT)


def is_error(text: str) -> bool:
    """Whether a cell is one of a spreadsheet's error values, such as #N/A."""
    return text.startswith("#") and bool(_ERROR.fullmatch(text))


def per_value(column: pd.Series, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """Apply a function once to each distinct value, since most columns hold only a few."""
    codes, values = pd.factorize(column.to_numpy(), use_na_sentinel=False)
    results = np.fromiter(map(function, values), dtype=dtype, count=len(values))
    return pd.Series(results[codes], index=column.index, dtype=dtype)


def _trim(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").translate(_PRIVATE_SYMBOLS)
    return text.strip(_PADDING)[:MAX_CELL_LENGTH]


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: 0 is A and 26 is AA."""
    before, letter = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def column_position(letters: str) -> int:
    """The reverse of `column_letters`."""
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(letters.upper()[::-1])) - 1


class Place(NamedTuple):
    row: int  # counted from 1, as a spreadsheet does
    column: int  # counted from 0

    def __str__(self) -> str:
        return f"{column_letters(self.column)}{self.row}"


@dataclass
class Sheet:
    """Trimmed text without empty rows or columns, labelled by row number and column position."""

    cells: pd.DataFrame
    separator: str = ""  # of a text file
    lengths: pd.Series | None = None  # how many cells each row of a text file has
    doses_first: bool = False  # the format marks the first column as the X axis
    notices: tuple[str, ...] = ()
    copies: tuple[Place, ...] = ()  # cells that only repeat the number of a merged cell

    @classmethod
    def of(cls, raw: pd.DataFrame, **facts: Any) -> "Sheet":
        """From cells that start at the first row and the first column."""
        trimmed = {key: per_value(raw[key], _trim) for key in raw}
        cells = pd.DataFrame(trimmed, dtype=object).set_axis(raw.index + 1)
        filled = cells.to_numpy() != ""
        return cls(cells.loc[filled.any(axis=1), filled.any(axis=0)], **facts)

    @cached_property
    def whole(self) -> np.ndarray:
        """The cells with the empty ones put back, so that a `Place` indexes them."""
        rows, columns = range(self.cells.index[-1] + 1), range(self.cells.columns[-1] + 1)
        return self.cells.reindex(index=rows, columns=columns, fill_value="").to_numpy()

    @cached_property
    def lines(self) -> dict[int, str]:
        """Each row's texts, with tabs between them."""
        return dict(zip(self.cells.index, _joined(self.cells), strict=True))

    @cached_property
    def opening(self) -> str:
        """The first lines, in which an instrument names itself."""
        return "\n".join(line[:500] for line in _joined(self.cells.iloc[:80, :30]))


def _joined(cells: pd.DataFrame) -> list[str]:
    return ["\t".join(filter(None, row)) for row in cells.to_numpy()]


@dataclass
class Table:
    """One well per row, still as text: a column for each role, and the file's `row`."""

    cells: pd.DataFrame
    headers: dict[str, str] = field(default_factory=dict)  # role -> text that may name its unit
    separate_units: bool = False  # the two drugs' doses need not share a unit
    separator: str = ""  # of its text file, which bears on the decimal mark

    def text(self, role: str) -> pd.Series:
        """The role's cells, which are empty if the file lacks it."""
        if role in self.cells:
            return self.cells[role]
        return pd.Series("", index=self.cells.index, dtype=object)
