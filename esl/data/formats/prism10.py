"""The .prism files of GraphPad Prism 10: a zip archive of JSON descriptions and CSV values.

A table's CSV has no header. Its columns are the row titles (if the table has any), then X, then
the subcolumns of each data set in turn.
"""

import csv
import io
import json
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

from esl.data import limits
from esl.data.cells import Sheet
from esl.data.formats.archive import refusing_damage
from esl.data.formats.prism_table import DataSet, by_name, prism_cell, prism_sheet

_DAMAGED = (
    "This Prism 10 file is damaged, or laid out in a way that is not known. "
    "Save it from Prism as pzfx."
)
_SINGLE = ("y_single", "text")
_SUMMARY_WIDTHS = {"y_sd": 2, "y_se": 2, "y_cv": 2, "y_errorBar": 2, "date_se": 2}  # others have 3


def prism10_tables(archive: zipfile.ZipFile) -> dict[str, Callable[[], Sheet]]:
    """The data tables. Results of analyses are not measurements, and are left out."""
    read = [part for part in archive.infolist() if part.filename.endswith((".json", ".csv"))]
    size = sum(part.file_size for part in read)
    limits.check_bytes(size, limits.MAX_DOCUMENT_BYTES, "Unpacked, the Prism file")
    with refusing_damage(_DAMAGED):
        listed = json.loads(archive.read("document.json"))["sheets"].get("data", [])
        sheets = [
            json.loads(archive.read(f"data/sheets/{uid}/sheet.json"))
            for uid in dict.fromkeys(listed)
        ]
        return by_name(
            (_title(sheet), partial(_load, archive, sheet["table"]))
            for sheet in sheets
            if "table" in sheet
        )


def _title(part: dict[str, Any]) -> str:
    title = part.get("title") or ""
    return " ".join((title.get("string", "") if isinstance(title, dict) else title).split())


def _load(archive: zipfile.ZipFile, table: dict[str, Any], name: str) -> Sheet:
    with refusing_damage(_DAMAGED):
        text = archive.read(f"data/tables/{table['uid']}/data.csv").decode("utf-8-sig")
        limits.check_shape(text.count("\n"), len(table.get("dataSets", [])))
        rows = list(csv.reader(io.StringIO(text, newline="")))
        width = max(map(len, rows), default=0)
        limits.check_shape(len(rows), width)
        positions = iter(range(width))

        def take(uid: str | None, form: str) -> DataSet:
            """The next data set, which uses up as many of the CSV's columns as it has."""
            described = json.loads(archive.read(f"data/sets/{uid}.json")) if uid else {}
            count = _subcolumn_count(described, described.get("format", form), table)
            subcolumns = []
            for number, position in zip(range(count), positions, strict=False):
                excluded = _excluded_rows(described, number, len(rows))
                cells = (row[position].strip() if position < len(row) else "" for row in rows)
                subcolumns.append([prism_cell(c, at in excluded) for at, c in enumerate(cells)])
            return DataSet(_title(described), subcolumns)

        form = table.get("dataFormat", "y_single")
        axes = [
            take(table[key], "y_single")
            for key in ("rowTitlesDataSet", "xDataSet")
            if table.get(key)
        ]
        responses = [take(uid, form) for uid in table.get("dataSets", [])]
        if any(row[position] for position in positions for row in rows if position < len(row)):
            raise ValueError("More columns than the data sets account for")
        summarised = form not in (*_SINGLE, "y_replicates")
        return prism_sheet(name, table.get("format", ""), axes[::-1], responses, summarised)


def _subcolumn_count(described: dict[str, Any], form: str, table: dict[str, Any]) -> int:
    if form == "series":  # X is computed from a start and a step, and has no column
        return 0
    if form == "y_replicates":
        ends = [_span(entry["range"]).stop for entry in described.get("replicate ranges", [])]
        return int(
            table.get("replicatesCount") or max([*ends, len(described.get("replicates", []))])
        )
    return 1 if form in _SINGLE else _SUMMARY_WIDTHS.get(form, 3)


def _span(text: str | int) -> range:
    """The numbers meant by "3" or "0~2"."""
    ends = str(text).split("~")
    return range(int(ends[0]), int(ends[-1]) + 1)


def _excluded_rows(described: dict[str, Any], subcolumn: int, rows: int) -> set[int]:
    entries = described.get("replicates", [])[subcolumn : subcolumn + 1] or [
        entry["replicate"]
        for entry in described.get("replicate ranges", [])
        if subcolumn in _span(entry["range"])
    ]
    excluded: set[int] = set()
    for entry in entries:
        if "EXCLUDED" in entry.get("commonAttributes", []):
            return set(range(rows))
        for cells in entry.get("cellAttributes", []):
            if "EXCLUDED" in cells.get("attributes", []):
                excluded.update(*(_span(part)[:rows] for part in str(cells["rows"]).split(",")))
    return excluded
