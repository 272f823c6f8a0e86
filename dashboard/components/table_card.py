"""A table on a card, to sort, filter, search and pick from."""

from collections.abc import Callable
from html import escape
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
_MOST_LETTERS = 60  # longer texts are wrapped
_MOST_ROWS_SENT = 5000  # a longer table stays on the server, which sends a page at a time
# Column i is held twice: as "value i", which sorts it, and as "text i", which is shown. The fields
# are never named after headers, and the text goes into a text node, so neither can be markup.
_CELL = JSCode("""(cell) => {
  cell.getRow().getElement().tabIndex = 0;
  cell.getElement().classList.toggle("first", cell.getField() == "value 0");
  const node = document.createElement("span");
  node.textContent = cell.getData()[cell.getField().replace("value", "text")];
  return node;
}""")
_HEADER = JSCode("""(cell, _, rendered) => {
  rendered(() => (cell.getElement().closest(".tabulator-col").tabIndex = 0));
  return cell.getValue();
}""")


def _holds_numbers(column: pd.Series) -> bool:
    return is_numeric_dtype(column) and not is_bool_dtype(column)


def _fields(table: Table) -> tuple[pd.DataFrame, list[dict[str, Any]]]:
    """Tabulator's data, indexed by the row's position in the table, and its columns' settings."""
    data: dict[str, Any] = {}
    columns = []
    for place, (header, column) in enumerate(shown_columns(table.shown).items()):
        header, value, text = str(header), f"value {place}", f"text {place}"
        numeric = _holds_numbers(column)
        data[text] = np.array([cell_text(header, one) for one in column.tolist()], dtype=object)
        if header in table.sort_by:
            data[value] = np.asarray(table.sort_by[header], dtype=float)
        else:
            data[value] = column.to_numpy(float, na_value=np.nan) if numeric else data[text]
        letters = max(map(len, data[text]), default=0)
        longest_word = max(map(len, header.split()), default=0)
        settings = {
            "field": value,
            "title": escape(header).replace(" %", "\N{NO-BREAK SPACE}%"),
            "formatter": _CELL,
            "titleFormatter": _HEADER,
            "headerTooltip": False,
            "hozAlign": "right" if numeric else "left",
            "headerHozAlign": "right" if numeric else "left",
            "sorter": "alphanum" if data[value].dtype == object else "number",
            "sorterParams": {"alignEmptyValues": "bottom"},
            "maxInitialWidth": max(110, 9 * longest_word + 30) if numeric else 420,
            # Tabulator itself measures only the rows in view.
            "minWidth": max(76, min(7.5 * letters + 18, 240)),
        }
        if letters > _MOST_LETTERS:
            settings |= {"cssClass": "sentences", "variableHeight": True, "width": 420}
        if _FEW_ROWS < len(column) <= _MOST_ROWS_SENT:
            settings |= {
                "headerFilter": "input",
                "headerFilterFunc": "typed",  # see add_ons.js
                "headerFilterFuncParams": {"field": text, "compares": numeric},
                "headerFilterPlaceholder": "> or <" if numeric else "Filter",
            }
        columns.append(settings)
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
        self.show(table)

    def show(self, table: Table | None) -> None:
        """Show another table, or hide the card. With the same columns, sorting and filters stay."""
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
        if self._grid is not None and shape == self._shape:
            self._grid.param.update(value=self._found(), selection=[])
            return
        self._shape, self._grid = shape, self._tabulator(columns) if columns else None
        grid = [self._grid] if columns else []
        self.layout.objects = [self._top, self._findings, *grid, self._caption]

    def select(self, row: int | None) -> None:
        """Mark the row at this position and scroll to it, without calling `pick`."""
        if self._grid is not None:
            self._grid.selection = np.flatnonzero(self._grid.value.index == row).tolist()

    def _tabulator(self, columns: list[dict[str, Any]]) -> Any:
        paged = len(self._rows) > _MOST_ROWS_SENT
        grid = pn.widgets.Tabulator(
            self._found(),
            configuration={"columns": columns, "placeholder": "No row matches."},
            hidden_columns=[name for name in self._rows if name.startswith("text")],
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
        lines = [" ".join(row).casefold() for row in rows.filter(like="text").to_numpy()]
        return rows.loc[[all(word in line for word in words) for line in lines]]

    def _narrow(self, _: Any) -> None:
        if self._grid is not None:
            self._grid.param.update(value=self._found(), selection=[])

    def _export(self) -> None:
        if self.table:
            download_numbers(self._session, self.table)
