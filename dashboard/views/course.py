"""The Explore tab's time course: one well followed through the experiment."""

from collections.abc import Callable, Mapping
from typing import Any

import param

from dashboard.components.cards import ChartCard
from dashboard.components.sliders import Sliders
from dashboard.components.widgets import button
from dashboard.state import Session
from esl.analysis.potency import Schedule
from esl.figures.chart import Chart
from esl.figures.exploration import Scene, course_chart
from esl.models import Model
from esl.models.experiment import Environment, course, whole_course
from esl.models.parameters import POSITIVE, Quantity

_FRAMEWORK = ("hypoxia", "stiffness", "capacity")
_ILLUSTRATIVE = (
    "Hypoxia and stiffness set the initial stress here, as the paper found for Hep3B2: none from "
    "either alone, and 0.119 from both. The levels between, and the speed, are ESL's illustration."
)


class Well(param.Parameterized):
    dose = Quantity(
        1.0, label="Dose", unit="µM", log=True, doc="The main drug's dose in this well."
    )
    support_dose = Quantity(
        0.0,
        label="Support dose",
        unit="µM",
        group="Support drug",
        doc="Between tested doses, its effects are interpolated.",
    )
    treatment_h = Quantity(
        24.0,
        label="Treatment",
        unit="h",
        bounds=(0.1, 1000),
        softbounds=(1, 96),
        doc="Hours in the drugs.",
    )
    growth_h = Quantity(
        72.0,
        label="Drug-free time",
        unit="h",
        bounds=(0, 1000),
        softbounds=(0, 120),
        doc="Hours from wash-out to read-out.",
    )
    growth_rate = Quantity(
        0.5,
        label="Net growth rate",
        symbol="β − λ",
        unit="1/day",
        bounds=(0, 5),
        softbounds=(0, 1.5),
        doc="Without stress. Viability cannot tell it, so it changes only the cell numbers here.",
    )
    hypoxia = Quantity(
        1.0, label="Hypoxia", symbol="H", bounds=(0, 1), doc="0 is 21 % oxygen, and 1 is 1 %."
    )
    stiffness = Quantity(
        1.0,
        label="Stiffness",
        symbol="C",
        bounds=(0, 1),
        doc="0 is normal matrix, and 1 cirrhotic.",
    )
    capacity = Quantity(
        100.0,
        label="Capacity",
        symbol="V_{cap}",
        unit="× start",
        log=True,
        softbounds=(2, 1e4),
        doc="The most cells that the well can hold.",
        **POSITIVE,
    )


class Course:
    def __init__(
        self, session: Session, changed: Callable[[], None], for_export: Callable[[Chart], Chart]
    ) -> None:
        self._well, self._changed = Well(), changed
        self._sliders = Sliders(changed, css_classes=["across"])
        self._whole, self._switcher = False, button("", self._switch)
        self.card = ChartCard(session, 200, for_export=for_export)
        self.card.layout.extend([self._sliders, self._switcher])

    def set_scene(self, scene: Scene, model: Model) -> None:
        self._scene = scene
        well, schedule, scale = self._well, next(iter(scene.series.looks)), scene.scale
        well.param.dose.softbounds = (scale.low, max(scale.high, 10 * scale.low))
        well.param.support_dose.softbounds = (0, float(scene.wells["support_dose_uM"].max()))
        dose = float(f"{min(max(model.threshold / 4, scale.low), scale.high):.1g}")
        well.param.update(
            dose=dose,
            support_dose=0.0,
            treatment_h=min(max(schedule.treatment_h, 0.1), 1000),
            growth_h=min(schedule.growth_h, 1000),
        )
        self._show_sliders()

    def _show_sliders(self) -> None:
        label = "Leave out" if self._whole else "Add"
        self._switcher.label = f"{label} adaptation to hypoxia and stiffness, and crowding"
        self._sliders.show(self._well, self._quantities())

    def _quantities(self) -> dict[str, Quantity]:
        hidden = {"name", *(() if self._whole else _FRAMEWORK)}
        hidden |= set() if self._well.param.support_dose.softbounds[1] else {"support_dose"}
        return {
            name: self._well.param[name].in_units(*self._scene.units).copied(group="")
            for name in self._well.param
            if name not in hidden
        }

    @property
    def settings(self) -> dict[str, Any]:
        """What `restore` needs after a reload."""
        well = {name: getattr(self._well, name) for name in self._quantities()}
        return {"whole": self._whole, "well": well}

    def restore(self, settings: Mapping[str, Any]) -> None:
        self._whole = bool(settings["whole"])
        self._well.param.update(settings["well"])
        self._show_sliders()

    def _switch(self) -> None:
        self._whole = not self._whole
        self._show_sliders()
        self._changed()

    def draw(self, model: Model, keep_zoom: bool) -> None:
        well = self._well
        arguments = (
            model,
            well.dose,
            Schedule(well.support_dose, well.treatment_h, well.growth_h),
            well.growth_rate,
        )
        if self._whole:
            adaptation = Environment().adaptation(well.hypoxia, well.stiffness)
            table, caption = whole_course(*arguments, adaptation, well.capacity), _ILLUSTRATIVE
        else:
            table, hour = course(*arguments, self._scene.clock), self._scene.confluence_h
            caption = f"As in your data, the controls stop at about {hour:g} h." if hour else ""
        chart = course_chart(table, well.treatment_h, self._scene, caption)
        self.card.show(chart, keep_zoom=keep_zoom)

    @property
    def in_words(self) -> str:
        values = (
            f"{quantity.label.lower()} {getattr(self._well, name):g} {quantity.unit}".strip()
            for name, quantity in self._quantities().items()
        )
        return f"This well: {', '.join(values).replace(' 1/day', '/day')}."
