"""Finding a table's header among title rows, and giving each column its role."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from esl.data.cells import Place, Sheet, column_letters, per_value
from esl.data.findings import Findings, listing
from esl.data.labels import parse_label, well_kind
from esl.data.layouts.headings import LISTED_ROWS, is_listed_well, is_well
from esl.data.layouts.rows import check_lengths, unstack, without_summaries
from esl.data.numbers import has_number, is_number, parse_number
from esl.data.options import ImportOptions
from esl.data.roles import NAME_ROLES, ROLES, is_mixed_corner, role_of, split_corner
from esl.data.units import dose_unit, plain, spelled_out, time_unit
from esl.errors import InputError

_SEARCHED_ROWS, _SEARCHED_COLUMNS = 300, 60
_KEYS = ("dose", "named_dose", "elapsed_h", "treatment_h", "drug", "well")
_UNNAMED = re.compile(r"Unnamed: \d+|\.\.\.\d+")  # an empty heading, as pandas and R write it
_WITH_ERROR = re.compile(r"([-−]?[\d.,]+ ?%?) ?(?:±|\+/?-) ?[\d.,]+ ?%?")


@dataclass
class Body:
    """The rows below a header. Columns have unique names; `headings` has them as written."""

    cells: pd.DataFrame
    headings: dict[str, str]
    roles: dict[str, str | None]
    above: pd.DataFrame
    places: dict[str, Place]  # of the headings
    titles: pd.Series | None = None  # for stacked tables, the title over each row
    corner: str = ""  # a header such as "Dose (nM)" that describes the headings beside it
    hints: dict[str, str] = field(default_factory=dict)  # name -> the user's word for its role

    def named(self, *roles: str | None) -> list[str]:
        return [name for name, role in self.roles.items() if role in roles]

    def is_numeric(self, name: str) -> bool:
        column = self.cells[name]
        sample = column[column != ""].head(200)
        return 3 * sum(map(is_number, sample)) > len(sample)


def cut_body(sheet: Sheet, options: ImportOptions, findings: Findings) -> Body:
    """Split a sheet at its header."""
    top = _header_position(sheet, options)
    written = sheet.cells.iloc[top]
    header, start = written, top + 1
    if _starts_list(sheet.cells.iloc[top : top + 2].to_numpy()) or (
        not sheet.doses_first
        and all(has_number(text) or well_kind(text) for text in written if text)
        and written.iloc[0]
        and sum(bool(dose_unit(parse_number(text).suffix)) for text in written) < 2
    ):
        header, start = written.mask(written != "", ""), top  # cells pasted without a header
    elif start < len(sheet.cells) and _continues_header(written, below := sheet.cells.iloc[start]):
        header, start = _join_rows(written, below), start + 1
    cells = sheet.cells.iloc[start:]
    if cells.empty:
        raise InputError(
            f"There are no measurements below the header in row {written.name}. "
            "Add a row for each well, with its dose and response."
        )
    check_lengths(sheet, written, cells, findings)
    cells, titles = unstack(sheet.cells.iloc[:top], written, cells, findings)
    corner = ""
    if is_mixed_corner(header.iloc[0]):
        header = header.copy()
        header.iloc[0], corner = split_corner(header.iloc[0])
    header = header.mask(per_value(header, lambda text: bool(_UNNAMED.fullmatch(text)), bool), "")
    counts = Counter(header)
    headings = {}
    for position, text in header.items():
        place = f"column {column_letters(position)}"
        unique = text if counts[text] == 1 else f"{text} ({place})"
        headings[unique if text else place] = spelled_out(text)
    roles = {name: role_of(text) for name, text in headings.items()}
    cells = _without_errors(cells.set_axis(list(headings), axis=1), findings)
    places = {
        name: Place(written.name, at) for name, at in zip(headings, header.index, strict=True)
    }
    body = Body(cells, headings, roles, sheet.cells[:top], places, titles, corner)
    first = next(iter(roles))
    if sheet.doses_first and roles[first] not in _KEYS:
        roles[first] = "dose"
        findings.note(f"The X column '{first}' was read as the dose.")
    _split_inner_corner(body)
    _apply_choices(body, options)
    naming = [first, *body.named("replicate", "well", "cell_line", "drug")]
    body.cells = without_summaries(body.cells, naming, findings)
    _name_wells(body)
    return body


def _without_errors(cells: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The 95 of "95 ± 2"."""
    for name in cells:
        if any(map(_WITH_ERROR.fullmatch, cells[name].head(50))):
            means = per_value(cells[name], lambda text: _WITH_ERROR.sub(r"\1", text).strip())
            cells = cells.assign(**{name: means})
            findings.note("Each mean counts as one well, and the error after its ± was not used.")
    return cells


def _split_inner_corner(body: Body) -> None:
    r"""In "Drug \ Dose (µM)", names run down and doses across, whichever column it heads."""
    for name, text in body.headings.items():
        down, *across = split_corner(text)
        role = role_of(down)
        is_corner = across and role in NAME_ROLES and role_of(across[0]) == "dose"
        if is_corner and not body.corner and not body.is_numeric(name):
            body.roles[name], body.corner = role, across[0]


def _name_wells(body: Body) -> None:
    """Make a column of wells from one of row letters (or numbers) and one of column numbers."""
    rows, columns = body.named("well_row"), body.named("well_column")
    if not body.named("well") and len(rows) == len(columns) == 1:
        letters = {str(number): letter for number, letter in enumerate(LISTED_ROWS, 1)}
        wells = per_value(body.cells[rows[0]], lambda text: letters.get(text, text))
        wells = wells + body.cells[columns[0]]
        if (named := per_value(wells, is_listed_well, bool)).mean() > 0.5:
            body.cells = body.cells.assign(**{rows[0]: wells.where(named, body.cells[rows[0]])})
            body.roles[rows[0]] = "well"
    body.roles.update(dict.fromkeys(body.named("well_row", "well_column"), "ignore"))


def _header_position(sheet: Sheet, options: ImportOptions) -> int:
    """The first row that names a dose, time or drug column and has such values below it."""
    if sheet.doses_first:
        return 0
    rows = sheet.cells.iloc[:_SEARCHED_ROWS, :_SEARCHED_COLUMNS].to_numpy()
    chosen = {plain(header) for header in options.columns.values()}
    filled = [sum(map(bool, row)) for row in rows]

    def heads_values(at: int) -> bool:
        below = rows[at + 1 : at + 5]
        wells = [column for column, text in enumerate(rows[at]) if role_of(text) == "well"]
        return any(map(is_well, below[:, wells].ravel())) or any(
            2 * sum(has_number(c) or bool(parse_label(c)) for c in below[:, column])
            >= max(len(below), 1)
            for column, text in enumerate(rows[at])
            if text and not is_number(text) and (role_of(text) in _KEYS or plain(text) in chosen)
        )

    def strength(at: int) -> int:
        return sum(bool(text) and not has_number(text) and not well_kind(text) for text in rows[at])

    for at in range(len(rows)):
        if (
            at + 1 < len(rows)
            and filled[at] == 1
            and (strength(at + 1) or dose_unit(max(rows[at])))
        ):
            continue  # a title, or a unit on a line of its own
        if filled[at] == 2 and rows[at][0].endswith(":") and not rows[at][1].endswith(":"):
            continue  # a setting, such as "Unit:, nM"
        if heads_values(at):
            # A line of settings, such as "Time, 12:00", may stand just above the real header.
            later = range(at + 1, min(at + 4, len(rows)))
            if not any(strength(other) > strength(at) and heads_values(other) for other in later):
                return at
    named = [len({role_of(text) for text in row if text} - {None}) for row in rows]
    if max(named) > 1:
        return named.index(max(named))
    for at in range(len(rows)):
        if _starts_list(rows[at : at + 2]):
            titled = at > 0 and filled[at - 1] >= filled[at] and not rows[at - 1][0].endswith(":")
            return at - 1 if titled else at
    return next(at for at, count in enumerate(filled) if 2 * count > max(filled))


def _starts_list(rows: np.ndarray) -> bool:
    """Whether two rows each have a well in the same column, and a number."""
    wells = len(rows) == 2 and any(is_well(a) and is_well(b) for a, b in zip(*rows, strict=True))
    return wells and all(any(map(is_number, row)) for row in rows)


def _continues_header(header: pd.Series, below: pd.Series) -> bool:
    """Whether the next row holds units or replicate names rather than measurements."""
    texts = [text.strip("()[]") for text in below if text]
    if all(dose_unit(text) or time_unit(text) or text in ("%", "-") for text in texts):
        return True
    if below.iloc[0] not in ("", header.iloc[0]) or list(below) == list(header):
        return False
    counting = texts[:2] == ["1", "2"] and all(text.isdigit() for text in texts)
    return len(texts) > 1 and (counting or not any(has_number(t) for t in texts))


def _join_rows(upper: pd.Series, lower: pd.Series) -> pd.Series:
    joined, group = [], ""
    for first, second in zip(upper, lower, strict=True):
        group = first or (group if second else "")
        second = f"rep {second}" if second.isdigit() else "" if second == "-" else second
        joined.append(group if second == group else f"{group} {second}".strip())
    return pd.Series(joined, upper.index, dtype=object)


def _apply_choices(body: Body, options: ImportOptions) -> None:
    def find(header: str) -> str:
        close = [name for name in body.roles if plain(name) == plain(header)]
        if header not in body.roles and len(close) != 1:
            raise InputError(
                f"No column is headed '{header}'. The headers are {listing(body.roles, 30)}."
            )
        return header if header in body.roles else close[0]

    for word, header in options.columns.items():
        role = word if word in ROLES else role_of(word)
        if role not in ROLES:
            raise InputError(f"'{word}' is not a role. Use one of: {', '.join(ROLES)}.")
        rivals = ("response", "mean") if role == "response" else (role,)
        for name in body.named(*rivals):
            if name not in body.hints:
                body.roles[name] = "ignore"
        body.roles[name := find(header)], body.hints[name] = role, word
    body.roles.update(dict.fromkeys(map(find, options.values), "values"))
    for name in map(find, options.ignore):
        body.roles[name] = body.hints[name] = "ignore"
