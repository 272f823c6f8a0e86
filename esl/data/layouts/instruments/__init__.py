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

INSTRUMENTS = (softmax, gen5, envision, victor, tecan, magellan, bmg, skanit, incucyte)


def recognise(sheet: Sheet) -> ModuleType | None:
    flags = re.IGNORECASE | re.MULTILINE
    return next((one for one in INSTRUMENTS if re.search(one.SIGN, sheet.opening, flags)), None)
