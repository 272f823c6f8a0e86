"""A file's cells as a spreadsheet shows them, on which the visitor can mark a plate."""

import re

import panel as pn

from dashboard.components.cell_grid import Block, Cell, CellGrid
from dashboard.components.html import Html, caption
from dashboard.components.widgets import button
from dashboard.state import Notice, Session
from dashboard.uploads import Upload
from dashboard.views.import_form import SHEET_TITLE
from dashboard.views.tab import folded
from esl.data.cells import column_letters
from esl.data.limits import MAX_COLUMNS

_MOST_ROWS, _MOST_COLUMNS, _MOST_LETTERS = 250, 80, 80
_IN_USE = "#dcebf5"
_HOW = (
    "If the file holds a plate that was not found, drag over its values, or hold Shift and use "
    "the arrow keys. Hold Ctrl to mark several plates."
)


class SheetView:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._upload: Upload | None = None
        self._grid = CellGrid(title=SHEET_TITLE, css_classes=["cells"], margin=(0, 10, 10, 10))
        self._about = Html(margin=(0, 10))
        self._first_well = pn.widgets.TextInput(
            label="Its top left well", value="A1", width=110, sizing_mode="fixed"
        )
        self._unmark = button("Forget the marking", lambda: self._set_block(None), align="end")
        controls = pn.Row(
            self._first_well,
            button("These cells are the plate", self._mark, align="end"),
            self._unmark,
            margin=(0, 0, 4, 0),
        )
        self.layout = folded(SHEET_TITLE, self._about, controls, self._grid)
        self.layout.margin = 6
        self.layout.param.watch(lambda _: self._draw(), "collapsed")

    def show(self, upload: Upload | None) -> None:
        """The cells open by themselves for a file whose layout was not understood."""
        was_lost = self._upload is not None and _is_lost(self._upload)
        self._upload = upload
        self.layout.visible = upload is not None and not upload.reading.preview.empty
        if upload and _is_lost(upload) != was_lost:
            self.layout.collapsed = was_lost
        self._draw()

    def _draw(self) -> None:
        if self._upload is None or self.layout.collapsed or not self.layout.visible:
            return
        reading = self._upload.reading
        # The preview leaves out empty rows and columns, which a plate's block may well span.
        first, last = reading.preview.index[0], reading.preview.index[-1]
        numbers = range(first, min(last + 1, first + _MOST_ROWS))
        every = [column_letters(at) for at in range(MAX_COLUMNS)]
        left, right = (every.index(reading.preview.columns[end]) for end in (0, -1))
        letters = every[left : min(right + 1, left + _MOST_COLUMNS)]
        texts = reading.preview.reindex(index=numbers, columns=letters, fill_value="")
        used = {
            (number, letter)
            for block in reading.blocks
            if (ends := re.match(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", block))
            for number in range(int(ends[2]), int(ends[4]) + 1)
            for letter in every[every.index(ends[1]) : every.index(ends[3]) + 1]
        }
        cells = [
            [
                Cell(text[:_MOST_LETTERS], background=_IN_USE if (number, letter) in used else "")
                for letter, text in row.items()
            ]
            for number, row in texts.iterrows()
        ]
        self._grid.show([str(number) for number in numbers], letters, cells)
        where = ", ".join(filter(None, (self._upload.name, reading.sheet)))
        blue = " The blue cells were read as the plate." if used else ""
        self._about.content = caption(f"The top of {where}. {_HOW}{blue}")
        self._unmark.visible = bool(self._upload.options.block)

    def _mark(self) -> None:
        if not self._grid.blocks:
            self._session.notice = Notice("First drag over the plate's values.", "info")
            return
        well = self._first_well.value.strip().upper()
        start = "" if well in ("", "A1") else f"@{well}"
        self._set_block(",".join(self._range(block) + start for block in self._grid.blocks))
        self._grid.selection = []

    def _range(self, block: Block) -> str:
        rows, columns = self._grid.content["rows"], self._grid.content["columns"]
        return f"{columns[block.left]}{rows[block.top]}:{columns[block.right]}{rows[block.bottom]}"

    def _set_block(self, block: str | None) -> None:
        assert self._upload
        self._session.change_options(
            lambda one: one.options.replacing(block=block), [self._upload.name]
        )


def _is_lost(upload: Upload) -> bool:
    reading = upload.reading
    asks_where = any(question.option in ("block", "columns") for question in reading.questions)
    return asks_where or (bool(reading.error) and not upload.needs_map)
