"""How large a file may be. Each limit is checked before the memory is spent."""

from esl.errors import InputError

MAX_FILE_BYTES = 200 * 10**6
MAX_UNPACKED_BYTES = 600 * 10**6
MAX_DOCUMENT_BYTES = 50 * 10**6  # of XML or JSON, which takes far more memory once parsed
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000
MAX_CELL_LENGTH = 1_000


def check_bytes(size: int, limit: int = MAX_FILE_BYTES, what: str = "The file") -> None:
    if size > limit:
        raise InputError(
            f"{what} is {size / 1e6:,.0f} MB, and the limit is {limit / 1e6:,.0f} MB. "
            "Split it, or keep only the measurements."
        )


def check_shape(rows: int, columns: int = 1) -> None:
    _check(rows, MAX_ROWS, "rows")
    _check(columns, MAX_COLUMNS, "columns")
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    _check(cells, MAX_CELLS, "cells")


def check_wells(wells: int) -> None:
    _check(wells, MAX_ROWS, "wells")


def _check(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"The table has {count:,} {what}, and the limit is {limit:,}. "
            "Split it, or delete stray cells far from the data."
        )
