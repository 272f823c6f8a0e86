"""Numbers as people type them: 0,5 and 1,234.5 and 10 nM and 85 %.

Most numbers show their own decimal mark. One like 1,234 does not, so it follows the others
in its column, then those in the rest of the table; failing that, the user is asked.
"""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.data.findings import Findings

AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_UNMISTAKABLE = re.compile(rf"(?!{AMBIGUOUS.pattern}$){_PLAIN.pattern}")
_QUANTITY = re.compile(
    r"([+-]?(?:[0-9][0-9.,' ]*|[.,][0-9]+))(e[+-]?[0-9]+)? ?((?:[^\W\d_]|[%*?]).*)?", re.IGNORECASE
)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,' ])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?")
_SIMPLE = re.compile(r"[+-]?\d*([.,]?)\d*")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "²": "^", "³": "^", "¹": "^"})


class Number(NamedTuple):
    value: float = math.nan  # if ambiguous, with its mark read as the decimal mark
    suffix: str = ""
    mark: str = ""
    ambiguous: bool = False
    grouping: str = ""  # the mark between thousands, if there is no doubt of it


def parse_number(text: str) -> Number:
    """The number that a cell starts with, and what follows it."""
    if plain := _PLAIN.fullmatch(text):
        if not plain[1]:
            return Number(float(text))
        return Number(float(text), "", ".", len(plain[1]) == 4 and bool(AMBIGUOUS.fullmatch(text)))
    if len(text) > 80:
        return Number()
    # Spreadsheets keep a number as text by writing '0.5 or ="0.5".
    text = unicodedata.normalize("NFKC", text.translate(_SIGNS)).lstrip("'=").strip('"')
    if clock := _CLOCK.fullmatch(text):
        return Number(int(clock[1]) + int(clock[2]) / 60 + float(clock[3] or 0) / 3600, "h")
    text = re.sub(r" ?[x×*] ?10\^(?=[+-]?\d)", "e", text)
    if not (match := _QUANTITY.fullmatch(text)):
        return Number()
    digits, exponent, suffix = match[1].strip(), match[2] or "", match[3] or ""
    if simple := _SIMPLE.fullmatch(digits):
        ambiguous = not exponent and bool(AMBIGUOUS.fullmatch(digits))
        return Number(float(digits.replace(",", ".") + exponent), suffix, simple[1], ambiguous)
    if grouped := _GROUPED.fullmatch(digits):
        value = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}{exponent}")
        mark = grouped[3] or {",": ".", ".": ","}.get(grouped[2], "")
        return Number(value, suffix, mark, grouping=grouped[2])
    return Number()


def has_number(text: str) -> bool:
    """Whether a cell starts with a number, which a unit may follow."""
    return math.isfinite(parse_number(text).value)


def is_number(text: str) -> bool:
    """Whether a cell is a number alone, apart from a per cent sign or Prism's asterisk."""
    number = parse_number(text)
    return math.isfinite(number.value) and not number.suffix.strip("%* ")


def exact_text(value: float) -> str:
    """Text that reads back as this number, whatever decimal mark surrounds it."""
    text = repr(float(value)).removesuffix(".0")
    return text + "0" if AMBIGUOUS.fullmatch(text) else text


def read_numbers(
    cells: pd.DataFrame, roles: list[str], decimal: str | None, separator: str, findings: Findings
) -> dict[str, pd.DataFrame]:
    """For each role, the `value` (NaN if there is none) and `suffix` of every cell."""
    parsed = {role: _parse_column(cells[role]) for role in roles if role in cells}
    shown = {
        role: set(numbers["mark"][~numbers["ambiguous"]].unique()) - {""}
        for role, numbers in parsed.items()
    }
    for role, numbers in parsed.items():
        marks = shown[role] or set().union(*shown.values())
        for mark in numbers["mark"][numbers["ambiguous"]].unique():
            unclear = numbers["ambiguous"] & (numbers["mark"] == mark)
            first = unclear.idxmax()
            cell = f"'{cells[role][first]}' in row {cells['row'][first]}"
            if decimal:
                groups = mark != {"point": ".", "comma": ","}[decimal]
            elif mark not in marks and (numbers["grouping"] == mark).any():
                groups = True
            elif marks == {mark} or (mark == "." and separator == "," and "," not in marks):
                groups = False
            elif len(marks) == 1 and separator and _fits_as_thousands(numbers, unclear):
                groups = True
            else:
                findings.ask("decimal", f"{cell} can be read two ways. Which is the decimal mark?")
                continue
            if groups:
                numbers.loc[unclear, "value"] = (numbers["value"][unclear] * 1000).round()
                findings.note(f"{cell} was read as {numbers['value'][first]:.0f}, and so on.")
    return {role: numbers[["value", "suffix"]].copy() for role, numbers in parsed.items()}


def _parse_column(column: pd.Series) -> pd.DataFrame:
    codes, texts = pd.factorize(column.to_numpy())
    record = list(zip(Number._fields, (float, object, object, bool, object), strict=True))
    found = np.full(len(texts), np.array(Number(), record))
    # Most of a large file is plain numbers, which need none of the care that the rest gets.
    plain = np.fromiter(map(bool, map(_UNMISTAKABLE.fullmatch, texts)), bool, len(texts))
    found["value"][plain] = texts[plain].astype(float)
    found["mark"][np.flatnonzero(plain)[["." in text for text in texts[plain]]]] = "."
    found[~plain] = np.fromiter(map(parse_number, texts[~plain]), record, (~plain).sum())
    found["value"][np.isinf(found["value"])] = np.nan
    return pd.DataFrame(
        {name: pd.Series(found[name][codes], column.index, dtype=kind) for name, kind in record}
    )


def _fits_as_thousands(numbers: pd.DataFrame, unclear: pd.Series) -> bool:
    """A column that groups its thousands groups them all, and has no huge gap below them."""
    others = numbers["value"][~unclear].abs().dropna()
    return others.empty or (others.max() >= 100 and not others.between(1e3, 1e6, "left").any())
