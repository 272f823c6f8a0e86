"""Which repeats are independent: a file's numbered replicates, and each of several files.

Every interval rests on the answers, so the questions stand wherever a file can be dropped.
"""

from functools import partial
from html import escape
from typing import Any

import panel as pn

from dashboard.components.cards import card
from dashboard.components.html import Html, caption
from dashboard.components.widgets import button
from dashboard.state import Session
from esl.data import ImportOptions, Question

_ASSUMED = {
    "repeats": "Until you say, they count as wells of one experiment. Only separate experiments "
    "can show that a difference is real.",
    "each": "Until you say, each counts as a separate experiment, as if run on its own day.",
}


class RepeatsQuestion:
    """An open question is answered in one click. It then shrinks to a menu that can change it."""

    def __init__(self, session: Session, margin: Any = 6) -> None:
        self._session, self._margin = session, margin
        self._shown: list[tuple[Question, str | None]] = []
        self.layout = pn.Column(margin=0)
        session.param.watch(self._show, "reading")
        self._show()

    def _answer(self, option: str, value: str) -> None:
        self._session.change_options(lambda upload: upload.options.replacing(**{option: value}))

    def _show(self, *_: Any) -> None:
        reading, uploads = self._session.reading, self._session.uploads
        questions = reading.follow_ups if reading and reading.measurements else []
        shown = [(one, getattr(uploads[0].options, one.option)) for one in questions]
        if shown != self._shown:
            self._shown = shown
            self.layout.objects = [
                self._menu(question, answer) if answer else self._ask(question)
                for question, answer in shown
            ]

    def _ask(self, question: Question) -> pn.Column:
        buttons = [
            button(words.capitalize(), partial(self._answer, question.option, value))
            for value, words in ImportOptions.param[question.option].choices.items()
        ]
        prompt = f"<b>{escape(question.prompt)}</b>{caption(_ASSUMED.get(question.option, ''))}"
        return card(
            Html(content=prompt),
            pn.FlexBox(*buttons, margin=(0, -3)),
            css_classes=["sheet", "asking"],
            margin=self._margin,
        )

    def _menu(self, question: Question, answer: str) -> Any:
        option = ImportOptions.param[question.option]
        menu = pn.widgets.Select(
            label=option.label,
            options={words: value for value, words in option.choices.items()},
            value=answer,
            max_width=520,
            margin=self._margin,
        )
        menu.param.watch(lambda event: self._answer(question.option, event.new), "value")
        return menu
