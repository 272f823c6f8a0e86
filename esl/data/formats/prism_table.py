"""A Prism table as the cells that Prism would copy, from either of its file formats."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import pandas as pd

from esl.data import limits
from esl.data.cells import Sheet, column_letters
from esl.data.numbers import exact_text
from esl.errors import InputError


class DataSet(NamedTuple):
    title: str
    subcolumns: list[list[str]]


def by_name(tables: Iterable[tuple[str, Callable[[str], Sheet]]]) -> dict[str, Callable[[], Sheet]]:
    """Loaders under names that differ. Each loader is told its name, for its messages."""
    named: dict[str, Callable[[], Sheet]] = {}
    for title, load in tables:
        name = title or f"Table {len(named) + 1}"
        if name in named:
            name = f"{name} ({len(named) + 1})"
        named[name] = partial(load, name)
    return named


def prism_cell(text: str, excluded: bool) -> str:
    """A value, with an asterisk if it is excluded. Prism never groups thousands."""
    excluded, text = excluded or text.endswith("*"), text.rstrip("*")
    try:
        return exact_text(float(text.replace(",", "."))) + ("*" if excluded else "")
    except ValueError:
        return text


def prism_sheet(
    name: str, kind: str, axes: list[DataSet], responses: list[DataSet], summarised: bool
) -> Sheet:
    """`axes` may hold the doses: the X column and the row titles, the likelier one first.

    In a `summarised` table each data set is a mean, followed by its error.
    """
    doses = [
        [axis.title or "X", *cells]
        for axis in axes
        for cells in axis.subcolumns[:1]
        if any(cell[:1].isdigit() or cell[:1] in ("-", ".") for cell in cells)
    ]
    kind = kind.casefold().replace("_", "")
    if not doses or kind in ("survival", "contingency", "partsofwhole"):
        raise InputError(
            f"The Prism table '{name}' has no doses: it is "
            f"{'a survival table' if kind == 'survival' else 'not an XY table'}. "
            "Use an XY table with the doses as X and the responses as Y."
        )
    columns = doses[:1]
    for position, (title, subcolumns) in enumerate(responses):
        title = title or f"Data set {column_letters(position)}"
        # An empty subcolumn keeps its place, since the third may be the third experiment.
        used = max((at + 1 for at, cells in enumerate(subcolumns) if any(cells)), default=0)
        columns += [[title, *cells] for cells in subcolumns[: min(used, 1) if summarised else used]]
    limits.check_shape(max(map(len, columns)), len(columns))
    raw = pd.DataFrame(list(zip_longest(*columns, fillvalue="")), dtype=object)
    notice = "The Prism table holds means with their errors. Each mean counts as one well."
    sheet = Sheet.of(raw, doses_first=True, notices=(notice,) if summarised else ())
    sheet.cells.index -= 1  # Prism does not count the row of titles
    return sheet
