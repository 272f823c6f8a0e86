"""A file's bytes -> its sheets of text cells. The format is told from the content, not the name."""

import re
from collections.abc import Callable

from esl.data.cells import Sheet
from esl.data.findings import Findings
from esl.data.formats.prism import prism_tables
from esl.data.formats.text import decode, text_sheet
from esl.data.formats.workbook import worksheets
from esl.data.limits import check_bytes
from esl.errors import InputError

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FOREIGN = (b"%PDF", b"\x89PNG", b"\x89HDF", b"\xff\xd8\xff", b"\x1f\x8b", b"PCFFGRA")
_FORMATS = "Save the measurements as CSV, TSV, xlsx, xls or Prism's pzfx."


def open_sheets(
    content: bytes, encoding: str | None, findings: Findings
) -> dict[str, Callable[[], Sheet]]:
    """Each sheet's name, and a function that loads it. A text file has one sheet, with no name."""
    check_bytes(len(content))
    if content.startswith(_WORKBOOKS):
        return worksheets(content)
    if content.startswith(_FOREIGN):
        raise InputError(f"The file is not a table. {_FORMATS}")
    text = decode(content, encoding, findings)
    if re.match(r"\s*<(\?xml|!|html|table|GraphPad|xsl:)", text, re.IGNORECASE):
        if "GraphPadPrismFile" not in text:
            raise InputError(f"The file is a web page or XML, but not Prism's. {_FORMATS}")
        return prism_tables(text)
    if control := re.search("[\x00-\x08]", text):
        row = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"Row {row} has a character that is not text, so the file is damaged or not a table. "
            f"If it is a table, type that row again. {_FORMATS}"
        )
    return {"": lambda: text_sheet(text)}
