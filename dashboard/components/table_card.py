"""A table on a card, to sort, filter, search and pick from."""

import textwrap
import unicodedata
from collections.abc import Callable, Iterable
from heapq import nlargest
from html import escape
from operator import le
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from pandas.api.types import is_bool_dtype, is_numeric_dtype
from panel.io import JSCode

from dashboard.components.cards import card, card_top, download_numbers, title_html
from dashboard.components.html import Html, caption
from dashboard.components.sheets import sheet
from dashboard.components.widgets import button, one_update
from dashboard.state import Session
from esl.figures.chart import Table
from esl.report.markup import cell_text, findings_html, shown_columns

_FEW_ROWS = 12  # are read at a glance, with no search box or filters
_HEADER_LETTERS = 14  # on one line
_MOST_ROWS_SENT = 5000  # a longer table stays on the server, which sends a page at a time
_ROW_HEIGHT, _PADDING, _SORT_ARROW, _WIDEST = 26, 18, 18, 420  # pixels
# Column i is sorted by the field "value i". What a row shows is in its one hidden field "texts",
# since each further field slows the page. Fields are never named after headers, and the text goes
# into a text node, so neither can be markup.
_CELL = JSCode("""(cell) => {
  cell.getRow().getElement().tabIndex = 0;
  cell.getElement().classList.toggle("first", cell.getField() == "value 0");
  const node = document.createElement("span");
  node.textContent = cell.getData().texts.split("\\t")[cell.getField().split(" ")[1]];
  return node;
}""")
_HEADER = JSCode("""(cell, _, rendered) => {
  rendered(() => (cell.getElement().closest(".tabulator-col").tabIndex = 0));
  return cell.getValue();
}""")


def _holds_numbers(column: pd.Series) -> bool:
    return is_numeric_dtype(column) and not is_bool_dtype(column)


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in "WF" or letter in "MWmw%":
        return 12.5
    if letter.isupper() or letter in "−+±<>=":
        return 10
    return 4.5 if letter in " .,:()'-fijlrt" else 8


def _width(texts: Iterable[str]) -> float:
    """Pixels that suffice in a wide font. Tabulator would be slow to measure them."""
    return max((sum(map(_letter_width, text)) for text in nlargest(20, texts, len)), default=0)


def _fields(table: Table) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """Tabulator's data, indexed by the row's position in the table, and its columns' settings."""
    data: dict[str, Any] = {}
    columns, texts = [], []
    for place, (header, column) in enumerate(shown_columns(table.shown).items()):
        header, value = str(header), f"value {place}"
        numeric = _holds_numbers(column)
        shown = [cell_text(header, one).replace("\t", " ") for one in column.tolist()]
        texts.append(shown)
        if header in table.sort_by:
            data[value] = np.asarray(table.sort_by[header], dtype=float)
        else:
            data[value] = (
                column.to_numpy(float, na_value=np.nan) if numeric else np.array(shown, object)
            )
        title = header.replace(" %", "\N{NO-BREAK SPACE}%")
        heading = 1.15 * _width(textwrap.wrap(title, _HEADER_LETTERS, break_long_words=False))
        width = max(_width(set(shown)), heading + _SORT_ARROW, 58) + _PADDING
        settings = {
            "field": value,
            "title": escape(title),
            "formatter": _CELL,
            "titleFormatter": _HEADER,
            "headerTooltip": False,
            "hozAlign": "right" if numeric else "left",
            "headerHozAlign": "right" if numeric else "left",
            "sorter": "alphanum" if data[value].dtype == object else "number",
            "sorterParams": {"alignEmptyValues": "bottom"},
            "width": round(min(width, _WIDEST)),
        }
        if width > _WIDEST:
            settings |= {"cssClass": "sentences", "variableHeight": True}
        if _FEW_ROWS < len(column) <= _MOST_ROWS_SENT:
            settings |= {
                "headerFilter": "input",
                "headerFilterFunc": "typed",  # see add_ons.js
                "headerFilterFuncParams": {"place": place, "compares": numeric},
                "headerFilterPlaceholder": "> or <" if numeric else "Filter",
            }
        columns.append(settings)
    data["texts"] = np.array(list(map("\t".join, zip(*texts, strict=True))), object)
    return pd.DataFrame(data), columns


class TableCard:
    """`height` is the most that the rows take, in pixels, before they scroll. `pick` is given the
    position in `table.numbers` of the row that the visitor clicks, however it is sorted.
    """

    def __init__(
        self,
        session: Session,
        table: Table | None = None,
        height: int = 440,
        compact: bool = False,
        pick: Callable[[int], object] | None = None,
    ) -> None:
        self._session, self._height, self._compact, self._pick = session, height, compact, pick
        self._title, self._findings, self._caption = Html(), Html(), Html()
        self._search = pn.widgets.TextInput(
            placeholder="Search",
            width=140,
            sizing_mode="fixed",
            margin=(0, 4),
            css_classes=["search"],
        )
        self._search.param.watch(self._narrow, "value_input")
        self._top = card_top(self._title, self._search, button("CSV", self._export, "small"))
        self.layout = card()
        self._grid: Any = None
        self._shape: list[tuple] = []
        self._widths: list[int] = []
        self.show(table)

    def show(self, table: Table | None) -> None:
        """Show another table, or hide the card. Sorting and filters stay if the columns do."""
        self.table, self.layout.visible = table, table is not None
        if table is None:
            return
        self._title.content = title_html(table, table.caption if self._compact else "")
        self._findings.content = findings_html(table.numbers)
        self._caption.content = "" if self._compact else caption(table.caption)
        self._rows, columns = _fields(table)
        self._search.visible = bool(columns) and len(self._rows) > _FEW_ROWS
        shape = [(one["title"], one["sorter"], "headerFilter" in one) for one in columns]
        shape.append(("paged", "", len(self._rows) > _MOST_ROWS_SENT))
        widths = [one["width"] for one in columns]
        if self._grid is not None and shape == self._shape and all(map(le, widths, self._widths)):
            self._grid.param.update(value=self._found(), selection=[])
            return
        self._shape, self._widths = shape, widths
        self._grid = self._tabulator(columns) if columns else None
        grid = [self._grid] if columns else []
        self.layout.objects = [self._top, self._findings, *grid, self._caption]

    def select(self, row: int | None) -> None:
        """Mark the row at this position and scroll to it, without calling `pick`."""
        if self._grid is not None:
            self._grid.selection = np.flatnonzero(self._grid.value.index == row).tolist()

    def _tabulator(self, columns: list[dict[str, Any]]) -> Any:
        paged = len(self._rows) > _MOST_ROWS_SENT
        configuration = {"columns": columns, "placeholder": "No row matches."}
        wraps = any("variableHeight" in column for column in columns)
        grid = pn.widgets.Tabulator(
            self._found(),
            configuration=configuration if wraps else configuration | {"rowHeight": _ROW_HEIGHT},
            hidden_columns=["texts"],
            show_index=False,
            disabled=True,
            selectable=1 if self._pick else False,
            pagination="remote" if paged else None,
            page_size=200 if paged else None,
            layout="fit_data_fill",
            max_height=self._height,
            css_classes=["grid", "pickable"] if self._pick else ["grid"],
            stylesheets=[sheet("grid")],
            margin=(4, 0, 0, 0),
        )
        if pick := self._pick:
            grid.on_click(one_update()(lambda event: pick(int(grid.value.index[event.row]))))
        return grid

    def _found(self) -> pd.DataFrame:
        """The rows that hold every word of the search, in any of their cells."""
        rows, words = self._rows, (self._search.value_input or "").casefold().split()
        if not words or not self._search.visible:
            return rows
        lines = [line.casefold() for line in rows["texts"]]
        return rows.loc[[all(word in line for word in words) for line in lines]]

    def _narrow(self, _: Any) -> None:
        if self._grid is not None:
            self._grid.param.update(value=self._found(), selection=[])

    def _export(self) -> None:
        if self.table:
            download_numbers(self._session, self.table)
