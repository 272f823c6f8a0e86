"""SoftMax Pro's sections "Group:", which list each sample's wells, concentration and values."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.data.cells import Table
from esl.data.labels import well_kind
from esl.data.layouts.headings import is_well, well_name
from esl.data.layouts.scans import Scan
from esl.data.numbers import has_number

_DOSE = re.compile(r"conc(entration)?\b|dose\b", re.IGNORECASE)
_VALUE = re.compile(r"values?|od(values?|[ _]?\d{3})?|r[fl]u(values?)?", re.IGNORECASE)
_PLATE = re.compile(r"(well ?)?plate ?name", re.IGNORECASE)


class Member(NamedTuple):
    """One well of a group."""

    row: int
    group: str
    plate: str
    well: str
    sample: str
    dose: str
    dose_heading: str
    values: dict[str, str]  # by heading


def members(cells: np.ndarray, start: int, end: int) -> Iterator[Member]:
    """The wells of the group in these rows. Only a sample's first well names it and its dose."""
    if end - start < 3:
        return
    name = cells[start, 0].removeprefix("Group:").strip() or cells[start, 1]
    header = list(cells[start + 1])
    wells = next((text for text in header if text.casefold() in ("well", "wells")), "")
    dose_heading = next(filter(_DOSE.match, header), "")
    plate_heading = next(filter(_PLATE.fullmatch, header), "")
    sample = dose = plate = ""
    for row in range(start + 2, end):
        line = {key: text for key, text in zip(header, cells[row], strict=True) if key}
        if not is_well(line.get(wells, "")):
            continue
        if line.get("Sample") or line.get(dose_heading):
            sample, dose = line.get("Sample", ""), line.get(dose_heading, "")
        plate = line.get(plate_heading) or plate
        values = {key: text for key, text in line.items() if _VALUE.fullmatch(key)}
        yield Member(row, name, plate, well_name(line[wells]), sample, dose, dose_heading, values)


def as_scans(wells: list[Member]) -> list[Scan]:
    """The groups' own values, for an export without its plates."""
    scans: dict[tuple[str, str, str], Scan] = {}
    for one in wells:
        for heading, text in one.values.items():
            scan = Scan(one.row, {}, one.group, readout=heading, plate=one.plate)
            scan = scans.setdefault((one.group, one.plate, heading), scan)
            if one.well in scan.wells:
                return []  # the group spans several plates, and does not say which well is where
            scan.wells[one.well] = one.row, text
    return list(scans.values())


def as_layout(wells: list[Member], plates: set[str]) -> Table | None:
    """The groups as a plate map, if they give doses and leave no doubt about a well's plate."""
    headings = {one.dose_heading for one in wells if has_number(one.dose)}
    named = all(one.plate in plates for one in wells)
    if len(headings) != 1 or not (named or len(plates) == 1):
        return None
    rows = [{"plate": one.plate, "well": one.well} | _treatment(one) for one in wells]
    cells = pd.DataFrame(rows, dtype=object).fillna("")
    if cells.duplicated(["plate", "well"]).any():
        return None
    cells = cells if len(plates) > 1 else cells.drop(columns="plate")
    return Table(cells, {"dose": headings.pop()})


def _treatment(one: Member) -> dict[str, str]:
    if kind := next(filter(well_kind, (one.group, one.sample)), ""):
        return {"dose": kind}
    if has_number(one.dose):
        return {"drug": one.group, "dose": one.dose}
    return {"unclear_label": one.group}
