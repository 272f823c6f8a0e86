"""Grids of no known instrument, which only their titles tell apart."""

from dataclasses import replace

from esl.data.cells import Sheet
from esl.data.findings import Findings, listing
from esl.data.layouts.headings import experiment_in, plate_in, time_in, wavelength_in, without_marks
from esl.data.layouts.scans import Export, Scan
from esl.data.options import ImportOptions
from esl.data.roles import response_in_title, response_kind


def read_titled(
    sheet: Sheet, grids: list[Scan], options: ImportOptions, findings: Findings
) -> Export:
    """Titles may name plates, experiments, times or read-outs. Other grids are asked about."""
    timed = len(grids) > 1 and all(time_in(grid.title) for grid in grids)
    scans = [
        replace(
            grid,
            plate=plate_in(grid.title),
            experiment=experiment_in(grid.title),
            time=time_in(grid.title) if timed else "",
        )
        for grid in grids
    ]
    marks = [(scan.experiment, scan.plate, scan.time) for scan in scans]
    names = [scan.label or without_marks(scan.title) for scan in scans]
    if len(set(marks) - {("", "", "")}) == len(scans) or options.grid == "all":
        if len(set(names) - {""}) > 1 and not options.grid:
            findings.warn(
                f"The grids {listing(scan.title for scan in scans)} share one plate map. If they "
                "hold different cells or drugs, give the map a column Plate that says so."
            )
        scans = [replace(s, plate=s.plate or f"plate {n}") for n, s in enumerate(scans, 1)]
    elif options.readout or _are_readouts(scans, names, len(set(marks))):
        scans = [replace(scan, readout=name) for scan, name in zip(scans, names, strict=True)]
    else:
        scans = [replace(scan, plate="", time="", experiment="") for scan in scans]
    return Export(scans, time_course=True, response=_response(sheet, grids, names, options))


def _are_readouts(scans: list[Scan], names: list[str], plates: int) -> bool:
    if len(set(names)) < 2 or not all(names):
        return False
    on_each_plate = plates > 1 and plates * len(set(names)) == len(scans)
    return on_each_plate or all(scan.label for scan in scans) or all(map(wavelength_in, names))


def _response(sheet: Sheet, grids: list[Scan], names: list[str], options: ImportOptions) -> str:
    """What the title of the grid to be read, or else a line above it, says of the values."""
    picked = [
        grid
        for number, (grid, name) in enumerate(zip(grids, names, strict=True), 1)
        if options.grid == str(number) or options.readout == name
    ]
    grid = (picked or grids)[0]
    title = grid.label or grid.title
    if response_kind(title) not in (None, "signal"):
        return response_in_title([title])
    lines = [text for text in sheet.cells.loc[: grid.row].to_numpy().ravel() if text]
    return next((text for text in [title, *lines] if response_kind(text) == "signal"), "")
