"""Agilent BioTek Gen5: grids with a labelled line for each read-out, lists, and its own layout."""

import re
from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from esl.data.cells import Sheet, Table
from esl.data.labels import parse_label, well_kind
from esl.data.layouts.scans import Export, Scan, last_above
from esl.data.layouts.strips import wells_across, wells_down
from esl.data.numbers import has_number

NAME = "BioTek Gen5"
SIGN = (
    r"^Software Version\t\d|^Procedure (Details|Summary)$|\tWell ID$|^Time\tT\W+ .*\t[A-P]\d+\t"
    r"|^Results\nWell( ID\t(Name\t)?Well|\t[A-P]\d+)\t"
)
_LAYOUT = ("Well ID", "Name", "Conc/Dil")
_STATISTICS = re.compile(r"Count|Mean|Std Dev|CV \(%\)")


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    plate_of = last_above(sheet, r"^Plate Number\t([^\t]+)")
    scans: list[Scan] = []
    layouts: dict[str, dict[str, dict[str, str]]] = {}
    found = grids + wells_across(sheet)
    drawn = any(grid.label == "Well ID" for grid in grids)
    # Beside grids of values, lists only repeat them.
    if not any(map(_is_readout, found)):
        found += [scan for scan in _lists(sheet, plate_of) if _is_readout(scan) or not drawn]
    for scan in found:
        plate, name = plate_of(scan.row), scan.label or scan.title
        if name in _LAYOUT:
            layouts.setdefault(plate, {}).setdefault(name, {}).update(scan.texts)
        elif _is_readout(scan):
            scans.append(replace(scan, plate=plate, readout=name))
    rows = [row for plate, lines in layouts.items() for row in _contents(plate, lines, not drawn)]
    if not rows:
        return Export(scans)
    cells = pd.DataFrame(rows, dtype=object).fillna("")
    return Export(
        scans,
        Table(cells if len(layouts) > 1 else cells.drop(columns="plate"), {"dose": "Conc/Dil"}),
    )


def _is_readout(scan: Scan) -> bool:
    name = scan.label or scan.title
    described = name in _LAYOUT or scan.title == "Layout" or _STATISTICS.fullmatch(name)
    return scan.is_numeric and not described


def _lists(sheet: Sheet, plate_of: Callable[[int], str]) -> list[Scan]:
    """Each step of a calculation has a list that repeats the column of the step before."""
    scans: dict[tuple[object, ...], Scan] = {}
    for scan in wells_down(sheet):
        scans.setdefault((plate_of(scan.row), scan.label, scan.time, *scan.texts.items()), scan)
    return list(scans.values())


def _contents(plate: str, lines: dict[str, dict[str, str]], listed: bool) -> list[dict[str, str]]:
    """A plate's layout, well by well. A list names a sample only at the first of its wells."""
    rows = []
    said = ["", "", ""]
    for well in lines.get("Well ID", {}):
        own = [lines.get(line, {}).get(well, "") for line in _LAYOUT]
        code, name, dose = said = said if listed and not own[0] else own
        if code:
            rows.append({"plate": plate, "well": well} | _treatment(code, name, dose))
    return rows


def _treatment(code: str, name: str, dose: str) -> dict[str, str]:
    """Gen5 numbers the steps of a series: DOX1:2 is the second dose of DOX1, and STD2 of STD."""
    sample = re.sub(r":\d+$|(?<=^STD)\d+$", "", code)
    if kind := next((text for text in (name, sample) if well_kind(text)), ""):
        return {"dose": kind}
    if has_number(dose):
        return {"drug": name or sample, "dose": dose}
    if (label := parse_label(name)) and not label.dose.isdecimal() and not label.support_dose:
        return {"drug": label.drug, "dose": label.dose}
    return {"unclear_label": name or sample}
