"""From a plate reader's wells to a table: one value for each well, joined with a plate map."""

import re

import pandas as pd

from esl.data.cells import Sheet, Table, per_value
from esl.data.findings import Findings, UnansweredError, listing
from esl.data.layouts.headings import SHORTEST_COURSE_H, hours_in, is_well, time_in, well_name
from esl.data.layouts.plate_map import has_doses, join, read_plate_map, settle_controls
from esl.data.layouts.readouts import RAW_SIGNAL, average_images, choose_readout, identity, signals
from esl.data.layouts.scans import Export, Scan
from esl.data.limits import check_wells
from esl.data.numbers import exact_text, is_number
from esl.data.options import ImportOptions, OptionError
from esl.data.roles import response_kind
from esl.data.units import time_unit_in
from esl.errors import InputError


def scans_table(
    sheet: Sheet, export: Export, layers: list[Scan], options: ImportOptions, findings: Findings
) -> Table:
    """One row for each value. `grid` numbers the scans, and `title` says where each stands."""
    scans = export.scans
    check_wells(sum(len(scan.wells) for scan in scans))
    facts = pd.DataFrame(
        [(scan.readout, scan.plate, scan.experiment, scan.time, scan.image) for scan in scans],
        columns=["readout", "plate", "experiment", "elapsed_h", "image"],
        dtype=object,
    )
    facts["grid"] = facts.index + 1
    facts["title"] = [f"{scan.title} (row {scan.row})".strip() for scan in scans]
    _settle_times(facts, export.time_course, options.treatment_h)
    facts = facts.loc[:, (facts != "").any()]
    values = pd.DataFrame(
        [(row, well, text) for scan in scans for well, (row, text) in scan.wells.items()],
        columns=["row", "well", "response"],
        dtype=object,
    ).astype({"row": int})
    repeated = facts.loc[facts.index.repeat([len(scan.wells) for scan in scans])]
    cells = values.join(repeated.reset_index(drop=True))
    used = {*cells["row"].unique(), *(scan.row for scan in scans)}
    used |= {row for grid in layers for row, _ in [(grid.row, ""), *grid.wells.values()]}
    findings.drop([row for row in sheet.cells.index if row not in used], "not the plate's values")
    response = RAW_SIGNAL if export.response is None else export.response
    return Table(cells, {"response": response, "elapsed_h": "the times in the file"})


def _settle_times(facts: pd.DataFrame, time_course: bool, treatment_h: float | None) -> None:
    """Cycles that span less than the treatment are read-outs to choose from, not times in it."""
    times = facts["elapsed_h"]
    hours = per_value(times, hours_in, float)
    if time_course or hours.max() - hours.min() >= max(SHORTEST_COURSE_H, (treatment_h or 0) / 2):
        in_hours = per_value(hours, lambda value: f"{exact_text(round(value, 6))} h")
        facts["elapsed_h"] = in_hours.where(hours.notna(), times)
        return
    several = times.groupby(facts["readout"]).transform("nunique") > 1
    facts["readout"] = facts["readout"].mask(several, (facts["readout"] + " at " + times))
    facts["readout"] = per_value(facts["readout"], lambda name: name.removeprefix(" at "))
    facts["elapsed_h"] = ""


def one_value_per_well(table: Table, options: ImportOptions, findings: Findings) -> None:
    """Choose among the read-outs and the repeated readings of wells that have no doses yet."""
    table.cells = cells = table.cells.assign(well=per_value(table.cells["well"], well_name))
    turn = cells.groupby(identity(cells, "readout", "image"), sort=False).cumcount() + 1
    if "grid" not in cells or ("elapsed_h" in cells and (turn > 1).any()):
        first = cells["row"].groupby(turn).transform("first")
        cells = cells.assign(grid=turn, title=per_value(first, "from row {}".format))
    numbers = per_value(cells["grid"], str)
    if options.grid not in (None, "all"):
        if not (numbers == options.grid).any():
            most = cells["grid"].max()
            raise OptionError(
                f"There is no grid '{options.grid}'. Use all, or 1 to {most}.", "grid"
            )
        cells = cells[numbers == options.grid]
    table.cells = cells
    choose_readout(table, options, findings)
    _separate_repeats(table, options, findings)
    average_images(table, options, findings)


def _separate_repeats(table: Table, options: ImportOptions, findings: Findings) -> None:
    """Wells that come again may be on other plates, or be steps of a calculation."""
    cells = table.cells
    turn = cells.groupby(identity(cells, "image"), sort=False).cumcount() + 1
    plate = table.text("plate")
    if (turn > 1).any():
        if not options.grid:
            grids = cells.drop_duplicates("grid")
            names = grids["grid"].astype(str) + ": " + grids["title"].astype(str)
            findings.ask(
                "grid",
                f"The file has several grids or lists of wells: {listing(names)}. "
                "Read all as replicate plates, or which one?",
                ["all", *map(str, grids["grid"])],
            )
        plate = (plate + ", plate " + per_value(turn, str)).map(lambda name: name.lstrip(", "))
    table.cells = cells.drop(columns=["grid", "title"]).assign(plate=plate.astype(object))
    if not plate.any():
        table.cells["plate"] = pd.Series("plate 1", cells.index, dtype=object)


def publish_plates(table: Table, options: ImportOptions, findings: Findings) -> None:
    """Leave the wells' raw values with the findings, for the dashboard to draw."""
    unit = time_unit_in(table.headers.get("elapsed_h", "")) or options.time_unit or "h"

    def hours(text: str) -> float | None:
        return hours_in(f"{text} {unit}" if is_number(text) else text)

    plates = pd.DataFrame(
        {
            "plate": table.text("plate").replace("", "plate 1"),
            "well": per_value(table.cells["well"], well_name),
            "elapsed_h": per_value(table.text("elapsed_h"), hours, float),
            "signal": signals(table, options, Findings()),
        }
    )
    if any("," in well for well in plates["well"].unique()):  # the mean of a group, as in "B2,C2"
        plates = plates.assign(well=plates["well"].str.split(",")).explode("well")
    findings.plates = plates[per_value(plates["well"], is_well, bool)].reset_index(drop=True)


def with_plate_map(
    table: Table,
    plate_map: Sheet | None,
    own: Table | None,
    options: ImportOptions,
    findings: Findings,
) -> Table:
    """A map that was asked for wins. One found on another sheet or in the file must give doses."""
    contents, fault = None, ""
    if plate_map is not None and options.plate_map:
        contents = read_plate_map(plate_map, options, findings)
    elif plate_map is not None:
        try:
            contents = read_plate_map(plate_map, options, findings)
        except InputError as error:
            findings.note(fault := f"The sheet with the layout was not used. {error}")
    if not options.plate_map:
        contents = next((found for found in (contents, own) if found and has_doses(found)), None)
    if contents is None:
        prompt = f"{fault} What is in each well? A plate map has to give the doses."
        findings.ask("plate_map", prompt.strip())
        raise UnansweredError
    findings.plate_map = contents
    _doubt_one_map(table, contents, findings)
    if (options.response or response_kind(table.headers["response"])) in ("signal", None):
        settle_controls(contents, options, findings)
    return join(table, contents, findings)


def _doubt_one_map(table: Table, contents: Table, findings: Findings) -> None:
    """Plates named "HeLa" and "A549", or "24 h" and "72 h", are hardly replicates."""
    if contents.text("plate").any() or {"cell_line", "drug", "elapsed_h"} & set(table.cells):
        return
    names = list(table.text("plate").unique())
    kinds = {(time_in(name), *re.findall(r"[^\W\d_]{3,}", name.casefold())) for name in names}
    if len(kinds) > 1:
        findings.warn(
            f"The plates {listing(names)} share one plate map, and count as replicates. If they "
            "hold different cells, drugs or times, give the map a column Plate that says so."
        )
