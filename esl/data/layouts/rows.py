"""Rows below a header that are not ordinary wells: ragged ones, titles, totals and errors."""

import pandas as pd

from esl.data.cells import UNCALCULATED, Sheet, Table, is_error, per_value
from esl.data.findings import Findings, listing, name_rows
from esl.data.labels import well_kind
from esl.data.layouts.headings import is_summary, is_well
from esl.data.numbers import has_number, is_number
from esl.data.roles import role_of
from esl.data.units import plain
from esl.errors import InputError

_KEYS = ("dose", "named_dose", "elapsed_h")
_TOTALS = {"total", "grand total", "sum"}
_ERRORS = {"sd", "stdev", "sem", "se", "cv", "n"}  # only beside a mean: SEM is also a cell line


def check_lengths(sheet: Sheet, header: pd.Series, cells: pd.DataFrame, findings: Findings) -> None:
    """Too many or too few separators in a row shift its values into the wrong columns."""
    if sheet.lengths is None:
        return
    for position in (at for at, text in header.items() if role_of(text) in ("well", "well_row")):
        # Lines of times and settings among a list of wells have any length.
        named = per_value(cells[position], lambda text: is_well(text) or is_well(f"{text}1"), bool)
        cells = cells[named] if named.mean() > 0.5 else cells
    width, lengths = sheet.lengths[header.name], sheet.lengths[cells.index]
    beyond = cells.loc[:, cells.columns >= width].to_numpy() != ""
    if sheet.separator == "," and beyond.any():
        row = cells.index[beyond.any(axis=1)][0]
        raise InputError(
            f"Row {row} has {lengths[row]} cells, but the header has {width}. A comma inside "
            "a number or name may have split it. Put that cell in quotes, or add the header."
        )
    short = cells.index[(lengths <= header.index[header != ""][-1]) & (lengths > 1)]
    if len(short):
        findings.warn(
            f"Check {name_rows(short)}: fewer cells than the header, so values may be shifted."
        )


def unstack(
    above: pd.DataFrame, header: pd.Series, cells: pd.DataFrame, findings: Findings
) -> tuple[pd.DataFrame, pd.Series | None]:
    """Remove repeated headers. If each has a title of its own, return those for every row."""
    key = next((at for at, text in header.items() if role_of(text) in _KEYS), None)
    if key is None:
        return cells, None
    again = per_value(cells[key], lambda t: not has_number(t) and role_of(t) in _KEYS, bool)
    again &= (cells.to_numpy() != "").sum(axis=1) > 1
    if not again.any():
        return cells, _section_titles(cells, key, findings)
    for row, texts in cells[again].drop_duplicates().iterrows():
        if list(map(plain, texts)) != list(map(plain, header)):
            raise InputError(
                f"Row {row} starts another table, whose header differs from row {header.name}. "
                "Give both the same header, or put each in a file or sheet of its own."
            )
    findings.drop(cells.index[again], "the header is repeated")
    before = pd.concat([above.tail(1), cells]).shift(1).loc[[cells.index[0], *cells.index[again]]]
    titles = [[text for text in row if text and pd.notna(text)] for row in before.to_numpy()]
    names = pd.Series([t[0] if len(t) == 1 and not is_number(t[0]) else "" for t in titles])
    by_row = pd.Series(names.to_numpy(object)[again.cumsum()], cells.index, dtype=object)
    return cells[~again], by_row[~again] if names[1:].any() and names.nunique() > 1 else None


def _section_titles(cells: pd.DataFrame, key: int, findings: Findings) -> pd.Series | None:
    """Names on rows of their own in the column of doses, each heading the rows below it."""
    is_dose = per_value(cells[key], lambda t: not t or has_number(t) or bool(well_kind(t)), bool)
    alone = ~is_dose & ((cells.to_numpy() != "").sum(axis=1) == 1)
    heads = alone & ~alone.shift(-1, fill_value=True)
    if heads.sum() > 1 and heads.iloc[0]:
        return cells[key].where(heads).ffill()
    # A title below the last dose heads notes, and pools nothing.
    before_a_dose = per_value(cells[key], has_number, bool)[::-1].cummax()[::-1]
    if (heads & before_a_dose).iloc[1:].any():
        findings.warn(
            f"The wells above and below {listing(cells[key][heads], 3)} were pooled. "
            "If they are different conditions, add a column that names them."
        )
    return None


def without_summaries(cells: pd.DataFrame, naming: list[str], findings: Findings) -> pd.DataFrame:
    """Rows of totals and means have numbers in every column, but are not wells."""
    summary = pd.Series(False, cells.index)
    for name in set(naming):
        texts = per_value(cells[name], str.casefold)
        if (found := texts.isin(_TOTALS) | per_value(texts, is_summary, bool)).any():
            summary |= found | texts.isin(_ERRORS)
    if summary.all() or not summary.any():
        return cells
    findings.drop(cells.index[summary], "a total, mean or error is not a well")
    return cells[~summary]


def leave_out_errors(table: Table, findings: Findings) -> None:
    """A spreadsheet's error in a dose, time or name must not count as an empty cell or a name."""
    cells = table.cells
    faulty = pd.Series(False, cells.index)
    for role in cells.columns.drop(["row", "place"], errors="ignore"):
        if not any(map(is_error, cells[role].unique())):
            continue
        if (cells[role] == UNCALCULATED).mean() > 0.5:
            raise InputError(
                f"The formulas under '{table.headers.get(role) or role}' have no stored values, "
                "since no spreadsheet has calculated them yet. Open the file in Excel, and save it."
            )
        if role != "response":  # which is reported as any other response that is no number
            found = per_value(cells[role], is_error, bool) & ~faulty
            header = table.headers.get(role) or role.replace("_", " ")
            findings.drop(cells["row"][found], f"'{header}' has the error " + cells[role][found])
            faulty |= found
    if faulty.any():
        table.cells = cells[~faulty]
