"""The Results tab: the answer first, and then those sections that the data can fill."""

from types import SimpleNamespace
from typing import Any

import panel as pn

from dashboard.components.cards import card, figure_style
from dashboard.components.downloads import download_written
from dashboard.components.html import Html, caption
from dashboard.components.widgets import LazyTabs, button
from dashboard.state import Session
from dashboard.views.answer import AnswerView
from dashboard.views.overview import Overview
from dashboard.views.section import PLANNING, Section
from dashboard.views.tab import Tab
from esl.calibration.result_file import write_result
from esl.report.catalogue import ANSWER, NUMBERS, SECTIONS, SYNERGY, Catalogue
from esl.report.markup import file_stem
from esl.report.methods import provenance
from esl.report.overview import OVERVIEW

COMPARE = "Compare"  # a screen's section for the answer and its statistics
_NO_RESULT = (
    "<h3>No result yet</h3><p>Fit your data first, or drop a saved result on the Data tab.</p>"
)


class Results(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._catalogue: Catalogue | None = None
        self._views: dict[str, list] = {}  # by section
        self._drawn: dict[Any, tuple] = {}  # what each view shows
        self._focus = SimpleNamespace(condition=None)
        self._names: list[str] = []
        self._sections = LazyTabs([], self._build)
        self._about = Html(align="center", margin=(0, 8))
        go = button("Go to Calibrate", lambda: setattr(session, "tab", "Calibrate"), "primary")
        self._empty = card(Html(content=_NO_RESULT), go)
        self._footer = pn.Row(button("Save the result file", self._save), self._about, margin=4)
        self.side.visible = False
        self.main.extend([self._empty, self._sections.layout, self._footer])
        self._sections.param.watch(self._draw, "current")
        self.follow(self._show_result, "result", "preferences")

    def _save(self) -> None:
        result = self.session.result
        name = f"{file_stem(result.measurements.source.rpartition('.')[0])}.nc"
        download_written(self.session, name, lambda stream: write_result(result, stream))

    def _build(self, name: str) -> Any:
        parts = (ANSWER, NUMBERS) if name == COMPARE else (name,)
        self._views[name] = [self._view(part) for part in parts]
        return pn.Column(*(view.layout for view in self._views[name]))

    def _view(self, name: str) -> AnswerView | Overview | Section:
        if name == OVERVIEW:
            return Overview(
                self.session, self._focus, lambda: setattr(self._sections, "current", COMPARE)
            )
        return (
            AnswerView(self.session) if name == ANSWER else Section(self.session, name, self._focus)
        )

    def _show_result(self) -> None:
        result, style, shown = self.session.result, figure_style(self.session), self._catalogue
        self._empty.visible = result is None
        self._sections.layout.visible = self._footer.visible = result is not None
        if result is None or (shown and shown.result is result and shown.style == style):
            return
        self._catalogue = Catalogue(result, style)
        names = _section_names(self._catalogue)
        self._about.content = caption(
            f"From {result.measurements.source}. {provenance(result, result.fits)}"
        )
        if names != self._names:
            self._names, self._views, self._drawn = names, {}, {}
            self._sections.reset(names)
        if shown is None or shown.result.fits is not result.fits:
            self._sections.current = names[0]
        self._draw()

    def _draw(self, *_: Any) -> None:
        """Only the open section is drawn. The others catch up when they are opened."""
        for view in self._views.get(self._sections.current, ()):
            wanted = (self._catalogue, self._focus.condition if isinstance(view, Section) else None)
            if self._drawn.get(view) != wanted:
                self._drawn[view] = wanted
                view.show(self._catalogue)


def _section_names(catalogue: Catalogue) -> list[str]:
    combined = any(fit.support_doses and fit.has_combinations for fit in catalogue.fits)
    names = [name for name in (*SECTIONS, PLANNING) if name != SYNERGY or combined]
    if catalogue.is_screen:
        return [OVERVIEW, COMPARE, *(name for name in names if name not in (ANSWER, NUMBERS))]
    return names
