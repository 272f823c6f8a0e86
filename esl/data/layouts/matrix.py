"""Two-drug matrices: the main drug's doses down, the second's across, one block or several."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from esl.data.cells import Sheet, Table, column_letters
from esl.data.findings import Findings, listing
from esl.data.labels import well_kind
from esl.data.layouts.headings import experiment_in, time_in
from esl.data.limits import check_wells
from esl.data.numbers import has_number, is_number, parse_number
from esl.data.options import ImportOptions
from esl.data.roles import (
    ROLES,
    TIME_ROLES,
    drug_in,
    is_mixed_corner,
    response_in_title,
    role_of,
    split_corner,
)
from esl.data.units import dose_unit_in, logarithm_base, time_unit, time_unit_in
from esl.errors import InputError

_SETTINGS = ("drug", "support_drug", "cell_line", "environment", "dose_unit", "support_dose_unit")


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
        _check_block(block, sheet.cells)
        own = _corner_facts(block.label) | block.settings
        if inherited := settings.keys() - own.keys():
            lacking = " and ".join(ROLES[role].lower() for role in sorted(inherited))
            if block.settings and block.titles:
                raise InputError(
                    f"The matrix in row {block.row} lacks its {lacking}, and the line "
                    f"{listing(block.titles)} above it is not understood. Head every block alike."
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
    headers |= dict.fromkeys(TIME_ROLES, "the blocks")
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
    ended = 0  # the last row that belongs to a block
    for row, texts in zip(cells.index, cells.to_numpy(), strict=True):
        current = blocks[-1] if blocks else None
        filled = {at: text for at, text in enumerate(texts) if text}
        doses = {at: text for at, text in filled.items() if _is_dose(text)}
        corner = min(doses, default=0) - 1
        heads = len(doses) > 1 and corner >= 0 and all(at <= corner or at in doses for at in filled)
        if current and len(filled) > 1 and _is_dose(texts[current.corner]):
            if settings or _starts_other_wells(current, titles, texts):
                raise _broken_header(cells.loc[ended + 1 : row], current.corner)
            current.rows.append((row, texts))
            titles, ended = [], row
        elif heads and (not current or settings or titles or _starts_again(current, row, doses)):
            blocks.append(_Block(row, corner, texts[corner], doses, settings, titles))
            settings, titles, ended = {}, [], row
        elif setting := _setting(list(filled.values())):
            settings |= setting
        else:
            skipped.append(row)
            titles += [" ".join(filled.values())] if len(doses) < 2 else []
    return [block for block in blocks if block.rows], skipped


def _starts_again(current: _Block, row: int, doses: dict[int, str]) -> bool:
    """Whether a row without a dose on its left is a new header, not a row that lacks its dose."""
    after_gap = bool(current.rows) and row > current.rows[-1][0] + 1
    return doses == current.doses or (after_gap and any(map(_is_zero, doses.values())))


def _starts_other_wells(current: _Block, titles: list[str], texts: np.ndarray) -> bool:
    """Whether the doses start over below a title that names another condition."""
    if not (titles and _title_facts(titles[-1])):
        return False
    return any(cells[current.corner] == texts[current.corner] for _, cells in current.rows)


def _setting(texts: list[str]) -> dict[str, str]:
    """A line such as "Drug1:, Cisplatin"."""
    key, *values = texts[0].split(":", 1) if len(texts) == 1 else texts
    values = [value.strip() for value in values if value.strip()]
    role = role_of(key)
    if len(values) == 1 and role in TIME_ROLES and ":" not in values[0]:
        return {role: f"{values[0]} {time_unit_in(key) or ''}".strip()}
    if len(values) in (1, 2) and role == "dose_unit" and "1" not in key:
        return {"dose_unit": values[0], "support_dose_unit": values[-1]}
    return {role: values[0]} if len(values) == 1 and role in _SETTINGS else {}


def _is_matrix(block: _Block, sheet: Sheet, options: ImportOptions) -> bool:
    above = sheet.cells.loc[: block.row - 1].to_numpy()[:, [block.corner, *block.doses]]
    if any(all(row) for row in above) or len(set(block.doses.values())) < len(block.doses):
        return False  # a row of some other table
    if is_mixed_corner(block.label) and not options.across:
        return False
    if options.across or "support_drug" in block.settings | _corner_facts(block.label):
        return True
    across = [parse_number(text) for text in block.doses.values()]
    if logarithm_base(block.label):
        return False
    if role_of(block.label) in TIME_ROLES or any(time_unit(number.suffix) for number in across):
        return False
    down = [cells[block.corner] for _, cells in block.rows]
    # 0, 24, 48 and 0, 1, 2 could as well be times, unless the time is given elsewhere.
    like_times = all(number.value % 6 == 0 or number.value in range(15) for number in across)
    clear = options.treatment_h or not like_times or any(number.suffix for number in across)
    return bool(clear) and any(map(_is_zero, block.doses.values())) and any(map(_is_zero, down))


def _corner_facts(label: str) -> dict[str, str]:
    r"""Drugs and units from a corner such as "Dox (nM) \ Sorafenib (µM)"."""
    sides = split_corner(label)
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
    if experiment_in(title) == title != "":
        return {"experiment": title}
    if re.fullmatch(r"(?i)(rep\w*|plate|block|exp\w*|run)\W*\d+", title):
        return {}
    return {"elapsed_h": title} if time_in(title) and has_number(title) else {"environment": title}


def _no_dose(cells: pd.DataFrame, row: int, position: int) -> InputError:
    text = cells.loc[row].iloc[position]
    return InputError(
        f"The matrix lacks a dose in row {row}, column {column_letters(cells.columns[position])}, "
        f"which {f'has {listing([text])}' if text else 'is empty'}. Write the dose there as a "
        "number. Each column needs a dose on top, and each row a dose on its left."
    )


def _broken_header(cells: pd.DataFrame, corner: int) -> InputError:
    """What is wrong with the first of these rows that looks like part of a matrix."""
    for row, texts in zip(cells.index, cells.to_numpy(), strict=True):
        filled = [at for at, text in enumerate(texts) if text]
        if _setting([texts[at] for at in filled]) or not any(map(_is_dose, texts[corner + 1 :])):
            continue
        if _is_dose(texts[corner]):
            return InputError(
                f"The matrix that starts in row {row} lacks a dose above each column. "
                "Add a row of the second drug's doses, with an empty corner."
            )
        for at in range(corner + 1, filled[-1] + 1):
            if not _is_dose(texts[at]):
                return _no_dose(cells, row, at)
        if len(below := cells.loc[row + 1 :]) and not _is_dose(below.iloc[0, corner]):
            return _no_dose(cells, below.index[0], corner)
        break
    return InputError(
        f"Row {cells.index[0]} starts a two-drug matrix, but its doses were not found. Give it "
        "an empty corner, two or more doses along the top, and a dose left of each row."
    )


def _refuse_broken_matrix(sheet: Sheet) -> None:
    """A sheet that announces a second drug, as matrices do, must not be read in another way."""
    top = sheet.cells.iloc[:20]
    rows = {row: [text for text in texts if text][:20] for row, texts in top.iterrows()}
    if any("dose" in map(role_of, t) and len(t) > 1 and not _setting(t) for t in rows.values()):
        return  # an ordinary header follows the settings
    for row, (first, *others) in rows.items():
        by_line = "support_drug" in _setting(rows[row]) and not role_of(rows[row][-1])
        by_corner = _names_two_drugs(first) and 2 * sum(map(_is_dose, others)) >= len(others) > 1
        if by_line or by_corner:
            raise _broken_header(top.loc[row:], list(top.loc[row]).index(first))


def _names_two_drugs(corner: str) -> bool:
    """A slash alone is not enough, since "n/a" and "Cells/well" have one too."""
    sides = split_corner(corner)
    marked = "\\" in corner or dose_unit_in(sides[-1])
    drugs = all(role_of(side) in (None, "named_dose") for side in sides)
    return len(sides) == 2 and bool(marked) and drugs


def _check_block(block: _Block, sheet: pd.DataFrame) -> None:
    if logarithm_base(block.label):
        raise InputError(f"The matrix in row {block.row} has log doses. Give the doses themselves.")
    inside = {block.corner, *block.doses}
    for _, cells in block.rows:
        for at in (at for at, text in enumerate(cells) if at not in inside and is_number(text)):
            # Numbers left of the corner show that the corner is really a column's dose.
            raise _no_dose(sheet, block.row, max(at, block.corner))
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
