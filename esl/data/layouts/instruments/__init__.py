"""The exports of plate readers and imagers, one module for each vendor's program.

A module has a `NAME`, a `SIGN` (a pattern that the first lines of its exports match) and a function
`read(sheet, grids) -> Export`, where `grids` are all the plate grids found on the sheet.
"""

import re
from types import ModuleType

from esl.data.cells import Sheet
from esl.data.layouts.instruments import (
    bmg,
    envision,
    gen5,
    incucyte,
    magellan,
    skanit,
    softmax,
    tecan,
    victor,
)
from esl.data.roles import role_of
from esl.data.units import dose_unit_in

INSTRUMENTS = (softmax, gen5, envision, victor, tecan, magellan, bmg, skanit, incucyte)


def recognise(sheet: Sheet) -> ModuleType | None:
    flags = re.IGNORECASE | re.MULTILINE
    found = next((one for one in INSTRUMENTS if re.search(one.SIGN, sheet.opening, flags)), None)
    if found is softmax:  # its groups list wells and concentrations as the program wrote them
        return found
    return None if found and any(map(_heads_doses, sheet.opening.split("\n"))) else found


def _heads_doses(line: str) -> bool:
    """A list of wells to which somebody has added the doses is an ordinary table."""
    headers = line.split("\t")
    doses = (role_of(text) in ("dose", "named_dose") and dose_unit_in(text) for text in headers)
    return "well" in map(role_of, headers) and any(doses)
