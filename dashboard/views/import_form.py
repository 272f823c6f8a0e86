"""The Data tab's corrections: each column's role, and a widget for each import option."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from dashboard.components.cards import card
from dashboard.components.html import Html, caption
from dashboard.state import Session
from dashboard.uploads import Upload
from dashboard.views.tab import choose_among, folded
from esl.data import ROLES, ImportOptions, Reading
from esl.data.options import Option

_MOST_COLUMNS = 40
_ROLES_TITLE, _OPTIONS_TITLE = (
    ImportOptions.param["columns"].label,
    "Units, times and other options",
)
SHEET_TITLE = "The file's cells"
_READOUTS = ("readout", "reference_readout")
_SET_ELSEWHERE = ("repeats", "each", "confirm", "block")
_IN_THE_FORM = {
    option.name: option
    for option in ImportOptions.declared()
    if option.kind in ("choice", "number", "text") and option.name not in _SET_ELSEWHERE
}
_ALL_FILES = ""


def point_to_menu(option: str) -> str:
    """Where the page sets an option, unless it is in plain sight."""
    if option == "columns":
        return f"Use the menus under '{_ROLES_TITLE}'."
    if option == "block":
        return f"Mark the plate under '{SHEET_TITLE}'."
    if option in _READOUTS:
        return f"Use '{_IN_THE_FORM[option].label}', beside the plate."
    if option in _IN_THE_FORM:
        return f"Use '{_IN_THE_FORM[option].label}', under '{_OPTIONS_TITLE}'."
    return ""


def _offered(option: Option, reading: Reading) -> dict[str, str] | None:
    """The choices, by their words, of an option whose choices are whatever the file has."""
    if option.name == "sheet":
        everything = {"All of them": "all"} if len(reading.sheets) > 1 else {}
        return {name: name for name in reading.sheets} | everything
    return {name: name for name in reading.readouts} if option.name in _READOUTS else None


def _widget(option: Option) -> Any:
    facts = {"label": option.label, "description": option.doc}
    if option.choices or _offered(option, Reading()) is not None:
        return pn.widgets.Select(options={"": ""}, **facts)
    if option.kind == "number":
        return pn.widgets.FloatInput(value=None, step=1, **facts)
    return pn.widgets.TextInput(**facts)


class ImportForm:
    """`layout` is for the side bar. `readouts` shows only for a file that has several."""

    def __init__(self, session: Session) -> None:
        self._session, self._showing = session, False
        self.file = pn.widgets.Select(
            label="The corrections below apply to", options={"": _ALL_FILES}
        )
        self.file.param.watch(lambda _: None if self._showing else self.show(), "value")
        self._widgets = {name: _widget(option) for name, option in _IN_THE_FORM.items()}
        for name, widget in self._widgets.items():
            widget.param.watch(partial(self._set, name), "value")
        self._menus: dict[str, Any] = {}
        self._roles = folded(_ROLES_TITLE)
        rest = [widget for name, widget in self._widgets.items() if name not in _READOUTS]
        # In a column of their own, since unfolding a card shows even its hidden children.
        others = folded(_OPTIONS_TITLE, pn.Column(*rest, margin=0))
        self.layout = pn.Column(self.file, self._roles, others)
        self.readouts = card(pn.Row(*(self._widgets[name] for name in _READOUTS), margin=(0, -10)))

    @property
    def _chosen(self) -> list[Upload]:
        return [one for one in self._session.uploads if self.file.value in (_ALL_FILES, one.name)]

    @property
    def upload(self) -> Upload | None:
        """The file on show: of those chosen, the first that cannot be read, or else the first."""
        return min(self._chosen, key=lambda one: one.reading.measurements is not None, default=None)

    def _change(
        self, change: Callable[[Upload], ImportOptions], suits: Callable[[Reading], bool]
    ) -> None:
        if not self._showing:
            names = [upload.name for upload in self._chosen if suits(upload.reading)]
            self._session.change_options(change, names)

    def _set(self, name: str, event: Any) -> None:
        value = None if event.new == "" else event.new

        def suits(reading: Reading) -> bool:
            offered = _offered(_IN_THE_FORM[name], reading)
            return value is None or offered is None or value in offered.values()

        self._change(lambda upload: upload.options.replacing(**{name: value}), suits)

    def _set_role(self, header: str, event: Any) -> None:
        self._change(
            lambda upload: upload.options.with_role(header, event.new),
            lambda reading: header in dict(reading.columns),
        )

    def show(self) -> None:
        uploads, self._showing = self._session.uploads, True
        try:
            choose_among(self.file, {"All files": _ALL_FILES} | {u.name: u.name for u in uploads})
            self.layout.visible, self.file.visible = bool(uploads), len(uploads) > 1
            upload = self.upload
            self.readouts.visible = bool(
                upload
                and len(upload.reading.readouts) > 1
                and all(question.option != "readout" for question in upload.reading.questions)
            )
            if upload:
                self._show_roles(upload.reading)
                for name in self._widgets:
                    self._show_option(name, upload.reading)
        finally:
            self._showing = False

    def _show_roles(self, reading: Reading) -> None:
        roles = dict(reading.columns[:_MOST_COLUMNS])
        if list(roles) != list(self._menus):
            options = {label: role for role, label in ROLES.items()}
            self._menus = {one: pn.widgets.Select(label=one, options=options) for one in roles}
            for header, menu in self._menus.items():
                menu.param.watch(partial(self._set_role, header), "value")
            cut = len(reading.columns) > len(roles)
            more = Html(content=caption(f"The first {len(roles)} columns."), margin=(0, 10))
            self._roles.objects = [*self._menus.values(), *([more] if cut else [])]
        for header, role in roles.items():
            self._menus[header].value = role
        self._roles.visible = bool(roles)
        if reading.remedies.get(reading.error) == "columns":
            self._roles.collapsed = False

    def _show_option(self, name: str, reading: Reading) -> None:
        option, widget = _IN_THE_FORM[name], self._widgets[name]
        value, *others = (getattr(upload.options, name) for upload in self._chosen)
        unset = "None" if name == "reference_readout" else "As the file says"
        if any(other != value for other in others):
            value, unset = None, "Differs between the files"
        if isinstance(widget, pn.widgets.Select):
            offered = _offered(option, reading)
            widget.visible = offered is None or len(offered) > 1
            choices = offered or {words: choice for choice, words in option.choices.items()}
            if value and value not in choices.values():
                choices[value] = value
            choose_among(widget, {unset: ""} | choices, value or "")
        else:
            empty = None if option.kind == "number" else ""
            widget.param.update(value=empty if value is None else value, placeholder=unset)
