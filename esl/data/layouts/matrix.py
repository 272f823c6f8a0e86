"""Two-drug matrices: the main drug's doses down, the second's across, one block or several."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from esl.data.cells import Sheet, Table, column_letters
from esl.data.findings import Findings, listing
from esl.data.labels import well_kind
from esl.data.layouts.headings import time_in
from esl.data.limits import check_wells
from esl.data.numbers import has_number, is_number, parse_number
from esl.data.options import ImportOptions
from esl.data.roles import ROLES, drug_in, response_in_title, role_of
from esl.data.units import dose_unit_in, is_by_mass, logarithm_base, time_unit, time_unit_in
from esl.errors import InputError

_SETTINGS = ("drug", "support_drug", "cell_line", "environment", "dose_unit", "support_dose_unit")
_TIMES = ("treatment_h", "growth_h", "elapsed_h")


@dataclass
class _Block:
    row: int
    corner: int  # the position of the column of doses
    label: str  # the text in the corner
    doses: dict[int, str]  # position -> dose of the second drug
    settings: dict[str, str]
    titles: list[str]
    rows: list[tuple[int, np.ndarray]] = field(default_factory=list)


def read_matrices(sheet: Sheet, options: ImportOptions, findings: Findings) -> Table | None:
    """The table, or None if the sheet is laid out in another way."""
    if options.across not in (None, "support_dose") or options.columns or sheet.doses_first:
        return None
    first, _ = _blocks(sheet.cells.head(60))
    if not first or not _is_matrix(first[0], sheet, options):
        _refuse_broken_matrix(sheet)
        return None
    check_wells(sheet.cells.size)
    findings.layout = "two-drug matrix"
    findings.note("The rows were read as doses of the main drug, the columns as the second drug's.")
    blocks, skipped = _blocks(sheet.cells)
    findings.drop(skipped, "not part of a matrix")
    titles = [block.titles[-1] if block.titles else "" for block in blocks]
    named = len(set(titles)) > 1 and any(b.titles and not b.settings for b in blocks[1:])
    records = []
    settings: dict[str, str] = {}
    for number, block in enumerate(blocks, 1):
        _check_block(block)
        own = _corner_facts(block.label) | block.settings
        if inherited := settings.keys() - own.keys():
            lacking = listing(ROLES[role].lower() for role in sorted(inherited))
            if block.settings and block.titles:
                raise InputError(
                    f"The matrix in row {block.row} lacks its {lacking}, and the line "
                    f"{listing(block.titles)} is not understood. Head every block alike."
                )
            findings.warn(f"The matrix in row {block.row} takes its {lacking} from the one above.")
        settings |= own
        facts = settings | (_title_facts(titles[number - 1]) if named else {})
        records += [
            facts
            | {"row": row, "plate": f"block {number}", "dose": cells[block.corner]}
            | {"support_dose": dose, "response": cells[at]}
            | {"place": f"column {column_letters(sheet.cells.columns[at])}"}
            for row, cells in block.rows
            for at, dose in block.doses.items()
        ]
    cells = pd.DataFrame(records, dtype=object).astype({"row": int}).fillna("")
    headers = {"response": response_in_title([*blocks[0].titles, blocks[0].label])}
    headers |= dict.fromkeys(_TIMES, "the blocks")
    # A unit in the corner belongs to the doses below it.
    return Table(cells, headers, separate_units="dose_unit" in cells)


def _is_dose(text: str) -> bool:
    return has_number(text) or well_kind(text) == "control"


def _is_zero(text: str) -> bool:
    return parse_number(text).value == 0 or well_kind(text) == "control"


def _blocks(cells: pd.DataFrame) -> tuple[list[_Block], list[int]]:
    """The blocks, and the rows that belong to none."""
    blocks: list[_Block] = []
    skipped: list[int] = []
    settings: dict[str, str] = {}
    titles: list[str] = []
    for row, texts in zip(cells.index, cells.to_numpy(), strict=True):
        current = blocks[-1] if blocks else None
        filled = {at: text for at, text in enumerate(texts) if text}
        doses = {at: text for at, text in filled.items() if _is_dose(text)}
        corner = min(doses, default=0) - 1
        heads = len(doses) > 1 and corner >= 0 and all(at <= corner or at in doses for at in filled)
        if current and len(filled) > 1 and _is_dose(texts[current.corner]):
            if settings:
                raise _no_header(row)
            current.rows.append((row, texts))
            titles = []
        elif heads and (not current or settings or titles or _starts_again(current, row, doses)):
            blocks.append(_Block(row, corner, texts[corner], doses, settings, titles))
            settings, titles = {}, []
        elif setting := _setting(list(filled.values())):
            settings |= setting
        else:
            skipped.append(row)
            titles += [" ".join(filled.values())] * (len(doses) < 2)
    return [block for block in blocks if block.rows], skipped


def _starts_again(current: _Block, row: int, doses: dict[int, str]) -> bool:
    """Whether a row without a dose on its left is a new header, not a row that lacks its dose."""
    after_gap = bool(current.rows) and row > current.rows[-1][0] + 1
    return doses == current.doses or (after_gap and any(map(_is_zero, doses.values())))


def _setting(texts: list[str]) -> dict[str, str]:
    """A line such as "Drug1:, Cisplatin"."""
    key, *values = texts[0].split(":", 1) if len(texts) == 1 else texts
    values = [value.strip() for value in values if value.strip()]
    role = role_of(key)
    if len(values) == 1 and role in _TIMES and ":" not in values[0]:
        return {role: f"{values[0]} {time_unit_in(key) or ''}".strip()}
    if len(values) in (1, 2) and role == "dose_unit" and "1" not in key:
        return {"dose_unit": values[0], "support_dose_unit": values[-1]}
    return {role: values[0]} if len(values) == 1 and role in _SETTINGS else {}


def _is_matrix(block: _Block, sheet: Sheet, options: ImportOptions) -> bool:
    above = sheet.cells.loc[: block.row - 1].to_numpy()[:, [block.corner, *block.doses]]
    if any(all(row) for row in above) or len(set(block.doses.values())) < len(block.doses):
        return False  # a row of some other table
    if options.across or "support_drug" in block.settings | _corner_facts(block.label):
        return True
    across = [parse_number(text) for text in block.doses.values()]
    if logarithm_base(block.label):
        return False
    if role_of(block.label) in _TIMES or any(time_unit(number.suffix) for number in across):
        return False
    down = [cells[block.corner] for _, cells in block.rows]
    # 0, 24, 48 and 0, 1, 2 could as well be times, unless the time is given elsewhere.
    like_times = all(number.value % 6 == 0 or number.value in range(15) for number in across)
    clear = options.treatment_h or not like_times or any(number.suffix for number in across)
    return bool(clear) and any(map(_is_zero, block.doses.values())) and any(map(_is_zero, down))


def _corner_facts(label: str) -> dict[str, str]:
    r"""Drugs and units from a corner such as "Dox (nM) \ Sorafenib (µM)"."""
    if is_by_mass(label):
        return {"dose_unit": label}
    sides = re.split(r"\\|(?<!mol)/| vs\.? ", label, maxsplit=1)
    facts = {}
    for prefix, side in zip(("", "support_"), sides, strict=False):
        if len(sides) == 2 or role_of(side) == "named_dose":
            facts[f"{prefix}drug"] = drug_in(side)
        if unit := dose_unit_in(side):
            facts[f"{prefix}dose_unit"] = unit
    if "dose_unit" in facts:
        facts.setdefault(
            "support_dose_unit", facts["dose_unit"] if role_of(label) == "dose" else ""
        )
    return facts


def _title_facts(title: str) -> dict[str, str]:
    """Blocks with different titles stay apart, unless the titles only count them."""
    if re.fullmatch(r"(?i)(rep\w*|plate|block|exp\w*|run)\W*\d+", title):
        return {}
    return {"elapsed_h": title} if time_in(title) and has_number(title) else {"environment": title}


def _no_header(row: int) -> InputError:
    return InputError(
        f"The matrix near row {row} lacks a dose at the top or side. Its first row needs an empty "
        "corner and a dose above every column, and each row needs a dose on its left."
    )


def _refuse_broken_matrix(sheet: Sheet) -> None:
    """A sheet that announces a second drug, as matrices do, must not be read in another way."""
    top = sheet.cells.iloc[:20, :20]
    rows = {row: [text for text in texts if text] for row, texts in top.iterrows()}
    if any("dose" in map(role_of, t) and len(t) > 1 and not _setting(t) for t in rows.values()):
        return  # an ordinary header follows the settings
    for row, filled in rows.items():
        if "support_drug" in _setting(filled) and not role_of(filled[-1]):
            raise _no_header(row)


def _check_block(block: _Block) -> None:
    if logarithm_base(block.label):
        raise InputError(f"The matrix in row {block.row} has log doses. Give the doses themselves.")
    inside = {block.corner, *block.doses}
    for row, cells in block.rows:
        if any(is_number(text) for at, text in enumerate(cells) if at not in inside):
            raise _no_header(row)
    alone = [
        parse_number(cells[at]).value
        for _, cells in block.rows
        for at, dose in block.doses.items()
        if _is_zero(dose) or _is_zero(cells[block.corner])
    ]
    if len(alone) > 6 and not any(alone):
        raise InputError(
            f"In the matrix below row {block.row}, every well with one drug alone is exactly 0. "
            "These are synergy scores, not measurements. Use the file they were computed from."
        )
