"""BMG Labtech's MARS and its readers' own exports: a grid or a column for each step."""

import re
from dataclasses import replace

from esl.data.cells import Sheet
from esl.data.layouts.scans import Export, Scan, last_above
from esl.data.layouts.strips import wells_across, wells_down

NAME = "BMG"
SIGN = r"(^|\t)(Test ?name|Test ID|Test run no\.):(.*\n){1,8}(.*\t)?(ID1:|.*Raw Data)"
_NO_READOUT = re.compile(
    r"layout|content|concentration|dilution|^group$|temperature", re.IGNORECASE
)


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    plate_of = last_above(sheet, r"(?:^|\t)ID1:[ ]*((?:(?!ID2:)[^\t])*)")
    step_of = last_above(sheet, r"^((?:.*Raw Data|.* based on |Chromatic: \d)[^\t]*)")
    scans = []
    for scan in grids or wells_down(sheet) or wells_across(sheet):
        name, time = scan.label or scan.title, scan.time
        if cycle := re.match(r"(Cycle|Interval):? \d+(?: \((.*)\))?|Time \[|T\[", name):
            name, time = step_of(scan.row), cycle[2] or ""
        if scan.is_numeric and not _NO_READOUT.search(name):
            name = re.sub(r"^\d+\. ", "", " ".join(name.split()))
            scans.append(replace(scan, readout=name, time=time, plate=plate_of(scan.row)))
    return Export(scans)
