"""Columns such as Sample or Group, whose meaning only their cells show.

Pooling two dose series is a silent misread, whereas keeping them apart is plain to see.
"""

import re

import pandas as pd

from esl.data.cells import per_value
from esl.data.curve_checks import FEWEST_DOSES
from esl.data.findings import Findings, listing
from esl.data.labels import parse_label, well_kind
from esl.data.layouts.header import Body
from esl.data.layouts.headings import is_replicate, without_replicate
from esl.data.numbers import parse_number
from esl.data.roles import NAME_ROLES, ROLES, TIME_ROLES
from esl.data.units import plain

_SAMPLED_ROWS = 20_000
_ENDING = "s?( ?(name|id|type|code|label|no|number))?"
_KNOWN = {
    "cell_line": "organoid|pdo|pdx|model|clone|patient|donor|genotype|strain|variant|subline|"
    "construct|cell|(cell )?line",
    "drug": "(test )?(nanoparticle|chemical|molecule|formulation|peptide|toxin|material|"
    "drug|compound|cpd|substance|inhibitor|agent|treatment|chem|article|fluid)",
    "environment": "pre ?treatment|co ?treatment|medium|media|oxygen|o 2|hypoxia|s[ihg] ?rna",
}
_VAGUE = "sample|group|name|label|series|curve|assay|id|type|variable"
_CONDITION = (*NAME_ROLES, "support_drug")


def name_series(body: Body, findings: Findings) -> None:
    """Give a role to each column that tells dose series apart and is headed like a name."""
    for name in body.named(None, "well_type"):
        header = plain(body.headings[name])
        known = [role for role in _KNOWN if re.fullmatch(f"({_KNOWN[role]}){_ENDING}", header)]
        vague = body.roles[name] or re.fullmatch(f"({_VAGUE}){_ENDING}", header)
        if name in body.hints or not (known or (vague and not body.is_numeric(name))):
            continue
        # Samples that go with the repeats are only another name for them.
        keys = body.named(*_CONDITION, *(() if known else ("experiment", "replicate")))
        if not _holds_series(body, name, keys) or not (role := _role(body, name, known)):
            continue
        if role != "replicate":
            body.cells = body.cells.assign(**{name: per_value(body.cells[name], without_replicate)})
            findings.note(
                f"'{name}' tells the dose series apart, and was read as: {ROLES[role].lower()}.",
                "columns",
            )
        body.roles[name] = role


def _dose_column(body: Body) -> str | None:
    """The doses, or the labels such as "Dox 10 nM" that stand for them."""
    if doses := body.named("dose"):
        return doses[0]
    for name in body.named("drug"):
        labels = filter(None, map(parse_label, body.cells[name].unique()[:200]))
        if sum(bool(parse_number(label.dose).suffix) for label in labels) > 1:
            return name
    return None


def _dosed(body: Body) -> pd.Series:
    """For each sampled row, whether it holds a drug. All do where the doses run across."""
    sample = body.cells.head(_SAMPLED_ROWS)
    if not body.named("dose"):
        if labels := _dose_column(body):
            return per_value(sample[labels], well_kind) == ""
        return pd.Series(True, sample.index)
    dosed = pd.Series(False, sample.index)
    for name in body.named("dose", "support_dose"):
        dosed |= per_value(sample[name], lambda text: abs(parse_number(text).value) > 0, bool)
    return dosed


def _holds_series(body: Body, name: str, keys: list[str]) -> bool:
    """Whether the labels each have several doses, and the keys do not already tell them apart."""
    rows = body.cells.head(_SAMPLED_ROWS)[_dosed(body)]
    rows = rows[rows[name] != ""]
    doses = _dose_column(body)
    if rows[name].nunique() < 2 or (not doses and body.named("well")):
        return False
    keys = [key for key in keys if key != doses]
    if keys and rows.groupby(keys)[name].nunique().max() < 2:
        return False
    return not doses or rows.groupby(name)[doses].nunique().median() >= 2


def _role(body: Body, name: str, known: list[str]) -> str | None:
    """A role under which each series still finds its controls and blanks."""
    dosed = _dosed(body)
    labels = body.cells[name].head(_SAMPLED_ROWS)
    series, others = set(labels[dosed]) - {""}, set(labels[~dosed])
    if not known and all(map(is_replicate, series)) and len({*map(without_replicate, series)}) == 1:
        return None if body.named("replicate") else "replicate"
    # Only drugs share their controls, and only a drug's name can mark a well as a blank.
    shared = bool(others) and not others & series
    marks = any(well_kind(label) for label in others - series)
    if shared or marks or known == ["drug"]:
        if not body.named("drug") and not any(map(well_kind, series)):
            return "drug"
        if shared or marks:
            return None
    return "cell_line" if known == ["cell_line"] and not body.named("cell_line") else "environment"


def _interleaves(body: Body, name: str, rows: pd.DataFrame, keys: list[str]) -> bool:
    """Whether the labels have series of their own doses. "Low" and "high" only divide one."""
    if not (doses := body.named("dose")) or not _holds_series(body, name, keys):
        return False
    values = per_value(rows[doses[0]], lambda text: parse_number(text).value, float)
    ranges = values.groupby(rows[name]).agg(["min", "max", "nunique"]).sort_values("min")
    overlap = (ranges["min"] < ranges["max"].shift()).any()
    return bool(overlap and ranges["nunique"].median() >= FEWEST_DOSES)


def warn_of_pooling(body: Body, findings: Findings) -> None:
    """Warn of any unused column that may tell conditions apart."""
    names = body.named(*_CONDITION, "experiment", "plate")
    keys = names + body.named("dose", "support_dose", *TIME_ROLES)
    seeding = [name for name in body.named("ignore") if re.search(r"\bseed", plain(name))]
    if not keys or not (unused := body.named(None, "well_type") + seeding):
        return
    sample = body.cells.head(_SAMPLED_ROWS)[_dosed(body)]
    for name in unused:
        labelled = sample[sample[name] != ""]
        if not 1 < (count := labelled[name].nunique()) <= len(labelled) / 2:
            continue
        # Many labels, or kinds of well, matter only if each has a dose series of its own.
        if (count > 12 or body.roles[name] == "well_type") and (
            body.is_numeric(name) or not _holds_series(body, name, names)
        ):
            continue
        shared = (labelled.groupby(keys)[name].nunique() > 1).mean() > 0.5
        if shared or (not body.is_numeric(name) and _interleaves(body, name, labelled, names)):
            findings.warn(
                f"Wells that differ only in '{name}' ({listing(labelled[name], 4)}) count as "
                "replicates. If they are different conditions, give it the role Environment.",
                "columns",
            )
