"""Tecan i-control and SparkControl: for each label its settings, then a grid, a list or cycles."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from esl.data.cells import Sheet
from esl.data.layouts.headings import is_well, well_name
from esl.data.layouts.plate_map import is_layer
from esl.data.layouts.scans import Export, Scan, last_above
from esl.data.layouts.strips import wells_across, wells_down
from esl.data.numbers import is_number

NAME = "Tecan i-control"
SIGN = r"^(Application|Programm): *(Tecan i-control|SparkControl)"
_VALUE = re.compile(r"(Value|Wert|Mean|Mittelwert)?")
_WELL_TABLE = re.compile(r"(Cycles|Zyklen) / Well")
_SECONDS = re.compile(r"(Time|Zeit) \[s\]")
_ASIDE = re.compile(r"St\.?(Dev|Abw)|Time|Zeit|Temp|\d+;\d+", re.IGNORECASE)


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    label_of = last_above(sheet, r"^(?:Label:|Name\t)\s*([^\t]+)")
    wavelength_of = last_above(
        sheet, r"^(?:(?:Measurement |Emission )?Wavelength|Wellenlänge)\t(\d+)"
    )
    found = [grid for grid in grids if not is_layer(grid)]
    strips = wells_down(sheet) + wells_across(sheet)
    found += [scan for scan in strips if scan.is_numeric and not _ASIDE.match(scan.label)]
    found += _cycles_by_well(sheet, label_of)
    scans = []
    for scan in sorted(found, key=lambda scan: scan.row):
        # Cycles come after the settings of all labels, each under its label's name.
        name = scan.title if scan.time and ": " not in scan.title else ""
        wavelength = wavelength_of(scan.row)
        name = name or label_of(scan.row) or (f"{wavelength} nm" if wavelength else "")
        name = name if _VALUE.fullmatch(scan.label) else f"{name} {scan.label}".strip()
        scans.append(replace(scan, readout=name))
    # A label with a reference wavelength has three grids: measured, reference and difference.
    shared = Counter((scan.readout, scan.time) for scan in scans)
    for scan in scans:
        if shared[scan.readout, scan.time] > 1 and not re.match("Temp|Start", scan.title):
            scan.readout = f"{scan.readout} {scan.title}".strip()
    return Export(scans)


def _cycles_by_well(sheet: Sheet, label_of: Callable[[int], str]) -> list[Scan]:
    """With several reads in a well, each well has a table of its own, with the cycles across."""
    cells = sheet.whole
    heads = [row for row, line in sheet.lines.items() if _WELL_TABLE.fullmatch(line)]
    scans: dict[tuple[str, int, int], Scan] = {}
    seen: Counter[tuple[str, str]] = Counter()
    for head, end in pairwise([*heads, len(cells)]):
        rows = range(head + 1, min(end, head + 6))
        times = next((row for row in rows if _SECONDS.fullmatch(cells[row, 0])), None)
        means = next((row for row in rows if cells[row, 0] in ("Mean", "Mittelwert")), None)
        if times is None or means is None or not is_well(cells[head + 1, 0]):
            continue
        label, well = label_of(head), well_name(cells[head + 1, 0])
        seen[label, well] += 1  # a well that comes again is in another read
        for at in range(1, cells.shape[1]):
            if cells[means, at] and is_number(cells[times, at]):
                # Later wells are read a little later, but share their cycle's controls.
                scan = Scan(head, {}, time=f"{cells[times, at]} s")
                scan = scans.setdefault((label, seen[label, well], at), scan)
                scan.wells[well] = means, cells[means, at]
    return list(scans.values())
