"""Doses in µM and times in hours, from numbers whose unit may stand in several places."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.data import units
from esl.data.cells import Table, per_value
from esl.data.dose_units import MOLAR
from esl.data.findings import Findings
from esl.data.options import DOSE_UNITS, TIME_UNITS, ImportOptions
from esl.errors import InputError


class _Measure(NamedTuple):
    factors: dict[str, float]  # a unit that is not among them is kept as it is
    parse: Callable[[str], str | None]
    find: Callable[[str], str | None]
    choices: tuple[str, ...]


def _or_per_cent(find: Callable[[str], str | None]) -> Callable[[str], str | None]:
    """The 10 % of "Dose (10% FBS)" is not the doses' unit."""
    return lambda text: (
        find(text) or ("%" if units.is_per_cent(re.sub(r"\d ?%", "", text)) else None)
    )


_DOSE = _Measure(
    units.MICROMOLAR, _or_per_cent(units.dose_unit), _or_per_cent(units.dose_unit_in), DOSE_UNITS
)
_TIME = _Measure(units.HOURS, units.time_unit, units.time_unit_in, TIME_UNITS)


def read_doses(
    table: Table, role: str, numbers: pd.DataFrame, options: ImportOptions, findings: Findings
) -> tuple[pd.Series, pd.Series]:
    """The doses of the main or the second drug, NaN where a cell has none, and their units.

    Molar doses become µM. Others keep the unit that the file gives them.
    """
    header, values = table.headers.get(role, ""), numbers["value"]
    if re.search(r"\bkg\b", units.plain(header)):
        raise InputError(f"The doses in '{header}' are by body weight. Give concentrations.")
    if unit := units.physical_unit_in(header):
        raise InputError(
            f"The doses in '{header}' are in {unit}, a unit of radiation or light. ESL's models "
            "describe a drug that stays on the cells, and need its concentration."
        )
    base = units.logarithm_base(header)
    if role == "dose" and options.dose_scale:
        base = (base or 10.0) if options.dose_scale == "log10" else None
    elif role == "dose" and not base and values[values < 0].nunique() > 1:
        findings.ask("dose_scale", "Several doses are negative. Are the doses logarithms?")
        base = 10.0
    elif role == "dose" and base and _look_linear(values, header, base):
        findings.ask(
            "dose_scale",
            f"'{header}' announces logarithms, but its numbers, from {values[values > 0].min():g} "
            f"to {values.max():g}, look like the doses themselves. Which are they?",
        )
        base = None

    option, column = "dose_unit", "dose_unit"
    if role == "support_dose":
        if "support_dose_unit" in table.cells or "support_dose_unit" in table.headers:
            column = "support_dose_unit"
        elif "1" in table.headers.get("dose_unit", "") or (
            _DOSE.find(header) and header != table.headers.get("dose")
        ):
            column = ""  # that column belongs to the first drug alone
        shared = not table.separate_units and not units.dose_unit_in(table.headers.get("dose", ""))
        if options.support_dose_unit or not shared:
            option = "support_dose_unit"
    counted = values.notna() & ((values != 0) | bool(base))
    found = _units(table, role, numbers, counted, column, option, _DOSE, options, findings)
    factors = _factors(found, _DOSE)
    if base:
        scale = f"logarithms to base {max(base, 1 / base):.3g}"
        scale = f"negative {scale}" if base < 1 else scale
        findings.note(f"The doses in '{header}' were read as {scale}.")
        # Nobody doses at 1 M, so on a scale of log[M] a 0 stands for no drug.
        with np.errstate(over="ignore"):
            values = (base**values).mask((values == 0) & (factors == 1e6), 0.0)
    kept = found.mask(found.isin(["", *units.MICROMOLAR]), MOLAR)
    return _convert(table, role, values, factors, "dose"), kept


def _look_linear(values: pd.Series, header: str, base: float) -> bool:
    """Logarithms of a dilution series go up in equal steps, and the doses in equal ratios."""
    doses = np.unique(values[values > 0])
    if (values < 0).any() or not len(doses):
        return False
    if (base > 1 and units.dose_unit_in(header) == "M") or doses[-1] > 30:
        return True
    if len(doses) < 4 or doses[-1] < 8 * doses[0]:
        return False
    steps, ratios = np.diff(doses), np.diff(np.log(doses))
    return bool(ratios.std() / ratios.mean() < steps.std() / steps.mean() / 2)


def read_times(
    table: Table, role: str, numbers: pd.DataFrame, options: ImportOptions, findings: Findings
) -> pd.Series:
    counted = numbers["value"].fillna(0) != 0
    unit = "time_unit"
    found = _units(table, role, numbers, counted, unit, unit, _TIME, options, findings)
    return _convert(table, role, numbers["value"], _factors(found, _TIME), "time")


def _factors(found: pd.Series, measure: _Measure) -> pd.Series:
    return per_value(found, lambda unit: measure.factors.get(unit, 1.0), float)


def _units(
    table: Table,
    role: str,
    numbers: pd.DataFrame,
    counted: pd.Series,
    column: str,
    option: str,
    measure: _Measure,
    options: ImportOptions,
    findings: Findings,
) -> pd.Series:
    """Each row's unit: the one in its cell, else in its unit column, header or option."""
    header, answer = table.headers.get(role, ""), getattr(options, option)
    given = measure.parse(answer) if answer else None
    if answer and not given:
        raise InputError(f"'{answer}' is not a known unit. Use {', '.join(measure.choices)}.")
    written = (
        numbers["suffix"].where(numbers["suffix"] != "", table.text(column)).where(counted, "")
    )
    found = per_value(written, lambda text: measure.parse(text) or "")
    if (unknown := (written != "") & (found == "")).any():
        first = unknown.idxmax()
        remedy = f"Write it as one of {', '.join(measure.choices)}."
        if re.search(r"(?i)\b(x ?)?([ie]c|gi) ?50", written[first]):
            remedy = (
                "A multiple of the IC50 is another concentration for each drug, so give each "
                "drug a column of its own doses."
            )
        raise InputError(
            f"Row {table.cells['row'][first]} has the unit '{written[first]}', which is not known. "
            + remedy
        )
    what = {"dose": "doses", "support_dose": "second drug's doses"}.get(role, "times")
    in_header = measure.find(header)
    molar = in_header == "M" and not units.logarithm_base(header)
    if given and molar and numbers["value"].max() >= 1:
        in_header = None  # doses of 1 M and more mean a lost µ, which the user may put right
    if (bare := counted & (found == "")).any():
        if not (in_header or given):
            first = bare.idxmax()
            place = f"'{header}'" if header else "the file"
            if (found != "").any():
                place = f"row {table.cells['row'][first]} ('{table.cells[role][first]}')"
            findings.ask(option, f"What is the unit of the {what}? It is not given in {place}.")
        found = found.mask(bare, in_header or given or "")
    used = [unit for unit in found.unique() if unit]
    if used:
        findings.units[role] = ", ".join(used)
        if given and given not in used and option == f"{role}_unit":
            findings.warn(f"The file gives its doses in {used[0]}, so '{answer}' was not used.")
        if converted := [unit for unit in used if measure.factors.get(unit, 1) != 1]:
            subject = f"The {what} in '{header}'" if header else f"The {what}"
            target = "µM" if measure is _DOSE else "hours"
            findings.note(f"{subject} were converted from {', '.join(converted)} to {target}.")
    return found


def _convert(
    table: Table, role: str, values: pd.Series, factors: pd.Series, what: str
) -> pd.Series:
    converted = values * factors
    if (wrong := (converted < 0) | (converted > 1e100)).any():
        first = wrong.idxmax()
        raise InputError(
            f"Row {table.cells['row'][first]} has the {what} '{table.cells[role][first]}', which "
            f"is {'negative' if converted[first] < 0 else 'too large'}. Correct that cell."
        )
    # 100 nM and 0.1 µM must be one dose, whatever the last bit of the product.
    rounded = per_value(converted[factors != 1], lambda value: float(f"{value:.15g}"), float)
    return converted.mask(factors != 1, rounded) + 0.0
