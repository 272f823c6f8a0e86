"""Design tables: wells to simulate or predict, which have no response."""

from pathlib import Path

import pandas as pd

from esl.data.findings import Findings, listing
from esl.data.layouts.header import cut_body
from esl.data.layouts.long import describe_rows
from esl.data.measurements import DESIGN_COLUMNS
from esl.data.numbers import read_numbers
from esl.data.options import ImportOptions
from esl.data.quantities import read_doses, read_times
from esl.data.reading import first_sheet
from esl.errors import InputError

_ROLES = {column.removesuffix("_uM"): column for column in DESIGN_COLUMNS}
_UNITS = ("dose_unit", "support_dose_unit", "time_unit")
_REQUIRED = ("dose", "treatment_h")


def read_design(path: str | Path) -> pd.DataFrame:
    """Every row in order, with the design columns as floats and the file's others as text."""
    sheet, options, findings = first_sheet(path), ImportOptions(), Findings()
    body = cut_body(sheet, options, findings)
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
    design = body.cells.copy()
    for role, column in _ROLES.items():
        if role not in numbers:
            design[column] = 0.0
            continue
        read = read_times if role.endswith("_h") else read_doses
        values = read(table, role, numbers[role], options, findings)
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
    # The values are now in µM and hours, which a column of units would contradict.
    return design.drop(columns=body.named(*_UNITS)).reset_index(drop=True)
