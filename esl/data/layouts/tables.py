"""Tables with a header: which columns hold the responses, and so whether it is long or wide."""

import re
from itertools import groupby, pairwise

import numpy as np

from esl.data.cells import Sheet, Table
from esl.data.findings import Findings, listing
from esl.data.layouts.clock import ignore_clocks
from esl.data.layouts.days import settle_days
from esl.data.layouts.filling import fill_down
from esl.data.layouts.header import Body, cut_body
from esl.data.layouts.headings import (
    is_replicate,
    is_summary,
    is_treatment,
    is_well,
    split_response,
    time_in,
    wavelength_in,
    without_replicate,
)
from esl.data.layouts.long import (
    drop_false_doses,
    has_labels,
    keep_signal_rows,
    publish_roles,
    read_long,
    settle_doses,
)
from esl.data.layouts.marks import settle_marks
from esl.data.layouts.series import name_series
from esl.data.layouts.sides import find_sides, with_own_doses
from esl.data.layouts.well_list import are_readouts, read_readouts, tidy_list, value_columns
from esl.data.layouts.wide import read_wide
from esl.data.numbers import is_number, parse_number
from esl.data.options import ImportOptions, OptionError
from esl.data.roles import response_kind
from esl.data.units import plain
from esl.errors import InputError

_LIKE_AN_ERROR = re.compile(r"SEM([ _.-]?\d)?|(CV|CI|SD|SE|IC)-\d\d?|EC-?(?!\d0$)\d+")
_PREFERRED = ("viability", "inhibition", "signal", None)


class NoDosesError(InputError):
    """A table names neither doses nor wells. `numeric` lists its columns of numbers."""

    def __init__(self, body: Body) -> None:
        super().__init__(
            f"No doses were found under the header {listing(body.roles)}. The table needs a "
            "column of doses, headed for instance 'Dose (µM)', and a column of responses."
        )
        self.numeric = [name for name in body.roles if body.is_numeric(name)]


def read_headed(sheet: Sheet, options: ImportOptions, findings: Findings) -> Table:
    body = cut_body(sheet, options, findings)
    publish_roles(body, findings)
    ignore_clocks(body, options, findings)
    settle_days(body, options, findings)
    settle_marks(body, findings)
    drop_false_doses(body)
    sides = find_sides(body)
    settle_doses(body, findings)
    dosed = bool(body.named("dose") or has_labels(body))
    listed = not dosed and _lists_wells(body)
    if listed:
        tidy_list(body, findings)
        values = value_columns(body) or _response_columns(body, findings)
    elif dosed:
        if not sides:
            fill_down(body, findings)
        name_series(body, findings)
        values = _response_columns(body, findings)
    else:
        values = _treatment_columns(body, options)
        keep_signal_rows(body, findings)
        name_series(body, findings)
    readouts = are_readouts(body, values) if listed else dosed and _are_wavelengths(body, values)
    if readouts and len(values) > 1 and not options.across:
        return read_readouts(body, values, findings)
    values = _without_means(body, values, findings)
    _count_merged_once(sheet, body, values, findings)
    if len(values) == 1:
        body.roles[values[0]] = "response"
        if values[0] in sides:
            body.roles.update(dict.fromkeys(sides.values(), "ignore") | {sides[values[0]]: "dose"})
        return read_long(body, findings)
    table = read_wide(body, values, options, findings)
    return with_own_doses(table, body, values, sides, findings) if sides else table


def _lists_wells(body: Body) -> bool:
    for name in set(body.named("well")) - set(body.hints):
        if not any(is_well(text) or text.isdecimal() for text in body.cells[name].unique()[:200]):
            body.roles[name] = "ignore"  # such as Gen5's "Well ID", which names samples
    return bool(body.named("well"))


def _response_columns(body: Body, findings: Findings) -> list[str]:
    """One column for a long table, or several for a wide one."""
    if chosen := [name for name in body.named("response") if name in body.hints]:
        return chosen
    # Beside "Day 3", a column "Day 0" is one more time.
    if any(time_in(body.headings[name]) for name in body.named(None, "response")):
        for name in set(body.named("signal_at_start")) - set(body.hints):
            if time_in(body.headings[name]):
                body.roles[name] = "response" if response_kind(body.headings[name]) else None
    body.roles.update({name: "ignore" for name in body.named(None) if _numbers_rows(body, name)})
    for name in set(body.named("control")) - set(body.hints):
        if _falls_with_dose(body, name):
            body.roles[name] = "response" if response_kind(body.headings[name]) else None
    _find_lines_named_like_errors(body)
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
    if not named and len(unknown) < 2 and not any("response" in plain(name) for name in unknown):
        named = [name for name in body.named("mean") if body.is_numeric(name)]
    if named:
        kinds = {name: _PREFERRED.index(response_kind(body.headings[name])) for name in named}
        best = [name for name in named if kinds[name] == min(kinds.values())]
        best = _without_means(body, best, findings)
        parts = [split_response(body.headings[name]) for name in best]
        if len({word for word, _ in parts}) > 1 and not _are_wavelengths(body, best):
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


def _find_lines_named_like_errors(body: Body) -> None:
    """SEM, CV-1 and EC109 are cell lines if their values are as large as their neighbours'."""

    def top(name: str) -> float:
        return body.cells[name].head(200).map(lambda text: parse_number(text).value).max()

    headings = filter(None, body.headings.values())
    if body.named("mean") or [text for text, _ in groupby(headings)].count("SEM") > 1:
        return  # each follows its mean
    for name in (name for name in body.named("ignore") if name not in body.hints):
        said, rest = split_response(body.headings[name])
        if not _LIKE_AN_ERROR.fullmatch(without_replicate(rest)) or not body.is_numeric(name):
            continue
        role = "response" if response_kind(said) else None
        others = [other for other in body.named(role) if body.is_numeric(other)]
        named = [split_response(body.headings[other])[1] for other in others]
        # Beside a plain "Viability", SEM is its error.
        if not all(named) if role else body.named("response"):
            continue
        if others and 0.5 < top(name) / max(np.median(list(map(top, others))), 1e-9) < 2:
            body.roles[name] = role


def _falls_with_dose(body: Body, name: str) -> bool:
    """A column "Control" with a curve of its own holds control cells, and not untreated wells."""
    if not (doses := body.named("dose")):
        return False
    pairs = body.cells[[doses[0], name]].head(200).map(lambda text: parse_number(text).value)
    pairs = pairs.dropna().sort_values(doses[0])
    values = pairs[name].to_numpy()
    if len(values) < 3 or pairs[doses[0]].nunique() < 3 or 2 * len(set(values)) <= len(values):
        return False
    return bool(values[-1] < 0.7 * values[0] and pairs.rank().corr().to_numpy()[0, 1] < -0.7)


def _numbers_rows(body: Body, name: str) -> bool:
    """Whether a column left of the doses only counts the rows, as R and pandas write one."""
    names, texts = list(body.roles), list(body.cells[name].head(200))
    if len(texts) < 3 or not all(map(str.isdecimal, texts)):
        return False
    leading = any(names.index(name) < names.index(dose) for dose in body.named("dose"))
    counts = [int(text) for text in texts]
    unheaded = name == names[0] and not body.headings[name] and len(set(counts)) == len(counts)
    return leading and (unheaded or all(after == before + 1 for before, after in pairwise(counts)))


def _treatment_columns(body: Body, options: ImportOptions) -> list[str]:
    """Without a column of doses, the headings must give them."""
    free = [
        name for name in body.named(None, "control", "blank", "values") if body.is_numeric(name)
    ]
    headings = [body.headings[name] for name in free if body.headings[name]]
    treatments = sum(is_treatment(text) or is_well(text) for text in headings)
    # Bare numbers that no corner calls doses may be the first row of a plate instead.
    if all(map(is_number, headings)) and not body.corner:
        doses = [dose for text in dict.fromkeys(headings) if (dose := parse_number(text).value)]
        if options.plate_map or doses not in (sorted(doses), sorted(doses, reverse=True)):
            raise NoDosesError(body)
    if treatments > 1 and 2 * treatments > len(headings):
        return free
    raise NoDosesError(body)


def _are_wavelengths(body: Body, names: list[str]) -> bool:
    """Beside doses, bare numbers such as 400 and 800 could as well be a second drug's."""
    headings = [body.headings[name] for name in names]
    return all(map(wavelength_in, headings)) and not any(map(str.isdigit, headings))


def _without_means(body: Body, values: list[str], findings: Findings) -> list[str]:
    """A mean beside its replicates is no further replicate, whether it is headed so or not."""
    if len(values) < 3:
        return values
    headings = [body.headings[name] for name in values]

    def may_be_mean(at: int) -> bool:
        """After replicates, the word for a mean may be in any language."""
        return not headings[at] or (
            is_replicate(headings[at - 1]) and not is_replicate(headings[at])
        )

    means = [name for name in values if is_summary(body.headings[name])]
    means = means if len(values) - len(means) > 1 else []
    sample = body.cells[values].head(200).map(lambda text: parse_number(text).value).to_numpy(float)
    means += [
        name
        for at, name in enumerate(values)
        if may_be_mean(at) and _is_mean(sample[:, at], sample[:, max(at - 12, 0) : at])
    ]
    if not (means := [name for name in means if body.roles[name] != "values"]):
        return values
    body.roles.update(dict.fromkeys(means, "ignore"))
    findings.note(f"{listing(means)} holds the mean of other columns, and was skipped.", "columns")
    return [name for name in values if name not in means]


def _is_mean(column: np.ndarray, before: np.ndarray) -> bool:
    """Whether a column is the mean of the last few before it, far closer than they agree."""
    for count in range(2, before.shape[1] + 1):
        group = before[:, -count:]
        miss, spread = np.abs(group.mean(axis=1) - column), np.ptp(group, axis=1)
        telling = np.isfinite(miss) & (spread > 0)
        if telling.sum() >= 4 and miss[telling].sum() < 0.02 * spread[telling].sum():
            return True
    return False


def _count_merged_once(sheet: Sheet, body: Body, values: list[str], findings: Findings) -> None:
    """A name or dose merged over several rows holds for each, but a response is one well."""
    names = {body.places[name].column: name for name in values}
    copies = [
        cell for cell in sheet.copies if cell.column in names and cell.row in body.cells.index
    ]
    if not copies:
        return
    body.cells = body.cells.copy()
    for column, name in names.items():
        body.cells.loc[[cell.row for cell in copies if cell.column == column], name] = ""
    findings.note(f"A response that is merged over several rows, as in {copies[0]}, is one well.")
    merged = body.cells.index.isin([cell.row for cell in copies])
    emptied = (body.cells[values] == "").all(axis=1) & merged
    findings.drop(body.cells.index[emptied], "the response is merged with the one above")
    body.cells = body.cells[~emptied]
