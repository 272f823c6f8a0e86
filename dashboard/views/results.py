"""The Results tab: every analysis, one section at a time."""

from html import escape
from typing import Any

import panel as pn

from dashboard.components.cards import ChartCard, card, table_card
from dashboard.components.html import Html, button, caption, notices
from dashboard.state import Session
from dashboard.views.metabolization import expression_form
from dashboard.views.planning import Planning
from dashboard.views.tab import Tab, choose_among
from esl.calibration.result_file import result_bytes
from esl.figures.chart import Chart, Table
from esl.report.catalogue import SECTIONS, Catalogue
from esl.report.markup import file_stem
from esl.report.methods import provenance

_PLANNING = "What to measure next"
_NOTHING = {
    "Environment effects": "This needs two conditions with the same support drug, or with none.",
    "Significance": "This needs two conditions with the same support drug, or with none.",
    "Synergy": "This needs wells that got both drugs.",
}


def _height(chart: Chart) -> int:
    return int(min(max(1000 / chart.columns * chart.aspect, 190), 380))


class Results(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._section, self._menu = SECTIONS[0], Html(self._act, margin=(6, 10))
        self._condition = pn.widgets.Select(label="Condition", visible=False)
        self._about, self._planning = Html(self._act, margin=(6, 10)), Planning(session)
        self.side.extend([self._condition, self._menu, self._about])
        self.follow(self._show_result, "result")
        self._condition.param.watch(self._show_section, "value")

    def _act(self, action: str) -> None:
        result = self.session.result
        if action == "Save the result file":
            name = f"{file_stem(result.measurements.source.rpartition('.')[0])}.nc"
            self.session.background(
                lambda: result_bytes(result), lambda content: self._about.download(name, content)
            )
        elif action == "Go to Calibrate":
            self.session.tab = "Calibrate"
        elif action in (*SECTIONS, _PLANNING) and action != self._section:
            self._section = action
            self._show_section()

    def _show_result(self) -> None:
        result = self.session.result
        self.side.visible = result is not None
        if result is None:
            text = (
                "<h3>No result yet</h3><p>Calibrate first, or drop a saved result on the Data "
                "tab.</p>"
            )
            self.main.objects = [
                card(Html(self._act, text + button("Go to Calibrate", style="primary")))
            ]
            return
        self._catalogue = Catalogue(result)
        failures = [f"{condition.label}: {why}" for condition, why in result.failures.items()]
        self._about.content = (
            button("Save the result file")
            + caption(f"From {result.measurements.source}. {provenance(result, result.fits)}")
            + notices(failures[:5], "error")
        )
        choose_among(self._condition, {fit.condition.label: fit.condition for fit in result.fits})
        self._condition.visible = len(result.fits) > 1
        self._show_section()

    def _show_section(self, *_: Any) -> None:
        section, catalogue = self._section, self._catalogue
        self._menu.content = '<div class="menu">{}</div>'.format(
            "".join(
                button(name, style="chosen" * (name == section)) for name in (*SECTIONS, _PLANNING)
            )
        )
        fit = next(fit for fit in catalogue.result.fits if fit.condition == self._condition.value)
        entries = catalogue.about(fit, section)

        def show(contents: list[Chart | Table | None]) -> None:
            cards = [self._card(content) for content in contents if content]
            if section == _PLANNING:
                cards = [self._planning.for_fit(fit)]
            elif section == SECTIONS[-1] and catalogue.metabolization:
                cards.append(expression_form(self.session, catalogue.metabolization))
            nothing = (
                f"<h3>{section}</h3><p>"
                f"{escape(_NOTHING.get(section, 'These data give nothing to show here.'))}</p>"
            )
            self.main.objects = cards or [card(Html(content=nothing))]

        self.session.background(lambda: [entry.content for entry in entries], show, "results")

    def _card(self, content: Chart | Table) -> pn.Column:
        if isinstance(content, Table):
            return table_card(content)
        shown = ChartCard(self.session, _height(content))
        shown.show(content)
        return shown.layout
