"""Excel workbooks. Only stored values are read: no formula, macro or link is run."""

import io
import re
import zipfile
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

import pandas as pd

from esl.data import limits
from esl.data.cells import Place, Sheet, column_position
from esl.data.formats import xls_display, xlsx_display
from esl.data.formats.archive import refusing_damage
from esl.data.numbers import exact_text, is_number

_DAMAGED = (
    "The workbook cannot be opened: it is damaged, has a password, or is no workbook. "
    "Open it in Excel and save a copy as xlsx or CSV, without a password."
)
# Cells that only have a style take no memory, and often reach the edge of the sheet.
_FILLED_CELL = re.compile(
    rb"""[<:]c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,9})(\d{1,18})[^<>]*(?<!/)>(?=<[^/]|\s)"""
)
_FAR_ROW = re.compile(rb"""[<:]row\s[^<>]*?\br\s*=\s*["'](\d{7,18})""")
_Range = tuple[tuple[int, int], tuple[int, int]]


def xlsx_sheets(content: bytes, archive: zipfile.ZipFile) -> dict[str, Callable[[], Sheet]]:
    with refusing_damage(_DAMAGED):
        styles = xlsx_display.read_styles(archive)
        differing = [_scan(archive, part) for part in archive.infolist()]
        if any(styles) or any(differing):
            content = xlsx_display.as_displayed(archive, styles)
    return worksheets(content)


def worksheets(content: bytes) -> dict[str, Callable[[], Sheet]]:
    """The visible worksheets."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with refusing_damage(_DAMAGED):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {
        sheet.name: partial(_load, book, sheet.name, content)
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    }


def _scan(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bool:
    """Check a part's extent, and tell whether any of its cells may show other than it is stored.

    The reader fills the whole rectangle of a sheet, so one far cell could exhaust memory.
    """
    rows, columns, tail, differs = 0, 0, b"", False
    for piece in xlsx_display.pieces(archive, part):
        text, tail = tail + piece, piece[-300:]
        if found := _FILLED_CELL.findall(text):
            letters, numbers = zip(*found, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *(column_position(name.decode()) + 1 for name in set(letters)))
        limits.check_shape(rows, columns)
        limits.check_shape(max(map(int, _FAR_ROW.findall(text)), default=0))
        differs = differs or xlsx_display.differs_from_display(piece)
    return differs


def _load(book: Any, name: str, content: bytes) -> Sheet:
    with refusing_damage(_DAMAGED):
        sheet = book.get_sheet_by_name(name)
        limits.check_shape(sheet.height, sheet.width)
        rows = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    for row in rows:
        row[:] = map(_text, row)
    if not content.startswith(b"PK"):
        for (down, across), text in xls_display.displayed_cells(content, name).items():
            if down < len(rows) and across < len(rows[down]):
                rows[down][across] = text
    copies = _fill_merged(rows, merged)
    return Sheet.of(pd.DataFrame(rows, dtype=object), copies=tuple(copies))


def _fill_merged(rows: list[list[str]], merged: list[_Range]) -> list[Place]:
    """Let a merged cell hold for all its rows, and return the places of the numbers so copied.

    Sideways it only holds in a plate's lettered rows. Layouts deal with merged headings.
    """
    copies = []
    for (top, left), (bottom, right) in merged:
        if top >= len(rows) or left >= len(rows[top]) or not (text := rows[top][left]):
            continue
        in_plate = any(re.fullmatch("[A-P]", cell) for cell in rows[top][:left])
        columns = range(left, min(right + 1, len(rows[top])) if in_plate else left + 1)
        places = [(row, at) for row in range(top, min(bottom + 1, len(rows))) for at in columns]
        for row, column in places:
            rows[row][column] = text
        if is_number(text):
            copies += [Place(row + 1, column) for row, column in places[1:]]
            limits.check_wells(len(copies))
    return copies


def _text(value: object) -> str:
    if isinstance(value, float):
        return exact_text(value)
    if isinstance(value, timedelta):
        return f"{exact_text(value.total_seconds() / 3600)} h"
    return str(value)
