"""The first section of Results: the answer in words, whether to trust it, and its two figures."""

from html import escape

import panel as pn

from dashboard.components.cards import card
from dashboard.components.figure_card import FigureCard
from dashboard.components.html import Html
from dashboard.components.widgets import button
from dashboard.state import Session
from dashboard.views.comparison_form import ComparisonForm
from esl.analysis.answer import Trust
from esl.analysis.comparisons import Comparison, choosing
from esl.analysis.sentences import sentences
from esl.figures.chart import Chart
from esl.report.catalogue import QUALITY, Catalogue

_HEIGHT, _MOST_LETTERS = 300, 210


def trust_html(trust: Trust) -> str:
    """The headline and the gravest warning. The others are in their own section."""
    first, *others = trust.warnings or [""]
    cut = len(first) > _MOST_LETTERS
    first = f"{first[:_MOST_LETTERS].rpartition(' ')[0]} …" if cut else first
    more = f" See “{QUALITY}” for more." if others or cut else ""
    kind, mark = ("info", "✓") if trust.is_sound else ("warning", "⚠")
    return (
        f'<div class="notice {kind} trust"><div><b>{mark} {escape(trust.headline)}</b> '
        f"{escape(first)}{more}</div></div>"
    )


class AnswerView:
    def __init__(self, session: Session) -> None:
        self._session, self._form = session, ComparisonForm(self._choose)
        self._sentences, self._trust = Html(css_classes=["answer"]), Html()
        self._review = button("Review the outliers", self._go_to_data, "small", visible=False)
        self._figures = [FigureCard(session, height=_HEIGHT, compact=True) for _ in range(2)]
        trust = pn.Column(
            self._trust, self._review, width=380, sizing_mode=None, margin=(0, 0, 0, 12)
        )
        self.layout = pn.Column(
            card(self._form.layout, pn.Row(self._sentences, trust)),
            pn.Row(*(figure.layout for figure in self._figures)),
        )

    def _go_to_data(self) -> None:
        self._session.tab = "Data"

    def _choose(self, comparison: Comparison) -> None:
        self._session.annotate(**choosing(self._session.result, comparison).annotations)

    def show(self, catalogue: Catalogue) -> None:
        answer = catalogue.answer

        def work() -> tuple[list[str], str, list]:
            charts = [entry.content for entry in catalogue.of_answer()]
            return sentences(answer), trust_html(answer.trust), charts

        def draw(found: tuple[list[str], str, list[Chart | None]]) -> None:
            said, self._trust.content, charts = found
            self._form.show(answer)
            items = "".join(f"<li>{escape(text)}</li>" for text in said)
            self._sentences.content = f'<ul class="findings answer">{items}</ul>'
            self._review.visible = any(fit.outliers for fit in answer.fits)
            for figure, chart in zip(self._figures, charts, strict=True):
                figure.show(chart)

        self._session.background(work, draw, "answer")
