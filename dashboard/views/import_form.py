"""The Data tab's side bar for a file: open questions, each column's role, and the other options."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from html import escape
from typing import Any

import panel as pn

from dashboard.components.drop_zone import DropZone
from dashboard.components.html import Html, caption
from dashboard.state import Session
from dashboard.views.tab import folded
from esl.data import ROLES, ImportOptions, Question
from esl.data.reading import plate_map_text

_MOST_COLUMNS = 40
_ROLES_TITLE, _OPTIONS_TITLE = "What each column holds", "Units, times and other options"
_LABELS = {
    "treatment_h": "Treatment time (h)",
    "growth_h": "Drug-free time before the read-out (h)",
    "dose_unit": "Unit of the doses",
    "support_dose_unit": "Unit of the second drug's doses",
    "response": "The values are",
    "response_scale": "The values run as",
    "drug": "Main drug",
    "support_drug": "Second drug",
    "sheet": "Sheet",
    "dose_scale": "Scale of the doses",
    "time_unit": "Unit of the times",
    "across": "The columns differ in",
    "grid": "Plate grid to read",
    "decimal": "Decimal mark",
    "encoding": "Text encoding",
}
_WORDS = {
    "signal": "raw signal",
    "percent": "per cent",
    "log10": "logarithms",
    "support_dose": "dose of the second drug",
    "treatment_h": "treatment time",
    "cell_line": "cell line",
    "support_drug": "second drug",
}


def point_to_menu(option: str) -> str:
    """Where this form sets an option. A plate map has no menu: it is asked for when needed."""
    if option == "columns":
        return f"Use the menus under '{_ROLES_TITLE}'."
    return f"Use '{_LABELS[option]}', under '{_OPTIONS_TITLE}'." if option in _LABELS else ""


def _field(
    label: str,
    choices: tuple[str, ...],
    hours: bool,
    value: Any,
    empty: str,
    changed: Callable[[Any], None],
) -> Any:
    if choices:
        options = {empty: ""} | {_WORDS.get(choice, choice): choice for choice in choices}
        widget = pn.widgets.Select(
            label=label, options=options, value=value if value in choices else ""
        )
    elif hours:
        widget = pn.widgets.FloatInput(
            label=label, value=value, start=0, step=1, placeholder="Hours, then press Enter"
        )
    else:
        widget = pn.widgets.TextInput(label=label, value=value or "", placeholder=empty)
    widget.param.watch(lambda event: changed(None if event.new == "" else event.new), "value")
    return widget


class ImportForm:
    def __init__(self, session: Session) -> None:
        self._session = session
        self.questions, self.corrections = pn.Column(), pn.Column()

    def _reread(self, options: ImportOptions) -> None:
        # Noted at once, so that a second answer given meanwhile does not undo the first.
        self._options = options
        self._session.read(self._session.upload._replace(options=options))

    def _answer(self, question: Question, answer: Any) -> None:
        if answer is not None:
            self._reread(self._options.answering(question, answer))

    def _set(self, name: str, value: Any) -> None:
        self._reread(replace(self._options, **{name: value}))

    def _set_role(self, header: str, event: Any) -> None:
        self._reread(self._options.with_role(header, event.new))

    def _question(self, question: Question) -> Any:
        answer = partial(self._answer, question)
        if question.kind != "cells":
            return _field(question.prompt, question.choices, True, None, "Choose …", answer)
        zone = DropZone(
            lambda name, content: answer(plate_map_text(content)),
            10**6,
            margin=(0, 10),
            prompt="Drop the plate map here",
            hint="A grid like the plate, with each well's treatment",
            pasting=True,
        )
        return pn.Column(Html(content=f"<p>{escape(question.prompt)}</p>", margin=(0, 10)), zone)

    def show(self) -> None:
        upload, reading = self._session.upload, self._session.reading
        if upload is None:
            self.questions.objects = self.corrections.objects = []
            return
        self._options = upload.options
        asked = [self._question(question) for question in reading.questions]
        heading = Html(content="<h3>The file does not say</h3>", margin=(4, 10))
        self.questions.objects = (
            [pn.Column(heading, *asked, css_classes=["sheet", "asking"], margin=6, max_width=640)]
            if asked
            else []
        )
        roles = []
        for header, role in reading.columns[:_MOST_COLUMNS]:
            menu = pn.widgets.Select(
                label=header, options={label: key for key, label in ROLES.items()}, value=role
            )
            menu.param.watch(partial(self._set_role, header), "value")
            roles.append(menu)
        further = [
            _field(
                _LABELS[option.name],
                reading.sheets if option.name == "sheet" else option.metadata["choices"],
                option.name.endswith("_h"),
                getattr(upload.options, option.name),
                "As the file says",
                partial(self._set, option.name),
            )
            for option in fields(ImportOptions)
            if option.name in _LABELS and (option.name != "sheet" or len(reading.sheets) > 1)
        ]
        if upload.options.plate_map:
            further.append(self._question(Question("plate_map", "Replace the plate map")))
        more = caption(f"The first {_MOST_COLUMNS} columns.") * (
            len(reading.columns) > _MOST_COLUMNS
        )
        self.corrections.objects = [
            Html(content=f"<h4>{_ROLES_TITLE}</h4>{more}" * bool(roles), margin=(0, 10)),
            *roles,
            folded(_OPTIONS_TITLE, *further),
        ]
