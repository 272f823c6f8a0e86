"""A table of text -> wells with names, doses, times and a value. Unusable rows are reported."""

import numpy as np
import pandas as pd

from esl.data.cells import Table, per_value
from esl.data.dose_units import MOLAR, UNIT_COLUMNS
from esl.data.findings import Findings, listing, name_rows
from esl.data.labels import ABSENT_WORDS, FALSE_WORDS, TRUE_WORDS, well_kind
from esl.data.layouts.headings import well_name
from esl.data.measurements import CONDITION_COLUMNS, ORIGIN_COLUMNS
from esl.data.numbers import is_number, parse_number, read_numbers
from esl.data.options import ImportOptions, OptionError
from esl.data.quantities import read_doses
from esl.data.roles import NAME_ROLES, TIME_ROLES, response_kind
from esl.data.spellings import common_spellings, unguarded
from esl.data.times import add_times
from esl.errors import InputError

_SIGNALS = ["response", "control", "blank", "signal_at_start"]
_VALUES = [*_SIGNALS, "control_doublings"]
_UNDOSED = ["blank", "start", "other"]
_TOO_EARLY = "at time 0 the drug has not acted yet"


def read_wells(
    table: Table, separator: str, options: ImportOptions, findings: Findings
) -> pd.DataFrame:
    """Every well of the table. `kind` tells controls and blanks apart, and `usable` the faulty."""
    table.cells = table.cells.reset_index(drop=True)
    numbers = _numbers(table, separator, options, findings)
    wells = pd.DataFrame({"row": table.cells["row"], "replicate": table.text("replicate")})
    for role in (*CONDITION_COLUMNS, "experiment", "plate"):
        wells[role] = table.text(role)
        if role in table.cells:
            wells[role] = common_spellings(per_value(wells[role], unguarded), findings)
    wells["well"] = per_value(table.text("well"), lambda text: well_name(unguarded(text)))
    for role in ("excluded", "kept", "simulated"):
        wells[role] = _flags(table, role) if role in table.cells else False
    for column in UNIT_COLUMNS:
        wells[column] = pd.Series(MOLAR, wells.index, dtype=object)
    for role in numbers.keys() - {"blank"}:
        # Prism marks an excluded value with an asterisk.
        if (suffix := numbers[role]["suffix"]).to_numpy().any():
            wells["excluded"] |= per_value(suffix, lambda text: text.endswith("*"), bool)
            numbers[role]["suffix"] = per_value(suffix, lambda text: text.rstrip("* "))
    for role in (role for role in _VALUES if role in numbers):
        wells[role] = numbers[role]["value"].where(numbers[role]["suffix"].isin(["", "%"]))
    wells["percent"] = numbers["response"]["suffix"] == "%"
    _add_doses(wells, table, numbers, options, findings)
    add_times(wells, table, numbers, options, findings)
    wells["filled"] = table.cells["response"] != ""
    wells["usable"] = _usable(wells, table, findings)
    # What follows mostly groups and compares these, which is far quicker by their codes.
    for column in (*CONDITION_COLUMNS, *ORIGIN_COLUMNS, *UNIT_COLUMNS, "kind"):
        wells[column] = pd.Categorical.from_codes(*pd.factorize(wells[column].to_numpy()))
    return wells


def _numbers(
    table: Table, separator: str, options: ImportOptions, findings: Findings
) -> dict[str, pd.DataFrame]:
    others = ["dose", "support_dose", *TIME_ROLES, "control_doublings"]
    numbers = read_numbers(table.cells, others + _SIGNALS, options.decimal, separator, findings)
    asked = [question for question in findings.questions if question.option == "decimal"]
    kind = options.response or response_kind(table.headers.get("response", ""))
    if asked and kind == "signal":
        # If every signal is like 1.950, a factor of 1,000 cancels against the control's.
        texts = {text for role in _SIGNALS for text in table.text(role).unique()}
        signals = [number for number in map(parse_number, texts) if abs(number.value) > 0]
        if all(n.ambiguous for n in signals) and len({n.mark for n in signals}) == 1:
            findings.questions.remove(asked[0])
            read_numbers(table.cells, others, options.decimal, separator, findings)
    return numbers


def _flags(table: Table, role: str) -> pd.Series:
    text = per_value(table.text(role), str.casefold)
    if (unclear := ~text.isin(TRUE_WORDS | FALSE_WORDS)).any():
        first = unclear.idxmax()
        raise InputError(
            f"Row {table.cells['row'][first]} has '{table.cells[role][first]}' under "
            f"'{table.headers[role]}'. Write true or false."
        )
    return text.isin(TRUE_WORDS)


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
        if role not in table.cells and drug not in table.cells:
            wells[f"{role}_uM"] = 0.0
            continue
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
        # A control's 0.1 % is its solvent, which nobody expects to be used as a dose.
        solvent = (numbers[role]["suffix"] == "%") | (table.text(f"{role}_unit") == "%")
        if (dosed := no_drug & ~solvent & (kind != "other") & (by_dose == "") & (values > 0)).any():
            rows = name_rows(wells["row"][dosed])
            findings.warn(f"The dose in {rows} was not used: the label says control or blank.")
        stated = numbers[role].assign(value=values.mask(no_drug))
        doses, wells[f"{role}_unit"] = read_doses(table, role, stated, options, findings)
        wells[f"{role}_uM"] = doses.mask(no_drug, 0.0)
    # An empty dose means no drug only if the well names none, and is known to have the other.
    if "support_dose" in table.cells:
        no_support = _absent(table.cells["support_dose"]) & (wells["support_drug"] == "")
        wells["support_dose_uM"] = wells["support_dose_uM"].mask(no_support, 0.0)
        if (spelled := no_support & (table.cells["support_dose"] != "")).any():
            rows = name_rows(wells["row"][spelled])
            findings.note(f"The second drug's dose in {rows} was taken as 0.")
    if "support_dose" in table.cells and wells["drug"].any():
        alone = _absent(table.text("dose")) & (wells["drug"] == "") & (wells["support_dose_uM"] > 0)
        wells["dose_uM"] = wells["dose_uM"].mask(alone, 0.0)
    no_dose = (wells["dose_uM"] == 0) & (wells["support_dose_uM"] == 0)
    by_doses = np.array(["treated", "control"], object)[no_dose.to_numpy(int)]
    wells["kind"] = kind.where(kind.isin(_UNDOSED), by_doses)


def _absent(column: pd.Series) -> pd.Series:
    return per_value(column, lambda text: text.casefold() in ABSENT_WORDS, bool)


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
    leave_out(wells["read_out_h"] < 0, "the drug had not been added yet")
    leave_out(wells["dose_uM"].isna(), "the dose", "dose")
    leave_out(wells["support_dose_uM"].isna(), "the second drug's dose", "support_dose")
    leave_out(wells["response"].isna(), "the response", "response")
    leave_out(treated & wells["treatment_h"].isna(), "the time", time)
    leave_out(treated & wells["growth_h"].isna(), "the drug-free time", "growth_h")
    leave_out(treated & (wells["treatment_h"] == 0), _TOO_EARLY)
    dosed = wells["dose_uM"] + wells["support_dose_uM"] > 0
    findings.drop(wells["row"][keep & dosed & (wells["kind"] == "start")], _TOO_EARLY)
    leave_out(~treated & wells["excluded"], "the control or blank is marked as excluded")
    for role in (role for role in NAME_ROLES if role in table.cells):
        names = wells[role][keep & (wells["dose_uM"] > 0)]
        if names.any() and not names.all():
            findings.warn(
                f"The {role.replace('_', ' ')} is empty in "
                f"{name_rows(wells['row'][names.index[names == '']])}, so these wells are kept "
                f"apart from {listing(names[names != ''], 3)}. Fill it in if they belong together."
            )
    return keep
