"""GraphPad Prism's XML files."""

from collections.abc import Callable
from functools import partial
from xml.etree.ElementTree import Element

from esl.data import limits
from esl.data.cells import Sheet, in_symbol_font
from esl.data.formats.prism_table import DataSet, by_name, prism_cell, prism_sheet
from esl.data.formats.xml import parse_xml


def pzfx_tables(text: str) -> dict[str, Callable[[], Sheet]]:
    limits.check_bytes(len(text), limits.MAX_DOCUMENT_BYTES, "The Prism file")
    # Some versions wrap the document in a style sheet.
    documents = parse_xml(text, "The Prism file").iter("GraphPadPrismFile")
    tables = (part for whole in documents for part in whole if part.tag in ("Table", "HugeTable"))
    return by_name((_title(table), partial(_load, table)) for table in tables)


def _shown(element: Element) -> str:
    """An element's text as Prism shows it, with a space for each line break."""
    for part in element.iter():
        if part.tag.upper() == "BR":
            part.text = " "
        elif part.get("Face") == "Symbol":
            for inner in part.iter():
                inner.text = in_symbol_font(inner.text or "")
    return " ".join("".join(element.itertext()).split())


def _title(element: Element) -> str:
    title = element.find("Title")
    return "" if title is None else _shown(title)


def _load(table: Element, name: str) -> Sheet:
    axes = [*table.findall("XColumn"), *table.findall("RowTitlesColumn")]
    return prism_sheet(
        name,
        table.get("TableType", ""),
        [_data_set(column) for column in axes],
        [_data_set(column) for column in table.findall("YColumn")],
        summarised=table.get("YFormat", "replicates") != "replicates",
    )


def _data_set(column: Element) -> DataSet:
    def value(cell: Element, subcolumn: Element) -> str:
        excluded = any(part.get("Excluded") == "1" for part in (cell, subcolumn, column))
        return prism_cell(_shown(cell), excluded)

    subcolumns = column.findall("Subcolumn")
    return DataSet(
        _title(column), [[value(d, sub) for d in sub.findall("d")] for sub in subcolumns]
    )
