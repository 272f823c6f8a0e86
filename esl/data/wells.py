"""A table of text -> wells with names, doses, times and a value. Unusable rows are reported."""

import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.dose_units import MOLAR, UNIT_COLUMNS
from esl.data.findings import Findings, listing, name_rows
from esl.data.labels import well_kind
from esl.data.layouts.headings import well_name
from esl.data.measurements import CONDITION_COLUMNS
from esl.data.numbers import is_number, read_numbers
from esl.data.options import ImportOptions, OptionError
from esl.data.quantities import read_doses, read_times
from esl.data.roles import NAME_ROLES, TIME_ROLES
from esl.data.units import plain
from esl.errors import InputError

_VALUES = ["response", "control", "blank", "signal_at_start", "control_doublings"]
_START = re.compile(r"(plate )?(day|d|time|t) (0|zero)( plate)?")
_UNDOSED = ["blank", "start", "other"]
_ABSENT = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null"}
_TOO_EARLY = "at time 0 the drug has not acted yet"
_TRUE = {"true", "yes", "y", "1", "1.0", "x", "wahr", "vrai", "excluded", "exclude"}
_FALSE = {"false", "no", "n", "0", "0.0", "falsch", "faux", *_ABSENT}


def read_wells(
    table: Table, separator: str, options: ImportOptions, findings: Findings
) -> pd.DataFrame:
    """Every well of the table. `kind` tells controls and blanks apart, and `usable` the faulty."""
    table.cells = table.cells.reset_index(drop=True)
    roles = ["dose", "support_dose", *TIME_ROLES, *_VALUES]
    numbers = read_numbers(table.cells, roles, options.decimal, separator, findings)
    wells = pd.DataFrame({"row": table.cells["row"], "replicate": table.text("replicate")})
    for role in (*CONDITION_COLUMNS, "experiment", "plate"):
        wells[role] = _names(table.text(role), findings)
    wells["well"] = per_value(table.text("well"), lambda text: well_name(_unguarded(text)))
    for role in ("excluded", "kept", "simulated"):
        wells[role] = _flags(table, role)
    wells[UNIT_COLUMNS] = MOLAR
    for role in numbers.keys() - {"blank"}:
        # Prism marks an excluded value with an asterisk.
        suffix = numbers[role]["suffix"]
        wells["excluded"] |= per_value(suffix, lambda text: text.endswith("*"), bool)
        numbers[role]["suffix"] = per_value(suffix, lambda text: text.rstrip("* "))
    for role in (role for role in _VALUES if role in numbers):
        wells[role] = numbers[role]["value"].where(numbers[role]["suffix"].isin(["", "%"]))
    wells["percent"] = numbers["response"]["suffix"] == "%"
    _add_doses(wells, table, numbers, options, findings)
    _add_times(wells, table, numbers, options, findings)
    _mark_start(wells)
    wells["usable"] = _usable(wells, table, findings)
    return wells


def _unguarded(text: str) -> str:
    """Without the apostrophe that keeps exported text from running as a formula."""
    return re.sub(r"^'(?='*[=+\-@])", "", text)


def _names(column: pd.Series, findings: Findings) -> pd.Series:
    """Names that differ only in case, spacing or a full stop take their commonest spelling."""
    spellings: dict[str, str] = {}
    names = {}
    for text, _ in Counter(column.to_numpy()).most_common():
        name = " ".join(_unguarded(text).split())
        key = unicodedata.normalize("NFKC", name).casefold()
        names[text] = spellings.setdefault(key.rstrip(".") or key, name)
        if names[text] != name and len(findings.notices) < 50:
            findings.note(f"'{name}' was taken to be '{names[text]}'.")
    return per_value(column, names.__getitem__)


def _flags(table: Table, role: str) -> pd.Series:
    text = per_value(table.text(role), str.casefold)
    if (unclear := ~text.isin(_TRUE | _FALSE)).any():
        first = unclear.idxmax()
        raise InputError(
            f"Row {table.cells['row'][first]} has '{table.cells[role][first]}' under "
            f"'{table.headers[role]}'. Write true or false."
        )
    return text.isin(_TRUE)


def _add_doses(
    wells: pd.DataFrame,
    table: Table,
    numbers: dict[str, pd.DataFrame],
    options: ImportOptions,
    findings: Findings,
) -> None:
    """Doses, and each well's kind. "DMSO" or "blank" may stand for a drug, a dose or a kind."""
    kind = per_value(table.text("well_type"), well_kind)
    for role, drug in (("dose", "drug"), ("support_dose", "support_drug")):
        by_name = per_value(wells[drug], well_kind)
        by_dose = per_value(
            table.text(role), lambda text: "" if is_number(text) else well_kind(text)
        )
        said = by_dose.where(by_dose != "", by_name)
        wells[drug] = wells[drug].mask(_absent(wells[drug]) | (by_name != ""), "")
        kind = kind.mask(said.isin(_UNDOSED), said)
        if role not in numbers:
            if wells[drug].any():
                raise OptionError(
                    f"'{table.headers.get(drug, drug)}' names a second drug, but its doses are "
                    "missing. Add a column of them, or give that column the role Environment.",
                    "columns",
                )
            wells[f"{role}_uM"] = 0.0
            continue
        values = numbers[role]["value"]
        # The "control" of a series may well have the second drug in it.
        no_drug = (said != "") | ((kind != "") & ((role == "dose") | ~(values > 0)))
        if (dosed := no_drug & (by_dose == "") & (values > 0)).any():
            rows = name_rows(wells["row"][dosed])
            findings.warn(f"The dose in {rows} was not used: the label says control or blank.")
        stated = numbers[role].assign(value=values.mask(no_drug))
        wells[f"{role}_uM"] = read_doses(table, role, stated, options, findings).mask(no_drug, 0.0)
    # An empty dose means no drug only if the well names none, and is known to have the other.
    no_support = _absent(table.text("support_dose")) & (wells["support_drug"] == "")
    wells["support_dose_uM"] = wells["support_dose_uM"].mask(no_support, 0.0)
    if (spelled := no_support & (table.text("support_dose") != "")).any():
        findings.note(
            f"The second drug's dose in {name_rows(wells['row'][spelled])} was taken as 0."
        )
    if wells["drug"].any():
        alone = _absent(table.text("dose")) & (wells["drug"] == "") & (wells["support_dose_uM"] > 0)
        wells["dose_uM"] = wells["dose_uM"].mask(alone, 0.0)
    no_dose = (wells["dose_uM"] == 0) & (wells["support_dose_uM"] == 0)
    wells["kind"] = kind.where(kind.isin(_UNDOSED), np.where(no_dose, "control", "treated"))


def _absent(column: pd.Series) -> pd.Series:
    return per_value(column, lambda text: text.casefold() in _ABSENT, bool)


def _add_times(
    wells: pd.DataFrame,
    table: Table,
    numbers: dict[str, pd.DataFrame],
    options: ImportOptions,
    findings: Findings,
) -> None:
    times: dict[str, pd.Series] = {}
    for role in TIME_ROLES:
        given = getattr(options, role, None)
        if role == "elapsed_h" and {"treatment_h", "growth_h"} <= numbers.keys():
            continue
        if role in numbers and table.cells[role].any():
            times[role] = read_times(table, role, numbers[role], options, findings)
            empty = table.cells[role] == ""
            if given is not None and (times[role].dropna() != given).any():
                findings.warn(
                    f"'{table.headers[role]}' has its own times, so {given:g} h was used "
                    "only where it is empty."
                )
            if (
                role == "growth_h"
                and given is None
                and (empty & (wells["kind"] == "treated")).any()
            ):
                given = 0.0
                findings.note("Where the drug-free time is empty, it was taken as 0 h.")
            if given is not None:
                times[role] = times[role].mask(empty, float(given))
        elif given is not None:
            times[role] = pd.Series(float(given), wells.index)
    treatment, growth, elapsed = (times.get(role) for role in TIME_ROLES)
    if elapsed is not None:
        header = table.headers.get("elapsed_h", "")
        if treatment is None:
            treatment = elapsed
            findings.note(f"'{header}' was taken as the time that the cells spent in the drug.")
        elif growth is None or not growth.any():
            treatment = np.minimum(treatment, elapsed)
            growth = elapsed - treatment
            findings.note(f"Time in '{header}' beyond the treatment time counts as drug-free.")
        elif elapsed.nunique() > 1:
            raise InputError(
                f"'{header}' gives several read-out times, so the treatment time and the "
                "drug-free time cannot both be fixed. Give only one of them."
            )
    if treatment is None:
        findings.ask("treatment_h", "For how many hours were the cells in the drug?")
    if growth is None:
        findings.note("No drug-free time before the read-out was given, so it was taken as 0 h.")
    wells["treatment_h"] = 1.0 if treatment is None else treatment
    wells["growth_h"] = 0.0 if growth is None else growth
    wells["read_out_h"] = (wells["treatment_h"] + wells["growth_h"]).round(9)
    if elapsed is not None:
        wells["read_out_h"] = wells["read_out_h"].fillna(elapsed)


def _mark_start(wells: pd.DataFrame) -> None:
    """Cells that were read when the drug was added: time 0 of a course, or a day-0 plate."""
    early = per_value(wells["plate"], lambda text: bool(_START.fullmatch(plain(text))), bool)
    if not early.all():
        wells.loc[early, ["treatment_h", "growth_h", "read_out_h"]] = 0.0
    cells = wells["kind"].isin(["treated", "control"])
    wells["kind"] = wells["kind"].mask(cells & (wells["read_out_h"] == 0), "start")


def _usable(wells: pd.DataFrame, table: Table, findings: Findings) -> pd.Series:
    treated = wells["kind"] == "treated"
    time = "treatment_h" if "treatment_h" in table.cells else "elapsed_h"
    keep = pd.Series(True, wells.index)

    def leave_out(faulty: pd.Series, reason: str, role: str = "") -> None:
        if not (faulty := faulty & keep).any():
            return
        reasons = pd.Series(reason, wells.index[faulty], dtype=object)
        if role:
            reasons += per_value(
                table.text(role)[faulty],
                lambda text: f" is '{text[:40]}', not a number" if text else " is missing",
            )
        if role == "response" and "place" in table.cells:
            reasons += " (" + table.cells["place"][faulty] + ")"
        findings.drop(wells["row"][faulty], reasons)
        keep[faulty] = False

    leave_out(wells["kind"] == "other", "the well is empty or a positive control")
    labels = table.text("unclear_label")
    if (unclear := keep & (labels != "") & wells["dose_uM"].isna()).any():
        findings.warn(
            f"No dose could be read from {listing(labels[unclear])}, so those wells were left "
            "out. Write labels like 'Drug 10 nM' or 'Control'."
        )
        leave_out(unclear, "the label names no dose")
    leave_out(wells["dose_uM"].isna(), "the dose", "dose")
    leave_out(wells["support_dose_uM"].isna(), "the second drug's dose", "support_dose")
    leave_out(wells["response"].isna(), "the response", "response")
    leave_out(treated & wells["treatment_h"].isna(), "the time", time)
    leave_out(treated & wells["growth_h"].isna(), "the drug-free time", "growth_h")
    leave_out(treated & (wells["treatment_h"] == 0), _TOO_EARLY)
    dosed = wells["dose_uM"] + wells["support_dose_uM"] > 0
    findings.drop(wells["row"][keep & dosed & (wells["kind"] == "start")], _TOO_EARLY)
    leave_out(~treated & wells["excluded"], "the control or blank is marked as excluded")
    for role in NAME_ROLES:
        names = wells[role][keep & (wells["dose_uM"] > 0)]
        if names.any() and not names.all():
            findings.warn(
                f"The {role.replace('_', ' ')} is empty in "
                f"{name_rows(wells['row'][names.index[names == '']])}, so these wells are kept "
                f"apart from {listing(names[names != ''], 3)}. Fill it in if they belong together."
            )
    return keep
