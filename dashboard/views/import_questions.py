"""What the files leave open and must be answered before they can be read."""

from functools import partial
from html import escape
from typing import Any

import panel as pn

from dashboard.components.cards import card
from dashboard.components.html import Html, caption
from dashboard.components.widgets import button
from dashboard.state import Session
from esl.data import ImportOptions, Question

_MOST_BUTTONS, _LONGEST_BUTTON = 6, 45  # more or longer choices go into a menu
_USUAL_HOURS = (24, 48, 72, 96)
_MARGIN = (4, 6, 4, 0)


class ImportQuestions:
    """A question that several files ask is shown once, and its answer goes to them all."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._heading = Html(content="<h3>Before the file can be read</h3>")
        self._shown: dict[tuple[Question, tuple[str, ...]], pn.Column] = {}
        self.layout = card(css_classes=["sheet", "asking"], visible=False)

    def show(self) -> None:
        askers: dict[Question, tuple[str, ...]] = {}
        for upload in self._session.uploads:
            for question in upload.reading.questions:
                if question.kind != "cells":  # the plate-map editor answers that one
                    askers[question] = (*askers.get(question, ()), upload.name)
        # A question that is still open keeps its widgets, and so whatever is being typed there.
        shown = {asked: self._shown.get(asked) or self._ask(*asked) for asked in askers.items()}
        if shown != self._shown:
            self._shown = shown
            self.layout.param.update(objects=[self._heading, *shown.values()], visible=bool(shown))

    def _ask(self, question: Question, names: tuple[str, ...]) -> pn.Column:
        def answer(value: Any) -> None:
            if value not in (None, ""):
                self._session.change_options(
                    lambda upload: upload.options.answering(question, value), names
                )

        declared = {} if question.role else ImportOptions.param[question.option].choices
        declared = {"all": "All of them"} | declared
        choices: dict[str, Any] = {
            declared.get(choice, choice): choice for choice in question.choices
        }
        controls = []
        if len(choices) > _MOST_BUTTONS or any(len(words) > _LONGEST_BUTTON for words in choices):
            controls, choices = [pn.widgets.Select(options={"Choose …": ""} | choices)], {}
        elif not choices:
            kind = pn.widgets.FloatInput if question.kind == "number" else pn.widgets.TextInput
            empty = None if question.kind == "number" else ""
            controls = [kind(value=empty, placeholder="Type, then press Enter")]
        for field in controls:
            field.param.update(width=260, sizing_mode="fixed", margin=_MARGIN)
            field.param.watch(lambda event: answer(event.new), "value")
        if question.option == "treatment_h":
            choices = {f"{hours} h": hours for hours in _USUAL_HOURS}
        buttons = [
            button(words, partial(answer, value), margin=_MARGIN)
            for words, value in choices.items()
        ]
        some = len(names) < len(self._session.uploads)
        about = caption(f"About {', '.join(names)}." if some else "")
        return pn.Column(
            Html(content=f"<p>{escape(question.prompt)}</p>{about}"),
            pn.FlexBox(*buttons, *controls, align_items="center", margin=0),
            margin=0,
        )
