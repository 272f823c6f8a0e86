"""Design tables: wells to simulate or predict, which have no response."""

from pathlib import Path

import numpy as np
import pandas as pd

from esl.data.cells import per_value
from esl.data.dose_units import MOLAR, conversion, with_dose_units
from esl.data.findings import Findings, listing
from esl.data.layouts.header import cut_body
from esl.data.layouts.long import describe_rows
from esl.data.measurements import DESIGN_COLUMNS
from esl.data.numbers import read_numbers
from esl.data.options import ImportOptions
from esl.data.quantities import read_doses, read_times
from esl.data.reading import first_sheet, for_own_tables
from esl.data.units import dose_unit
from esl.errors import InputError

_ROLES = {column.removesuffix("_uM"): column for column in DESIGN_COLUMNS}
_UNITS = ("dose_unit", "support_dose_unit", "time_unit")
_REQUIRED = ("dose", "treatment_h")


def read_design(path: str | Path) -> pd.DataFrame:
    """Every row in order, with the design columns as floats and the file's others as text."""
    sheet, options, findings = first_sheet(path), ImportOptions(), Findings()
    options = for_own_tables(sheet, options)
    body = cut_body(sheet, options, findings)
    for name in body.named("named_dose")[:2]:
        body.roles[name] = "support_dose" if body.named("dose") else "dose"
    for role in _REQUIRED:
        if not body.named(role):
            raise InputError(
                f"The design has no column {_ROLES[role]}. Add it to the header, "
                f"which has {listing(body.roles)}."
            )
    kept = (*_ROLES, *_UNITS)
    body.roles = {name: role if role in kept else None for name, role in body.roles.items()}
    table = describe_rows(body, findings)
    numbers = read_numbers(table.cells, list(_ROLES), None, sheet.separator, findings)
    design, units = body.cells.drop(columns=list(options.ignore)), {}
    for role, column in _ROLES.items():
        if role not in numbers:
            design[column] = 0.0
            continue
        if role.endswith("_h"):
            values = read_times(table, role, numbers[role], options, findings)
        else:
            values, found = read_doses(table, role, numbers[role], options, findings)
            # No drug has no unit, so those rows take that of the first dose.
            units[f"{role}_unit"] = found.where(values > 0, next(iter(found[values > 0]), MOLAR))
        if role not in _REQUIRED:
            values = values.mask(table.cells[role] == "", 0.0)
        if values.isna().any():
            row = values.isna().idxmax()
            raise InputError(
                f"Row {row} of the design has '{table.cells[role][row]}' as its {column}. "
                "Write a number there."
            )
        name = body.named(role)[0]
        design = design.assign(**{name: values}).rename(columns={name: column})
    if findings.questions:
        raise InputError(
            f"The design is unclear. {findings.questions[0].prompt} Use decimal points, and "
            f"each of the headers {', '.join(DESIGN_COLUMNS)} at most once."
        )
    for name in design.columns.difference(DESIGN_COLUMNS):
        design[name] = design[name].astype(str)
    # Molar doses are now in µM and times in hours, which the file's units would contradict.
    design = design.drop(columns=body.named(*_UNITS)).assign(**units)
    return with_dose_units(design).reset_index(drop=True)


def design_for(design: pd.DataFrame, wells: pd.DataFrame) -> pd.DataFrame:
    """A design's four columns, with the doses in the units of one condition's wells.

    The design gives µM as `dose_uM`, or any unit as `dose` beside `dose_unit`, and likewise for
    the second drug. The second drug's dose and the drug-free time are 0 if they are not given.
    """
    columns = {}
    for role, column in _ROLES.items():
        by_unit = role != column and {role, f"{role}_unit"} <= set(design)
        given = design.get(role if by_unit else column, np.nan if role in _REQUIRED else 0.0)
        values = pd.to_numeric(pd.Series(given, design.index), "coerce").astype(float)
        if not values.between(0, 1e12).all():
            raise InputError(f"The design needs a column {column} of numbers, zero or more.")
        if role != column:
            stated = design[f"{role}_unit"] if by_unit else pd.Series(MOLAR, design.index)
            values = _converted(values, stated, wells[f"{role}_unit"].iloc[0])
        columns[column] = values
    return pd.DataFrame(columns)


def _converted(doses: pd.Series, units: pd.Series, target: str) -> pd.Series:
    factors = per_value(units, lambda unit: conversion(dose_unit(str(unit)) or unit, target), float)
    if (wrong := factors.isna() & (doses > 0)).any():
        row = wrong.idxmax()
        raise InputError(
            f"Row {row + 1} of the design has a dose in {units[row]}, but the drug was measured in "
            f"{target}. Give the dose in {target}, or name the row's condition."
        )
    return doses * factors.fillna(1.0)
