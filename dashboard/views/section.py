"""A section of Results other than the answer: the figures and tables on one condition."""

from typing import Any

import panel as pn

from dashboard.components.cards import card
from dashboard.components.figure_card import FigureCard
from dashboard.components.html import Html
from dashboard.components.table_card import TableCard
from dashboard.state import Session
from dashboard.views.metabolization import expression_form
from dashboard.views.planning import Planning
from dashboard.views.tab import choose_among
from esl.analysis.comparisons import FACTORS
from esl.analysis.growth import start_signal_advice
from esl.analysis.words import displayed
from esl.calibration.fit import Fit
from esl.figures.chart import Chart, Table
from esl.report.catalogue import NUMBERS, PAPER, RATES, SYNERGY, Catalogue

PLANNING = "What to measure next"


class Section:
    """`focus` is the menu that holds the condition which all sections show."""

    def __init__(self, session: Session, name: str, focus: Any) -> None:
        self._session, self._name, self._focus = session, name, focus
        self._condition = pn.widgets.Select(
            label="Condition", width=340, sizing_mode="fixed", margin=(4, 6)
        )
        self._topic = pn.widgets.RadioButtonGroup(
            visible=name in (PAPER, SYNERGY), sizing_mode=None, align="end", margin=(4, 6)
        )
        self._by = pn.widgets.Select(
            label="Differences between",
            width=150,
            sizing_mode="fixed",
            margin=(4, 6),
            visible=False,
        )
        self._cards, self._showing = pn.Column(), False
        self._planning = Planning(session) if name == PLANNING else None
        self.layout = pn.Column(pn.Row(self._condition, self._by, self._topic), self._cards)
        self._condition.param.watch(self._choose, "value")
        self._topic.param.watch(self._choose, "value")
        self._by.param.watch(self._choose, "value")

    def show(self, catalogue: Catalogue) -> None:
        self._catalogue, self._showing = catalogue, True
        fits = [fit for fit in catalogue.fits if self._name != SYNERGY or fit.has_combinations]
        options = {displayed(fit.condition).label: fit.condition for fit in fits}
        choose_among(self._condition, options, self._focus.condition)
        together = self._name == NUMBERS and (not catalogue.is_screen or catalogue.answer.contrasts)
        self._condition.visible = len(fits) > 1 and not together
        if self._name == PAPER:  # whose own question is what the environment does
            factors = sorted({group.by for group in catalogue.compared}, key="environment".__ne__)
            choose_among(
                self._by, {f"{FACTORS[by].capitalize()}s": by for by in factors} or {"": ""}
            )
            self._by.visible = len(factors) > 1
        self._showing = False
        self._draw()

    def _choose(self, _: Any) -> None:
        if not self._showing:
            self._focus.condition = self._condition.value
            self._draw()

    def _draw(self) -> None:
        catalogue, wanted, by = self._catalogue, self._topic.value, self._by.value or ""
        fit = next(fit for fit in catalogue.fits if fit.condition == self._condition.value)

        def work() -> tuple[list[str], str, list[Chart | Table]]:
            entries = [entry for entry in catalogue.about(fit, by) if entry.section == self._name]
            topics = list(dict.fromkeys(entry.topic for entry in entries if entry.topic))
            topic = wanted if wanted in topics else next(iter(topics), "")
            contents = [entry.content for entry in entries if entry.topic in ("", topic)]
            return topics, topic, [content for content in contents if content]

        def draw(found: tuple[list[str], str, list[Chart | Table]]) -> None:
            topics, topic, contents = found
            self._showing = True
            self._topic.param.update(options=topics, value=topic or None)
            self._showing = False
            cards = [self._card(content) for content in contents]
            if topic == RATES and any(one.title.startswith("Metabolization") for one in contents):
                cards.append(expression_form(self._session, catalogue.metabolization))
            self._cards.objects = self._plan(fit) if self._planning else cards

        self._session.background(work, draw, f"section {self._name}")

    def _plan(self, fit: Fit) -> list[Any]:
        assert self._planning
        advice = start_signal_advice(fit)
        cards = [card(Html(content=f"<h3>A day-0 plate</h3><p>{advice}</p>"))] if advice else []
        return [*cards, self._planning.for_fit(fit)]

    def _card(self, content: Chart | Table) -> pn.Column:
        if isinstance(content, Table):
            return TableCard(self._session, content).layout
        shown = FigureCard(self._session, content).layout
        shown.max_width = 900 if len(content.plots) == 1 else None
        return shown
