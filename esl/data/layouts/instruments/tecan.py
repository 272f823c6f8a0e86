"""Tecan i-control and SparkControl: for each label its settings, then a grid, a list or cycles."""

import re
from collections import Counter
from dataclasses import replace

from esl.data.cells import Sheet
from esl.data.layouts.plate_map import is_layer
from esl.data.layouts.scans import Export, Scan, last_above
from esl.data.layouts.strips import wells_across, wells_down

NAME = "Tecan i-control"
SIGN = r"^(Application|Programm): *(Tecan i-control|SparkControl)"
_VALUE = re.compile(r"(Value|Wert|Mean|Mittelwert)?")
_ASIDE = re.compile(r"St\.?(Dev|Abw)|Time|Zeit|Temp|\d+;\d+", re.IGNORECASE)


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    label_of = last_above(sheet, r"^(?:Label:|Name\t)\s*([^\t]+)")
    wavelength_of = last_above(
        sheet, r"^(?:(?:Measurement |Emission )?Wavelength|Wellenlänge)\t(\d+)"
    )
    found = [grid for grid in grids if not is_layer(grid)]
    strips = wells_down(sheet) + wells_across(sheet)
    found += [scan for scan in strips if scan.is_numeric and not _ASIDE.match(scan.label)]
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
