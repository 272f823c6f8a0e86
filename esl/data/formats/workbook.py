"""Excel workbooks. Only stored values are read: no formula, macro or link is run."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import Any

import pandas as pd

from esl.data import limits
from esl.data.cells import Sheet
from esl.data.numbers import exact_text
from esl.errors import InputError

# Cells that only have a style take no memory, and often reach the edge of the sheet.
_FILLED_CELL = re.compile(
    rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,18})[^<>]*(?<!/)>(?=<[^/]|\s)"""
)
_FAR_ROW = re.compile(rb"""[<:]row\s[^<>]*?\br\s*=\s*["'](\d{7,18})""")


def worksheets(content: bytes) -> dict[str, Callable[[], Sheet]]:
    """The visible worksheets."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _refusing_damage():
        if content.startswith(b"PK"):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        sheet.name: partial(_load, book, sheet.name)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    }


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # the Rust reader's panics are not Exceptions
        raise InputError(
            "The workbook cannot be opened: it is damaged, has a password, or is no workbook. "
            "Open it in Excel and save a copy as xlsx or CSV, without a password."
        ) from error


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        limits.check_bytes(unpacked, limits.MAX_UNPACKED_BYTES, "Unpacked, the workbook")
        if "xl/workbook.xml" not in (part.filename.lower() for part in parts):
            raise InputError(
                "The file is an archive, but not an xlsx workbook. Unpack it, "
                "or save the measurements as CSV, xlsx or Prism's pzfx."
            )
        for part in parts:
            with archive.open(part) as stream:
                _check_extent(iter(partial(stream.read, 1 << 20), b""))


def _check_extent(chunks: Iterator[bytes]) -> None:
    """The reader fills the whole rectangle of a sheet, so one far cell could exhaust memory."""
    rows, columns, tail = 0, 0, b""
    for chunk in chunks:
        text, tail = tail + chunk, chunk[-300:]
        if found := _FILLED_CELL.findall(text):
            letters, numbers = zip(*found, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
        limits.check_shape(rows, columns)
        limits.check_shape(max(map(int, _FAR_ROW.findall(text)), default=0))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _load(book: Any, name: str) -> Sheet:
    with _refusing_damage():
        sheet = book.get_sheet_by_name(name)
        limits.check_shape(sheet.height, sheet.width)
        rows = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    for row in rows:
        row[:] = map(_text, row)
    # A cell merged downwards holds for all its rows. Layouts deal with headings merged sideways.
    for (top, left), (bottom, _) in merged:
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    return Sheet.of(pd.DataFrame(rows, dtype=object))


def _text(value: object) -> str:
    if isinstance(value, float):
        return exact_text(value)
    if isinstance(value, timedelta):
        return f"{exact_text(value.total_seconds() / 3600)} h"
    return str(value)
