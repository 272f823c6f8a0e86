"""A chart or a table on a card, with the buttons that export it."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
from bokeh import models

from dashboard.components.html import Html, button, caption
from dashboard.components.screen_plot import ScreenPlot
from dashboard.state import Session
from esl.figures.chart import SIMULATED, Area, Chart, Line, Points, Shade, Table
from esl.report.markup import file_stem, numbers_csv, table_html

MOST_ROWS = 300
_DASHES = {"solid": "", "dashed": "6 4", "dotted": "2 3", "dashdot": "6 3 2 3"}
_MARKS = {"circle": "●", "square": "■", "triangle": "▲", "diamond": "◆", "cross": "✕", None: ""}
_HOLLOW = str.maketrans("●■▲◆", "○□△◇")


def _legend_entry(layer: Line | Points | Area | Shade) -> str:
    mark = _MARKS[layer.marker] if isinstance(layer, Line | Points) else ""
    mark = mark.translate(_HOLLOW) if isinstance(layer, Points) and layer.hollow else mark
    shape = (
        f'<text x="13" y="10" text-anchor="middle" font-size="11" fill="{layer.colour}">'
        f"{mark}</text>"
    )
    if isinstance(layer, Line):
        shape += (
            f'<path d="M0 6h26" stroke="{layer.colour}" stroke-width="2" '
            f'stroke-dasharray="{_DASHES[layer.dash]}"/>'
        )
    elif not isinstance(layer, Points):
        shape = (
            f'<rect x="6" width="18" height="12" fill="{layer.colour}" opacity="{layer.opacity}"/>'
        )
    return f'<span><svg width="26" height="12">{shape}</svg>{escape(layer.label)}</span>'


def _badge(text: str) -> str:
    return f'<span class="badge">{text}</span>' if text else ""


def _heading(content: Chart | Table, formats: tuple[str, ...]) -> str:
    buttons = "".join(button(name, style="small") for name in formats)
    title = f"<h3>{escape(content.title)}</h3>{_badge(SIMULATED * content.simulated)}"
    return f'<div class="heading">{title}<span class="exports">{buttons}</span></div>'


def card(*parts: Any, **options: Any) -> pn.Column:
    return pn.Column(*parts, css_classes=["sheet"], margin=6, **options)


def table_card(table: Table) -> pn.Column:
    def export(_: str) -> None:
        html.download(f"{file_stem(table.title)}.csv", numbers_csv(table).encode("utf-8-sig"))

    content = (
        _heading(table, ("CSV",)) + table_html(table.numbers, MOST_ROWS) + caption(table.caption)
    )
    html = Html(export, content)
    return card(html)


class ChartCard:
    """Showing another chart reuses the plots, so nothing flickers and a zoom stays."""

    def __init__(
        self,
        session: Session,
        height: int,
        columns: int | None = None,
        pick: Callable[[list[int]], None] | None = None,
        for_export: Callable[[Chart], Chart] = lambda chart: chart,
    ) -> None:
        self._session, self._height, self._columns = session, height, columns
        self._pick, self._for_export = pick, for_export
        self.chart: Chart | None = None
        self._plots: list[ScreenPlot] = []
        self._head, self._foot = Html(self._export), Html()
        # Inside a Pane, a plot lays out only itself. Otherwise each new tick lays out the page.
        self._grid = models.Pane()
        holder = models.Column(self._grid, sizing_mode="stretch_width")
        self.layout = card(self._head, pn.pane.Bokeh(holder, margin=0), self._foot, visible=False)

    @pn.io.unlocked()  # one message, so the browser repaints once
    def show(self, chart: Chart | None, badge: str = "", keep_zoom: bool = True) -> None:
        self.chart, self.layout.visible = chart, chart is not None
        if chart is None:
            return
        for place, plot in enumerate(chart.plots):
            scales = (plot.x.log, plot.y.log)
            if place == len(self._plots) or self._plots[place].scales != scales:
                self._plots[place : place + 1] = [
                    ScreenPlot(scales, self._height >= 200, self._pick)
                ]
            self._plots[place].draw(plot, keep_zoom)
        figures = [plot.figure for plot in self._plots[: len(chart.plots)]]
        columns = min(self._columns or chart.columns, len(figures))
        self._grid.styles = {
            "display": "grid",
            "width": "100%",
            "grid-template-columns": f"repeat({columns}, minmax(0, 1fr))",
            # Plots grow with the window, from their height on a small laptop.
            "grid-auto-rows": f"max({self._height}px, {min(self._height / 7.4, 60):.1f}vh)",
        }
        if self._grid.elements != figures:
            self._grid.elements = figures
        legend = "".join(map(_legend_entry, chart.legend)) + _badge(badge)
        self._head.content = (
            _heading(chart, ("SVG", "PDF", "PNG", "CSV")) + f'<div class="legend">{legend}</div>'
        )
        self._foot.content = caption(chart.caption)

    def _export(self, kind: str) -> None:
        if self.chart is None:
            return
        chart = self._for_export(self.chart)

        def make() -> bytes:
            from esl.figures.printing import render  # Matplotlib is slow to import

            return (
                numbers_csv(chart).encode("utf-8-sig")
                if kind == "CSV"
                else render([chart], kind.lower())
            )

        name = f"{file_stem(chart.title)}.{kind.lower()}"
        self._session.background(make, lambda content: self._head.download(name, content))
