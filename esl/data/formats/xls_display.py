"""An xls workbook's cells as Excel shows them, where that differs from their stored values.

This does for the older format what `xlsx_display` does, with a slower library that knows formats.
"""

import io
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from esl.data.cells import in_symbol_font
from esl.data.formats.xlsx_display import is_percent_format, percent_text


def displayed_cells(content: bytes, name: str) -> dict[tuple[int, int], str]:
    """The texts of those cells, by row and column from 0."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        return dict(_differing(book, book.sheet_by_name(name)))
    except Exception:  # instruments write workbooks without valid formats, and without need of them
        return {}


def _differing(book: Any, sheet: Any) -> Iterator[tuple[tuple[int, int], str]]:
    import xlrd

    percent = [is_percent_format(book.format_map[xf.format_key].format_str) for xf in book.xf_list]
    symbol = {font.font_index for font in book.font_list if font.name == "Symbol"}
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield (row, column), xlrd.error_text_from_code[cell.value]
            elif cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
                yield (row, column), percent_text(cell.value)
            elif cell.ctype == xlrd.XL_CELL_TEXT and symbol:
                runs = [(0, book.xf_list[cell.xf_index].font_index)]
                runs += [*sheet.rich_text_runlist_map.get((row, column), []), (len(cell.value), 0)]
                parts = [
                    (cell.value[start:end], font) for (start, font), (end, _) in pairwise(runs)
                ]
                shown = (in_symbol_font(text) if font in symbol else text for text, font in parts)
                yield (row, column), "".join(shown)
