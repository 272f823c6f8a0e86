"""Plates pasted as bare blocks of numbers, without row letters or column numbers."""

import re
from typing import NamedTuple

import numpy as np

from esl.data.cells import Place, Sheet, column_position, per_value
from esl.data.labels import parse_label
from esl.data.layouts.grids import column_number, is_row_letter
from esl.data.layouts.headings import ROW_LETTERS, is_well, well_in, well_position
from esl.data.layouts.scans import Scan, is_value
from esl.data.numbers import has_number, is_number, parse_number
from esl.data.options import OptionError
from esl.data.roles import TIME_ROLES, role_of

PLATES = ((8, 12), (16, 24))  # rows and columns
_LARGEST_SHEET = 300_000  # cells: a sheet of notes and plates is far smaller
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})(?:@([A-P]\d{1,2}))?")
_KEYS = ("dose", "named_dose", "well", *TIME_ROLES)


class Block(NamedTuple):
    """A rectangle of a sheet."""

    top: int  # a row number
    left: int  # a column position
    height: int
    width: int
    first_well: str = "A1"  # in the top left cell
    labelled: bool = False  # row letters or column numbers beside it show which wells it holds

    def __str__(self) -> str:
        """As the option `block` takes it."""
        end = Place(self.top + self.height - 1, self.left + self.width - 1)
        at = "" if self.first_well == "A1" else f"@{self.first_well}"
        return f"{Place(self.top, self.left)}:{end}{at}"

    @property
    def is_plate(self) -> bool:
        return (self.height, self.width) in PLATES or self.labelled

    def cells(self, sheet: Sheet) -> np.ndarray:
        return sheet.whole[self.top : self.top + self.height, self.left : self.left + self.width]

    def above(self, sheet: Sheet) -> list[str]:
        """The texts over its columns, in the nearest of two rows that has any."""
        rows = sheet.whole[max(self.top - 2, 0) : self.top, self.left : self.left + self.width]
        return next((list(row) for row in rows[::-1] if any(row)), [""])

    def beside(self, sheet: Sheet) -> list[str]:
        """The texts to the left of its rows."""
        column = sheet.whole[self.top : self.top + self.height, self.left - 1]
        return list(column) if self.left else [""]

    def scan(self, sheet: Sheet) -> Scan:
        first_row, first_column = well_position(self.first_well)
        wells = {
            f"{ROW_LETTERS[first_row + down]}{first_column + across + 1}": (self.top + down, text)
            for (down, across), text in np.ndenumerate(self.cells(sheet))
        }
        return Scan(self.top, wells, self._title(sheet))

    def _title(self, sheet: Sheet) -> str:
        """The nearest short line of text above it, over its columns or just before them."""
        columns = slice(max(self.left - 1, 0), self.left + self.width)
        for line in sheet.whole[max(self.top - 3, 0) : self.top, columns][::-1]:
            texts = [text for text in line if text]
            if 0 < len(texts) <= 3 and not all(map(is_number, texts)):
                return " ".join(texts)
        return ""


def marked_blocks(sheet: Sheet, ranges: str) -> list[Block]:
    """The blocks of a text such as "C5:N12", "C5:L10@B2" or "C5:N12, C15:N22"."""
    blocks = []
    for text in re.split("[,;]", re.sub(r"[\s$]", "", ranges).upper()):
        if not (match := _RANGE.fullmatch(text)):
            raise OptionError(f"'{text}' is not a range of cells. Write one like C5:N12.", "block")
        left, right = sorted(map(column_position, match.group(1, 3)))
        top, bottom = sorted(map(int, match.group(2, 4)))
        block = Block(top, left, bottom - top + 1, right - left + 1)
        if not any(map(is_number, block.cells(sheet).ravel())):
            raise OptionError(f"There are no numbers in {text}. Mark the plate's values.", "block")
        block = _without_labels(sheet, block)
        block = block._replace(first_well=match[5] or block.first_well)
        if not _fits(block):
            raise OptionError(
                f"The cells {text} do not fit on a plate, which has at most 16 rows and "
                "24 columns. Mark only the plate's values.",
                "block",
            )
        blocks.append(block)
    return list(dict.fromkeys(blocks))


def _fits(block: Block) -> bool:
    row, column = well_position(block.first_well)
    return row + block.height <= PLATES[-1][0] and 0 <= column <= PLATES[-1][1] - block.width


def find_blocks(sheet: Sheet, narrowest: int = 3) -> list[Block]:
    """Each patch of numbers, without the stray ones that touch it."""
    if sheet.doses_first or sheet.cells.shape[1] < narrowest:
        return []
    if (sheet.cells.index[-1] + 1) * (sheet.cells.columns[-1] + 1) > _LARGEST_SHEET:
        return []
    from scipy import ndimage

    filled = np.zeros(sheet.whole.shape, bool)
    for position, column in sheet.cells.items():
        filled[sheet.cells.index, position] = per_value(column, is_value, bool)
    blocks = []
    for rows, columns in ndimage.find_objects(ndimage.label(filled)[0]):
        block = Block(rows.start, columns.start, *filled[rows, columns].shape)
        if not block.is_plate:
            block = _dense_part(block, filled[rows, columns])
        if block.height > 1 and block.width >= narrowest:
            blocks.append(_without_labels(sheet, block))
    return [block for block in blocks if any(map(is_number, block.cells(sheet).ravel()))]


def _dense_part(block: Block, filled: np.ndarray) -> Block:
    rows, columns = (np.flatnonzero(filled.mean(axis) > 0.5) for axis in (1, 0))
    if not (len(rows) and len(columns)):
        return block
    top, bottom, left, right = map(int, (*rows[[0, -1]], *columns[[0, -1]]))
    return Block(block.top + top, block.left + left, bottom - top + 1, right - left + 1)


def _counts(texts: list[str]) -> bool:
    numbers = list(map(column_number, texts))
    return len(numbers) > 2 and numbers[0] > 0 and set(np.diff(numbers)) == {1}


def _without_labels(sheet: Sheet, block: Block) -> Block:
    """Take off column numbers and row letters or numbers, which say where the block lies."""
    cells = block.cells(sheet)
    numbered = int(_counts(list(cells[0, 1:])))
    side = list(cells[numbered:, 0])
    unnumbered = numbered and not column_number(cells[0, 0])
    sided = int(unnumbered or _counts(side) or (len(side) > 1 and all(map(is_row_letter, side))))
    height, width = block.height - numbered, block.width - sided
    block = Block(block.top + numbered, block.left + sided, height, width)
    letters = "".join(block.beside(sheet)).upper()
    lettered = len(letters) == height > 1 - numbered and letters in ROW_LETTERS
    column = column_number(cells[0, sided]) if numbered else 1
    block = block._replace(first_well=f"{letters[0] if lettered else 'A'}{column}")
    rows_known = lettered or (height in (8, 16) and width > 9)
    columns_known = numbered or width in (12, 24)
    labelled = (lettered or numbered) and rows_known and columns_known
    return block._replace(labelled=bool(labelled) and _fits(block))


def is_table(sheet: Sheet, block: Block, has_map: bool) -> bool:
    """Whether the numbers are rather those of a table, whose headings say what they are."""
    cells, above, beside = block.cells(sheet), block.above(sheet), block.beside(sheet)
    roles = [role_of(text) for text in above if text]
    if 2 * len(roles) > len(above) > 1 and set(roles) & set(_KEYS):
        return True  # a full header
    # Doses, times or treatments may run down or across.
    for headings, series in ((above, cells[:, 0]), (beside, cells[0])):
        if 2 * sum(map(bool, map(well_in, headings))) > len(headings):
            return True
        values = np.array([parse_number(text).value for text in series if has_number(text)])
        ordered = (np.diff(values) > 0).all() or (np.diff(values) < 0).all()
        if ordered and (role_of(headings[0]) in _KEYS or (0 in values and not has_map)):
            return True
        treatments = sum(bool(text) and bool(parse_label(text)) for text in headings)
        if not has_map and 2 * treatments > len(headings) and not _counts(headings):
            return True
    # A two-drug matrix has doses along two sides, and an empty corner.
    return not has_map and not cells[0, 0] and bool(cells[0, 1:].all() and cells[1:, 0].all())


def plates_within(block: Block) -> list[str]:
    """Where a plate could lie in a block that is a little larger, or is several in one."""
    found = []
    for height, width in PLATES:
        plate = Block(block.top, block.left, height, width)
        if block.height == height and block.width > width and block.width % width == 0:
            lefts = range(block.left, block.left + block.width, width)[:20]
            found.append(",".join(str(plate._replace(left=left)) for left in lefts))
        if not 0 <= block.width - width <= 3:
            continue
        if block.height > height and block.height % height == 0:
            tops = range(block.top, block.top + block.height, height)[:20]
            found.append(",".join(str(plate._replace(top=top)) for top in tops))
        if 0 <= block.height - height <= 3:
            found += [
                str(plate._replace(top=block.top + down, left=block.left + across))
                for down in range(block.height - height + 1)
                for across in range(block.width - width + 1)
            ]
    return found


def placements(block: Block, mapped: set[str]) -> list[Block]:
    """Where on a plate a smaller block could lie. The map settles it if it has the same shape."""
    positions = np.array([well_position(well) for well in mapped if is_well(well)]).reshape(-1, 2)
    if len(positions) and tuple(np.ptp(positions, axis=0) + 1) == (block.height, block.width):
        row, column = positions.min(axis=0)
        return [block._replace(first_well=f"{ROW_LETTERS[row]}{column + 1}", labelled=True)]
    # The outer wells are often left out, one or two deep.
    wells = ("A1", "B2", "C3") if block.width > PLATES[0][1] else ("A1", "B2")
    return list(filter(_fits, (block._replace(first_well=well) for well in wells)))
