"""A page with the shared components in place of Results, for test_components.py to serve."""

import numpy as np
import pandas as pd
import panel as pn

from dashboard.components.downloads import download_written
from dashboard.components.figure_card import FigureCard
from dashboard.components.html import Html
from dashboard.components.table_card import TableCard
from dashboard.components.widgets import LazyTabs, button
from dashboard.page import STYLE, Page
from dashboard.state import Session
from esl.figures.chart import Axis, Cells, Chart, ColourKey, Plot, Table

MARKUP = "<img src=x onerror=alert(1)>"
pn.extension("tabulator", raw_css=[STYLE], sizing_mode="stretch_width")
session = Session()


def linked_screen():
    rows = np.arange(2500)
    names = [(place, f"$${place}$$") for place in range(50)]
    key = ColourKey(Axis("Number", limits=(0, 2500)), ["#0000ff", "#ff0000"])
    cells = Cells(rows % 50, rows // 50, rows, key, keys=rows)
    chart = Chart("Heat map", [Plot(Axis("Drug", ticks=names), Axis("Line", ticks=names), [cells])])
    numbers = pd.DataFrame({MARKUP: [f"{MARKUP} no. {row}." for row in rows], "Number": rows / 2})
    said = Html()

    def picked(row, by):
        said.content += f"[{by} {row}]"
        figure.select([row])
        table.select(row)

    figure = FigureCard(session, chart, 400, True, lambda keys: picked(keys[0], "cell"))
    table = TableCard(session, Table("Rows", numbers), pick=lambda row: picked(row, "row"))
    again = button("Draw again", lambda: figure.show(chart))
    return pn.Column(pn.Row(figure.layout, table.layout), said, again)


def long_table():
    def write(stream):
        for megabyte in range(5):
            stream.write(bytes([megabyte]) * 10**6)

    table = TableCard(session, Table("Long", pd.DataFrame({"Well": np.arange(60_000)})))
    return pn.Column(button("Large", lambda: download_written(session, "a", write)), table.layout)


class Gallery(Page):
    def _build(self, tab):
        if tab != "Results":
            return super()._build(tab)
        sections = {"Screen": linked_screen, "Long": long_table}
        self.sections = LazyTabs(list(sections), lambda name: sections[name]())
        return self.sections.layout


Gallery(session).servable()
