"""A plate reader's wells, joined with a plate map that says what each well holds."""

import re

import pandas as pd

from esl.data.cells import Sheet, Table, per_value
from esl.data.findings import Findings, UnansweredError, listing
from esl.data.labels import split_labels
from esl.data.layouts.grids import Grid, find_grids
from esl.data.layouts.header import cut_body
from esl.data.layouts.headings import experiment_in, plate_in, time_in, well_name
from esl.data.layouts.long import describe_rows, has_labels, settle_doses, with_labels_split
from esl.data.limits import check_wells
from esl.data.options import ImportOptions, OptionError
from esl.data.roles import drug_in, response_in_title, response_kind, role_of
from esl.errors import InputError

_MAP_TITLE = re.compile(r"\b(plate ?map|map|layout)\b", re.IGNORECASE)
_LAYERS = {"dose", "support_dose", "named_dose", "drug", "support_drug", "cell_line"}
_LAYERS |= {"environment", "treatment_h", "growth_h", "well_type"}


def read_plates(
    sheet: Sheet,
    grids: list[Grid],
    plate_map: Sheet | None,
    options: ImportOptions,
    findings: Findings,
) -> Table:
    layers = [grid for grid in grids if _is_layer(grid)]
    plates = [grid for grid in grids if not _is_layer(grid)]
    if not plates:
        raise OptionError(
            "The grids look like a plate map: none holds measurements. Open the plate reader's "
            "file, and give this one as its plate map.",
            "plate_map",
        )
    findings.layout = "plate grid"
    check_wells(sum(len(grid.wells) for grid in plates))
    plates = _choose_plates(plates, options, findings)
    used = {
        row for grid in plates + layers for row in (grid.row, *(r for r, _ in grid.wells.values()))
    }
    outside = sheet.cells.drop(list(used))
    findings.drop(outside.index, "outside the plate's grid")
    timed = len(plates) > 1 and all(time_in(grid.title) for grid in plates)
    cells = pd.DataFrame(
        [
            (
                row,
                well,
                text,
                plate_in(grid.title) or f"plate {number}",
                time_in(grid.title) if timed else "",
                experiment_in(grid.title),
            )
            for number, grid in enumerate(plates, 1)
            for well, (row, text) in grid.wells.items()
        ],
        columns=["row", "well", "response", "plate", "elapsed_h", "experiment"],
        dtype=object,
    ).astype({"row": int})
    if not cells["experiment"].any():
        del cells["experiment"]
    title = plates[0].title
    lines = [text for text in outside.loc[: plates[0].row].to_numpy().ravel() if text]
    raw = next((text for text in [title, *lines] if response_kind(text) == "signal"), "")
    header = response_in_title([title]) or (
        "" if response_kind(title) not in (None, "signal") else raw
    )
    table = Table(cells, {"response": header, "elapsed_h": "the grids' titles"})
    if layers and plate_map is None:
        return _join(table, _from_layers(layers), findings)
    return with_plate_map(table, plate_map, findings)


def _layer_role(grid: Grid) -> str | None:
    role = role_of(_MAP_TITLE.sub("", grid.title))
    return role if role in _LAYERS else None


def _is_layer(grid: Grid) -> bool:
    """Whether a grid is part of a plate map."""
    return bool(_MAP_TITLE.search(grid.title) or _layer_role(grid) or not grid.is_numeric)


def _choose_plates(plates: list[Grid], options: ImportOptions, findings: Findings) -> list[Grid]:
    """Several grids may be plates or times, but also wavelengths or steps of a calculation."""
    numbers = [str(number) for number in range(1, len(plates) + 1)]
    if options.grid in numbers:
        return [plates[numbers.index(options.grid)]]
    if options.grid not in (None, "all"):
        raise InputError(f"There is no grid '{options.grid}'. Use all, or 1 to {len(plates)}.")
    marks = {tuple(f(grid.title) for f in (experiment_in, plate_in, time_in)) for grid in plates}
    marks.discard(("", "", ""))
    if len(plates) > 1 and not options.grid and len(marks) < len(plates):
        places = listing(f"{grid.title} (row {grid.row})".strip() for grid in plates)
        prompt = f"The file has the grids {places}. Read all as replicate plates, or which one?"
        findings.ask("grid", prompt, ["all", *numbers])
    return plates


def with_plate_map(table: Table, plate_map: Sheet | None, findings: Findings) -> Table:
    if plate_map is None:
        findings.ask("plate_map", "What is in each well? A plate map has to give the doses.")
        raise UnansweredError
    try:
        layers = find_grids(plate_map)
        contents = _from_layers(layers) if layers else _from_list(plate_map)
    except InputError as error:
        raise InputError(f"In the plate map: {error}") from error
    return _join(table, contents, findings)


def _from_layers(layers: list[Grid]) -> Table:
    """A grid of labels such as "Dox 10 nM", or one grid for each role."""
    columns: dict[str, pd.Series] = {}
    headers = {}
    for grid in layers:
        role = _layer_role(grid) or ("dose" if grid.is_numeric else "drug")
        texts = pd.Series({well: text for well, (_, text) in grid.wells.items()}, dtype=object)
        if role == "named_dose":
            role, drug = ("support_dose", "support_drug") if "dose" in columns else ("dose", "drug")
            columns.setdefault(drug, texts.mask(texts != "", drug_in(grid.title)))
        elif role in columns:
            raise InputError(
                f"The grid in row {grid.row} gives the {role.replace('_', ' ')} a second time. "
                "Put a title such as 'Dose (nM)', 'Drug' or 'Cell line' above each grid."
            )
        columns[role], headers[role] = texts, grid.title
    cells = pd.DataFrame(columns, dtype=object).fillna("")
    if "dose" not in cells and "drug" in cells:
        cells = cells.assign(**split_labels(cells["drug"]))
        headers["dose"] = headers["support_dose"] = headers["drug"]
    return Table(cells.reset_index(names="well"), headers, separate_units=True)


def _from_list(sheet: Sheet) -> Table:
    findings = Findings()
    body = cut_body(sheet, ImportOptions(), findings)
    settle_doses(body, findings)
    if not body.named("well") or not (body.named("dose") or has_labels(body)):
        raise InputError("There is neither a grid nor a table with the columns Well and Dose.")
    table = with_labels_split(describe_rows(body, findings), body)
    if findings.questions:
        raise InputError(f"{findings.questions[0].prompt} Keep only that one.")
    table.cells = table.cells.drop(columns=["row", "response"], errors="ignore")
    return table


def _join(table: Table, contents: Table, findings: Findings) -> Table:
    if "dose" not in contents.cells:
        raise InputError("The plate map has no doses. Add a grid with the title 'Dose (µM)'.")
    measured = table.cells.assign(well=per_value(table.cells["well"], well_name))
    mapped = contents.cells.assign(well=per_value(contents.cells["well"], well_name))
    mapped = mapped[(mapped.drop(columns="well") != "").any(axis=1)]
    keys = ["well"]
    if "plate" in mapped and "plate" in measured and mapped["plate"].nunique() > 1:
        keys.append("plate")
        for side in (mapped, measured):
            side["plate"] = per_value(side["plate"], lambda t: re.sub(r"^plate\W*", "", t.lower()))
    if (twice := mapped.duplicated(keys)).any():
        raise InputError(f"The plate map lists {listing(mapped['well'][twice])} twice. Keep one.")
    if absent := sorted(set(mapped["well"]) - set(measured["well"])):
        findings.warn(f"The plate map names wells that were not measured: {listing(absent)}.")
    shared = [c for c in mapped if c in measured and c not in keys and measured[c].any()]
    mapped = mapped.drop(columns=shared)
    measured = measured.drop(columns=[c for c in mapped if c in measured and c not in keys])
    cells = measured.merge(mapped, on=keys, how="left", indicator="found")
    unmapped = cells.pop("found") == "left_only"
    if unmapped.all():
        raise InputError(
            f"The plate map has none of the measured wells ({listing(measured['well'], 4)}). "
            "Name wells like B2, and plates as the measurements do."
        )
    lost = cells[unmapped & (cells["response"] != "")]
    findings.drop(lost["row"], "the plate map has nothing for " + lost["well"])
    cells = cells[~unmapped].assign(place="well " + cells["well"])
    headers = table.headers | {k: v for k, v in contents.headers.items() if k in mapped}
    return Table(cells, headers, contents.separate_units)
