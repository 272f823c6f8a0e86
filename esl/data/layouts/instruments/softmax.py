"""Molecular Devices SoftMax Pro: blocks from "Plate:" to "~End", as plates or as columns.

Its grids have no row letters, so a row is known only by its distance from the column numbers.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from esl.data.cells import Sheet
from esl.data.layouts.grids import TOO_LARGE, column_number, is_row_letter
from esl.data.layouts.headings import ROW_LETTERS, is_well, well_name
from esl.data.layouts.instruments import softmax_groups
from esl.data.layouts.scans import Export, Scan
from esl.errors import InputError

NAME = "SoftMax Pro"
SIGN = r"\A##BLOCKS=|^Plate:\t.*\t(Plate|Time)Format\t"
_MARKS = ("Plate:", "Group:", "~End")
_FIRST_VALUE = 2  # after the time or wavelength, and the temperature


class _Settings(NamedTuple):
    plate: str
    read_type: str  # Endpoint, Kinetic, Spectrum or Well Scan
    wavelengths: list[str]
    first_row: int  # of those that were read; A is 0
    only_reduced: bool  # the export leaves out the raw values

    def scan(self, row: int, index: int, key: str, reduced: bool) -> Scan:
        """An empty scan of the `index`-th wavelength, at the time or wavelength `key`."""
        scan = Scan(row, {}, self.plate, plate=self.plate)
        name = self.wavelengths[index] if index < len(self.wavelengths) else "0"
        if reduced:
            scan.readout = "Reduced"
        elif self.read_type == "Spectrum":
            scan.readout = f"{key} nm"
        elif name == "0" or self.wavelengths.count(name) > 1:
            scan.readout = f"Read {index + 1}" + ("" if name == "0" else f", {name} nm")
        else:
            scan.readout = f"{name} nm"
        if self.read_type == "Kinetic" and not reduced:
            scan.time = f"0:{key.zfill(5)}" if key.count(":") == 1 else key  # minutes:seconds
        return scan


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    cells = sheet.whole
    if cells.shape[1] <= _FIRST_VALUE:
        return Export([])
    marks = [row for row, text in enumerate(cells[:, 0]) if text.startswith(_MARKS)]
    scans: list[Scan] = []
    grouped: list[softmax_groups.Member] = []
    for start, end in pairwise([*marks, len(cells)]):
        if cells[start, 0] == "Plate:":
            scans += _plate(cells, start, end)
        elif cells[start, 0].startswith("Group:"):
            grouped += softmax_groups.members(cells, start, end)
    if "Plate:" not in cells[:, 0]:
        scans = softmax_groups.as_scans(grouped)
    scans = [scan for scan in scans if scan.is_numeric]
    return Export(scans, softmax_groups.as_layout(grouped, {scan.plate for scan in scans}))


def _settings(line: np.ndarray) -> _Settings:
    fields = [*line[:32], *[""] * 32]
    if fields[4] == "Well Scan":
        raise InputError(
            f"'{fields[1]}' is a SoftMax Pro well scan, with many values for each well. "
            "Read the plate as an end point, or copy its reduced values into a grid."
        )
    if fields[6].upper() in ("TRUE", "FALSE"):  # fluorescence also says if it is read from below
        del fields[6]
    first_row = column_number(fields[19 if fields[5] == "Absorbance" else 28])
    if fields[18] == "1536":
        raise InputError(TOO_LARGE)
    wavelengths = fields[15].split()
    return _Settings(
        fields[1], fields[4], wavelengths, max(first_row - 1, 0), fields[6] == "Reduced"
    )


def _plate(cells: np.ndarray, start: int, end: int) -> Iterator[Scan]:
    """The raw values, then the reduced ones. Each part has a header of its own."""
    settings = _settings(cells[start])
    headers = [row for row in range(start + 1, end) if _is_header(cells[row])]
    for header, stop in pairwise([*headers, end]):
        reduced = (header != headers[0] or settings.only_reduced) and not cells[header, 1]
        layout = _as_columns if any(map(is_well, cells[header])) else _as_plates
        yield from layout(cells, range(header, stop), settings, reduced)


def _is_header(line: np.ndarray) -> bool:
    texts = [text for text in line[_FIRST_VALUE:] if text]
    # A row of faint wells may begin 1, 2, 3 too, but does not count on to its end.
    numbers = list(map(column_number, texts))
    counting = len(texts) > 2 and numbers[0] > 0 and numbers[1] == numbers[0] + 1
    counting = counting and all(b in (a + 1, numbers[0]) for a, b in pairwise(numbers))
    return line[1].startswith("Temp") or (
        not line[1] and (counting or any(map(is_well, texts[:1])))
    )


def _as_columns(cells: np.ndarray, rows: range, settings: _Settings, reduced: bool) -> list[Scan]:
    """Wells across. A time that comes again belongs to the next wavelength."""
    wells = {at: well_name(text) for at, text in enumerate(cells[rows[0]]) if is_well(text)}
    seen: Counter[str] = Counter()
    scans = []
    for row in (row for row in rows[1:] if cells[row, _FIRST_VALUE:].any()):
        scans.append(scan := settings.scan(rows[0], seen[cells[row, 0]], cells[row, 0], reduced))
        scan.wells = {well: (row, cells[row, at]) for at, well in wells.items()}
        seen[cells[row, 0]] += 1
    return scans


def _as_plates(cells: np.ndarray, rows: range, settings: _Settings, reduced: bool) -> list[Scan]:
    """Wavelengths side by side, and the cycles or the steps of a spectrum below each other."""
    numbers = [(at, column_number(text)) for at, text in enumerate(cells[rows[0]])]
    groups = [dict(run) for numbered, run in groupby(numbers, lambda pair: pair[1] > 0) if numbered]
    filled = [row for row in rows[1:] if cells[row, _FIRST_VALUE:].any()]
    if not filled:
        return []
    # Row letters that somebody has added are no times or wavelengths.
    keyed = [row for row in rows[1:] if cells[row, 0] and not is_row_letter(cells[row, 0])]
    keyed = keyed or [rows[1]]
    tops = [row - (keyed[0] - rows[1]) for row in keyed]
    # Rows that were not read are empty lines, unless somebody has deleted those.
    skipped = settings.first_row if filled[0] == rows[1] else 0
    scans = []
    for key_row, (top, bottom) in zip(keyed, pairwise([*tops, rows.stop]), strict=True):
        lines = list(zip(ROW_LETTERS[skipped:], range(top, bottom), strict=False))
        for index, group in enumerate(groups):
            scans.append(scan := settings.scan(rows[0], index, cells[key_row, 0], reduced))
            scan.wells = {
                f"{letter}{number}": (row, cells[row, at])
                for letter, row in lines
                for at, number in group.items()
                if cells[row, at]
            }
    return scans
