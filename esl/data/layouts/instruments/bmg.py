"""BMG Labtech's MARS and its readers' own exports: a grid or a column for each step."""

import re
from dataclasses import replace

from esl.data.cells import Sheet
from esl.data.layouts.headings import is_well, well_name
from esl.data.layouts.scans import Export, Scan, last_above
from esl.data.layouts.strips import wells_across, wells_down

NAME = "BMG"
SIGN = r"(^|\t)(Test ?name|Test ID|Test run no\.):(.*\n){1,8}(.*\t)?(ID1:|.*Raw Data)"
_NO_READOUT = re.compile(
    r"layout|content|concentration|dilution|^group$|temperature|volume", re.IGNORECASE
)


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    plate_of = last_above(sheet, r"(?:^|\t)ID1:[ ]*((?:(?!ID2:)[^\t])*)")
    step_of = last_above(sheet, r"^((?:.*Raw Data|.* based on |Chromatic: \d)[^\t]*)")
    # A cycle's line holds for all steps below it, and may end with a remark such as "- Inj. only".
    cycle_of = last_above(sheet, r"^(?:Cycle|Interval):? \d+ \(([^)\t-]*)")
    seconds_of = last_above(sheet, r"^Time \[s\]:\s*([\d.]+)$")
    scans = []
    for scan in grids or wells_down(sheet) or wells_across(sheet) or _chromatic_lists(sheet):
        name, seconds = scan.label or scan.title, seconds_of(scan.row)
        time = scan.time or cycle_of(scan.row) or (seconds and f"{seconds} s")
        if re.match(r"(Cycle|Interval):? \d+|Time \[|T\[", name):
            name = step_of(scan.row)
        if scan.is_numeric and not _NO_READOUT.search(name):
            name = re.sub(r"^\d+\. ", "", " ".join(name.split()))
            scans.append(replace(scan, readout=name, time=time, plate=plate_of(scan.row)))
    return Export(scans)


def _chromatic_lists(sheet: Sheet) -> list[Scan]:
    """The readers' own lists have no header but a line such as "Chromatic: 1"."""
    scans: list[Scan] = []
    for row, line in sheet.lines.items():
        well, *values = line.split("\t")
        if line.startswith("Chromatic: "):
            scans.append(Scan(row, {}, well))
        elif scans and is_well(well := well.rstrip(":")):
            if len(values) > 1 or well_name(well) in scans[-1].wells:
                return []  # nothing says what the further values are
            scans[-1].wells[well_name(well)] = row, "".join(values)
    return [replace(s, row=min(row for row, _ in s.wells.values())) for s in scans if s.wells]
