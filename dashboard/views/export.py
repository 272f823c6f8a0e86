"""The Export tab: compose a figure at its printed size, or download everything."""

import base64
from collections.abc import Callable
from functools import partial
from html import escape
from string import ascii_uppercase
from typing import Any

import panel as pn

from dashboard.components.cards import card
from dashboard.components.html import Html, button, caption
from dashboard.state import Session
from dashboard.views.tab import Tab, choose_among, folded
from esl.errors import InputError
from esl.figures.chart import Chart
from esl.figures.page_size import WIDTHS_MM, Page
from esl.figures.printing import FORMATS, render
from esl.report.bundle import USUAL_FORMATS, report_zip
from esl.report.catalogue import Catalogue, Entry
from esl.report.markup import file_stem
from esl.report.methods import methods_paragraph

_MOST_PANELS, _MOST_TEXTS, _PREVIEW_DPI = 8, 30, 192


class Export(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._sources: dict[str, Chart | Entry] = {}
        self._wording: dict[str, str] = {}
        self._panels = [
            pn.widgets.Select(label=f"Panel {letter}") for letter in ascii_uppercase[:_MOST_PANELS]
        ]
        self._width = pn.widgets.Select(
            label="Width",
            options={f"{mm} mm": mm for mm in WIDTHS_MM} | {"Custom": 0},
            value=WIDTHS_MM[-1],
        )
        self._custom = pn.widgets.FloatInput(
            label="Custom width (mm)", value=140, start=50, end=400, step=1, visible=False
        )
        self._font = pn.widgets.FloatInput(
            label="Font size (pt)", value=7, start=5, end=14, step=0.5
        )
        self._dpi = pn.widgets.Select(
            label="PNG and TIFF", options={"300 dpi": 300, "600 dpi": 600}
        )
        self._across = pn.widgets.Select(label="Panels in a row", options=[1, 2, 3], value=1)
        self._texts = folded("Edit titles and labels")
        self.side.extend(
            [
                *self._panels,
                pn.Row(self._width, self._font),
                self._custom,
                pn.Row(self._dpi, self._across),
                self._texts,
            ]
        )
        buttons = "".join(button(name.upper(), style="primary") for name in FORMATS)
        self._head = Html(
            self._download,
            '<div class="heading"><h3>Preview, at about its printed size</h3><span '
            f'class="exports">{buttons}</span></div>',
        )
        self._preview, self._everything, self._methods = Html(), Html(self._download_all), Html()
        self._all_card = card(self._everything, self._methods)
        self.main.extend([card(self._head, self._preview), self._all_card])
        self._listing = self._packing = False
        for widget in (*self._panels, self._width, self._custom, self._font, self._across):
            widget.param.watch(self._refresh, "value")

    def offer(self, explored: Callable[[], list[Chart]]) -> None:
        """Begin, with the Explore tab's charts beside the result's."""
        self._explored, self._result = explored, None
        self.session.param.watch(self._list_charts, ["tab", "result"])
        self._list_charts()

    def _list_charts(self, *_: Any) -> None:
        if not self.is_open:
            return
        result = self.session.result
        fresh, self._result = result is not self._result, result
        if fresh:
            entries = Catalogue(result).entries if result else []
            self._sources = {entry.name: entry for entry in entries if entry.is_chart}
            self._methods.content = (
                (
                    '<h4>Methods paragraph</h4><p class="methods">'
                    f"{escape(methods_paragraph(result))}</p>"
                )
                if result
                else ""
            )
        self._sources |= {f"Explore: {chart.title}": chart for chart in self._explored()}
        self._show_everything()
        names, self._listing = {name: name for name in self._sources}, True
        choose_among(self._panels[0], names, next(iter(names)) if fresh else None)
        for menu in self._panels[1:]:
            choose_among(menu, {"None": ""} | names)
        self._listing = False
        self._refresh()

    def _show_everything(self, share: float | None = None) -> None:
        ready = self._result is not None and share is None
        self._everything.content = (
            (
                '<div class="heading"><h3>Everything</h3><span class="exports">'
                f"{button('Download all', style='primary', enabled=ready)}</span></div>"
            )
            + caption(
                (
                    "Every figure in the size chosen here, the numbers behind each, an HTML report "
                    "and the methods."
                )
                + " Calibrate first." * (self._result is None)
            )
            + ("" if share is None else f'<progress value="{share:.3f}"></progress>')
        )

    def _page(self, dpi: int) -> Page:
        return Page(
            self._width.value or self._custom.value or WIDTHS_MM[-1],
            self._font.value or 7,
            dpi,
            self._across.value,
        )

    def _chosen(self) -> Callable[[], list[Chart]]:
        """What builds the chosen charts, which can be slow."""
        sources = {menu.value: self._sources[menu.value] for menu in self._panels if menu.value}

        def build() -> list[Chart]:
            charts = []
            for name, source in sources.items():
                if not isinstance(
                    chart := source.content if isinstance(source, Entry) else source, Chart
                ):
                    raise InputError(f"These data give nothing to show for “{name}”.")
                charts.append(chart)
            return charts

        return build

    def _refresh(self, *_: Any) -> None:
        if self._listing:
            return
        self._custom.visible = not self._width.value
        for before, menu in zip(self._panels, self._panels[1:], strict=False):
            menu.visible = bool(before.value or menu.value)
        build, page, wording = self._chosen(), self._page(_PREVIEW_DPI), dict(self._wording)

        def draw() -> tuple[list[Chart], bytes]:
            charts = build()
            return charts, render([chart.reworded(wording) for chart in charts], "png", page)

        def show(answer: tuple[list[Chart], bytes]) -> None:
            charts, picture = answer
            source = f"data:image/png;base64,{base64.b64encode(picture).decode()}"
            self._preview.content = (
                f'<div class="paper"><img alt="Preview" style="width:{page.width_mm}mm" '
                f'src="{source}"></div>'
            ) + "".join(caption(chart.caption) for chart in charts)
            self._offer_texts(
                list(dict.fromkeys(text for chart in charts for text in chart.texts))[:_MOST_TEXTS]
            )

        self.session.background(draw, show, "preview")

    def _offer_texts(self, texts: list[str]) -> None:
        if texts != [box.placeholder for box in self._texts]:
            boxes = [
                pn.widgets.TextInput(
                    value=self._wording.get(text, text), placeholder=text, max_length=200
                )
                for text in texts
            ]
            for text, box in zip(texts, boxes, strict=True):
                box.param.watch(partial(self._reword, text), "value")
            self._texts.objects = boxes

    def _reword(self, text: str, event: Any) -> None:
        self._wording[text] = event.new
        self._refresh()

    def _download(self, kind: str) -> None:
        build, page, wording = self._chosen(), self._page(self._dpi.value), dict(self._wording)
        name = f"{file_stem(self._panels[0].value)}.{kind.lower()}"
        self.session.background(
            lambda: render([chart.reworded(wording) for chart in build()], kind.lower(), page),
            lambda content: self._head.download(name, content),
        )

    def _download_all(self, _: str) -> None:
        session, result, page = self.session, self._result, self._page(self._dpi.value)
        if result is None or self._packing:
            return

        def watch(share: float) -> None:
            if session.closed:
                raise InputError("The page was closed.")
            session.soon(partial(self._show_everything, share))

        def pack() -> bytes:
            try:
                return report_zip(result, page, USUAL_FORMATS, watch)
            finally:
                self._packing = False
                session.soon(self._show_everything)

        self._packing = True
        session.background(
            pack, lambda content: self._everything.download("esl-report.zip", content)
        )
