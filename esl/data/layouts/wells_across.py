"""A row of wells under no instrument's name, with a read-out, plate or cycle in each row below."""

import re
from dataclasses import replace

from esl.data.cells import Sheet
from esl.data.layouts.headings import experiment_in, hours_in, is_well, plate_in, wavelength_in
from esl.data.layouts.scans import Export, Scan
from esl.data.layouts.strips import wells_across
from esl.data.limits import check_wells
from esl.data.roles import response_kind, role_of

_CORNER = re.compile(r"wells?( (id|name|positions?))?|cycle( n[ro]\.?)?|wavelength.*", re.I)
_FEWEST_WELLS = 3


def read_wells_across(sheet: Sheet) -> Export:
    """No scans unless the corner says so: under a dose or a time, this is a wide table."""
    if not any(map(_heads_wells, sheet.opening.split("\n"))):
        return Export([])
    check_wells(sheet.cells.size)
    scans = [_described(scan) for scan in wells_across(sheet) if scan.is_numeric]
    kinds = {response_kind(scan.label) for scan in scans}
    # Rows of doses are no read-outs, and of mixed rows only the user knows what the chosen one is.
    scans = [scan for scan in scans if role_of(scan.label) not in ("dose", "named_dose")]
    measured = kinds == {"signal"} or all(wavelength_in(scan.label) for scan in scans)
    response = None if measured else scans[0].label if len(kinds) == 1 else ""
    return Export(scans, time_course=True, response=response)


def _heads_wells(line: str) -> bool:
    corner, *wells = line.split("\t")
    return (
        len(wells) >= _FEWEST_WELLS and bool(_CORNER.fullmatch(corner)) and all(map(is_well, wells))
    )


def _described(scan: Scan) -> Scan:
    if hours_in(scan.label) is not None:
        return replace(scan, time=scan.label)
    plate, experiment = plate_in(scan.label), experiment_in(scan.label)
    readout = "" if plate or experiment else scan.label
    return replace(scan, readout=readout, plate=plate, experiment=experiment)
