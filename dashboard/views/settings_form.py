"""The Calibrate tab's choices, as widgets that come from the options' declarations."""

import re
from html import escape
from typing import Any

import panel as pn
import param

from dashboard.jobs import MOST_PARTICLES
from dashboard.views.priors_form import PriorsForm, typed_number
from dashboard.views.tab import choose_among, folded
from esl.analysis.words import display_name
from esl.api import build_settings
from esl.calibration.budget import as_asked
from esl.calibration.options import ADVANCED, HIDDEN, Choice, Options, Sampling
from esl.calibration.settings import Settings
from esl.data import Measurements
from esl.models import MODELS

_MOST_CELL_LINES = 8
_MODELS = {f"{key.capitalize()}: {model.summary}": key for key, model in MODELS.items()}
_MODELS |= {"Let the data choose": "auto"}
_DECLARED = {
    name: declared
    for name, declared in (Sampling.declarations() | Options.declarations()).items()
    if declared.precedence != HIDDEN
}


def _widget(declared: param.Parameter) -> Any:
    """A menu of names starts empty, since its entries come from the data."""
    words = {"label": declared.label, "description": declared.doc}
    if isinstance(declared, Choice):
        return pn.widgets.Select(options=dict(declared.names), **words)
    if isinstance(declared, param.Integer):
        low, high = declared.bounds
        high = MOST_PARTICLES if declared.name == "particles" else high
        return pn.widgets.IntInput(
            value=declared.default,
            start=low,
            end=high,
            step=declared.step,
            placeholder="Automatic",
            **words,
        )
    if isinstance(declared, param.Number):
        return pn.widgets.FloatInput(value=None, step=0.01, placeholder="Estimated", **words)
    if isinstance(declared.default, tuple):
        return pn.widgets.MultiChoice(placeholder="None", **words)
    return pn.widgets.Select(**words)


class _CellLine:
    def __init__(self, name: str) -> None:
        self.model = pn.widgets.Select(
            label=f"{name or 'All cells'}: model", options={"As for all": ""} | _MODELS
        )
        self.noise = pn.widgets.TextInput(label="Noise variance", placeholder="As for all")
        self.omitted = pn.widgets.TextInput(label="Omitted doses (µM)", placeholder="As in 50; 100")
        self.name, self.layout = name, pn.Column(self.model, pn.Row(self.noise, self.omitted))
        self._others: dict[str, Any] = {}

    def options(self) -> dict[str, Any]:
        typed = filter(None, re.split(r"[;\s]+|,\s", self.omitted.value))
        doses = [typed_number(text, f"An omitted dose of {self.name}") for text in typed]
        noise = typed_number(self.noise.value, f"The noise variance of {self.name}")
        chosen = {
            "model": self.model.value or None,
            "noise_variance": noise,
            "omitted_doses": doses or None,
        }
        return self._others | {name: value for name, value in chosen.items() if value is not None}

    def restore(self, options: dict[str, Any]) -> None:
        self.model.value = options.pop("model") if options.get("model") in _MODELS.values() else ""
        self.noise.value = str(options.pop("noise_variance", None) or "")
        self.omitted.value = "; ".join(map(str, options.pop("omitted_doses", ())))
        self._others = options


class SettingsForm:
    """Every menu shows the value that will be used. Only those that the user changed are sent."""

    def __init__(self) -> None:
        self._widgets = widgets = {name: _widget(one) for name, one in _DECLARED.items()}
        self._priors, self._line_box = PriorsForm(), pn.Column()
        self._lines: list[_CellLine] = []
        self._chosen: dict[str, Any] = {}  # options that depart from the method, or have no widget
        self._following = False
        usual, advanced = (
            [
                widgets[name]
                for name, one in _DECLARED.items()
                if (one.precedence == ADVANCED) == tier
            ]
            for tier in (False, True)
        )
        self.layout = pn.Column(
            folded("Options", *usual),
            folded(
                "For experts",
                *advanced,
                folded("Priors of your own", self._priors.layout),
                folded(f"Single cell lines (up to {_MOST_CELL_LINES})", self._line_box),
            ),
        )
        for name, widget in widgets.items():
            widget.param.watch(lambda event, name=name: self._choose(name, event.new), "value")

    def _choose(self, name: str, value: Any) -> None:
        if not self._following:
            if isinstance(_DECLARED[name], Choice) and name != "method":
                self._chosen[name] = value
            self._follow_method()

    def _follow_method(self) -> None:
        """Show what the method and the user's choices come to."""
        widgets, self._following = self._widgets, True
        variance = widgets["noise_variance"].value
        options = {name: value for name, value in self._chosen.items() if name in _DECLARED}
        options |= {"noise_variance": variance} if variance and 0 < variance < 0.5 else {}
        resolved = Settings(method=widgets["method"].value, options=options).options_for("")
        for name, declared in Options.declarations().items():
            if isinstance(declared, Choice) and name in widgets:
                widgets[name].value = getattr(resolved, name)
        widgets["noise_variance"].placeholder = str(resolved.noise_variance or "Estimated")
        self._priors.show(MODELS.get(widgets["model"].value, MODELS["damped"]), resolved.priors)
        self._following = False

    def set_data(self, measurements: Measurements) -> None:
        widgets, self._measurements = self._widgets, measurements
        usual = build_settings(measurements)
        papers = {"The paper's, for each cell line": ""} if usual.cell_lines else {}
        choose_among(widgets["model"], papers | _MODELS)
        environments = list(dict.fromkeys(one.environment for one in measurements.conditions))
        named = {display_name(name): name for name in environments if name}
        none = {} if usual.reference_environment in environments else {"None": ""}
        choose_among(widgets["reference_environment"], none | named)
        widgets["reference_environment"].visible = len(named) > 1
        experiments, omitted = measurements.experiments, widgets["omitted_experiments"]
        kept = [name for name in omitted.value if name in experiments]
        options = {escape(name): name for name in experiments}  # Bokeh reads these as HTML
        omitted.param.update(options=options, value=kept, visible=len(experiments) > 1)
        lines = list(dict.fromkeys(one.cell_line for one in measurements.conditions))
        if lines[:_MOST_CELL_LINES] != [line.name for line in self._lines]:
            self._lines = [_CellLine(name) for name in lines[:_MOST_CELL_LINES]]
            self._line_box.objects = [line.layout for line in self._lines]
        self._follow_method()

    def settings(self) -> Settings:
        typed = {
            name: widget.value
            for name, widget in self._widgets.items()
            if name == "method" or not isinstance(_DECLARED[name], Choice)
            if widget.value not in ("", [], None)
        }
        return build_settings(
            self._measurements,
            **self._chosen | typed,
            custom_priors=self._priors.entries() or None,
            cell_lines={line.name: options for line in self._lines if (options := line.options())},
        )

    def restore(self, settings: Settings) -> None:
        """Show the settings of a result that was opened."""
        settings = as_asked(settings)
        options, widgets = dict(settings.options), self._widgets
        self._priors.restore(options.pop("custom_priors", {}))
        widgets["method"].value, widgets["seed"].value = settings.method, settings.seed
        widgets["runs"].value = settings.runs
        widgets["particles"].value = settings.particles and min(settings.particles, MOST_PARTICLES)
        for name, value in (
            ("model", options.pop("model", "")),
            ("reference_environment", settings.reference_environment or ""),
        ):
            choose_among(widgets[name], widgets[name].options, value)
        variance = options.pop("noise_variance", None)
        widgets["noise_variance"].value = variance if variance != "estimate" else None
        widgets["omitted_experiments"].value = list(options.pop("omitted_experiments", ()))
        self._chosen = options
        self._follow_method()
        usual = build_settings(self._measurements, method=settings.method).cell_lines
        for line in self._lines:
            own, preset = settings.cell_lines.get(line.name, {}), usual.get(line.name, {})
            line.restore({name: value for name, value in own.items() if preset.get(name) != value})
