"""Long tables, with one well per row. Wide tables describe their rows in the same way."""

import re
from itertools import filterfalse

import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.findings import Column, Findings, listing
from esl.data.labels import Treatment, parse_label, samples_in, split_labels, well_kind
from esl.data.layouts.header import Body
from esl.data.layouts.headings import (
    experiment_in,
    is_replicate,
    is_well,
    split_response,
    without_counts,
    without_experiment,
    without_replicate,
)
from esl.data.layouts.series import warn_of_pooling
from esl.data.numbers import has_number, parse_number
from esl.data.options import OptionError
from esl.data.roles import ROLES, TIME_ROLES, drug_in, is_date, response_kind, role_of
from esl.data.units import (
    MICROMOLAR,
    dose_unit,
    dose_unit_in,
    logarithm_base,
    physical_unit_in,
    plain,
    time_unit_in,
    words,
)

_THUNOR = {"drug1conc", "drug1units"}  # leaves the drug and dose of a control empty
# Headers that mark Thunor's, GR metrics' and Incucyte's tables, whose times are in hours.
_IN_HOURS = ({"upid"}, _THUNOR, {"cellcountctrl"}, {"datetime", "elapsed"})
_JOINED = ("experiment", "plate", "environment", "replicate")


def settle_doses(body: Body, findings: Findings) -> None:
    """Decide which of the columns headed by a drug and a unit is the main and the second drug."""
    _check_contents(body, findings)
    _find_irradiation(body, findings)
    amounts = {
        name: len(set(body.cells[name].unique()) - {""}) for name in body.named("named_dose")
    }
    # What every well has alike comes last, and is the medium if it is not molar: "FBS (% v/v)".
    for name in sorted(amounts, key=lambda name: amounts[name] < 2):
        if amounts[name] < 2 and body.named("dose") and dose_unit_in(name) not in MICROMOLAR:
            body.roles[name] = "ignore"
            continue
        free = [role for role in ("dose", "support_dose") if not body.named(role)]
        if free:
            body.roles[name] = free[0]
            findings.note(f"'{name}' was read as: {ROLES[free[0]].lower()}.")
        else:
            body.roles[name] = "third_dose"
    for name in body.named("third_dose"):
        if len(set(body.cells[name].unique()) - {""}) > 1:
            raise OptionError(
                f"'{name}' looks like the dose of a third drug, and the models take two. Keep the "
                "rows without it, or give that column another role.",
                "columns",
            )
        body.roles[name] = "ignore"
    _find_pretreatments(body)
    _find_well_types(body)
    _check_experiments(body)
    _find_counted_repeats(body)


def drop_false_doses(body: Body) -> None:
    """Beside the doses may stand their logarithms, or cell lines such as OCUB-M and UM-UC-3."""
    found = [name for name in body.named("dose", "named_dose") if name not in body.hints]
    for name in found:
        text = body.headings[name]
        twins = [
            other
            for other in found
            if not logarithm_base(body.headings[other])
            and drug_in(text) in ("", drug_in(body.headings[other]))
            and (dose_unit_in(body.headings[other]) or not dose_unit_in(text))
        ]
        if logarithm_base(text) and twins:
            body.roles[name] = "ignore"
    if len(body.named("dose", "named_dose")) > 1 and not body.named("response", "well"):
        for name in set(body.named("named_dose")) & set(found):
            if re.fullmatch(r"[A-Z\d]+([.-][A-Z\d]+)+", body.headings[name]):
                body.roles[name] = None


def _find_irradiation(body: Body, findings: Findings) -> None:
    """Beside a drug's doses, each dose of radiation or light is an environment."""
    doses = body.named("dose", "named_dose")
    physical = [name for name in doses if physical_unit_in(name) and name not in body.hints]
    for name in physical if len(physical) < len(doses) else ():
        levels = body.cells[name].mask(body.cells[name] == "", "0") + f" {physical_unit_in(name)}"
        body.cells, body.roles[name] = body.cells.assign(**{name: levels}), "environment"
        findings.note(f"'{name}' was read as the environment, so each level has its own controls.")


def _find_pretreatments(body: Body) -> None:
    """Beside "Cisplatin (µM)", a treatment "Control" with a whole series is no untreated well."""
    for dose in body.named("dose")[:1]:
        if role_of(body.headings[dose]) != "named_dose" or re.search("conc|dos", plain(dose)):
            return
        for name in set(body.named("drug")) - set(body.hints):
            sample = body.cells.head(2000)
            doses = sample[dose][per_value(sample[name], well_kind) == "control"]
            if sum(parse_number(text).value > 0 for text in doses.unique()) > 1:
                body.roles[name] = "environment"


def _find_counted_repeats(body: Body) -> None:
    """A column N is the size of a sample, unless it counts 1, 2, 3 at each dose."""
    for name in body.named("ignore") if not body.named("replicate") else ():
        if plain(name) == "n" and name not in body.hints and (doses := body.named("dose")):
            counts = body.cells.groupby(doses[0])[name].nunique()
            if counts.median() > 1 and {"1", "2"} <= set(body.cells[name].unique()):
                body.roles[name] = "replicate"


def _check_experiments(body: Body) -> None:
    """A run or a date counts the experiments only if nothing better does, and if it can."""
    vague = [
        name
        for name in body.named("experiment")
        if name not in body.hints and (is_date(name) or words(name)[0] in ("run", "batch", "trial"))
    ]
    for name in sorted(vague, key=is_date, reverse=True):
        better = [
            other
            for other in body.named("experiment")
            if other != name and body.cells[other].nunique() > 1
        ]
        groups = body.cells.groupby(name, sort=False)
        # A stamp for each well, or for each dose, leaves no curve to an experiment.
        keys = body.named("dose", "well")[:1]
        if keys and groups[keys[0]].nunique().median() < min(2, body.cells[keys[0]].nunique()):
            body.roles[name] = "ignore"
            continue
        # In a time course, the date only says when the plate was read.
        follows_time = is_date(name) and any(
            body.cells[time].nunique() > 1
            and groups[time].nunique().max() < body.cells[time].nunique()
            for time in body.named(*TIME_ROLES)
        )
        if better or follows_time:
            body.roles[name] = "ignore" if is_date(name) else "plate"


def _find_well_types(body: Body) -> None:
    """A column such as Group or Condition may only tell controls and blanks from treated wells."""
    drugs = body.named("drug")
    spare = [name for name in drugs if words(name) == ["treatment"] and len(drugs) > 1]
    body.roles.update(dict.fromkeys(spare, "environment"))
    for name in body.named(None, "environment") if body.named("dose") else ():
        if name in body.hints or name == "environment" or body.named("well_type"):
            continue
        sample = body.cells.head(2000)
        kinds = per_value(sample[name], well_kind)
        dosed = per_value(sample[body.named("dose")[0]], lambda t: parse_number(t).value > 0, bool)
        one_group = sample[name][kinds == ""].nunique() == 1
        marks = kinds.any() and not dosed[kinds == "control"].any()
        if marks and (one_group or body.roles[name] is None):
            body.roles[name] = "well_type"


def _check_contents(body: Body, findings: Findings) -> None:
    """Correct the roles that a header suggests but the cells below it contradict."""
    first, *others = body.roles
    doses_across = sum(has_number(body.headings[other]) for other in others) > 1
    extremes = [name for name in body.roles if plain(name) in ("min", "max")]
    if len(extremes) > 1:  # beside Max, Min is no time in minutes
        body.roles.update(dict.fromkeys(set(extremes) - set(body.hints), "ignore"))
    for name in body.named("response"):
        if plain(name) == "cells" and name not in body.hints and not body.is_numeric(name):
            body.roles[name] = None if body.named("cell_line") else "cell_line"
    for name in body.named("dose", "named_dose"):
        if name in body.hints or any(map(has_number, body.cells[name].unique()[:200])):
            continue
        if name == first and doses_across:
            body.roles[name], body.corner = _role_of_rows(body, name), name
        else:
            labelled = body.roles[name] == "dose" and not body.named("drug")
            body.roles[name] = "drug" if labelled else None
    # "% DMSO" is a viability, unless it is the same few per cent in every well: then a solvent.
    for name in body.named("response"):
        if name not in body.hints and re.fullmatch("(%|percent) (dmso|vehicle)", plain(name)):
            shares = [parse_number(text).value for text in body.cells[name].unique()[:200] if text]
            if len(body.named("response")) > 1 and all(share <= 5 for share in shares):
                body.roles[name] = "ignore"
    # Numbers under "Drug A" are its doses or, beside a column of doses, its responses.
    has_doses = bool(body.named("dose", "named_dose"))
    for name in body.named("drug", "support_drug"):
        if name in body.hints or not body.is_numeric(name):
            continue
        if not has_doses or dose_unit_in(name):
            body.roles[name] = "dose" if body.roles[name] == "drug" else "support_dose"
        elif not body.named("response", "well"):
            body.roles[name] = None
    for name in body.named(None) if not has_doses and not body.named("well") else ():
        sample = [text for text in body.cells[name].unique()[:200] if text]
        if 3 * sum(map(is_well, sample)) > 2 * len(sample) > 10:
            body.roles[name] = "well"
            break
    if body.roles[first] is None and not body.is_numeric(first) and not has_doses:
        rows = list(filter(None, body.cells[first].unique()[:200]))
        if any(dose_unit(parse_number(text).suffix) for text in rows):
            body.roles[first] = "dose"
        elif rows and all(map(is_well, rows)):
            body.roles[first] = "well"
        elif all(map(is_replicate, rows)) or doses_across:
            body.roles[first] = _role_of_rows(body, first)
    if body.roles[first] == "environment" and not has_doses:  # rows such as "HeLa rep 2"
        rows = list(per_value(body.cells[first], without_replicate))
        named = pd.Series(as_replicates(rows, findings), body.cells.index, dtype=object)
        body.cells = body.cells.assign(**{first: named})


def as_replicates(names: list[str], findings: Findings) -> list[str]:
    """Names such as WT1, WT2, KO1, KO2 without the numbers that count their replicates."""
    if (stems := without_counts(names)) != names:
        findings.note(
            f"{listing(filter(None, names), 4)} were read as replicates of "
            f"{listing(filter(None, stems))}. If each is a condition of its own, such as a clone, "
            "write that in its name, as in 'WT clone 1'."
        )
    return stems


def _role_of_rows(body: Body, name: str) -> str:
    """What the names of the rows are, in a table whose doses run across."""
    rows = list(filter(None, body.cells[name].unique()[:200]))
    if rows and all(experiment_in(text) == text for text in rows):
        return "experiment"
    alike = len(set(map(without_replicate, filterfalse(_is_count, rows)))) < 2
    return "replicate" if alike and all(map(is_replicate, rows)) else "environment"


def _is_count(text: str) -> bool:
    """Whether a name only numbers its row, as "R1" does and "HeLa rep 1" does not."""
    return without_replicate(text) == text


def keep_signal_rows(body: Body, findings: Findings) -> None:
    """Where doses run across, rows "OD 1", "OD 2" are replicates, and "Viability" repeats them."""
    first = next(iter(body.roles))
    if body.roles[first] != "environment" or first in body.hints:
        return
    kinds = per_value(body.cells[first], lambda text: response_kind(text) or "")
    rests = [split_response(text)[1] for text in body.cells[first][kinds == "signal"].unique()]
    if len(rests) > 1 and all(map(is_replicate, rests)):
        derived = kinds.isin(["viability", "inhibition"])
        findings.drop(body.cells.index[derived], "it was calculated from the signals beside it")
        body.cells = body.cells[~derived]
        if (kinds != "").all():
            body.roles[first] = "replicate"


def has_labels(body: Body) -> bool:
    """Whether a column holds drug and dose in one, and if so give it the role of the drug."""
    for name in body.named("drug") or body.named("environment", "well_type"):
        if sum(has_number(heading) for heading in body.headings.values()) > 1:
            break  # the doses run across
        labels = _labels_in(body.cells[name])
        if 2 * sum(map(bool, labels)) > len(labels) > 1:
            body.roles[name] = "drug"
            return True
    if body.named("drug", "well") or not body.named("response"):
        return False
    # "Sample 2" is no dose, so under a vague header the labels must show that they hold doses.
    for name in body.named(None):
        labels = _labels_in(body.cells[name])
        doses = [parse_number(label.dose) for label in labels if label]
        plainly = any(dose_unit(dose.suffix) or 0 < dose.value < 1 for dose in doses)
        if plainly and 2 * len(doses) > len(labels) > 2 and not body.is_numeric(name):
            body.roles[name] = "drug"
            return True
    return False


def _labels_in(column: pd.Series) -> list[Treatment | None]:
    texts = list(filter(None, column.unique()[:200]))
    samples = samples_in(texts)
    return [parse_label(samples[text][1] if text in samples else text) for text in texts]


def describe_rows(body: Body, findings: Findings) -> Table:
    """The columns that have a role, under that role's name."""
    publish_roles(body, findings)
    table = Table(pd.DataFrame({"row": body.cells.index}, index=body.cells.index))
    for role in ROLES:
        if role in ("values", "ignore") or not (names := body.named(role)):
            continue
        if len(names) > 1 and role not in _JOINED:
            prompt = f"Several columns could be: {ROLES[role].lower()}. Which one is it?"
            findings.ask("columns", prompt, names, role)
        column = body.cells[names[0]]
        for other in names[1:] if role in _JOINED else ():
            column = per_value(column + ", " + body.cells[other], lambda text: text.strip(", "))
        table.cells[role] = column
        table.headers[role] = _header_text(body, names[0], role)
    for dose, drug in (("dose", "drug"), ("support_dose", "support_drug")):
        for name in body.named(dose)[:1]:
            text = body.headings[name]
            if drug not in table.cells and name not in body.hints and role_of(text) == "named_dose":
                table.cells[drug] = table.cells[dose].mask(table.cells[dose] != "", drug_in(text))
    if _plain_headers(body) >= _THUNOR and {"dose", "drug"} <= set(table.cells):
        untreated = (table.cells["dose"] == "") & (table.cells["drug"] == "")
        table.cells["dose"] = table.cells["dose"].mask(untreated, "0")
    if body.titles is not None:
        titles = body.titles[body.cells.index]
        for role, part in (("environment", without_experiment), ("experiment", experiment_in)):
            if (named := per_value(titles, part)).any():
                table.cells[role] = (named + " " + table.text(role)).str.strip()
        findings.note(
            f"The stacked tables were kept apart by their titles: {listing(body.titles)}."
        )
    findings.drop(body.above.index, "above the header")
    return table


def publish_roles(body: Body, findings: Findings) -> None:
    findings.columns = [
        Column(name, role if role in ROLES else "ignore") for name, role in body.roles.items()
    ]


def _plain_headers(body: Body) -> set[str]:
    return {"".join(words(heading)) for heading in body.headings.values()}


def _header_text(body: Body, name: str, role: str) -> str:
    """The header, with what the user's word for its role or the table's format adds to it."""
    text, hint = body.headings[name], body.hints.get(name, "")
    if role == "response":
        return f"{text} ({hint})" if response_kind(hint) and not response_kind(text) else text
    if role.endswith("_h"):
        in_hours = time_unit_in(hint) or any(marks <= _plain_headers(body) for marks in _IN_HOURS)
        return f"{text} (h)" if in_hours and not time_unit_in(text) else text
    return text if hint in ("", role) else f"{text} ({hint})"


def with_labels_split(table: Table, body: Body) -> Table:
    """Take the doses from labels such as "Dox 10 nM" if no column has them."""
    if "dose" not in table.cells and body.named("drug") and has_labels(body):
        table.cells = table.cells.assign(**split_labels(table.cells["drug"], table.cells))
        table.headers["dose"] = table.headers["support_dose"] = table.headers["drug"]
        table.separate_units = True
    return table


def read_long(body: Body, findings: Findings) -> Table:
    findings.layout = "long table"
    table = with_labels_split(describe_rows(body, findings), body)
    report_unused(body, findings)
    return table


def report_unused(body: Body, findings: Findings) -> None:
    """Name the unused columns, and warn of any that may tell conditions apart."""
    if unused := [column.header for column in findings.columns if column.role == "ignore"]:
        findings.note(f"Columns not used: {listing(unused)}.")
    warn_of_pooling(body, findings)
