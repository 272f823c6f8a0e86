"""Wide tables: doses or times down, and replicates, conditions or treatments across."""

import re

import numpy as np
import pandas as pd

from esl.data.cells import Table, column_letters, is_error, per_value
from esl.data.findings import Findings, listing
from esl.data.labels import split_labels
from esl.data.layouts import headings as heading
from esl.data.layouts.header import Body
from esl.data.layouts.long import as_replicates, describe_rows, report_unused, with_labels_split
from esl.data.limits import check_wells
from esl.data.numbers import is_number
from esl.data.options import ImportOptions, OptionError
from esl.data.roles import NAME_ROLES, ROLES, response_in_title, response_kind, role_of
from esl.errors import InputError


def read_wide(body: Body, values: list[str], options: ImportOptions, findings: Findings) -> Table:
    check_wells(len(body.cells) * len(values))
    body.roles.update(dict.fromkeys(body.named("response"), "ignore"))
    body.roles.update(dict.fromkeys(values, "values"))
    texts = _filled([_heading(body, name, options, findings) for name in values])
    groups, group_role = _groups_above(body, values)
    if any(groups):
        body.above = body.above.iloc[:-1]
    rows = with_labels_split(describe_rows(body, findings), body)
    if "dose" in rows.cells or "well" in rows.cells:
        findings.layout = "wide table"
        group_role = group_role or role_of(body.corner)
        across = _beside_doses(rows, texts, groups, group_role, options, findings)
        if options.across in ("support_dose", "treatment_h"):
            rows.headers[options.across] = body.corner
    else:
        findings.layout = "time course" if "elapsed_h" in rows.cells else "wide table"
        across = _as_treatments(texts, groups, group_role)
        rows.headers["dose"] = rows.headers["support_dose"] = body.corner
        rows.separate_units = True
    across["experiment"] = [
        heading.experiment_in(f"{group} {text}") for group, text in zip(groups, texts, strict=True)
    ]
    if "well" not in across:
        # Columns that agree in everything are numbered, as Prism's subcolumns are.
        alike = pd.DataFrame(across).groupby(list(across), sort=False)
        across["subcolumn"] = [str(number + 1) for number in alike.cumcount()]
    rows.headers["response"] = _response_header(body, [*texts, *groups])
    report_unused(body, findings)

    cells = rows.cells.iloc[np.repeat(np.arange(len(rows.cells)), len(values))]
    cells = cells.reset_index(drop=True)
    for role, labels in {**across, "place": [f"under '{name}'" for name in values]}.items():
        if not any(labels) and role != "dose":
            continue
        column = pd.Series(np.tile(np.array(labels, object), len(rows.cells)), dtype=object)
        if role in cells and role not in (*NAME_ROLES, "experiment", "plate"):
            raise InputError(
                f"Both '{rows.headers.get(role, role)}' and the headings {listing(texts, 3)} give "
                f"the {ROLES[role].lower()}. Keep one of them."
            )
        cells[role] = per_value(cells[role] + " " + column, str.strip) if role in cells else column
    cells["response"] = pd.Series(body.cells[values].to_numpy().ravel(), dtype=object)
    return Table(cells, rows.headers, rows.separate_units)


def _heading(body: Body, name: str, options: ImportOptions, findings: Findings) -> str:
    """A heading that a broken formula has lost must not pass for a name, or for none."""
    if not is_error(text := body.headings[name]):
        return text
    place = body.places[name]
    if not options.across:
        findings.ask(
            "across",
            f"The heading in cell {place} is the error {text}. Mend that cell, or say what "
            "differs between the columns.",
        )
    return f"column {column_letters(place.column)}"


def _filled(texts: list[str]) -> list[str]:
    """An empty heading continues the one on its left."""
    return pd.Series(texts, dtype=object).replace("", None).ffill().fillna("").tolist()


def _groups_above(body: Body, values: list[str]) -> tuple[list[str], str | None]:
    """Titles that span several columns in the row above the header, and their role if stated."""
    if len(body.above):
        above = pd.Series(body.above.iloc[-1].to_numpy(), list(body.roles))
        label, groups = " ".join(filter(None, above.drop(values))), list(above[values])
        role = role_of(label)
        headings = [body.headings[name] for name in values]
        repeated = len(set(headings)) < len(headings) and sum(map(bool, groups)) > 1
        if any(groups) and (role in NAME_ROLES or repeated or not label):
            # A title centred over its columns leaves the first of them bare.
            if groups[0] or sum(map(bool, groups)) == 1:
                return _filled([groups[0] or max(groups), *groups[1:]]), role
            raise InputError(
                f"It is not clear which columns the titles in row {body.above.index[-1]} cover. "
                "Put each title above the first of its columns, or merge its cells."
            )
    return [""] * len(values), None


def _beside_doses(
    rows: Table,
    texts: list[str],
    groups: list[str],
    group_role: str | None,
    options: ImportOptions,
    findings: Findings,
) -> dict[str, list[str]]:
    if options.across in ("support_dose", "treatment_h"):
        return {options.across: texts, "environment": _group_names(groups)}
    both = [
        f"{group} rep {text}" if group and text.isdigit() else f"{group} {text}".strip()
        for group, text in zip(groups, texts, strict=True)
    ]
    described = heading.describe_headings(both)
    roles = ("elapsed_h", "plate", "support_drug", "support_dose", "name")
    across = {role: [facts.get(role, "") for facts in described] for role in roles}
    rows.headers.setdefault("elapsed_h", "the headings")
    days = [re.fullmatch(r"(?i)(\d+) day", time) for time in across["elapsed_h"]]
    if all(days) and heading.counts_up([int(day[1]) for day in days if day]):
        findings.note(
            f"The days in {listing(texts, 3)} were read as the days since the drug was added. If "
            "they number the experiments, write Exp 1, Exp 2 and so on instead."
        )
    names = as_replicates(across.pop("name"), findings)
    role = options.across or (group_role if group_role in NAME_ROLES else None)
    if not any(names) and role in NAME_ROLES and not any(groups):
        names = texts
    if role is None and any(names):
        design = rows.cells.drop(columns=["row", "replicate", "well"], errors="ignore")
        # Repeated doses suggest a long table, in which only one of these is the response.
        stacked = design.duplicated().mean() > 0.4
        if stacked or 2 * sum(map(is_number, names)) > sum(map(bool, names)):
            findings.ask(
                "across",
                f"What differs between the columns {listing(texts, 4)}? If only one of them "
                "holds responses, give that one the role Response instead.",
            )
        role = "environment"
        findings.note(
            f"The columns {listing(names)} were kept apart as environments. If they are "
            "replicates, cell lines or drugs, say so.",
            "across",
        )
    if role in NAME_ROLES:
        across[role] = names
    elif not any(map(any, across.values())) and not any(map(heading.experiment_in, both)):
        findings.note(f"The {len(texts)} columns of responses were read as replicates.")
    return across


def _group_names(groups: list[str]) -> list[str]:
    groups = list(map(heading.without_experiment, groups))
    return [heading.split_response(group)[1] if len(set(groups)) > 1 else "" for group in groups]


def _as_treatments(
    texts: list[str], groups: list[str], group_role: str | None
) -> dict[str, list[str]]:
    if all(map(heading.is_well, texts)):
        return {"well": texts}
    labels = pd.Series([heading.treatment_label(text) for text in texts], dtype=object)
    parts = split_labels(labels, taken=("environment", group_role))
    across = {role: list(column) for role, column in parts.items()}
    if group_role in NAME_ROLES and not any(across.get(group_role, ())):
        return across | {group_role: groups}
    return across | {"environment": _group_names(groups)}


def _response_header(body: Body, texts: list[str]) -> str:
    """What the headings, or else a title, say of the values."""
    said = {heading.split_response(text)[0] for text in texts} - {""}
    if len({response_kind(words) for words in said} - {None}) > 1:
        raise OptionError(
            f"The columns hold different kinds of response ({listing(sorted(said))}). "
            "Give one of them the role Response.",
            "columns",
        )
    titles = [text for text in body.above.to_numpy().ravel() if text]
    return " ".join(sorted(said)) or response_in_title(titles)
