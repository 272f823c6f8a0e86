"""Tables that stand side by side under one header, each with its own column of doses."""

from itertools import pairwise

import numpy as np
import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.findings import Findings, listing
from esl.data.layouts.header import Body
from esl.data.numbers import is_number
from esl.data.roles import drug_in, response_kind
from esl.data.units import dose_unit_in, logarithm_base


def find_sides(body: Body) -> dict[str, str]:
    """For each column, the doses on its left. Empty unless doses and responses take turns."""
    doses, names = body.named("dose", "named_dose"), list(body.roles)
    if len(doses) < 2 or set(doses) & set(body.hints) or doses[-1] == names[-1]:
        return {}
    starts = [names.index(name) for name in doses]
    firsts = [names[at + 1] for at in starts]
    forms = {
        (
            (body.roles[own], logarithm_base(body.headings[own])),
            (body.roles[first], response_kind(body.headings[first])),
        )
        for own, first in zip(doses, firsts, strict=True)
    }
    if len(forms) > 1 or body.roles[firsts[0]] not in (None, "response", "mean"):
        return {}
    # One response after the last doses makes a long table of a combination.
    if body.named("response") and body.roles[firsts[0]] is None:
        return {}
    if not all(map(body.is_numeric, doses + firsts)):
        return {}
    body.roles.update(dict.fromkeys(doses[1:], "ignore"))
    _move_titles(body, starts)
    spans = pairwise([*starts, len(names)])
    return {name: names[start] for start, end in spans for name in names[start + 1 : end]}


def _move_titles(body: Body, starts: list[int]) -> None:
    """A side's title stands above its doses, but a wide table's above the first response."""
    if len(body.above) and all(body.above.iloc[-1, starts]):
        body.above = body.above.copy()
        for at in starts:
            title = " ".join(dict.fromkeys(body.above.iloc[-1, at : at + 2])).strip()
            body.above.iloc[-1, [at, at + 1]] = ["", title]


def with_own_doses(
    table: Table, body: Body, values: list[str], sides: dict[str, str], findings: Findings
) -> Table:
    """Give the wells of a wide table the doses, unit and drug of their own side."""
    first = next(iter(sides.values()))
    owners = [sides.get(name, first) for name in values]
    headings = [body.headings[name] for name in owners]
    doses = [body.cells[name] for name in owners]
    units = [dose_unit_in(text) or "" for text in headings]
    if len(set(units)) > 1:
        table.headers["dose"] = "log dose" if logarithm_base(headings[0]) else "dose"
        doses = [_with_unit(column, unit) for column, unit in zip(doses, units, strict=True)]
    table.cells["dose"] = np.column_stack(doses).ravel()
    if len(set(drugs := [drug_in(text) for text in headings])) > 1:
        table.cells["drug"] = np.tile(np.array(drugs, object), len(body.cells))
    # A shorter series ends in empty cells, which are no wells.
    table.cells = table.cells[(table.cells["dose"] != "") | (table.cells["response"] != "")]
    findings.note(f"Each response has the doses on its left, from {listing(owners)}.")
    return table


def _with_unit(doses: pd.Series, unit: str) -> pd.Series:
    return per_value(doses, lambda text: f"{text} {unit}".strip() if is_number(text) else text)
