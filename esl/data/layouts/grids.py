"""Finding plates drawn as grids: column numbers along the top and row letters down the side."""

import re
from collections.abc import Iterator

import numpy as np

from esl.data.cells import Sheet, column_letters
from esl.data.layouts.headings import ROW_LETTERS
from esl.data.layouts.scans import Scan
from esl.data.limits import check_wells
from esl.data.numbers import is_number
from esl.errors import InputError

_COLUMN = re.compile(r"(?:col(?:umn)?[ ._]?|x)?(\d{1,2})(?:[.,]0+)?", re.IGNORECASE)
TOO_LARGE = (
    "The plate has more than 16 rows, and grids of up to 384 wells are read. Export a plate of "
    "1536 wells as a list, with one well in each row."
)
_TECAN_CORNER = "<>"
_MOST_LINES = 20  # for one row of the plate


def find_grids(sheet: Sheet) -> list[Scan]:
    """A grid with several lines for each row letter gives one scan for each of those lines."""
    cells = sheet.cells.to_numpy()
    if sheet.doses_first or not any(any(_runs(cells, at)) for at in range(min(len(cells), 500))):
        return []
    grids: list[Scan] = []
    count = 0
    for at in range(len(cells)):
        for columns, lines in _runs(cells, at):
            grids += _scans(sheet, cells, at, columns, lines)
            check_wells(count := count + len(columns) * sum(map(len, lines.values())))
    return grids


def is_row_letter(text: str) -> bool:
    return len(text) == 1 and text.upper() in ROW_LETTERS


def column_number(text: str) -> int:
    """0 for any text that cannot number a plate's column."""
    return int(match[1]) if len(text) < 10 and (match := _COLUMN.fullmatch(text)) else 0


def _runs(cells: np.ndarray, at: int) -> Iterator[tuple[range, dict[str, list[int]]]]:
    """Each run of column numbers in a row, with the lettered lines below it."""
    if at + 1 >= len(cells):
        return
    for side in range(cells.shape[1] - 1):
        if not is_row_letter(cells[at + 1, side]) or is_row_letter(cells[at, side]):
            continue
        run = _rising_numbers(cells, at, side + 1)
        steps = np.diff(list(run.values()))
        marked = bool(run) and cells[at, side] == _TECAN_CORNER  # a plate, however little was read
        # Unused columns may be missing, but numbers that mostly leap are doses.
        if not marked and (len(run) < 3 or (steps == 1).mean() <= 0.5):
            continue
        columns = range(side + 1, max(run) + 1)
        lines = _lettered_lines(cells, at, columns)
        letters = "".join(lines)
        in_turn = len(letters) > 1 and letters[:2] in ROW_LETTERS
        # Where rows were skipped, the numbers alone must show that this is a plate.
        enough = len(letters) > 1 or len(run) >= (12 if cells[at, side] else 6)
        if marked or in_turn or ((steps == 1).all() and enough):
            yield columns, lines


def _rising_numbers(cells: np.ndarray, at: int, start: int) -> dict[int, int]:
    """Position -> column number, up to where another grid or some note begins."""
    run: dict[int, int] = {}
    last = start
    for position in range(start, min(start + 50, cells.shape[1])):
        if not (number := column_number(cells[at, position])):
            if not run or is_row_letter(cells[at + 1, position]):
                break
        elif not run or (
            number > run[last] if position == last + 1 else number - run[last] == position - last
        ):
            run[last := position] = number
        else:
            break
    return run


def _lettered_lines(cells: np.ndarray, at: int, columns: range) -> dict[str, list[int]]:
    """Each row letter's lines: its own, and any below it that have no other letter."""
    lines: dict[str, list[int]] = {}
    last, header = "", list(cells[at, columns])
    for row in range(at + 1, len(cells)):
        letter = cells[row, columns.start - 1].upper()
        if letter == "Q" and last == "P":
            raise InputError(TOO_LARGE)
        if is_row_letter(letter) and _goes_on([*lines, letter]):
            lines[last := letter] = [row]
        elif letter in ("", last) and list(cells[row, columns]) != header:
            lines[last].append(row)
            if len(lines[last]) > _MOST_LINES:
                break
        else:
            break
    # Lines below the last letter, or below only a few, are means or notes.
    counts = sorted(len(rows) for rows in list(lines.values())[:-1]) or [1]
    most = counts[-1] if counts[(len(counts) - 1) // 2] > 1 else 1
    return {letter: rows[:most] for letter, rows in lines.items()}


def _goes_on(letters: list[str]) -> bool:
    """Whether row letters keep one direction. A plate may be written from H up to A."""
    return len(set(letters)) == len(letters) and sorted(letters) in (letters, letters[::-1])


def _scans(
    sheet: Sheet, cells: np.ndarray, at: int, columns: range, lines: dict[str, list[int]]
) -> list[Scan]:
    numbers, title = sheet.cells.index, _title(cells, at, columns)
    labels = {row: _label(cells[row], columns) for rows in lines.values() for row in rows}
    kinds = max(map(len, lines.values()))
    labelled = all(labels.values()) and len(set(labels.values())) == kinds
    scans: dict[str | int, Scan] = {}
    for letter, rows in lines.items():
        for offset, row in enumerate(rows):
            _check_width(sheet, at, row, columns.stop)
            label = labels[row] if labelled else ""
            scan = scans.setdefault(label or offset, Scan(numbers[at], {}, title, label))
            for column in columns:
                if number := column_number(cells[at, column]):
                    scan.wells[f"{letter}{number}"] = (numbers[row], cells[row, column])
                elif cells[row, column]:
                    raise InputError(
                        f"Row {numbers[at]} lacks the plate's column number in column "
                        f"{column_letters(sheet.cells.columns[column])}. Write it there."
                    )
    return [scan for scan in scans.values() if any(scan.texts.values())]


def _label(line: np.ndarray, columns: range) -> str:
    text = line[columns.stop] if columns.stop < len(line) else ""
    return "" if is_row_letter(text) else text


def _check_width(sheet: Sheet, header: int, row: int, stop: int) -> None:
    """Decimal commas in a comma-separated grid would move values into other wells."""
    if sheet.separator != "," or sheet.lengths is None:
        return
    top, first, own = (sheet.lengths[sheet.cells.index[at]] for at in (header, header + 1, row))
    if (own > top + 1 or own != first) and any(map(is_number, sheet.cells.iloc[row, stop:])):
        raise InputError(
            f"Row {sheet.cells.index[row]} has more values than the plate has columns. "
            "A comma may have split a number. Save the file with tabs or semicolons."
        )


def _title(cells: np.ndarray, at: int, columns: range) -> str:
    side = columns.start - 1
    corner = cells[at, side] if any(map(str.isalpha, cells[at, side])) else ""
    corner = "" if corner.casefold() in ("row", "rows", "well") else corner
    above = cells[at - 1, max(side - 1, 0) : columns.stop] if at else cells[0, :0]
    texts = [text for text in above if text]
    if side > 1 and at and cells[at - 1, side]:
        texts = [text for text in cells[at - 1, side : columns.stop] if text]
    is_title = len(texts) <= 3 and not is_row_letter(cells[at - 1, side])
    return " ".join([*(texts if is_title else ()), corner]).strip()
