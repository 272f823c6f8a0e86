"""The Export tab: compose and style a figure at its printed size, or take all results elsewhere."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from string import ascii_uppercase
from typing import Any, NamedTuple

import panel as pn

from dashboard.components.cards import card, card_top, download_figure, figure_style, page_size
from dashboard.components.html import Html, caption, notices
from dashboard.components.widgets import button
from dashboard.state import Notice, Session
from dashboard.views.elsewhere import Elsewhere
from dashboard.views.style_form import Drawn, StyleForm
from dashboard.views.tab import Tab, choose_among
from esl.analysis.words import displayed, in_plain_words
from esl.calibration.fit import Fit
from esl.calibration.result import Result
from esl.errors import InputError
from esl.figures.chart import Chart
from esl.figures.figure_style import FigureStyle
from esl.figures.overlay import looks
from esl.figures.page_size import WIDTHS_MM, Page
from esl.figures.printing import FORMATS, print_figure
from esl.figures.style import MARKERS, condition_colours
from esl.report.catalogue import ANSWER, Catalogue
from esl.report.entry import Entry

_MOST_PANELS, _MOST_PREVIEWED_PAGES, _PREVIEW_DPI = 8, 3, 192
_NO_PANEL = {"None": ""}
_SCREEN = "To export some of a screen's curves, choose them under “Conditions, names and colours”."


class Composition(NamedTuple):
    """What can be chosen, what is, and its charts before their ranges and wording are applied."""

    offered: list[str]
    chosen: list[str]
    charts: list[Chart]
    drawn: list[Drawn]
    notes: list[str]


def _drawn(catalogue: Catalogue, fits: Sequence[Fit]) -> list[Drawn]:
    colours, curves = condition_colours(catalogue.result.measurements), catalogue.answer.curves
    fits_drawn = [curve.fit for curve in curves]
    usual = dict(zip(fits_drawn, looks(curves, colours, FigureStyle()), strict=True))
    found = []
    for fit in sorted(set(fits), key=[*fits_drawn, *fits].index):
        condition = fit.condition
        look = (displayed(condition).label, colours[condition], MARKERS[0])
        found.append(
            Drawn(condition.label, *(usual[fit][:3] if fits_drawn.count(fit) == 1 else look))
        )
    return found


def _figures(catalogue: Catalogue) -> Iterator[tuple[str, Entry]]:
    """Of a screen, only those on the whole of it. The rest would make a menu of hundreds."""
    for entry in catalogue.entries:
        overall = entry.section == ANSWER or len(entry.fits) == len(catalogue.fits)
        if entry.is_chart and not entry.extra and (overall or not catalogue.is_screen):
            yield in_plain_words(entry.name), entry


def compose(
    result: Result | None, style: FigureStyle, explored: Sequence[Chart], wanted: Sequence[str]
) -> Composition:
    """`wanted` names the panels. If none of them is on offer, the first figure is taken."""
    catalogue = Catalogue(result, style) if result else None
    offered: dict[str, Entry | Chart] = dict(_figures(catalogue)) if catalogue else {}
    offered |= {f"Explore: {chart.title}": chart for chart in explored}
    chosen = [name for name in dict.fromkeys(wanted) if name in offered] or list(offered)[:1]
    charts: list[Chart] = []
    fits: list[Fit] = []
    notes = [_SCREEN] if catalogue and catalogue.is_screen and not style.conditions else []
    for name in chosen:
        source = offered[name]
        chart = source.content if isinstance(source, Entry) else source
        fits += source.fits[: StyleForm.MOST_CONDITIONS] if isinstance(source, Entry) else []
        if isinstance(chart, Chart):
            charts.append(chart)
        else:
            notes.append(f"These data give nothing to show for “{name}”.")
    drawn = _drawn(catalogue, fits) if catalogue else []
    return Composition(list(offered), chosen, charts, drawn, notes)


def _preview_html(made: Composition, style: FigureStyle, page: Page) -> str:
    if not made.charts:
        return notices(made.notes)
    charts = [style.apply(chart) for chart in made.charts]
    printed = print_figure(charts, ["png"], replace(page, dpi=_PREVIEW_DPI), _MOST_PREVIEWED_PAGES)
    pictures = "".join(
        f'<img alt="Preview" style="width:{page.width_mm}mm" '
        f'src="data:image/png;base64,{base64.b64encode(picture).decode()}">'
        for picture in printed.contents["png"]
    )
    several = (
        f"This takes {printed.pages} pages. A PDF holds them all; other formats come as a zip."
    )
    return (
        notices([printed.warning] if printed.warning else [], "warning")
        + notices([*made.notes, *([several] if printed.pages > 1 else [])])
        + f'<div class="paper">{pictures}</div>'
        + "".join(caption(chart.caption) for chart in charts)
    )


class Export(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._panels = [
            pn.widgets.Select(label=f"Panel {letter}", visible=letter == "A")
            for letter in ascii_uppercase[:_MOST_PANELS]
        ]
        widths = {f"{mm} mm": mm for mm in WIDTHS_MM}
        self._width = pn.widgets.Select(label="Width", options=widths | {"Custom": 0})
        self._size = {
            "width_mm": pn.widgets.FloatInput(label="Custom width (mm)", step=1, visible=False),
            "font_size": pn.widgets.FloatInput(label="Font size (pt)", step=0.5),
            "dpi": pn.widgets.Select(
                label="PNG and TIFF", options={"300 dpi": 300, "600 dpi": 600}
            ),
            "columns": pn.widgets.Select(label="Panels in a row", options=[1, 2, 3]),
        }
        custom, font, dpi, across = self._size.values()
        self._style = StyleForm(session)
        self.side.css_classes = ["side", "scrolling"]  # so that the preview stays in sight
        self.side.extend(
            [
                *self._panels,
                pn.Row(self._width, font),
                custom,
                pn.Row(dpi, across),
                self._style.layout,
            ]
        )
        self._buttons = [
            button(kind.upper(), partial(self._download, kind), "primary", margin=(0, 3))
            for kind in FORMATS
        ]
        title = Html(
            content='<div class="heading"><h3>Preview, at about its printed size</h3></div>'
        )
        self._preview, self._elsewhere = Html(), Elsewhere(session)
        self.main.extend(
            [self._elsewhere.layout, card(card_top(title, *self._buttons), self._preview)]
        )
        self._filling, self._result, self._turn = False, session.result, 0
        for menu in self._panels:
            menu.param.watch(self._refresh, "value")
        self._width.param.watch(self._choose_width, "value")
        for name, widget in self._size.items():
            widget.param.watch(partial(self._resize, name), "value")

    def offer(self, explored: Callable[[], list[Chart]]) -> None:
        """Begin, with the Explore tab's charts beside the result's."""
        self._explored = explored
        self.session.param.watch(self._refresh, ["tab", "result", "preferences"])
        self._refresh()

    def _choose_width(self, event: Any) -> None:
        custom = self._size["width_mm"]
        custom.visible = not event.new
        custom.value = event.new or custom.value

    def _resize(self, name: str, event: Any) -> None:
        if self._filling or event.new is None:
            return
        try:
            page = replace(page_size(self.session), **{name: event.new})
        except InputError as error:
            self.session.notice = Notice(str(error))
        else:
            self.session.prefer(page_size=asdict(page))

    def _show_size(self, page: Page) -> None:
        for name, widget in self._size.items():
            widget.value = getattr(page, name)
        if self._width.value or page.width_mm not in WIDTHS_MM:
            self._width.value = int(page.width_mm) if page.width_mm in WIDTHS_MM else 0

    def _composer(self) -> Callable[[], Composition]:
        """What builds the chosen charts, which can be slow, in the style that holds by then."""
        session, explored = self.session, self._explored()
        wanted = [menu.value for menu in self._panels if menu.value]
        return lambda: compose(session.result, figure_style(session), explored, wanted)

    def _refresh(self, *_: Any) -> None:
        if self._filling or not self.is_open:
            return
        result, style, page = (
            self.session.result,
            figure_style(self.session),
            page_size(self.session),
        )
        self._filling = True
        self._show_size(page)
        if result is not self._result:  # a new result opens with its own first figure
            self._result = result
            for menu in self._panels:
                choose_among(menu, _NO_PANEL)
        self._filling = False
        self._elsewhere.show()
        build = self._composer()
        turn = self._turn = self._turn + 1

        def draw() -> tuple[Composition, str]:
            made = build()
            return made, _preview_html(made, style, page) if turn == self._turn else ""

        self.session.background(draw, lambda answer: self._show(*answer), "preview")

    def _show(self, made: Composition, preview: str) -> None:
        names, self._filling = {name: name for name in made.offered}, True
        for place, menu in enumerate(self._panels):
            chosen = made.chosen[place] if place < len(made.chosen) else ""
            choose_among(menu, _NO_PANEL | names if place or not names else names, chosen)
            menu.visible = place <= len(made.chosen)
        self._filling = False
        self._size["columns"].disabled = len(made.charts) < 2
        for one in self._buttons:
            one.disabled = not made.charts
        self._preview.content = preview
        conditions = [fit.condition for fit in self._result.fits] if self._result else []
        labels = {displayed(condition).label: condition.label for condition in conditions}
        self._style.show(labels, made.drawn, made.charts)

    def _download(self, kind: str) -> None:
        build = self._composer()
        download_figure(self.session, lambda: build().charts, kind)
