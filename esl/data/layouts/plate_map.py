"""Plate maps, which say what each well holds, and how they are joined with measured wells."""

import re

import pandas as pd

from esl.data.cells import Sheet, Table, per_value
from esl.data.findings import Findings, listing
from esl.data.labels import parse_label, split_labels, well_kind
from esl.data.layouts.grids import find_grids
from esl.data.layouts.header import cut_body
from esl.data.layouts.headings import is_well, well_name
from esl.data.layouts.long import (
    describe_rows,
    drop_false_doses,
    has_labels,
    report_unused,
    settle_doses,
    with_labels_split,
)
from esl.data.layouts.marks import settle_marks
from esl.data.layouts.scans import Scan
from esl.data.layouts.series import name_series
from esl.data.numbers import has_number, parse_number
from esl.data.options import ImportOptions
from esl.data.roles import drug_in, is_date, role_of
from esl.data.units import plain
from esl.errors import InputError

VERSION = 1  # of the maps that the dashboard saves
_MAP_TITLE = re.compile(r"\b(plate ?map|map|layout)\b", re.IGNORECASE)
_LAYERS = {"dose", "support_dose", "named_dose", "drug", "support_drug", "cell_line"}
_LAYERS |= {"environment", "treatment_h", "growth_h", "well_type"}
_SAMPLE = re.compile(r"sample|unknown|un|std|standard|spl|sm\d*|well|group", re.IGNORECASE)
_MEASURED = ("response", "control", "blank", "readout", "image")


def read_plate_map(
    sheet: Sheet, options: ImportOptions | None = None, findings: Findings | None = None
) -> Table:
    """A map in any layout, as text cells by role. `options` may give its columns their roles."""
    if sheet.cells.empty:
        raise InputError("The plate map is empty. Say in it what each well holds.")
    stated = re.match(r"# ESL plate map\W+version (\d{1,9})", sheet.opening)
    if stated and int(stated[1]) > VERSION:
        raise InputError("The plate map was made by a newer ESL. Update ESL to use it.")
    try:
        if layers := find_grids(sheet):
            return from_layers(layers)
        return _from_list(sheet, options or ImportOptions(), findings or Findings())
    except InputError as error:
        raise InputError(f"In the plate map: {error}") from error


def _layer_role(grid: Scan) -> str | None:
    role = role_of(_MAP_TITLE.sub("", grid.label or grid.title))
    return role if role in _LAYERS else None


def is_layer(grid: Scan) -> bool:
    """Whether a grid is part of a plate map."""
    if not grid.is_numeric:
        return True
    # Doses repeat. Numbers that nearly all differ are measured, even under "Cisplatin (µM)".
    texts = [text for text in grid.texts.values() if text]
    measured = len(set(texts)) > max(24, 0.7 * len(texts))
    return not measured and bool(_MAP_TITLE.search(grid.title) or _layer_role(grid))


def from_layers(layers: list[Scan]) -> Table:
    """A grid of labels such as "Dox 10 nM", or one grid for each role."""
    columns: dict[str, pd.Series] = {}
    headers = {}
    for grid in layers:
        texts, title = pd.Series(grid.texts, dtype=object), grid.label or grid.title
        amounts = "drug" in columns and 2 * sum(map(has_number, texts)) > sum(map(bool, texts))
        role = _layer_role(grid) or ("dose" if grid.is_numeric or amounts else "drug")
        if role == "named_dose":
            role, drug = ("support_dose", "support_drug") if "dose" in columns else ("dose", "drug")
            columns.setdefault(drug, texts.mask(texts != "", drug_in(title)))
        elif role in columns:
            raise InputError(
                f"The grid in row {grid.row} gives the {role.replace('_', ' ')} a second time. "
                "Write a title such as 'Dose (nM)', 'Drug' or 'Cell line' above each grid."
            )
        columns[role], headers[role] = texts, title
    cells = pd.DataFrame(columns, dtype=object).fillna("")
    if "dose" not in cells and "drug" in cells:
        cells = cells.assign(**split_labels(cells["drug"], columns))
        headers["dose"] = headers["support_dose"] = headers["drug"]
    return Table(cells.reset_index(names="well"), headers, separate_units=True)


def _from_list(sheet: Sheet, options: ImportOptions, findings: Findings) -> Table:
    own = Findings()  # its rows and columns are not those of the measurements
    columns = {role: header for role, header in options.columns.items() if role != "control"}
    body = cut_body(sheet, options.replacing(columns=columns), own)
    # One map serves several experiments, so the day on which it was written names none.
    dates = [name for name in body.named("experiment") if is_date(name) and name not in body.hints]
    body.roles.update(dict.fromkeys([*body.named(*_MEASURED), *dates], "ignore"))
    settle_marks(body, own)
    drop_false_doses(body)
    settle_doses(body, own)
    if not body.named("well") or not (body.named("dose") or has_labels(body)):
        raise InputError(
            "There is neither a grid nor a table with the columns Well and Dose. If one of "
            f"{listing(body.roles)} holds the wells or the doses, give it that role."
        )
    name_series(body, findings)
    table = with_labels_split(describe_rows(body, own), body)
    report_unused(body, own)
    for warning in own.warnings:
        findings.warn(f"In the plate map: {warning}", own.remedies.get(warning, ""))
    for question in own.questions:
        prompt = f"In the plate map: {question.prompt}"
        findings.ask(question.option, prompt, question.choices, question.role)
    table.cells = table.cells.drop(columns="row")
    return table


def has_doses(contents: Table) -> bool:
    """Whether a map that came unasked gives doses. Sample names such as "Unknown 3" do not."""
    doses, drugs = contents.text("dose"), contents.text("drug")
    dosed = per_value(doses, lambda text: parse_number(text).value > 0, bool)
    if contents.headers.get("dose") == contents.headers.get("drug"):  # both come from one label
        numbered = per_value(drugs, lambda name: bool(_SAMPLE.fullmatch(name)), bool)
        dosed &= ~(numbered & per_value(doses, str.isdecimal, bool))
    return bool(dosed.any())


def settle_controls(contents: Table, options: ImportOptions, findings: Findings) -> None:
    """Where no well is called a control, those with a label but no dose may be the controls."""
    cells, labels = contents.cells, contents.text("unclear_label")
    if chosen := options.columns.get("control"):
        named = per_value(labels, plain) == plain(chosen)
        if named.any():
            cells.loc[named, ["dose", "unclear_label"]] = "0", ""
            findings.note(f"The wells labelled '{chosen}' were taken as the controls.")
            return
    undosed = [label for label in labels.unique() if label and not parse_label(label)]
    said = pd.concat([contents.text(role) for role in ("dose", "drug", "well_type")]).unique()
    if undosed and not any(well_kind(t) == "control" or parse_number(t).value == 0 for t in said):
        findings.ask(
            "columns",
            f"No well is labelled as a control. Are those with {listing(undosed)} the untreated "
            "controls? If not, give a plate map that names the controls.",
            undosed,
            "control",
        )


def plate_key(name: str) -> str:
    return re.sub(r"^plate\W*", "", name.casefold())


def _with_groups(mapped: pd.DataFrame, groups: set[str]) -> pd.DataFrame:
    """A value headed "B2,C2" is the mean of those wells, so the map must give them one content."""
    for group in sorted(groups - set(mapped["well"])):
        member = mapped["well"].isin(group.split(","))
        joined = mapped[member].drop(columns="replicate", errors="ignore").assign(well=group)
        joined = joined.drop_duplicates()
        if joined.duplicated(list(joined.filter(["well", "plate_key"]))).any():
            raise InputError(
                f"The file has one mean for the wells {group}, but the plate map gives them "
                "different contents. Correct the map, or export each well by itself."
            )
        mapped = pd.concat([mapped[~member], joined]).fillna("")
    return mapped


def join(table: Table, contents: Table, findings: Findings) -> Table:
    """The measured wells, each with what the map says of it."""
    if "dose" not in contents.cells:
        raise InputError("The plate map has no doses. Add a grid with the title 'Dose (µM)'.")
    measured = table.cells
    mapped = contents.cells.assign(well=per_value(contents.cells["well"], well_name))
    mapped = mapped[(mapped.drop(columns=["well", "plate"], errors="ignore") != "").any(axis=1)]
    keys = ["well"]
    if "plate" in mapped and "plate" in measured:
        named, read = (per_value(side["plate"], plate_key) for side in (mapped, measured))
        # A map of one plate serves all plates, unless it names one of them.
        if named.nunique() > 1 or named.isin(read.unique()).any():
            keys.append("plate_key")
            mapped, measured = mapped.assign(plate_key=named), measured.assign(plate_key=read)
    if (twice := mapped.duplicated(keys)).any():
        raise InputError(f"The plate map lists {listing(mapped['well'][twice])} twice. Keep one.")
    read_wells = set(measured["well"].unique())
    mapped = _with_groups(mapped, {well for well in read_wells if "," in well})
    if absent := sorted(set(mapped["well"]) - read_wells):
        findings.warn(f"The plate map names wells that were not measured: {listing(absent)}.")
    # What the measurements say wins, except for the kind of well, where readers write codes.
    both = [role for role in mapped if role in measured and role not in keys]
    said = [role for role in both if role != "well_type" and measured[role].any()]
    mapped = mapped.drop(columns=said)
    measured = measured.drop(columns=[role for role in both if role not in said])
    cells = measured.merge(mapped, on=keys, how="left", indicator="found")
    unmapped = cells.pop("found") == "left_only"
    if unmapped.all():
        plates = f" on {listing(measured['plate'], 4)}" if len(keys) > 1 else ""
        raise InputError(
            f"The plate map has none of the measured wells ({listing(measured['well'], 4)}"
            f"{plates}). Name wells like B2, and plates as the measurements do."
        )
    lost = cells[unmapped & (cells["response"] != "")]
    wells = listing(lost["well"]).replace("'", "")
    findings.drop(lost["row"], f"the plate map has nothing for {wells}")
    cells = cells[~unmapped].drop(columns=keys[1:])
    real = per_value(cells["well"], is_well, bool)
    cells = cells.assign(place=cells["well"].mask(real, "well " + cells["well"]))
    headers = table.headers | {k: v for k, v in contents.headers.items() if k in mapped}
    return Table(cells, headers, contents.separate_units)
