"""Text files and pasted cells, in any usual encoding and with any usual separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pandas as pd

from esl.data.cells import Sheet
from esl.data.findings import Findings, listing
from esl.data.formats.corner import with_corners
from esl.data.limits import check_cells, check_shape
from esl.data.options import OptionError
from esl.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LEGACY = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950"]


def decode(content: bytes, encoding: str | None, findings: Findings) -> str:
    """The file's text, with plain line ends."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    chosen = marked or encoding or _detect(content, findings)
    # A detected encoding has been reported, with any byte that does not fit it.
    errors = "strict" if marked or encoding else "replace"
    try:
        text = content.decode(chosen, errors)
    except (LookupError, ValueError) as error:
        problem = f"The file cannot be read as {chosen} text. Save it as 'CSV UTF-8'"
        if marked:  # the file's own mark wins over the option
            raise InputError(f"{problem}.") from error
        raise OptionError(f"{problem}, or name another encoding.", "encoding") from error
    text = text.replace("Âµ", "µ").replace("Î¼", "µ")  # UTF-8 that Excel once took for cp1252
    return text.lstrip("\ufeff").rstrip("\0").replace("\r\n", "\n").replace("\r", "\n")


def _detect(content: bytes, findings: Findings) -> str:
    start = content[:400]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 3:
            return name
    try:
        content.decode()
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    from charset_normalizer import from_bytes

    # Digits say nothing of the encoding, so judge by the cells that have other characters.
    cells = (cell for cell in re.split(rb"[,;\t\r\n]", content[:200_000]) if not cell.isascii())
    sample = b" ".join(islice(dict.fromkeys(cells), 200))
    if (
        not sample.decode(errors="ignore").isascii()
        and sample.decode(errors="replace").count("\ufffd") < 3
    ):
        name = "utf-8"  # with a stray byte
    else:
        # Each encoding has its own bytes for the µ of a unit, which is the surest sign of it.
        possible = [name for name in _LEGACY if _shows_micro(sample, name)] or _LEGACY
        if re.search(rb"[\x80-\x9f]|[\xa0-\xff]{3}", sample):
            matches = from_bytes(sample, cp_isolation=possible)
            possible = [name for m in matches for name in m.could_be_from_charset] or possible
        name = "cp1252" if "cp1252" in possible else possible[0]
    findings.warn(
        f"The file does not state its encoding and was read as {name}. If "
        f"{listing(sample.decode(name, 'replace').split(), 4)} looks wrong, save it as 'CSV UTF-8'."
    )
    return name


def _shows_micro(sample: bytes, encoding: str) -> bool:
    text = sample.decode(encoding, "replace")
    return "\ufffd" not in text and bool(re.search(r"[µμ](M|m\b|mol|g\b)", text))


def text_sheet(text: str) -> Sheet:
    if not text.strip():
        raise InputError("The file is empty. Save the measurements in it and try again.")
    check_shape(text.count("\n"))
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text[:100_000])
    if separator == " ":
        aligned = re.search(r"\S {2,}\S", text)
        separator, gap = "\t", " {2,}" if aligned else " +"
        text = re.sub(r"(?m)^ +", "", text)
        text = re.sub(rf'("[^"\n]*")|{gap}', lambda match: match[1] or "\t", text)
    check_cells(text.count(separator))
    text = with_corners(text, separator)
    lengths, ends = _measured_rows(text, separator)
    check_shape(len(lengths), width := max(lengths.max(), 1))
    text = _padded(text, separator, width - lengths.clip(1), ends)
    try:
        raw = pd.read_csv(
            io.BytesIO(text.encode(errors="replace")),
            sep=separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        raise _open_quote(len(lengths)) from error
    return Sheet.of(
        raw, separator=separator, lengths=pd.Series(lengths, range(1, len(lengths) + 1))
    )


def _separator(sample: str) -> str:
    """The separator that splits most lines alike. Commas come last, as they also mark decimals."""
    alike, has_plate = {}, {}
    lines = [line for line in sample.split("\n")[:500] if line.strip()]
    for separator in "\t;|,":
        rows = (next(csv.reader([line], delimiter=separator)) for line in lines)
        widths = Counter(len(row) for row in rows if len(row) > 1)
        alike[separator] = max(widths.values(), default=0)
        # A plate's few long lines must not lose to the commas in an instrument's many notes.
        has_plate[separator] = any(width >= 6 and count > 1 for width, count in widths.items())
    if not (best := max(alike.values())):
        return " "
    return next(mark for mark in alike if alike[mark] >= 0.6 * best or has_plate[mark])


def _padded(text: str, separator: str, missing: np.ndarray, ends: np.ndarray) -> str:
    """With rows of equal length. Before 3.1, pandas can overrun its buffer filling short ones."""
    if not missing.any():
        return text
    lines = text.split("\n")
    for row in np.flatnonzero(missing):
        lines[ends[row] - 1] += separator * missing[row]
    return "\n".join(lines)


def _measured_rows(text: str, separator: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number of cells, and the number of its last line."""
    lengths: list[int] = []
    ends: list[int] = []
    lines = (match[0] for match in re.finditer(r".*\n|.+", text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    previous = 0
    try:
        for row in reader:
            # A stray quote swallows whole rows, up to the next quote.
            if reader.line_num > previous + 1 and any(
                cell.count(separator) >= max(len(row) - 1, 2) and re.search(r"\n.*\d", cell)
                for cell in row
            ):
                raise _open_quote(len(lengths) + 1)
            previous = reader.line_num
            lengths.append(len(row))
            ends.append(previous)
    except csv.Error as error:
        raise _open_quote(len(lengths) + 1) from error
    return np.array(lengths or [0]), np.array(ends or [1])


def _open_quote(row: int) -> InputError:
    return InputError(
        f"Row {row} has a quotation mark that is never closed, or a cell far too long. "
        "Mend that cell and save the file again."
    )
