"""A sheet of cells -> a table with one well per row, whatever its layout."""

from itertools import pairwise

from esl.data.cells import Sheet, Table
from esl.data.findings import Findings, UnansweredError, listing
from esl.data.layouts.grids import find_grids
from esl.data.layouts.header import Body, cut_body
from esl.data.layouts.headings import is_replicate, is_treatment, is_well, split_response, time_in
from esl.data.layouts.long import has_labels, publish_roles, read_long, settle_doses
from esl.data.layouts.matrix import read_matrices
from esl.data.layouts.plate import read_plates, with_plate_map
from esl.data.layouts.wide import read_wide
from esl.data.options import ImportOptions, OptionError
from esl.data.roles import response_kind
from esl.errors import InputError

_PREFERRED = ("viability", "inhibition", "signal", None)


def read_table(
    sheet: Sheet, plate_map: Sheet | None, options: ImportOptions, findings: Findings
) -> Table:
    if grids := find_grids(sheet):
        return read_plates(sheet, grids, plate_map, options, findings)
    if table := read_matrices(sheet, options, findings):
        return table
    body = cut_body(sheet, options, findings)
    publish_roles(body, findings)
    settle_doses(body, findings)
    if body.named("dose") or has_labels(body) or body.named("well"):
        values = _response_columns(body, findings)
    else:
        values = _treatment_columns(body, findings)
    if len(values) == 1:
        body.roles[values[0]] = "response"
        table = read_long(body, findings)
    else:
        table = read_wide(body, values, options, findings)
    if "dose" not in table.cells:
        return with_plate_map(table, plate_map, findings)
    if options.plate_map:
        findings.warn("The plate map was not used, because the table has its own doses.")
    return table


def _response_columns(body: Body, findings: Findings) -> list[str]:
    """One column for a long table, or several for a wide one."""
    if chosen := [name for name in body.named("response") if name in body.hints]:
        return chosen
    # Beside "Day 3", a column "Day 0" is one more time.
    if any(time_in(body.headings[name]) for name in body.named(None, "response")):
        for name in set(body.named("signal_at_start")) - set(body.hints):
            if time_in(body.headings[name]):
                body.roles[name] = "response" if response_kind(body.headings[name]) else None
    unknown = [name for name in body.named(None) if body.is_numeric(name)]
    named = body.named("response")
    named = [name for name in named if body.is_numeric(name)] or named
    if body.named("values"):
        return [name for name in body.roles if name in (*body.named("values"), *unknown, *named)]
    # Prism and merged cells give a title only to the first of a group of replicates.
    names = list(body.roles)
    continued = any(
        not body.headings[after] and after in unknown
        for before, after in pairwise(names)
        if before in named
    )
    if continued or sum(is_replicate(body.headings[name]) for name in unknown) > 1:
        return [name for name in names if name in unknown or (continued and name in named)]
    if not named and len(unknown) < 2:
        named = [name for name in body.named("mean") if body.is_numeric(name)]
    if named:
        kinds = {name: _PREFERRED.index(response_kind(body.headings[name])) for name in named}
        best = [name for name in named if kinds[name] == min(kinds.values())]
        parts = [split_response(body.headings[name]) for name in best]
        wavelengths = any(rest.isdigit() and int(rest) > 99 for _, rest in parts)
        if len({word for word, _ in parts}) > 1 or (len(best) > 1 and wavelengths):
            findings.ask("columns", "Which column holds the response?", best, "response")
            best = best[:1]
        body.roles.update(dict.fromkeys(set(named) - set(best), "ignore"))
        return best
    if not unknown:
        raise OptionError(
            f"None of the columns {listing(body.roles)} holds responses. Add a column of numbers "
            "headed viability, inhibition or signal, or give a column the role Response.",
            "columns",
        )
    # Beside "Hypoxia", a column "Control" is one more condition.
    controls = [name for name in body.named("control") if name not in body.hints]
    return [name for name in names if name in unknown or name in controls]


def _treatment_columns(body: Body, findings: Findings) -> list[str]:
    """Without a column of doses, the headings must give them."""
    free = [
        name for name in body.named(None, "control", "blank", "values") if body.is_numeric(name)
    ]
    headings = [body.headings[name] for name in free if body.headings[name]]
    treatments = sum(is_treatment(text) or is_well(text) for text in headings)
    if treatments > 1 and 2 * treatments > len(headings):
        return free
    numeric = [name for name in body.roles if body.is_numeric(name)]
    if len(numeric) < 2:
        raise InputError(
            f"No doses were found under the header {listing(body.roles)}. The table needs a "
            "column of doses, headed for instance 'Dose (µM)', and a column of responses."
        )
    findings.ask("columns", "Which column holds the doses?", numeric, "dose")
    raise UnansweredError
