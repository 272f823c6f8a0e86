"""What a user adds to a result for the metabolization figure."""

import math
from pathlib import Path
from typing import Any

from esl.calibration.result import Result
from esl.data.reading import first_sheet
from esl.errors import InputError


def annotations_from(result: Result, cyp: Path | None, baseline_line: str | None) -> dict[str, Any]:
    annotations = dict(result.annotations)
    known = {fit.condition[:2] for fit in result.fits}
    if baseline_line is not None:
        if baseline_line not in (lines := sorted({line for line, _ in known})):
            raise InputError(
                f"There is no cell line {baseline_line!r}. Choose from {', '.join(lines)}."
            )
        annotations["baseline_line"] = baseline_line
    if cyp is not None:
        annotations["cyp"] = _read_cyp(cyp, known)
    return annotations


def _read_cyp(path: Path, known: set[tuple[str, str]]) -> list[list[Any]]:
    header, *rows = first_sheet(path).cells.itertuples()
    names, entries = [str(name).lower() for name in header[1:]], []
    if not {"cell_line", "cyp"} <= set(names):
        raise InputError(f"{path} needs the columns cell_line, environment and cyp.")
    for number, *cells in rows:
        row = dict(zip(names, map(str, cells), strict=True))
        key = (row["cell_line"], row.get("environment", ""))
        try:
            values = float(row["cyp"]), float(row.get("error") or 0)
        except ValueError:
            values = math.nan, math.nan
        if not all(0 <= value < math.inf for value in values):
            raise InputError(
                f"Row {number} of {path}: cyp and error must be numbers, zero or more."
            )
        if key not in known:
            raise InputError(f"Row {number} of {path}: the result has no {', '.join(key)}.")
        entries.append([*key, *values])
    return entries
