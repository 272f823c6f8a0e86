"""Cards: the white sheets on which the page shows things, and the charts that a slider drives."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any

import panel as pn
from bokeh import models

from dashboard.components.downloads import download
from dashboard.components.html import Html, caption
from dashboard.components.legend import legend_html
from dashboard.components.screen_plot import ScreenPlot
from dashboard.components.widgets import button
from dashboard.state import Notice, Session
from esl.figures.chart import SIMULATED, Chart, Table
from esl.figures.figure_style import FigureStyle
from esl.figures.page_size import Page
from esl.report.markup import file_stem, numbers_csv

_CHART_FILES = ("SVG", "PDF", "PNG", "CSV")


def figure_style(session: Session) -> FigureStyle:
    """The style that the visitor chose on the Export tab."""
    return FigureStyle.from_json(session.preferences.get("figure_style"))


def page_size(session: Session) -> Page:
    """The printed size that the visitor chose there."""
    return Page(**session.preferences.get("page_size", {}))


def warn(session: Session, warning: str) -> None:
    """Show a warning, if there is one. Safe to call from any thread."""
    if warning:
        session.soon(lambda: session.param.update(notice=Notice(warning, "warning")))


def download_numbers(session: Session, content: Chart | Table) -> None:
    name = f"{file_stem(content.title)}.csv"
    download(session, name, lambda: numbers_csv(content).encode("utf-8-sig"))


def download_figure(session: Session, build: Callable[[], Sequence[Chart]], kind: str) -> None:
    """Send these charts as one figure, in the visitor's style and size."""
    names: list[str] = []  # known only once it is clear how many pages there are

    def make() -> bytes:
        from esl.figures.printing import print_figure  # Matplotlib is slow to import

        charts = list(map(figure_style(session).apply, build()))
        printed = print_figure(charts, [kind], page_size(session))
        warn(session, printed.warning)
        name, content = printed.one_file(file_stem(charts[0].title), kind)
        names.append(name)
        return content

    download(session, names.pop, make)


def badge(text: str) -> str:
    return f'<span class="badge">{text}</span>' if text else ""


def title_html(content: Chart | Table, hint: str = "") -> str:
    """A card's title. `hint` is shown when the pointer or the keyboard rests on a small i."""
    parts = f"<h3>{escape(content.title)}</h3>{badge(SIMULATED if content.simulated else '')}"
    if hint:
        parts += f'<span class="hint" tabindex="0">i<span class="tip">{escape(hint)}</span></span>'
    return f'<div class="heading">{parts}</div>'


def card(*parts: Any, **options: Any) -> pn.Column:
    return pn.Column(*parts, **{"css_classes": ["sheet"], "margin": 6} | options)


def card_top(title: Html, *controls: Any) -> pn.Row:
    """A title, with buttons or other controls at its right."""
    return pn.Row(title, *controls, css_classes=["card-top"], margin=0)


def grid_styles(columns: int, height: int) -> dict[str, str]:
    """CSS for a grid of plots. They grow with the window, from their height on a small laptop."""
    return {
        "display": "grid",
        "width": "100%",
        "grid-template-columns": f"repeat({columns}, minmax(0, 1fr))",
        "grid-auto-rows": f"max({height}px, {height / 7.7:.1f}vh)",
    }


class ChartFrame:
    """What surrounds a chart's plots: its title, legend, caption and the buttons that export it."""

    def __init__(
        self,
        session: Session,
        plots: Any,
        for_export: Callable[[Chart], Chart] = lambda chart: chart,
        compact: bool = False,
    ) -> None:
        self._session, self._for_export, self._compact = session, for_export, compact
        self.chart: Chart | None = None
        self.layout, self._plot_area = card(visible=False), plots
        self._texts: list[Html] = []

    def _describe(self, chart: Chart, note: str = "") -> None:
        contents = (
            title_html(chart, chart.caption if self._compact else ""),
            f'<div class="legend">{legend_html(chart)}{badge(note)}</div>',
            "" if self._compact else caption(chart.caption),
        )
        if self._texts:
            for text, content in zip(self._texts, contents, strict=True):
                text.content = content
            return
        # The parts come only with the first chart, since each component delays the page a little.
        self._texts = title, legend, below = [Html(content=content) for content in contents]
        top = card_top(title)
        self._add_buttons(top)
        self.layout.objects = [top, legend, self._plot_area, below, *self.layout.objects]

    def _add_buttons(self, top: pn.Row) -> None:
        top.extend(list(map(self._button, _CHART_FILES)))

    def _button(self, kind: str) -> pn.widgets.Button:
        return button(kind, partial(self._export, kind), "small")

    def _export(self, kind: str) -> None:
        if self.chart is None:
            return
        chart = self._for_export(self.chart)
        if kind == "CSV":
            download_numbers(self._session, chart)
        else:
            download_figure(self._session, lambda: [chart], kind.lower())


class ChartCard(ChartFrame):
    """A chart in straight Bokeh, for a slider or the sampler to drive.

    Showing another chart reuses the plots, so nothing flickers and a zoom stays.
    """

    def __init__(
        self,
        session: Session,
        height: int,
        columns: int | None = None,
        pick: Callable[[list[int]], None] | None = None,
        for_export: Callable[[Chart], Chart] = lambda chart: chart,
    ) -> None:
        self._height, self._columns, self._pick = height, columns, pick
        self._plots: list[ScreenPlot] = []
        # Inside a Pane, a plot lays out only itself. Otherwise each new tick lays out the page.
        self._grid = models.Pane()
        holder = models.Column(self._grid, sizing_mode="stretch_width")
        super().__init__(session, pn.pane.Bokeh(holder, margin=0), for_export)

    def _add_buttons(self, top: pn.Row) -> None:
        """Only once the plots are on screen, since the visitor is waiting for those."""
        self._session.after_paint(partial(super()._add_buttons, top))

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
        self._grid.styles = grid_styles(columns, self._height)
        if self._grid.elements != figures:
            self._grid.elements = figures
        self._describe(chart, badge)
