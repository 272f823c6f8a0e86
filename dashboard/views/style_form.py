"""The controls of the figure style. The style itself lives in the session's preferences."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any, NamedTuple, get_args

import panel as pn

from dashboard.components.cards import figure_style
from dashboard.components.downloads import download
from dashboard.components.drop_zone import DropZone
from dashboard.components.html import Html
from dashboard.components.widgets import button
from dashboard.state import Notice, Session
from dashboard.views.tab import folded
from esl.errors import InputError
from esl.figures.chart import Chart, Marker
from esl.figures.figure_style import FigureStyle

_MOST_TEXTS = 30
_NO_CHOICE = {"Choose a condition": ""}
_TIGHT = {"margin": (2, 3)}


class Drawn(NamedTuple):
    """A condition, and how it looks where the style says nothing."""

    label: str
    name: str
    colour: str
    marker: str


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".").replace("−", "-")) if text.strip() else None
    except ValueError:
        raise InputError(f"“{text}” is not a number. Leave it empty for automatic.") from None


class StyleForm:
    MOST_CONDITIONS = 12  # that get a row of controls

    def __init__(self, session: Session) -> None:
        self._session, self._showing = session, False
        self._labels: dict[str, str] = {}
        self._listed: dict[str, list] = {}
        # How each control is given its value, by the part of the form that holds it.
        self._readers: dict[str, dict[Any, Callable[[FigureStyle], Any]]] = {"": {}}
        spread, unit, legend = (self._menu(name) for name in ("spread", "dose_unit", "legend"))
        band = pn.widgets.Checkbox(
            label=FigureStyle.param.band.label, align="end", margin=(5, 10, 12, 10)
        )
        self._link("", band, lambda style: style.band, lambda value: self._change(band=value))
        # Not a MultiChoice, which reads names as HTML and forgets their order.
        self._choice = pn.widgets.Select(options=_NO_CHOICE)
        self._link("", self._choice, lambda _: "", lambda new: self._draw([*self._chosen(), new]))
        self._all = button(
            "Draw the usual ones again", lambda: self._draw([]), "small", margin=(0, 10, 8, 10)
        )
        self._parts = {name: pn.Column(margin=(0, 7)) for name in ("looks", "ranges", "texts")}
        self._conditions = folded(
            "Conditions, names and colours", self._parts["looks"], self._choice, self._all
        )
        loader = DropZone(
            self._load, 10**6, prompt="Load style", hint="", css_classes=["compact"], margin=(4, 3)
        )
        self.layout = pn.Column(
            pn.Row(spread, unit),
            pn.Row(legend, band),
            self._conditions,
            folded("Axis ranges", self._parts["ranges"]),
            folded("Edit titles and labels", self._parts["texts"]),
            pn.Row(
                button("Reset style", lambda: session.prefer(figure_style={})),
                button("Save style", self._save),
                loader,
                margin=(4, 7),
            ),
        )

    def _menu(self, name: str) -> pn.widgets.Select:
        """The menu holds the choices' names, since it would show a value of None as a blank."""
        declared = FigureStyle.param[name]
        choices = dict(declared.get_range())
        names = {value: words for words, value in choices.items()}
        return self._link(
            "",
            pn.widgets.Select(label=declared.label, options=list(choices)),
            lambda style: names[getattr(style, name)],
            lambda words: self._change(**{name: choices[words]}),
        )

    def _link(self, part: str, control: Any, read: Callable, write: Callable) -> Any:
        def edited(event: Any) -> None:
            if not self._showing:
                try:
                    write(event.new)
                except InputError as error:
                    self._session.notice = Notice(str(error))

        self._readers[part][control] = read
        control.param.watch(edited, "value")
        return control

    def _change(self, **options: Any) -> None:
        style = figure_style(self._session).changed(**options)
        self._session.notice = None
        self._session.prefer(figure_style=style.to_json())

    def _set_entry(self, option: str, key: str, value: Any, usual: Any = "") -> None:
        entries = getattr(figure_style(self._session), option) | {key: value}
        if value == usual:
            del entries[key]
        self._change(**{option: entries})

    def _save(self) -> None:
        text = json.dumps(figure_style(self._session).to_json(), indent=2, ensure_ascii=False)
        download(self._session, "esl-figure-style.json", text.encode)

    def _load(self, name: str, content: bytes) -> None:
        self._session.prefer(figure_style=FigureStyle.from_file(content, name).to_json())

    def show(self, labels: dict[str, str], drawn: Sequence[Drawn], charts: Sequence[Chart]) -> None:
        """Offer what these charts have to change. `labels` holds all conditions', by their words.

        Controls are made anew only if the list has changed, so that typing is not interrupted.
        """
        style, self._showing = figure_style(self._session), True
        axes = (axis for chart in charts for plot in chart.plots for axis in (plot.x, plot.y))
        lists: dict[str, list] = {
            "looks": list(drawn[: self.MOST_CONDITIONS]),
            "ranges": list(
                dict.fromkeys(one.text for one in axes if one.text and not one.lists_names)
            ),
            "texts": list(dict.fromkeys(text for chart in charts for text in chart.texts)),
        }
        self._labels = labels
        chosen = self._chosen()
        others = {words: label for words, label in labels.items() if label not in chosen}
        self._conditions.visible, self._all.visible = bool(labels), bool(chosen)
        self._choice.param.update(
            label="Also draw" if chosen else "Draw only",
            options=_NO_CHOICE | others,
            visible=len(labels) > 1 and bool(others),
        )
        rows: dict[str, Callable] = {
            "looks": self._look,
            "ranges": self._range,
            "texts": self._text,
        }
        for part, row in rows.items():
            if self._listed.get(part) != lists[part]:
                self._listed[part], self._readers[part] = lists[part], {}
                self._parts[part].objects = [row(item) for item in lists[part][:_MOST_TEXTS]]
        for readers in self._readers.values():
            for control, read in readers.items():
                control.value = read(style)
        self._showing = False

    def _look(self, drawn: Drawn) -> pn.Column:
        label, fixed = drawn.label, {"sizing_mode": "fixed", "height": 30, **_TIGHT}
        controls = {
            "names": (pn.widgets.TextInput(placeholder=drawn.name, max_length=200, **_TIGHT), ""),
            "colours": (pn.widgets.ColorPicker(width=44, **fixed), drawn.colour.lower()),
            "markers": (
                pn.widgets.Select(options=list(get_args(Marker)), width=104, **fixed),
                drawn.marker,
            ),
        }
        for option, (control, usual) in controls.items():
            self._link(
                "looks",
                control,
                lambda style, option=option, usual=usual: getattr(style, option).get(label, usual),
                partial(self._set_entry, option, label, usual=usual),
            )
        name, colour, marker = (control for control, _ in controls.values())
        moves = [
            button(words, partial(move, label), "small", align="center")
            for words, move in (("Up", self._move_up), ("Remove", self._remove))
            if len(self._listed["looks"]) > 1
        ]
        return pn.Column(name, pn.Row(colour, marker, *moves), margin=(0, 0, 8, 0))

    def _chosen(self) -> list[str]:
        """The style's conditions, without those of other results."""
        known = set(self._labels.values())
        return [label for label in figure_style(self._session).conditions if label in known]

    def _order(self) -> list[str]:
        return self._chosen() or [one.label for one in self._listed["looks"]]

    def _draw(self, labels: list[str]) -> None:
        self._change(conditions=list(dict.fromkeys(filter(None, labels))))

    def _remove(self, label: str) -> None:
        self._draw([other for other in self._order() if other != label])

    def _move_up(self, label: str) -> None:
        order = self._order()
        if label in order[1:]:
            place = order.index(label)
            order[place - 1 : place + 1] = label, order[place - 1]
            self._draw(order)

    def _range(self, title: str) -> pn.Column:
        boxes = [pn.widgets.TextInput(placeholder=end, **_TIGHT) for end in ("from", "to")]

        def read(end: int, style: FigureStyle) -> str:
            value = style.ranges.get(title, (None, None))[end]
            return "" if value is None else f"{value:.10g}"

        def write(_: str) -> None:
            self._set_entry("ranges", title, [_number(box.value) for box in boxes], [None, None])

        for end, box in enumerate(boxes):
            self._link("ranges", box, partial(read, end), write)
        return pn.Column(Html(content=escape(title), margin=(4, 3, 0, 3)), pn.Row(*boxes))

    def _text(self, text: str) -> pn.widgets.TextInput:
        return self._link(
            "texts",
            pn.widgets.TextInput(placeholder=text, max_length=200, **_TIGHT),
            lambda style: style.titles.get(text, text),
            partial(self._set_entry, "titles", text, usual=text),
        )
