"""Columns in which a lab has marked its spoiled wells, such as Outlier, QC or Include."""

import re
from functools import partial

import pandas as pd

from esl.data.cells import per_value
from esl.data.findings import Findings, listing, name_rows
from esl.data.labels import FALSE_WORDS, TRUE_WORDS
from esl.data.layouts.header import Body
from esl.data.numbers import is_number
from esl.data.units import plain

_BAD = (
    "outliers?|exclu(de|ded|sion)|omit(ted)?|masked|reject(ed)?|removed?|discard(ed)?|"
    "ignored?|skip(ped)?|invalid|bad|fail(ed)?"
)
_GOOD = "included?|used?|keep|valid|pass(ed)?|ok|good|accept(ed)?"
_UNCLEAR = "flag(s|ged)?|mask|qc|quality|status"  # true may mean sound, or spoiled
_REMARK = re.compile(r"(comments?|notes?|remarks?)")
_FAULT = re.compile(r"(?<!no )(?<!not )\b(outlier|exclude|omit|discard|bubble|contaminat)", re.I)


def _heading(words: str) -> re.Pattern[str]:
    return re.compile(rf"((is|to|qc|well|manual) ?)?({words})( ?(flag|well|point|status|qc))?")


_SAYS_BAD, _SAYS_GOOD, _SAYS_EITHER = map(_heading, (_BAD, _GOOD, _UNCLEAR))


def settle_marks(body: Body, findings: Findings) -> None:
    """Exclude the wells that are plainly marked as spoiled, and warn of any other marks."""
    for name in body.named("excluded"):
        if name in body.hints:  # the user vouches for the column, so a reason counts as a mark
            _exclude(body, name, per_value(body.cells[name], _is_marked, bool))
    headings = {name: plain(text).rstrip(" 0123456789") for name, text in body.headings.items()}
    for name in body.named(None):
        heading, column = headings[name], body.cells[name]
        if _REMARK.fullmatch(heading):
            _warn(name, column[per_value(column, _names_fault, bool)], findings)
        if not _holds_marks(heading, column):
            continue
        if body.is_numeric(name):
            body.roles[name] = "ignore"
        spoiled = per_value(column, partial(_is_spoiled, heading))
        # Beside each of several replicates, a mark does not speak for its whole row.
        alone = list(headings.values()).count(heading) == 1 and not body.named("excluded")
        if alone and spoiled.notna().all() and 0 < spoiled.sum() <= len(spoiled) / 2:
            _exclude(body, name, spoiled.astype(bool))
            rows = name_rows(column.index[spoiled.astype(bool)], 8)
            findings.note(f"'{name}' marks {rows} as spoiled, so those wells are excluded.")
        elif column.nunique() > 1:
            usual = "" if (column == "").any() else column.mode()[0]
            _warn(name, column[(column != usual) & spoiled.ne(False)], findings)


def _holds_marks(heading: str, column: pd.Series) -> bool:
    """Measured numbers are no marks, whatever their heading."""
    if not any(pattern.fullmatch(heading) for pattern in (_SAYS_BAD, _SAYS_GOOD, _SAYS_EITHER)):
        return False
    texts = column.unique()[:200]
    if heading == "status":  # which may as well be "resistant" or "mutant"
        return any(re.fullmatch(_BAD, text.casefold()) for text in texts)
    return sum(map(is_number, texts)) <= 3


def _is_marked(text: str) -> bool:
    return text.casefold() not in FALSE_WORDS and not re.fullmatch(_GOOD, text.casefold())


def _names_fault(text: str) -> bool:
    return bool(_FAULT.search(text))


def _is_spoiled(heading: str, text: str) -> bool | None:
    """None if the heading and the cell leave it open."""
    text = text.casefold()
    if re.fullmatch(_BAD, text) or re.fullmatch(_GOOD, text):
        return bool(re.fullmatch(_BAD, text))
    if _SAYS_GOOD.fullmatch(heading):
        return False if text in TRUE_WORDS else True if text and text in FALSE_WORDS else None
    if _SAYS_BAD.fullmatch(heading):
        return True if text in TRUE_WORDS else False if text in FALSE_WORDS else None
    return None if text else False


def _exclude(body: Body, name: str, spoiled: pd.Series) -> None:
    body.roles[name] = "excluded"
    body.cells = body.cells.assign(**{name: per_value(spoiled, str)})


def _warn(name: str, marks: pd.Series, findings: Findings) -> None:
    if len(marks):
        findings.warn(
            f"'{name}' says {listing(marks, 3)} in {name_rows(marks.index, 8)}, and those wells "
            "were used. If they are spoiled, write true for them in a column with the role "
            "Excluded.",
            "columns",
        )
