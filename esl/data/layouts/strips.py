"""Finding runs of well names, across or down, with a scan in each row or column beside them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from esl.data.cells import Sheet, per_value
from esl.data.layouts.grids import column_number, is_row_letter
from esl.data.layouts.headings import hours_in, is_well, well_in, well_name
from esl.data.layouts.scans import Scan, Wells
from esl.data.limits import check_wells
from esl.data.numbers import has_number, is_number
from esl.data.units import time_unit_in

_FEWEST_WELLS = 3
_HEAD = re.compile(r"well( ?(positions?|row|id))?|<>|(cycle|zyklus) nr\.?", re.IGNORECASE)
_TIME = re.compile(r"\b(time|zeit|elapsed)\b", re.IGNORECASE)
_ASIDE = re.compile(r"^(temp|t\W |cycle|zyklus|reading|date)|°", re.IGNORECASE)


def wells_across(sheet: Sheet) -> list[Scan]:
    """One scan for each row below a row of well names, down to the next empty line."""
    cells, numbers = sheet.cells.to_numpy(), sheet.cells.index
    scans = []
    header: dict[int, str] = {}
    top = 0
    for at, line in enumerate(cells):
        named = {position: well for position, text in enumerate(line) if (well := well_in(text))}
        if len(set(named.values())) >= _FEWEST_WELLS and not any(map(is_row_letter, line[:2])):
            header, top = named, at
        elif header and numbers[at] - numbers[top] == at - top:
            wells = {well: (numbers[at], line[position]) for position, well in header.items()}
            before = zip(cells[top, : min(header)], line, strict=False)
            scans.append(_scan(numbers[top], wells, _title(cells, top), list(before)))
    return [scan for scan in scans if any(scan.texts.values())]


def wells_down(sheet: Sheet) -> list[Scan]:
    """One scan for each column beside a column of well names, or of their rows and columns."""
    cells, numbers = sheet.cells.to_numpy(), sheet.cells.index
    scans: list[Scan] = []
    count = 0
    for naming, names in _well_columns(sheet):
        heads = _heads(cells, min(names), naming[0])
        if not heads:
            continue
        check_wells(count := count + len(names) * cells.shape[1])
        title, passes = _title(cells, heads[0]), _passes(names)
        # A heading holds for the empty ones after it, as a read-out does for its cycles.
        headings = pd.Series(cells[heads[0]]).replace("", None).ffill().fillna("")
        for position in (at for at in range(cells.shape[1]) if at not in naming):
            above = [(cells[heads[0], naming[0]], headings[position])]
            above += [(_key(cells[at, :position]), cells[at, position]) for at in heads[1:]]
            for lines in passes:
                wells = {well: (numbers[at], cells[at, position]) for well, at in lines.items()}
                scans.append(_scan(numbers[heads[0]], wells, title, above))
    return [scan for scan in scans if any(scan.texts.values())]


def _passes(names: dict[int, str]) -> list[dict[str, int]]:
    """Each well's line. A list that comes to a well again has begun another pass."""
    passes: defaultdict[int, dict[str, int]] = defaultdict(dict)
    seen: Counter[str] = Counter()
    for at, well in names.items():
        passes[seen[well]][well] = at
        seen[well] += 1
    return list(passes.values())


def _well_columns(sheet: Sheet) -> Iterator[tuple[list[int], dict[int, str]]]:
    """For each unbroken run of wells: the columns that name them, and the well of each line."""
    cells = sheet.cells.to_numpy()
    for position in range(min(cells.shape[1], 30)):
        column = sheet.cells.iloc[:, position]
        names = per_value(column, lambda text: well_name(text) if is_well(text) else "").tolist()
        naming = [position]
        if position + 1 < cells.shape[1] and column.str.fullmatch("(?i)well row").any():
            naming.append(position + 1)
            names = [
                f"{letter}{column_number(number)}" if is_row_letter(letter) else ""
                for letter, number in cells[:, naming]
            ]
        for named, run in groupby(enumerate(names), lambda pair: bool(pair[1])):
            if named and len(wells := dict(run)) >= _FEWEST_WELLS:
                yield naming, wells


def _heads(cells: np.ndarray, first: int, position: int) -> range:
    """The lines that head a run: one such as "Well", then perhaps times and temperatures."""
    above = range(first - 1, max(first - 5, -1), -1)
    return range(next((at for at in above if _HEAD.fullmatch(cells[at, position])), first), first)


def _key(before: np.ndarray) -> str:
    return next((text for text in before if text and not has_number(text)), "")


def _title(cells: np.ndarray, at: int) -> str:
    texts = [text for text in cells[at - 1] if text] if at else []
    return texts[0] if len(texts) == 1 else ""


def _scan(row: int, wells: Wells, title: str, described: list[tuple[str, str]]) -> Scan:
    """`described` pairs what is said of the scan with its heading: ("Time [s]", "600")."""
    label, time = [], ""
    for key, text in described:
        if _TIME.search(key):
            time = f"{text} {time_unit_in(key) or ''}".strip() if is_number(text) else text
        elif not key and hours_in(text) is not None:
            time = text
        elif text and not (_ASIDE.search(key) or "°" in text):
            label.append(f"{text} nm" if key.casefold().startswith("wavelength") else text)
    return Scan(row, wells, title, " ".join(label), time=time)
