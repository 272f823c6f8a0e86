"""Sheets of text cells, which every format is turned into, and the tables cut from them."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from esl.data.limits import MAX_CELL_LENGTH

_PADDING = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\ufeff\x1a"


def per_value(column: pd.Series, function: Callable[[Any], Any], dtype: Any = object) -> pd.Series:
    """Apply a function once to each distinct value, since most columns hold only a few."""
    codes, values = pd.factorize(column.to_numpy(), use_na_sentinel=False)
    results = np.fromiter(map(function, values), dtype=dtype, count=len(values))
    return pd.Series(results[codes], index=column.index, dtype=dtype)


def _trim(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    return text.strip(_PADDING)[:MAX_CELL_LENGTH]


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: 0 is A and 26 is AA."""
    before, letter = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


@dataclass
class Sheet:
    """Trimmed text without empty rows or columns, labelled by row number and column position."""

    cells: pd.DataFrame
    separator: str = ""  # of a text file
    lengths: pd.Series | None = None  # how many cells each row of a text file has
    doses_first: bool = False  # the format marks the first column as the X axis
    notices: tuple[str, ...] = ()

    @classmethod
    def of(cls, raw: pd.DataFrame, **facts: Any) -> "Sheet":
        """From cells that start at the first row and the first column."""
        trimmed = {key: per_value(raw[key], _trim) for key in raw}
        cells = pd.DataFrame(trimmed, dtype=object).set_axis(raw.index + 1)
        filled = cells.to_numpy() != ""
        return cls(cells.loc[filled.any(axis=1), filled.any(axis=0)], **facts)


@dataclass
class Table:
    """One well per row, still as text: a column for each role, and the file's `row`."""

    cells: pd.DataFrame
    headers: dict[str, str] = field(default_factory=dict)  # role -> text that may name its unit
    separate_units: bool = False  # the two drugs' doses need not share a unit

    def text(self, role: str) -> pd.Series:
        """The role's cells, which are empty if the file lacks it."""
        if role in self.cells:
            return self.cells[role]
        return pd.Series("", index=self.cells.index, dtype=object)
