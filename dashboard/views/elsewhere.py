"""The Export tab's card for whole results: Excel, Prism, the report and the methods."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import IO

from dashboard.components.cards import card, card_top, figure_style, page_size, warn
from dashboard.components.downloads import download_written
from dashboard.components.html import Html, caption
from dashboard.components.widgets import button
from dashboard.state import Session
from esl.calibration.result import Result
from esl.errors import InputError
from esl.report.bundle import report_zip
from esl.report.markup import file_stem
from esl.report.methods import methods_paragraph, references
from esl.report.prism import write_prism
from esl.report.workbook import write_workbook

_WHAT = (
    "Excel has the summary, comparisons, wells, curves and methods. Prism has the data and the "
    "fitted curves. “Download all” adds a report with its figures, in the style chosen here."
)


class Elsewhere:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._shown: Result | None = None
        self._all = button("Download all", self._download_all, margin=(0, 3))
        files = [
            button(label, partial(self._download, ending, write), margin=(0, 3))
            for label, ending, write in (
                ("Excel workbook", "xlsx", write_workbook),
                ("Prism file", "pzfx", write_prism),
            )
        ]
        title = Html(content='<div class="heading"><h3>All results</h3></div>')
        self._progress, self._methods = Html(), Html()
        self.layout = card(
            card_top(title, *files, self._all), self._methods, self._progress, visible=False
        )

    def show(self) -> None:
        result = self._session.result
        self.layout.visible = result is not None
        if result and result is not self._shown:
            texts = (methods_paragraph(result), *references(result))
            paragraphs = "".join(f'<p class="methods">{escape(text)}</p>' for text in texts)
            folded = f"<details><summary>Methods paragraph</summary>{paragraphs}</details>"
            self._methods.content = caption(_WHAT) + folded
        self._shown = result

    def _download(self, ending: str, write: Callable[[Result, IO[bytes]], None]) -> None:
        if result := self._session.result:
            source = result.measurements.source
            name = f"{file_stem(source.rpartition('.')[0] or source)}-results.{ending}"
            download_written(self._session, name, partial(write, result))

    def _show_progress(self, share: float | None) -> None:
        self._all.disabled = share is not None
        self._progress.content = (
            "" if share is None else f'<progress value="{share:.3f}"></progress>'
        )

    def _download_all(self) -> None:
        session, result = self._session, self._session.result
        if result is None or self._all.disabled:
            return

        def watch(share: float) -> None:
            if session.closed:
                raise InputError("The page was closed.")
            session.soon(partial(self._show_progress, share))

        def pack(stream: IO[bytes]) -> None:
            try:
                page, style = page_size(session), figure_style(session)
                warn(session, report_zip(result, stream, page, style=style, watch=watch))
            finally:
                session.soon(partial(self._show_progress, None))

        self._show_progress(0)
        download_written(session, "esl-report.zip", pack)
