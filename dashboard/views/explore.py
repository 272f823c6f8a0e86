"""The Explore tab: move a model's parameters and watch its curves."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import panel as pn

from dashboard.components.cards import ChartCard
from dashboard.components.drop_zone import DropZone
from dashboard.components.html import Html, button
from dashboard.components.sliders import Sliders
from dashboard.state import Session
from dashboard.views.course import Course
from dashboard.views.tab import Tab, choose_among
from esl.analysis.common import in_sentence, number
from esl.calibration.demo import demo_measurements, is_demo
from esl.data import Condition
from esl.figures.chart import Chart, Line
from esl.figures.exploration import Scene, pin, response_chart, response_numbers, stress_rate_chart
from esl.models import MODELS, Model, Reduced
from esl.models.parameter_file import parameters_from_json, parameters_to_json
from esl.models.published import published_conditions

_MOST_PINS = 4


class Start(NamedTuple):
    """What Reset brings back."""

    model: Model
    scene: Scene
    simulated: bool
    notes: dict[str, str]


@cache
def _demo_scene(cell_line: str, environment: str) -> Scene:
    demo = demo_measurements()
    condition = next(one for one in demo.conditions if one[:2] == (cell_line, environment))
    return Scene(condition, demo.wells(condition))


class Explore(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._pins: list[Line] = []
        self._rest_due = self._choosing = self._on_screen = False
        self._origin = pn.widgets.Select(label="Start from")
        self._model_menu = pn.widgets.Select(
            label="Model", options={f"{key}: {model.summary}": key for key, model in MODELS.items()}
        )
        self._buttons = Html(self._act, margin=(6, 10))
        self._sliders = Sliders(self._follow_sliders)
        loader = DropZone(
            self._load,
            10**6,
            prompt="Load parameters",
            hint="",
            css_classes=["compact"],
            margin=(8, 10),
        )
        self.side.extend([self._origin, self._model_menu, self._buttons, self._sliders, loader])
        self._response = ChartCard(session, 290, for_export=self._for_export)
        self._rate = ChartCard(session, 290, for_export=self._for_export)
        self._course = Course(session, self._draw_rest_soon, self._for_export)
        self._response.layout.styles, self._rate.layout.styles = (
            {"flex": "3 1 0"},
            {"flex": "2 1 0"},
        )
        self.main.extend(
            [pn.Row(self._response.layout, self._rate.layout), self._course.card.layout]
        )
        self._rate.layout.visible = True  # holds its place, or the curves would jump
        self._explored = None
        self.follow(self._list_origins, "measurements", "result", "explored")
        self._origin.param.watch(self._choose_origin, "value")
        self._model_menu.param.watch(self._switch_model, "value")
        session.after_paint(self._appear)

    def _appear(self) -> None:
        """The other plots come once the curves are on screen, so as not to delay them."""
        self._on_screen = True
        with pn.io.unlocked(), self.session.document.models.freeze():
            self._draw_rest()

    def _list_origins(self) -> None:
        session, previous = self.session, self._origin.value
        options: dict[str, Any] = {
            f"Paper: {one.label}": one.label for one in published_conditions()
        }
        fits = [*(session.result.fits if session.result else ()), *filter(None, [session.explored])]
        self._fits = {("fit", *fit.condition): fit for fit in fits}
        options |= {f"Estimates: {fit.condition.label}": key for key, fit in self._fits.items()}
        if not is_demo(session.measurements):
            options |= {
                f"Your data: {one.label}": ("data", *one) for one in session.measurements.conditions
            }
        sent = session.explored is not self._explored and session.explored
        self._explored, self._choosing = session.explored, True
        choose_among(self._origin, options, ("fit", *sent.condition) if sent else None)
        self._choosing = False
        if sent or self._origin.value != previous:
            self._choose_origin()

    def _choose_origin(self, *_: Any) -> None:
        if self._choosing:
            return
        key, session = self._origin.value, self.session
        if isinstance(key, str):
            one = next(one for one in published_conditions() if one.label == key)
            notes = dict.fromkeys(one.not_published, "Not published; set to 0.")
            self._start = Start(
                one.instance(), _demo_scene(one.cell_line, one.environment), True, notes
            )
        elif fit := self._fits.get(key):
            simulated = (session.result or session).measurements.simulated
            self._start = Start(fit.estimate(), Scene(fit.condition, fit.wells), simulated, {})
        else:
            scene = Scene(Condition(*key[1:]), session.measurements.wells(Condition(*key[1:])))
            supports = sorted(set(scene.wells["support_dose_uM"]) - {0})
            guess = Reduced(
                supports,
                threshold=float(f"{(scene.scale.low * scene.scale.high) ** 0.5:.2g}"),
                impact_rate=3.0,
            )
            self._start = Start(guess, scene, session.measurements.simulated, {})
        self._course.set_scene(self._start.scene, self._start.model)
        self._adopt(self._start.model, keep_zoom=False)

    def _adopt(self, model: Model, keep_zoom: bool = True) -> None:
        self.model = type(model)(model.support_doses, **model.to_dict())
        self._model_menu.value = model.key
        supported = self._start.scene.wells["support_dose_uM"].any()
        quantities = {
            name: quantity
            for name, quantity in model.quantities().items()
            if supported or quantity.needs in ("any", "drug")
        }
        self._sliders.show(
            self.model, quantities, self._start.notes if model is self._start.model else None
        )
        self._draw_response(keep_zoom)
        self._draw_rest(keep_zoom)

    def _switch_model(self, event: Any) -> None:
        if event.new != self.model.key:
            other = MODELS[event.new](self.model.support_doses)
            for name in other.quantities().keys() & self.model.quantities().keys():
                other.param[name].set_in_bounds(other, getattr(self.model, name))
            self._adopt(other)

    def _load(self, name: str, content: bytes) -> None:
        named = b'"model"' in content
        self._adopt(parameters_from_json(content, name, None if named else self.model.key))

    def _act(self, action: str) -> None:
        if action == "Reset":
            self._adopt(self._start.model)
        elif action == "Save":
            self._buttons.download(
                f"{self.model.key}-parameters.json", parameters_to_json(self.model).encode()
            )
        else:
            added = [pin(self.model, self._start.scene, len(self._pins))][
                : _MOST_PINS - len(self._pins)
            ]
            self._pins = self._pins + added if action == "Pin curves" else []
            self._draw_response()

    def _follow_sliders(self) -> None:
        self._draw_response()
        self._draw_rest_soon()

    def _draw_response(self, keep_zoom: bool = True) -> None:
        chart = response_chart(self.model, self._start.scene, self._pins)
        self._response.show(replace(chart, simulated=self._start.simulated), keep_zoom=keep_zoom)
        pinned = len(self._pins)
        self._buttons.content = '<div class="buttons">{}{}{}{}</div>'.format(
            button("Reset"),
            button("Pin curves", enabled=pinned < _MOST_PINS),
            button("Unpin", enabled=pinned > 0),
            button("Save"),
        )

    def _draw_rest_soon(self) -> None:
        """The smaller plots follow a moment later, so that they never hold up the curves."""
        if not self._rest_due:
            self._rest_due = True
            self.session.document.add_timeout_callback(self._draw_rest, 60)

    def _draw_rest(self, keep_zoom: bool = True) -> None:
        self._rest_due = False
        if self._on_screen:
            self._rate.show(stress_rate_chart(self.model, self._start.scene), keep_zoom=keep_zoom)
            self._course.draw(self.model, keep_zoom)

    def _for_export(self, chart: Chart) -> Chart:
        values = ", ".join(
            (
                f"{in_sentence(quantity.label)} {number(getattr(self.model, name), 4)} "
                f"{quantity.unit}"
            )
            .strip()
            .replace(" 1/day", "/day")
            for name, quantity in self.model.quantities().items()
        )
        origin = f"Curves simulated from the {self.model.key} model: {values}."
        if chart is self._response.chart:
            return replace(
                chart, numbers=response_numbers(self.model, self._start.scene), provenance=origin
            )
        if chart is self._rate.chart:
            return replace(
                stress_rate_chart(self.model, self._start.scene, legend=True), provenance=origin
            )
        return replace(chart, provenance=f"{origin} {self._course.in_words}")

    def charts(self) -> list[Chart]:
        """What is on screen now, for the Export tab."""
        cards = (self._response, self._rate, self._course.card)
        return [self._for_export(card.chart) for card in cards if card.chart]
