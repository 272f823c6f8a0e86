"""A grid of cells to select by dragging or by keyboard: a plate, or a sheet of a file.

Tabulator selects only rows, and Bokeh's plots cannot be worked by keyboard.
"""

from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import param
from panel.custom import JSComponent


class Cell(NamedTuple):
    text: str = ""
    description: str = ""  # for the tooltip and for screen readers
    background: str = ""
    colour: str = ""
    stripe: str = ""  # the colour of a band along the cell's foot


class Block(NamedTuple):
    """A rectangle of cells, counted from 0, with both ends included."""

    top: int
    left: int
    bottom: int
    right: int


class CellGrid(JSComponent):
    title = param.String(doc="The grid's name for screen readers.")
    content = param.Dict({"rows": [], "columns": [], "cells": []}, doc="Set it by `show`.")
    selection = param.List([], doc="The selected blocks, each as a list of four numbers.")
    undo_wanted = param.Event(doc="Fires on Ctrl+Z.")

    _esm = "cell_grid.js"
    _stylesheets: ClassVar = [Path(__file__).with_suffix(".css").read_text("utf-8")]

    def show(self, rows: list[str], columns: list[str], cells: list[list[Cell]]) -> None:
        """Draw these cells, row by row, with the rows' and the columns' headings."""
        plain = [[list(cell) for cell in row] for row in cells]
        self.content = {"rows": rows, "columns": columns, "cells": plain}

    @property
    def blocks(self) -> list[Block]:
        """The selection, cut to the grid that is shown."""
        last_row, last_column = (len(self.content[side]) - 1 for side in ("rows", "columns"))
        blocks = [
            Block(max(top, 0), max(left, 0), min(bottom, last_row), min(right, last_column))
            for top, left, bottom, right in self.selection
        ]
        return [one for one in blocks if one.top <= one.bottom and one.left <= one.right]

    def _handle_msg(self, message: Any) -> None:
        self.param.trigger("undo_wanted")
