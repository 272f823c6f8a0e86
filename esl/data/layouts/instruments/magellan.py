"""Tecan Magellan's lists: "Well positions" among the read-outs, and the method's settings below.

Its grids need no reader of their own.
"""

from dataclasses import replace

from esl.data.cells import Sheet
from esl.data.layouts.scans import Export, Scan
from esl.data.layouts.strips import wells_across, wells_down

NAME = "Tecan Magellan"
SIGN = r"(^|\t)Well positions(\t|$)|^Date of measurement:(.*\n)+Meas\. temperature"
_NO_READOUTS = ("Plate", "Layout", "Replicate Info", "Dilution factors", "Original Concs")


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    columns = wells_down(sheet) or wells_across(sheet)
    plates = [set(scan.texts.values()) - {""} for scan in columns if scan.label == "Plate"]
    plate = min(plates[0]) if len(plates) == 1 and len(plates[0]) == 1 else ""
    return Export(
        [
            replace(scan, readout=scan.label, plate=plate)
            for scan in columns
            if scan.is_numeric and scan.label not in _NO_READOUTS
        ]
    )
