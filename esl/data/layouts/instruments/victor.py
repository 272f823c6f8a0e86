"""PerkinElmer Victor (Wallac 1420): a list with the reader's clock before each label's column."""

from esl.data.cells import Sheet
from esl.data.layouts.headings import SHORTEST_COURSE_H, hours_in, is_well, well_name
from esl.data.layouts.scans import Export, Scan

NAME = "Victor"
SIGN = r"^Plate\tRepeat\tWell\tType\tTime\t"


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    scans: dict[tuple[str, str, int], Scan] = {}
    header: list[str] = []
    starts: dict[str, str] = {}  # the clock at each repeat's first well
    for row, line in zip(sheet.cells.index, sheet.cells.to_numpy().tolist(), strict=True):
        if line[:3] == ["Plate", "Repeat", "Well"]:
            header = line
        elif header and is_well(line[2]):
            plate, repeat, well = line[:3]
            for at in (at for at in range(5, len(header)) if header[at - 1] == "Time"):
                starts.setdefault(repeat, line[at - 1])
                scan = Scan(row, {}, readout=header[at], plate=f"plate {plate}")
                scans.setdefault((plate, repeat, at), scan).wells[well_name(well)] = row, line[at]
    hours = [value for value in map(hours_in, starts.values()) if value is not None]
    course = len(hours) == len(starts) > 1 and max(hours) - min(hours) >= SHORTEST_COURSE_H
    for (_, repeat, _), scan in scans.items():
        if course:
            scan.time = starts[repeat]
        elif repeat != "1":
            scan.readout += f", repeat {repeat}"
    return Export([scan for scan in scans.values() if scan.is_numeric])
