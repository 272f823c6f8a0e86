"""The Explore tab: move a model's parameters and watch its curves."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import panel as pn
import param

from dashboard.components.cards import ChartCard
from dashboard.components.downloads import download
from dashboard.components.drop_zone import DropZone
from dashboard.components.sliders import Sliders
from dashboard.components.widgets import button
from dashboard.state import Session
from dashboard.views.course import Course
from dashboard.views.tab import Tab, choose_among
from esl.analysis.common import in_sentence, number
from esl.analysis.words import displayed, in_experiment
from esl.calibration.confluence import CONFLUENCE_H
from esl.calibration.demo import demo_measurements, is_demo
from esl.calibration.fit import Fit
from esl.calibration.noise import NOISE
from esl.data import Condition, Measurements
from esl.figures.chart import Chart, Line
from esl.figures.exploration import Scene, pin, response_chart, response_numbers, stress_rate_chart
from esl.models import MODELS, Model, Reduced
from esl.models.parameter_file import parameters_from_json, parameters_to_json
from esl.models.parameters import Quantity
from esl.models.published import Published, published_conditions

_MOST_PINS = 4
_PAUSE_MS = 500  # without a change, before the sliders are written down for a reload


class Readout(param.Parameterized):
    """What a fit estimates beside the model's own parameters."""

    top: Any = NOISE["top"].copied(group="Read-out", softbounds=(0.5, 2))


class Start(NamedTuple):
    """What Reset brings back."""

    model: Model
    scene: Scene
    simulated: bool
    notes: dict[str, str]
    top: float | None = None  # None where the curves start at 100 %
    badge: str = ""


@cache
def _from_paper(published: Published) -> Start:
    demo, names = demo_measurements(), (published.cell_line, published.environment)
    condition = next(one for one in demo.conditions if one[:2] == names)
    notes = dict.fromkeys(published.not_published, "Not published; set to 0.")
    return Start(published.instance(), Scene(condition, demo.wells(condition)), True, notes)


def _from_fit(fit: Fit, simulated: bool) -> Start:
    """Of several experiments the typical one, since averaged parameters would fit none."""
    part = fit.typical_experiment
    scene, model = Scene(fit.condition, part.wells, part.fixed.get(CONFLUENCE_H)), part.estimate()
    model.param.update({name: _rounded(value) for name, value in model.to_dict().items()})
    top = _rounded(part.interval("top")[0]) if "top" in part.samples else part.fixed.get("top")
    badge = f"Wells and estimates{in_experiment(part.experiment)}" if fit.parts else ""
    return Start(model, scene, simulated, {}, top, badge)


def _rounded(value: float) -> float:
    """To as many digits as a slider's box can show."""
    return float(f"{value:.4g}")


def _from_data(measurements: Measurements, condition: Condition) -> Start:
    scene = Scene(condition, measurements.wells(condition))
    supports = sorted(set(scene.wells["support_dose_uM"]) - {0})
    middle = float(f"{(scene.scale.low * scene.scale.high) ** 0.5:.2g}")
    guess = Reduced(supports, threshold=middle, impact_rate=3.0)
    return Start(guess, scene, measurements.simulated, {})


class Explore(Tab):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._pins: list[Line] = []
        self._rest_due = self._choosing = self._on_screen = False
        self._origin = pn.widgets.Select(label="Start from")
        self._model_menu = pn.widgets.Select(
            label="Model", options={f"{key}: {model.summary}": key for key, model in MODELS.items()}
        )
        self._pin, self._unpin = (
            button("Pin curves", self._add_pin),
            button("Unpin", self._remove_pins),
        )
        buttons = pn.Row(
            button("Reset", self._reset),
            self._pin,
            self._unpin,
            button("Save", self._save),
            margin=(2, 7),
        )
        self._readout, self._changes = Readout(), 0
        self._sliders, self._top = Sliders(self._follow_sliders), Sliders(self._follow_sliders)
        loader = DropZone(
            self._load,
            10**6,
            prompt="Load parameters",
            hint="",
            css_classes=["compact"],
            margin=(8, 10),
        )
        self.side.extend(
            [self._origin, self._model_menu, buttons, self._sliders, self._top, loader]
        )
        self._response = ChartCard(session, 290, for_export=self._for_export)
        self._rate = ChartCard(session, 290, for_export=self._for_export)
        self._course = Course(session, self._follow_well, self._for_export)
        self._response.layout.styles, self._rate.layout.styles = (
            {"flex": "3 1 0"},
            {"flex": "2 1 0"},
        )
        self.main.extend(
            [pn.Row(self._response.layout, self._rate.layout), self._course.card.layout]
        )
        self._rate.layout.visible = True  # holds its place, or the curves would jump
        self._explored = self._result_when_sent = None
        self._fits: dict[tuple[str, ...], Fit] = {}
        self.follow(self._list_origins, "measurements", "result", "explored")
        self._origin.param.watch(self._follow_origin, "value")
        self._model_menu.param.watch(self._switch_model, "value")
        session.param.watch(self._restore, "restored")
        if session.explored is None:
            self._restore()
        session.after_paint(self._appear)

    def _appear(self) -> None:
        """The other plots come once the curves are on screen, so as not to delay them."""
        self._on_screen = True
        with pn.io.unlocked(), self.session.document.models.freeze():
            self._draw_rest()

    def _list_origins(self) -> None:
        session, previous = self.session, self._origin.value
        self._papers = {
            ("paper", one.cell_line, one.environment): one for one in published_conditions()
        }
        sent = session.explored is not self._explored and session.explored
        if sent:
            self._result_when_sent = session.result
        fits = list(session.result.fits if session.result else ())
        if session.explored and session.result is self._result_when_sent:  # else it is outdated
            fits.append(session.explored)
        shown, self._fits = self._fits.get(previous), {("fit", *fit.condition): fit for fit in fits}
        options: dict[str, tuple[str, ...]] = {
            f"Paper: {displayed(Condition(*key[1:])).label}": key for key in self._papers
        }
        for key, fit in self._fits.items():
            options[f"Estimates: {displayed(fit.condition).label}"] = key
        for one in () if is_demo(session.measurements) else session.measurements.conditions:
            options[f"Your data: {displayed(one).label}"] = ("data", *one)
        self._explored, self._choosing = session.explored, True
        choose_among(self._origin, options, ("fit", *sent.condition) if sent else None)
        self._choosing = False
        if sent or self._origin.value != previous or self._fits.get(previous) is not shown:
            self._choose_origin()
        if sent:
            self._keep_soon()

    def _follow_origin(self, _: Any) -> None:
        if not self._choosing:
            self._choose_origin()
            self._keep_soon()

    def _choose_origin(self) -> None:
        key, session = self._origin.value, self.session
        if key in self._papers:
            self._start = _from_paper(self._papers[key])
        elif key in self._fits:
            simulated = (session.result or session).measurements.simulated
            self._start = _from_fit(self._fits[key], simulated)
        else:
            self._start = _from_data(session.measurements, Condition(*key[1:]))
        self._course.set_scene(self._start.scene, self._start.model)
        self._readout.top = self._start.top or 1.0
        self._adopt(self._start.model, keep_zoom=False)

    def _adopt(self, model: Model, keep_zoom: bool = True) -> None:
        self.model = type(model)(model.support_doses, **model.to_dict())
        self._model_menu.value = model.key
        notes = self._start.notes if model is self._start.model else None
        self._sliders.show(self.model, self._quantities(), notes)
        self._top.show(self._readout, {"top": Readout.param.top} if self._start.top else {})
        self._draw_response(keep_zoom)
        self._draw_rest(keep_zoom)

    def _quantities(self) -> dict[str, Quantity]:
        """The model's parameters that matter to these wells, in the wells' units."""
        scene = self._start.scene
        supported = scene.wells["support_dose_uM"].any()
        return {
            name: quantity.in_units(*scene.units)
            for name, quantity in self.model.quantities().items()
            if supported or quantity.needs in ("any", "drug")
        }

    def _switch_model(self, event: Any) -> None:
        if event.new != self.model.key:
            other = MODELS[event.new](self.model.support_doses)
            for name in other.quantities().keys() & self.model.quantities().keys():
                other.param[name].set_in_bounds(other, getattr(self.model, name))
            self._adopt(other)
            self._keep_soon()

    def _load(self, name: str, content: bytes) -> None:
        named = b'"model"' in content
        self._adopt(parameters_from_json(content, name, None if named else self.model.key))
        self._keep_soon()

    def _save(self) -> None:
        content = parameters_to_json(self.model).encode()
        download(self.session, f"{self.model.key}-parameters.json", lambda: content)

    def _reset(self) -> None:
        self._readout.top = self._start.top or 1.0
        self._adopt(self._start.model)
        self._keep_soon()

    def _add_pin(self) -> None:
        line = pin(self.model, self._start.scene, self._readout.top, len(self._pins))
        self._pins = [*self._pins, line][:_MOST_PINS]
        self._draw_response()

    def _remove_pins(self) -> None:
        self._pins = []
        self._draw_response()

    def _keep_soon(self) -> None:
        """Write the sliders down once they rest, so that a drag does not wait for the disk."""
        self._changes = change = self._changes + 1

        def keep() -> None:
            if change == self._changes:
                kept = {
                    "origin": list(self._origin.value),
                    "start": self._start.model.to_dict(),
                    "parameters": json.loads(parameters_to_json(self.model)),
                    "top": self._readout.top,
                    "course": self._course.settings,
                }
                self.session.prefer(explore=kept)

        self.session.document.add_timeout_callback(keep, _PAUSE_MS)

    def _restore(self, *_: Any) -> None:
        if not (kept := self.session.preferences.get("explore")):
            return
        self._list_origins()
        # Sliders are passed over if their data or model are gone, or the estimates have changed.
        with suppress(KeyError, TypeError, ValueError):
            if (origin := tuple(kept["origin"])) not in self._origin.values:
                return
            self._origin.value = origin
            if kept["start"] == self._start.model.to_dict():
                model = parameters_from_json(json.dumps(kept["parameters"]), "The kept sliders")
                self._readout.top = kept["top"]
                self._course.restore(kept["course"])
                unmoved = parameters_to_json(model) == parameters_to_json(self._start.model)
                self._adopt(self._start.model if unmoved else model)

    def _follow_sliders(self) -> None:
        self._draw_response()
        self._follow_well()

    def _follow_well(self) -> None:
        self._draw_rest_soon()
        self._keep_soon()

    def _draw_response(self, keep_zoom: bool = True) -> None:
        chart = response_chart(self.model, self._start.scene, self._readout.top, self._pins)
        self._response.show(
            replace(chart, simulated=self._start.simulated), self._start.badge, keep_zoom
        )
        self._pin.disabled, self._unpin.disabled = len(self._pins) == _MOST_PINS, not self._pins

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
        values = [
            f"{in_sentence(quantity.label)} {number(getattr(self.model, name), 4)} {quantity.unit}"
            for name, quantity in self._quantities().items()
        ]
        values += [f"top {number(self._readout.top, 4)}"] if self._start.top else []
        listing = ", ".join(value.strip().replace(" 1/day", "/day") for value in values)
        origin = f"Curves simulated from the {self.model.key} model: {listing}."
        if chart is self._response.chart:
            numbers = response_numbers(self.model, self._start.scene, self._readout.top)
            return replace(chart, numbers=numbers, provenance=origin)
        if chart is self._rate.chart:
            return replace(
                stress_rate_chart(self.model, self._start.scene, legend=True), provenance=origin
            )
        return replace(chart, provenance=f"{origin} {self._course.in_words}")

    def charts(self) -> list[Chart]:
        """What is on screen now, for the Export tab."""
        cards = (self._response, self._rate, self._course.card)
        return [self._for_export(card.chart) for card in cards if card.chart]
