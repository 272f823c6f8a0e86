"""Sartorius Incucyte: times down and wells across, or a grid for each time.

A heading is a well (B2), one of its images (B2, Image 1), or what Incucyte's own plate map says:
"HeLa (1) 2K cells / well Dox 10 nM (B2)", without the well if replicates were averaged.
The well may also follow a colon. The mean of a group of wells is headed by them all: "B2,C2".
"""

import re
from dataclasses import replace

import pandas as pd

from esl.data.cells import Sheet, Table, column_letters
from esl.data.labels import parse_label, samples_in, well_kind
from esl.data.layouts.headings import hours_in, well_in, well_name
from esl.data.layouts.scans import Export, Scan, last_above
from esl.data.numbers import is_number
from esl.data.units import time_unit_in

NAME = "Incucyte"
SIGN = (
    r"^Date Time\t.*Elapsed( \(\w+\))?\t|^Time Stamp:\t.*\tElapsed:"
    r"|Elapsed[^\t]*\t.*[\dK] ?(cells )?/ well"
)
_IMAGE = re.compile(r",? ?\bImage (\d+)", re.IGNORECASE)
_ERROR = re.compile(r"\bStd\.? (Err|Dev)", re.IGNORECASE)
# A label is a row of items, each a name with a seeding density or a concentration.
_ITEM = re.compile(
    r"[\s,]*(?P<name>.*?)\s*"
    r"(?:(?:\(\d+\)\s*)?(?P<density>(?<![^\s)])[\d.,]+ ?K?) ?(?:cells )?/ well"
    r"|(?<=\s)(?P<passage>\(\d+\))"
    r"|(?<!\S)(?P<dose>\d[\d.,]*(?:[eE][+-]?\d+)? ?(?:[munpµμ]?M|[munpµμ]?g/m?[lL]|%))(?![^\s,]))"
)
_WELLS = r"[A-P]\d{1,2}(?:, ?[A-P]\d{1,2})*"
_AFTER_COLON = re.compile(rf": ?({_WELLS})$")
_GROUP = re.compile(rf"(?:^|\()({_WELLS})\)?$")
_NO_COMPOUND = "no compound"


def read(sheet: Sheet, grids: list[Scan]) -> Export:
    scans, labels = (_from_grids(sheet, grids), {}) if grids else _from_table(sheet)
    metric_of = last_above(sheet, r"^Metric:\s*([^\t]*)")
    vessel_of = last_above(sheet, r"^(?:Vessel Name|Label):\s*([^\t]*)")
    single = len({scan.time for scan in scans}) == 1
    for scan in scans:
        scan.readout, scan.plate = metric_of(scan.row), vessel_of(scan.row)
        if single and not hours_in(scan.time):
            scan.time = ""  # one scan at the end of the assay is its own time 0
    layout = None
    if labels:
        contents = map(_contents, _with_cells_marked(list(labels.values())))
        cells = pd.DataFrame(contents, list(labels), dtype=object).fillna("")
        # Wells seeded at different densities need controls of their own.
        if cells["density"].nunique() > cells["cell_line"].nunique():
            cells["environment"] = (cells["environment"] + " " + cells["density"]).map(str.strip)
        cells = cells.drop(columns="density").astype(object).reset_index(names="well")
        layout = Table(cells, separate_units=True)
    return Export(scans, layout, time_course=True)


def _with_unit(text: str, said: str) -> str:
    """Elapsed times are hours, unless what is said of them names another unit."""
    return f"{text} {time_unit_in(said) or 'h'}" if is_number(text) else text


def _from_grids(sheet: Sheet, grids: list[Scan]) -> list[Scan]:
    elapsed_of = last_above(sheet, r"\tElapsed:\t([^\t]+)")
    unit_of = last_above(sheet, r"\tElapsed:\t[^\t]+\t?([^\t]*)")
    return [
        replace(
            grid,
            time=_with_unit(elapsed_of(grid.row), unit_of(grid.row)),
            image="".join(_IMAGE.findall(grid.title)),
        )
        for grid in grids
        if grid.is_numeric and not _ERROR.search(grid.title)
    ]


def _from_table(sheet: Sheet) -> tuple[list[Scan], dict[str, str]]:
    """The scans, and the label of each well that has one."""
    scans: list[Scan] = []
    labels: dict[str, str] = {}
    images: dict[str, dict[int, str]] = {}  # image -> position -> well
    elapsed, top, said = 0, 0, ""
    # Without the program's own first lines, doses as headings make an ordinary table.
    unedited = any(line.startswith("Metric:") for line in sheet.opening.split("\n"))
    for row, line in zip(sheet.cells.index, sheet.cells.to_numpy(), strict=True):
        if found := [at for at, text in enumerate(line[:3]) if text.startswith("Elapsed")]:
            elapsed, top, said, images = found[0], row, line[found[0]], {}
            if _ERROR.match(sheet.lines.get(row - 1, "")):
                continue
            treated = unedited and any(map(_names_a_treatment, line))
            for at, heading in list(enumerate(line))[elapsed + 1 :]:
                label = _AFTER_COLON.sub(r" (\1)", _IMAGE.sub("", heading).strip(": "))
                described = "/ well" in label or (treated and label)
                if not (well := well_in(label) or _group_in(label)) and described:
                    well = f"column {column_letters(sheet.cells.columns[at])}"
                if well and not _ERROR.search(heading):
                    images.setdefault("".join(_IMAGE.findall(heading)), {})[at] = well
                    if text := _GROUP.sub("", label).strip():
                        labels[well] = text
        elif hours_in(time := _with_unit(line[elapsed], said)) is not None:
            for image, wells in images.items():
                values = {well: (row, line[at]) for at, well in wells.items()}
                scans.append(Scan(top, values, time=time, image=image))
    return scans, labels


def _group_in(label: str) -> str:
    match = _GROUP.search(label)
    return ",".join(map(well_name, re.split(", ?", match[1]))) if match else ""


def _with_cells_marked(labels: list[str]) -> list[str]:
    """Without a density or a passage, only the untreated wells show which words name the cells."""
    if any(item["density"] or item["passage"] for text in labels for item in _ITEM.finditer(text)):
        return labels
    bare = {f"{text} control" for text in labels if not _names_a_treatment(text)}
    samples = samples_in({*labels, *bare})
    if not any(item["name"] for _, rest in samples.values() for item in _ITEM.finditer(rest)):
        return labels
    samples |= {name: (name, "") for name, _ in samples.values()}
    return [" (1) ".join(samples[text]) if text in samples else text for text in labels]


def _names_a_treatment(label: str) -> bool:
    return bool(_ITEM.search(label) or well_kind(label))


def _contents(label: str) -> dict[str, str]:
    # A name may also follow its dose, as in "10 nM Dox".
    if (parts := parse_label(label)) and parts.drug and label.startswith(parts.dose):
        label = f"{parts.drug} {parts.dose} {parts.support_drug} {parts.support_dose}"
    items = list(_ITEM.finditer(label))
    cells = [item for item in items if not item["dose"]]
    dosed = [item for item in items if item["dose"]]
    drugs = [item for item in dosed if not well_kind(item["name"])]
    rest = _ITEM.sub("", label).strip(" ,")
    facts = {
        "cell_line": ", ".join(item["name"] for item in cells),
        "density": ", ".join(f"{item['density']} per well" for item in cells if item["density"]),
        "environment": "" if well_kind(rest) or not items else rest,
    }
    if len(drugs) > 2 or not (dosed or well_kind(rest)):
        return facts | {"unclear_label": _NO_COMPOUND if cells and not dosed else label.strip()}
    for prefix, item in zip(("", "support_"), drugs, strict=False):
        facts |= {f"{prefix}drug": item["name"], f"{prefix}dose": item["dose"]}
    return facts if drugs else facts | {"dose": rest if well_kind(rest) else "0"}
