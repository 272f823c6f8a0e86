"""Lists of wells without doses, as most readers and image analyses can write them."""

import re

import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.findings import Findings
from esl.data.layouts.header import Body
from esl.data.layouts.headings import (
    experiment_in,
    hours_in,
    is_listed_well,
    is_replicate,
    plate_in,
    time_in,
    wavelength_in,
)
from esl.data.layouts.long import describe_rows, report_unused
from esl.data.limits import check_wells
from esl.data.roles import TIME_ROLES
from esl.data.units import time_unit_in

_TIME_LINE = re.compile(r"(?:time ?(?:span|point)?|elapsed)\b([^\d]*)(\d[\d.,:]*.*)", re.IGNORECASE)


def tidy_list(body: Body, findings: Findings) -> None:
    """Take out the lines that are no wells. Those that head a time or a plate become a column."""
    named = per_value(body.cells[body.named("well")[0]], is_listed_well, bool)
    if 2 * named.sum() < len(named):
        return  # the wells are named in another way
    others = pd.concat([body.above.tail(3).set_axis(list(body.roles), axis=1), body.cells[~named]])
    lines = pd.Series([" ".join(filter(None, row)) for row in others.to_numpy()], others.index)
    findings.drop(body.cells.index[~named], "not a well")
    body.cells = body.cells[named].copy()
    for role, find in (("elapsed_h", _time), ("plate", plate_in), ("experiment", experiment_in)):
        said = per_value(lines, find)
        heads = said[said != ""].reindex(body.cells.index, method="ffill").fillna("")
        if heads.nunique() > 1 and not body.named(role):
            name = f"the lines such as '{lines[said != ''].iloc[0][:40]}'"
            body.cells[name], body.headings[name], body.roles[name] = heads, name, role
    # Magellan names the plate in the first rows only.
    for name in body.named("plate"):
        body.cells[name] = body.cells[name].mask(body.cells[name] == "").ffill().fillna("")
    _find_readout_column(body)


def _time(line: str) -> str:
    """The time, with its unit, of a line such as "Timespan(h): 24" or "After 24 h"."""
    if match := _TIME_LINE.match(line):
        unit = "" if hours_in(match[2]) is not None else time_unit_in(match[1])
        return "" if ":" in match[2] else f"{match[2]} {unit or ''}".strip()
    return time_in(line) if len(line) < 30 else ""


def _find_readout_column(body: Body) -> None:
    """An unknown column that tells a well's several values apart names their read-outs."""
    keys = body.named("well", "plate", "experiment", "replicate", "readout", "image", *TIME_ROLES)
    keys += body.named("cell_line", "environment", "drug")
    if body.named("readout") or not body.cells.duplicated(keys).any():
        return
    for name in body.named(None, "response"):
        few = body.cells[name].nunique() <= min(20, len(body.cells) / 4)
        if few and name not in body.hints and not body.cells.duplicated([*keys, name]).any():
            body.roles[name] = "readout"
            return


def value_columns(body: Body) -> list[str]:
    """The columns of a list that could hold its response."""
    if chosen := [name for name in body.named("response") if name in body.hints]:
        return chosen
    unknown = [name for name in body.named(None) if body.is_numeric(name)]
    named = [name for name in body.named("response", "values") if body.is_numeric(name)]
    likely = [name for name in unknown if wavelength_in(name) or time_in(name) or plate_in(name)]
    means = [name for name in body.named("mean") if body.is_numeric(name)]
    found = {*named, *likely} if named else {*unknown} or {*means}
    return [name for name in body.roles if name in found]


def are_readouts(body: Body, values: list[str]) -> bool:
    """Whether several columns are other measures of the same wells, not other times or plates."""
    headings = [body.headings[name] for name in values]
    return not any(
        all(map(mark, headings)) for mark in (time_in, plate_in, experiment_in, is_replicate)
    )


def read_readouts(body: Body, values: list[str], findings: Findings) -> Table:
    """A long table whose response stands in several columns, one for each read-out."""
    check_wells(len(body.cells) * len(values))
    findings.layout = "long table"
    body.roles.update(dict.fromkeys(body.named("response"), "ignore"))
    body.roles.update(dict.fromkeys(values, "values"))
    table = describe_rows(body, findings)
    report_unused(body, findings)
    stacked = [table.cells.assign(readout=name, response=body.cells[name]) for name in values]
    table.cells = pd.concat(stacked, ignore_index=True).astype({"readout": object})
    return table
