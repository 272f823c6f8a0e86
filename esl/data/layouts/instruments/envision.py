"""PerkinElmer EnVision: for each plate its "Plate information", then a grid, a block or a list."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

from esl.data.cells import Sheet
from esl.data.layouts.blocks import PLATES, Block
from esl.data.layouts.grids import column_number
from esl.data.layouts.scans import Export, Scan, is_value
from esl.data.layouts.strips import wells_down

NAME = "EnVision"
SIGN = r"^Plate information$|^Basic assay information$|^Results for .* - channel \d"
_STEPS = {"Kinetics": "cycle", "ScanX": "x", "ScanY": "y"}


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    facts = _plate_information(sheet)
    found = [grid for grid in grids if grid.is_numeric] or _bare_plates(sheet)
    found = found or [scan for scan in wells_down(sheet) if re.match("(Calc)?Result", scan.label)]
    starts = list(facts)
    # The export can put a plate's information after its values instead.
    after = bool(found and starts and found[0].row < starts[0])
    steps = [key for key in _STEPS if _varies_within_a_label(facts, key)]
    scans = []
    for scan in found:
        at = bisect_right(starts, scan.row) - (0 if after else 1)
        about = facts[starts[min(at, len(starts) - 1)]] if starts else {}
        titled = re.match(r"(?:Results for |Calculated results: )(.*)", scan.title)
        name = titled[1] if titled else _label(about)
        name = f"{name.split(' = ')[0]} {scan.label}".strip()
        if about.get("Repeat", "1") != "1":
            name += f", repeat {about['Repeat']}"
        # Cycles and the points of a well scan are further readings of one plate, not other plates.
        for key in steps:
            name += f", {_STEPS[key]} {about[key]}" if key in about else ""
        barcode = about.get("Barcode", "").strip('="')
        plate = barcode if barcode not in ("", "N/A") else f"plate {about.get('Plate', 1)}"
        scans.append(replace(scan, plate=plate, readout=name))
    return Export(scans)


def _label(about: dict[str, str]) -> str:
    return about.get("Label") or about.get("Meas") or about.get("Formula", "")


def _varies_within_a_label(facts: dict[int, dict[str, str]], key: str) -> bool:
    said = {(_label(about), about[key]) for about in facts.values() if key in about}
    return len(said) > len({label for label, _ in said})


def _plate_information(sheet: Sheet) -> dict[int, dict[str, str]]:
    """By row: a line of names and a line of values."""
    cells = sheet.whole
    return {
        row: dict(zip(cells[row], cells[row + 1], strict=True))
        for row, line in sheet.lines.items()
        if line.startswith("Plate\tRepeat\tBarcode") and row + 1 < len(cells)
    }


def _bare_plates(sheet: Sheet) -> list[Scan]:
    """The format "Plate" has no letters or numbers. Wells that were not read are empty fields."""
    if sheet.lengths is None or sheet.lengths.nunique() <= 2:
        return [block.scan(sheet) for block in _below_their_information(sheet)]
    return [block.scan(sheet) for block in _runs_of_values(sheet, sheet.lengths.to_dict())]


def _below_their_information(sheet: Sheet) -> Iterator[Block]:
    """A spreadsheet makes empty lines and unread rows look alike, but leaves them in place.

    Row A is the second line after the plate's information. That holds only if nobody deleted
    empty lines, so the lines up to the next section must add up to a whole plate.
    """
    cells = sheet.whole
    numeric = {row for row in sheet.lines if all(is_value(text) for text in cells[row] if text)}
    worded = [row for row in sheet.lines if row not in numeric]
    for above, below in pairwise(worded):
        rows = [row for row in range(above + 1, below) if row in numeric]
        if len(rows) < 2 or rows[0] < above + 2 or "De=" not in sheet.lines[above]:
            continue
        for height, width in PLATES:
            spare = below - (above + 2 + height)
            if 1 <= spare <= 2 and rows[-1] < below - spare and not cells[rows, width:].any():
                yield Block(above + 2, 0, height, width)


def _runs_of_values(sheet: Sheet, lengths: dict[int, int]) -> Iterator[Block]:
    def width(row: int) -> int:
        texts = sheet.whole[row] if row < len(sheet.whole) else ()
        return lengths[row] if all(is_value(text) for text in texts if text) else 0

    height, widest = PLATES[-1]
    for fields, run in groupby(lengths, width):
        rows = list(run)
        # A like line next to it is a damaged row of the plate, whose rows would then be shifted.
        alone = fields not in (lengths.get(rows[0] - 1), lengths.get(rows[-1] + 1))
        if alone and 3 < fields <= widest + 1 and 1 < len(rows) <= height:
            block = Block(rows[0], 0, len(rows), min(fields, widest))
            cells = block.cells(sheet)
            # Column numbers, left over from a grid that lost its letters, are not row A.
            if cells.any() and list(map(column_number, cells[0, :3])) != [1, 2, 3]:
                yield block
