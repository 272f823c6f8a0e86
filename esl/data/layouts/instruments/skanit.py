"""Thermo Scientific SkanIt: for each wavelength and plate a grid of values and one of samples.

Its lists have ordinary headers, and need no reader of their own.
"""

import re
from dataclasses import replace

from esl.data.cells import Sheet
from esl.data.layouts.scans import Export, Scan, last_above
from esl.data.layouts.strips import wells_across

NAME = "SkanIt"
SIGN = r"\AMeasurement results$|\.skax$"
_WAVELENGTH = r"(?:Wavelength|Excitation|Emission|Ex\b|Em\b)"


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    light_of = last_above(sheet, rf"^(?:Wavelength: *|(?={_WAVELENGTH}))([^\t]*\d nm[^\t]*)")
    # The plate's name stands alone on the last line above its first grid.
    plate_of = last_above(sheet, rf"^(?!{_WAVELENGTH}|Reading)([^\t]+)$")
    scans = []
    for scan in grids or wells_across(sheet):
        if scan.is_numeric and not re.search(r"\bSample$", scan.title):
            light = "" if light_of(scan.row) == "0 nm" else light_of(scan.row)
            corner = sheet.lines[scan.row].split("\t")[0] if grids else ""
            name = f"{corner} {light}".strip()
            scans.append(replace(scan, readout=name, plate=plate_of(scan.row - 1)))
    return Export(scans)
