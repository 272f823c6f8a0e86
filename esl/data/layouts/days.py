"""A column Day that counts 1, 2, 3 may give the days in the drug, or number the experiments."""

import re
from itertools import filterfalse

from esl.data.cells import per_value
from esl.data.findings import Findings, listing
from esl.data.layouts.header import Body
from esl.data.layouts.headings import counts_up, hours_in
from esl.data.numbers import is_number
from esl.data.options import ImportOptions
from esl.data.roles import TIME_ROLES, is_date
from esl.data.units import HOURS, plain, time_unit_in

_NAMED_DAY = re.compile(r"(?:day|d)[ _]?(\d+)", re.IGNORECASE)


def settle_days(body: Body, options: ImportOptions, findings: Findings) -> None:
    for name in body.named(*TIME_ROLES):
        if plain(body.headings[name]) != "day":
            _spell_as_times(body, name)
        elif name not in body.hints and options.time_unit != "days":
            _settle_counted_days(body, name, options, findings)


def _spell_as_times(body: Body, name: str) -> None:
    """Under "Time point", "Day 3" is three days."""
    if any(map(_NAMED_DAY.fullmatch, body.cells[name].unique()[:200])):
        times = per_value(
            body.cells[name],
            lambda text: f"{match[1]} d" if (match := _NAMED_DAY.fullmatch(text)) else text,
        )
        body.cells = body.cells.assign(**{name: times})


def _settle_counted_days(body: Body, name: str, options: ImportOptions, findings: Findings) -> None:
    texts = [text for text in body.cells[name].unique() if text]
    days = [int(text) for text in texts if text.isdecimal()]
    if len(days) < len(texts) or not counts_up(days):
        return
    experiments = filterfalse(is_date, body.named("experiment"))
    if any(body.cells[other].nunique() > 1 for other in experiments):
        return
    if _has_other_time(body, name, max(days) * HOURS["days"], options):
        body.roles[name] = "experiment"
        findings.note(
            f"'{name}' was read as the experiment, because the time in the drug is given as well.",
            "columns",
        )
    else:
        findings.doubt(
            f"'{name}' ({listing(sorted(days), 4)}) was read as the days since the drug was added. "
            "If that is right, give days as the unit of the times. If it numbers the experiments, "
            "give it the role Experiment.",
            "columns",
        )


def _has_other_time(body: Body, name: str, last_h: float, options: ImportOptions) -> bool:
    """Whether the days cannot be read-out times. After a washout they can, so that is no proof."""
    for other in set(body.named("elapsed_h", "treatment_h")) - {name}:
        column = body.cells[other]
        if column.groupby(body.cells[name]).nunique().max() < column.nunique():
            continue  # it goes with the days, so it may be the same times in hours
        unit = time_unit_in(body.headings[other]) or options.time_unit or "hours"
        hours = [hours_in(f"{t} {unit}" if is_number(t) else t) or 0 for t in column.unique()]
        if max(hours) > last_h or (body.roles[other] == "elapsed_h" and max(hours) >= 24):
            return True
    return (options.treatment_h or 0) > last_h
