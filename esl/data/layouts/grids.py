"""Finding plates drawn as grids: column numbers along the top and row letters down the side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from esl.data.cells import Sheet, column_letters
from esl.data.numbers import is_number
from esl.errors import InputError

_LETTERS = "ABCDEFGHIJKLMNOP"


@dataclass
class Grid:
    row: int  # of the column numbers
    title: str
    wells: dict[str, tuple[int, str]]  # well -> its row in the file, and its text

    @property
    def is_numeric(self) -> bool:
        texts = [text for _, text in self.wells.values() if text]
        return 2 * sum(map(is_number, texts)) > len(texts)


def find_grids(sheet: Sheet) -> list[Grid]:
    cells, numbers = sheet.cells.to_numpy(), sheet.cells.index
    if sheet.doses_first or not any(any(_runs(cells, at)) for at in range(min(len(cells), 500))):
        return []
    grids = []
    for at in range(len(cells)):
        for side, columns in _runs(cells, at):
            wells = {}
            last = ""
            for row in range(at + 1, min(at + 17, len(cells))):
                if not _is_letter(letter := cells[row, side].upper()) or letter <= last:
                    break
                last = letter
                _check_width(sheet, at, row, columns.stop)
                for column in columns:
                    if number := _column_number(cells[at, column]):
                        wells[f"{letter}{number}"] = (numbers[row], cells[row, column])
                    elif cells[row, column]:
                        raise InputError(
                            f"Row {numbers[at]} lacks the plate's column number in column "
                            f"{column_letters(sheet.cells.columns[column])}. Write it there."
                        )
            grids.append(Grid(numbers[at], _title(cells, at, side, columns), wells))
    return grids


def _is_letter(text: str) -> bool:
    return len(text) == 1 and text.upper() in _LETTERS


def _column_number(text: str) -> int:
    """0 for any text that cannot number a plate's column."""
    return int(text) if text.isdecimal() and len(text) < 3 else 0


def _runs(cells: np.ndarray, at: int) -> Iterator[tuple[int, range]]:
    """Each run of column numbers in a row, with the column of letters below and before it."""
    if at + 2 >= len(cells):
        return
    counts = [*map(_column_number, cells[at]), 0]
    for side in range(len(counts) - 4):
        first, second = cells[at + 1, side].upper(), cells[at + 2, side].upper()
        lettered = _is_letter(first) and _is_letter(second) and ord(second) == ord(first) + 1
        if not lettered or not counts[side + 1] or _is_letter(cells[at, side]):
            continue
        run = [side + 1]
        for position in range(side + 2, len(counts) - 1):
            if counts[position] > counts[run[-1]]:
                run.append(position)
            elif counts[position] or _is_letter(cells[at + 1, position]):
                break  # another grid begins
        # Unused columns may be missing, but numbers that mostly leap are doses.
        steps = np.diff([counts[position] for position in run])
        if len(run) > 2 and (steps == 1).mean() > 0.5:
            yield side, range(run[0], run[-1] + 1)


def _check_width(sheet: Sheet, header: int, row: int, stop: int) -> None:
    """Decimal commas in a comma-separated grid would move values into other wells."""
    if sheet.separator == "," and sheet.lengths is not None:
        beyond = [text for text in sheet.cells.iloc[row, stop:] if is_number(text)]
        widths = sheet.lengths[sheet.cells.index[[header, header + 1, row]]]
        if beyond and (widths.iloc[2] > widths.iloc[0] + 1 or widths.iloc[2] != widths.iloc[1]):
            raise InputError(
                f"Row {sheet.cells.index[row]} has more values than the plate has columns. "
                "A comma may have split a number. Save the file with tabs or semicolons."
            )


def _title(cells: np.ndarray, at: int, side: int, columns: range) -> str:
    corner = cells[at, side] if any(map(str.isalpha, cells[at, side])) else ""
    above = cells[at - 1, max(side - 1, 0) : columns.stop] if at else cells[0, :0]
    texts = [text for text in above if text]
    if side > 1 and at and cells[at - 1, side]:
        texts = [text for text in cells[at - 1, side : columns.stop] if text]
    is_title = len(texts) <= 3 and not _is_letter(cells[at - 1, side])
    return " ".join([*(texts if is_title else ()), corner]).strip()
