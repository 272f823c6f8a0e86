"""The Calibrate tab's choices. Whatever is left empty is as the method has it."""

import re
from typing import Any

import panel as pn

from dashboard.components.html import Html, caption
from dashboard.jobs import MOST_PARTICLES
from dashboard.views.priors_form import PriorsForm, typed_number
from dashboard.views.tab import choose_among, folded
from esl.api import build_settings
from esl.calibration.settings import FEWEST_PARTICLES, METHODS, MOST_RUNS, Settings
from esl.data import Measurements
from esl.models import MODELS

_MOST_CELL_LINES = 8
_USUAL = {"As the method has it": ""}
_MODELS = {f"{key}: {model.summary}": key for key, model in MODELS.items()} | {
    "auto: let the data choose": "auto"
}
_MENUS = {
    "priors": ("Priors", {"Standard: wide": "standard", "The paper's": "paper"}),
    "top": ("Top of the curve", {"Fixed at 100 %": "fixed", "Free, as in Prism": "free"}),
    "noise": (
        "Scatter of the wells",
        {
            "Let the data choose": "mixed",
            "In proportion to viability": "multiplicative",
            "Equal everywhere, as in Prism": "additive",
        },
    ),
    "sampler": (
        "Sampler",
        {"Guided (fast)": "guided", "The paper's Algorithm 1": "data_splitting"},
    ),
    "resampling": ("Resampling", {"Systematic": "systematic", "Random": "random"}),
    "step_size": (
        "Step size of Algorithm 1",
        {"Adapted once a step": "per_step", "Adapted within a step": "per_compartment"},
    ),
}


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
    def __init__(self) -> None:
        self._model = pn.widgets.Select(label="Model")
        self._reference = pn.widgets.Select(label="Reference environment (free of stress)")
        methods = dict(zip(("Standard (recommended)", "As in the paper"), METHODS, strict=True))
        self._study = {
            "method": pn.widgets.Select(label="Method", options=methods),
            "particles": pn.widgets.IntInput(
                label="Particles",
                value=Settings.particles,
                start=FEWEST_PARTICLES,
                end=MOST_PARTICLES,
                step=1000,
            ),
            "runs": pn.widgets.IntInput(label="Runs", value=Settings.runs, start=1, end=MOST_RUNS),
            "seed": pn.widgets.IntInput(label="Seed", value=0, start=0),
        }
        self._menus = {
            name: pn.widgets.Select(label=label, options=_USUAL | options)
            for name, (label, options) in _MENUS.items()
        }
        self._noise = pn.widgets.TextInput(
            label="Fixed noise variance", placeholder="As the method has it"
        )
        self._priors, self._line_box = PriorsForm(), pn.Column()
        self._lines: list[_CellLine] = []
        self._others: dict[str, Any] = {}
        method, particles, runs, seed = self._study.values()
        priors, top, noise, *sampler = self._menus.values()
        self._line_card = folded("Each cell line", self._line_box)
        self.main = pn.Column(self._model, self._reference)
        self.folded = pn.Column(
            folded(
                "Method and sampler",
                method,
                particles,
                pn.Row(runs, seed),
                top,
                noise,
                self._noise,
                *sampler,
            ),
            folded("Priors", priors, self._priors.layout),
            self._line_card,
        )
        for widget in (self._model, method, priors):
            widget.param.watch(self._show_priors, "value")

    def _show_priors(self, *_: Any) -> None:
        preset = self._menus["priors"].value or self._study["method"].value
        self._priors.show(MODELS.get(self._model.value, MODELS["damped"]), preset)

    def set_data(self, measurements: Measurements) -> None:
        self._measurements, usual = measurements, build_settings(measurements)
        papers = {"The paper's, for each cell line": ""} if usual.cell_lines else {}
        choose_among(self._model, papers | _MODELS)
        environments = dict.fromkeys(
            filter(None, (one.environment for one in measurements.conditions))
        )
        none = (
            {} if usual.reference_environment in environments else {"None: fit each by itself": ""}
        )
        choose_among(self._reference, none | {name: name for name in environments})
        self._reference.visible = len(environments) > 1
        names = list(dict.fromkeys(one.cell_line for one in measurements.conditions))[
            :_MOST_CELL_LINES
        ]
        if names != [line.name for line in self._lines]:
            self._lines = [_CellLine(name) for name in names]
            note = caption(
                f"For up to {_MOST_CELL_LINES} lines; the command line takes any number."
            )
            self._line_box.objects = [
                *(line.layout for line in self._lines),
                Html(content=note, margin=(0, 10)),
            ]
        self._show_priors()

    def settings(self) -> Settings:
        choices = {name: widget.value for name, widget in self._study.items()}
        choices |= {name: widget.value or None for name, widget in self._menus.items()}
        return build_settings(
            self._measurements,
            **self._others | choices,
            model=self._model.value or None,
            reference_environment=self._reference.value or None,
            noise_variance=typed_number(self._noise.value, "The noise variance"),
            custom_priors=self._priors.entries() or None,
            cell_lines={line.name: options for line in self._lines if (options := line.options())},
        )

    def restore(self, settings: Settings) -> None:
        """Show the settings of a result that was opened."""
        options = dict(settings.options)
        for name, widget in self._study.items():
            widget.value = (
                min(getattr(settings, name), MOST_PARTICLES)
                if name == "particles"
                else getattr(settings, name)
            )
        for name, widget in self._menus.items():
            widget.value = options.pop(name, "")
        choose_among(self._model, self._model.options, options.pop("model", ""))
        choose_among(self._reference, self._reference.options, settings.reference_environment or "")
        self._noise.value = str(options.pop("noise_variance", None) or "")
        self._priors.restore(options.pop("custom_priors", {}))
        self._others = options
        usual = build_settings(self._measurements, method=settings.method).cell_lines
        for line in self._lines:
            own = settings.cell_lines.get(line.name, {})
            line.restore(
                {
                    name: value
                    for name, value in own.items()
                    if usual.get(line.name, {}).get(name) != value
                }
            )
