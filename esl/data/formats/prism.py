"""GraphPad Prism's XML files, each table as the cells that Prism would copy."""

from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from xml.etree.ElementTree import Element, ParseError

import pandas as pd

from esl.data import limits
from esl.data.cells import Sheet, column_letters
from esl.data.numbers import exact_text
from esl.errors import InputError


def prism_tables(text: str) -> dict[str, Callable[[], Sheet]]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    limits.check_bytes(len(text), limits.MAX_PRISM_BYTES, "The Prism file")
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException as error:
        raise InputError(
            "The file declares XML entities, which Prism never writes and which are not expanded. "
            "Save it again from Prism."
        ) from error
    except ParseError as error:
        raise InputError(
            f"The Prism file is damaged or cut short at line {error.position[0]}. "
            "Save it again from Prism, as pzfx."
        ) from error
    # Some versions use a namespace, and some wrap the document in a style sheet.
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    tables: dict[str, Callable[[], Sheet]] = {}
    for document in root.iter("GraphPadPrismFile"):
        for table in (child for child in document if child.tag in ("Table", "HugeTable")):
            name = _title(table) or f"Table {len(tables) + 1}"
            while name in tables:
                name += " (again)"
            tables[name] = partial(_load, table, name)
    return tables


def _title(element: Element) -> str:
    title = element.find("Title")
    return "" if title is None else "".join(title.itertext()).strip()


def _load(table: Element, name: str) -> Sheet:
    axis = next(
        (
            (_title(column), cells)
            for column in (*table.findall("XColumn"), *table.findall("RowTitlesColumn"))
            for cells in _subcolumns(column)[:1]
            if any(cell[:1].isdigit() or cell[:1] in ("-", ".") for cell in cells)
        ),
        None,
    )
    if axis is None or table.get("TableType") in ("Survival", "Contingency", "PartsOfWhole"):
        kind = "a survival table" if table.get("TableType") == "Survival" else "not an XY table"
        raise InputError(
            f"The Prism table '{name}' has no doses: it is {kind}. "
            "Use an XY table with the doses as X and the responses as Y."
        )
    summarised = table.get("YFormat", "replicates") != "replicates"
    columns = [[axis[0] or "X", *axis[1]]]
    for position, column in enumerate(table.findall("YColumn")):
        title = _title(column) or f"Data set {column_letters(position)}"
        subcolumns = _subcolumns(column)[: 1 if summarised else None]
        columns += [[title, *cells] for cells in subcolumns if any(cells)]
    limits.check_shape(max(map(len, columns)), len(columns))
    raw = pd.DataFrame(list(zip_longest(*columns, fillvalue="")), dtype=object)
    notice = "The Prism table holds means with their errors. Each mean counts as one well."
    sheet = Sheet.of(raw, doses_first=True, notices=(notice,) * summarised)
    sheet.cells.index -= 1  # Prism does not count the row of titles
    return sheet


def _subcolumns(column: Element) -> list[list[str]]:
    return [
        [_cell(cell, column, subcolumn) for cell in subcolumn.findall("d")]
        for subcolumn in column.findall("Subcolumn")
    ]


def _cell(cell: Element, *parents: Element) -> str:
    """A value, with an asterisk if it is excluded. Prism never groups thousands."""
    text = "".join(cell.itertext()).strip()
    excluded = text.endswith("*") or any(part.get("Excluded") == "1" for part in (cell, *parents))
    text = text.rstrip("*")
    try:
        text = exact_text(float(text.replace(",", ".")))
    except ValueError:
        return text
    return text + "*" * excluded
