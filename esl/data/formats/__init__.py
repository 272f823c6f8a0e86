"""A file's bytes -> its sheets of text cells. The format is told from the content, not the name."""

import re
from collections.abc import Callable

from esl.data.cells import Sheet
from esl.data.findings import Findings
from esl.data.formats.archive import open_archive
from esl.data.formats.incucyte_map import incucyte_map
from esl.data.formats.prism10 import prism10_tables
from esl.data.formats.pzfx import pzfx_tables
from esl.data.formats.text import decode, text_sheet
from esl.data.formats.workbook import worksheets, xlsx_sheets
from esl.data.limits import check_bytes
from esl.errors import InputError

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FOREIGN = (b"%PDF", b"\x89PNG", b"\x89HDF", b"\xff\xd8\xff", b"\x1f\x8b")
_FORMATS = "Save the measurements as CSV, TSV, xlsx, xls or a Prism file."
_Sheets = dict[str, Callable[[], Sheet]]


def open_sheets(content: bytes, encoding: str | None, findings: Findings) -> _Sheets:
    """Each sheet's name, and a function that loads it. A text file has one sheet, with no name."""
    check_bytes(len(content))
    _refuse_own_formats(content)
    if content.startswith(_ZIP):
        return _without_copies(_unzipped(content))
    if content.startswith(_OLD_OFFICE):
        return _without_copies(worksheets(content))
    if content.startswith(_FOREIGN):
        raise InputError(f"The file is not a table. {_FORMATS}")
    text = decode(content, encoding, findings)
    if re.match(r"\s*<(\?xml|!|html|table|GraphPad|xsl:|plateMap)", text, re.IGNORECASE):
        if "GraphPadPrismFile" in text:
            return pzfx_tables(text)
        if "<plateMap" in text:
            return {"": lambda: incucyte_map(text)}
        raise InputError(f"The file is a web page or XML, but not Prism's. {_FORMATS}")
    if control := re.search("[\x00-\x08]", text):
        row = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"Row {row} has a character that is not text, so the file is damaged or not a table. "
            f"If it is a table, type that row again. {_FORMATS}"
        )
    return {"": lambda: text_sheet(text)}


def _refuse_own_formats(content: bytes) -> None:
    """Name the files that only the program that wrote them can open."""
    start = content[:512]
    if start.startswith(b"PCFFGRA"):
        raise InputError("This is Prism's older binary format (pzf). Save it as prism or pzfx.")
    if content.startswith(_OLD_OFFICE) and b"Gen5ExperimentID" in content:
        raise InputError("This is Gen5's own experiment file. Export it as text or to Excel.")
    if b"ProtocolAndData" in start or (b"##BLOCKS=" in start[1:] and b"\0" in start[:8]):
        raise InputError("This is SoftMax Pro's own data file. Export its plates as text.")


def _unzipped(content: bytes) -> _Sheets:
    archive = open_archive(content)
    names = {name.lower() for name in archive.namelist()}
    if "xl/workbook.xml" in names:
        return xlsx_sheets(content, archive)
    if "document.json" in names:
        return prism10_tables(archive)
    raise InputError(
        f"The file is an archive, but neither an xlsx workbook nor a Prism file. If it is an "
        f"instrument's own file, export the results, and otherwise unpack it. {_FORMATS}"
    )


def _without_copies(sheets: _Sheets) -> _Sheets:
    """A Victor writes its wells twice: as a list, and without their names on a sheet "Plate"."""
    if not any(name.startswith("List ; Plates") for name in sheets):
        return sheets
    return {
        name: load for name, load in sheets.items() if not re.fullmatch(r"Plate(_Page\d+)?", name)
    }
