"""A sheet of cells -> a table with one well per row, whatever its layout."""

from esl.data.cells import Sheet, Table
from esl.data.findings import Findings
from esl.data.layouts.header import cut_body
from esl.data.layouts.long import read_long, settle_doses
from esl.data.options import ImportOptions


def read_table(
    sheet: Sheet, plate_map: Sheet | None, options: ImportOptions, findings: Findings
) -> Table:
    body = cut_body(sheet, options, findings)
    settle_doses(body, findings)
    return read_long(body, findings)
