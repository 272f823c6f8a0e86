"""Charts of one set of parameter values. They are redrawn while a slider moves, so stay light."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from esl.analysis.potency import (
    SCHEDULE_HEADERS,
    crossing,
    dose_grid,
    schedules,
)
from esl.analysis.words import bounded_dose, time_in_words
from esl.calibration.confluence import growing_time, in_growing_time
from esl.data import Condition, dose_in_words
from esl.figures.chart import GREY, Axis, Chart, Layer, Line, Plot, Shade
from esl.figures.dose_response import (
    DoseScale,
    Series,
    drug_name,
    ic50_layers,
    viability_axis,
    well_layers,
    well_numbers,
)
from esl.figures.style import DASHES, PALETTE, joined, ramp
from esl.figures.units import with_suitable_units
from esl.models import Model
from esl.models.design import Design
from esl.numerics import Array

_PHASE_COLOURS = {"Adaptation": "#56B4E9", "Treatment": "#E69F00", "Growth": "#009E73"}
_TREATED = "#1b2a49"


@dataclass(frozen=True, eq=False)
class Scene:
    """The wells that a model is drawn against, and what follows from them alone."""

    condition: Condition
    wells: pd.DataFrame
    confluence_h: float | None = None  # where a fit allowed for controls that stopped growing

    @cached_property
    def units(self) -> tuple[str, str]:
        """Of the main drug's doses, and of the support drug's."""
        return self.wells["dose_unit"].iloc[0], self.wells["support_dose_unit"].iloc[0]

    def clock(self, hours: Array) -> Array:
        """The hours that count for the model."""
        return growing_time(hours, self.confluence_h) if self.confluence_h else hours

    @cached_property
    def series(self) -> Series:
        support_drug = drug_name(self.condition.support_drug, "")
        return Series.of(schedules(self.wells), support_drug, unit=self.units[1])

    @cached_property
    def scale(self) -> DoseScale:
        return DoseScale.of(self.wells["dose_uM"].to_numpy(), self.units[0])

    @cached_property
    def doses(self) -> Array:
        return dose_grid(np.array([self.scale.low, self.scale.high]), 25)

    @cached_property
    def points(self) -> list[Layer]:
        return well_layers(self.wells, self.series, self.scale)

    @cached_property
    def design(self) -> Design:
        design = Design.of(self.doses, *np.array(list(self.series.looks)).T[:, :, None])
        return in_growing_time(design, self.confluence_h)

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        measured = 100 * self.wells["viability"].to_numpy()
        return self.scale.axis(self.condition.drug), viability_axis(measured)

    def percentages(self, model: Model, top: float = 1.0) -> Array:
        """One row per drawn schedule."""
        log_viability = model.log_viability(model.as_values(), self.design)[self.design.rows]
        return 100 * top * np.exp(log_viability).reshape(len(self.series.looks), -1)


def response_chart(
    model: Model, scene: Scene, top: float = 1.0, pinned: Sequence[Line] = ()
) -> Chart:
    rows, doses = scene.percentages(model, top), scene.doses
    ic50, looks = crossing(doses, rows.T, 50), scene.series.looks
    layers: list[Layer] = [*scene.series.legend, *pinned, *scene.points]
    for row, (schedule, (colour, style)) in zip(rows, looks.items(), strict=True):
        # The unsupported curve is thicker, so that it shows where another lies on top of it.
        layers.append(Line(doses, row, colour, DASHES[style], 1.0 if schedule[0] else 1.9))
    layers += ic50_layers(scene.scale, ic50.tolist(), [colour for colour, _ in looks.values()])
    x, y = scene.axes
    if y.limits and (peak := 1.02 * rows.max()) > y.limits[1]:
        y = replace(y, limits=(y.limits[0], 50 * np.ceil(min(peak, 500) / 50)))
    lowest = min(schedule.support_dose_uM for schedule in looks)
    support = f" with {dose_in_words(lowest, scene.units[1])} of the support drug" if lowest else ""
    washouts_differ = len({schedule.growth_h for schedule in looks}) > 1
    values = ", ".join(
        f"{bounded_dose(dose, (scene.scale.low, scene.scale.high), scene.units[0])} at "
        + time_in_words(schedule if washouts_differ else schedule._replace(growth_h=0))
        for schedule, dose in zip(looks, ic50, strict=True)
        if schedule.support_dose_uM == lowest
    )
    chart = Chart(
        "Dose response",
        [Plot(x, y, layers)],
        aspect=0.6,
        caption=f"IC50{support}: {values}.{scene.series.note}",
    )
    return with_suitable_units(chart)


def response_numbers(model: Model, scene: Scene, top: float) -> pd.DataFrame:
    """Apart from the chart, because only an export needs them."""
    settings = np.repeat(list(scene.series.looks), len(scene.doses), axis=0)
    table = pd.DataFrame(settings, columns=SCHEDULE_HEADERS)
    table.insert(0, "Dose (µM)", np.tile(scene.doses, len(scene.series.looks)))
    table = table.assign(Kind="model", **{"Viability (%)": scene.percentages(model, top).ravel()})
    return _in_own_units(pd.concat([table, well_numbers(scene.wells)], ignore_index=True), scene)


def _in_own_units(table: pd.DataFrame, scene: Scene) -> pd.DataFrame:
    headers = zip(("Dose", "Support dose"), scene.units, strict=True)
    return table.rename(columns={f"{name} (µM)": f"{name} ({unit})" for name, unit in headers})


def pin(model: Model, scene: Scene, top: float, place: int) -> Line:
    rows = scene.percentages(model, top)
    colour, label = PALETTE[place % len(PALETTE)], f"Pinned {place + 1}"
    return Line(joined([scene.doses] * len(rows)), joined(rows), colour, "solid", 0.9, 0.55, label)


def stress_rate_chart(model: Model, scene: Scene, legend: bool = False) -> Chart:
    supports = np.unique([schedule[0] for schedule in scene.series.looks])
    values, doses = model.as_values(), scene.doses
    added, _ = model.support_rates(values, supports)
    rates = model.stress_response(values, doses, supports)[:, :, 0] + added
    colours = ramp(len(supports))
    layers: list[Layer] = [
        Line(doses, row, colour) for row, colour in zip(rates, colours, strict=True)
    ]
    layers += scene.series.legend[: len(supports)] if legend and supports.any() else []
    top = next(
        step * 10.0**power
        for power in range(-3, 9)
        for step in (1, 2, 5)
        if step * 10.0**power > rates.max()
    )
    y = Axis("Stress build-up", limits=(-0.03 * top, 1.03 * top), unit="1/day")
    x = replace(scene.scale, has_zero=False).axis(scene.condition.drug)
    columns = {
        f"Rate (1/day), support dose {dose_in_words(support, scene.units[1])}": row
        for support, row in zip(supports, rates, strict=True)
    }
    numbers = pd.DataFrame({f"Dose ({scene.units[0]})": doses} | columns)
    included = ", the support drug's own share included" if supports.any() else ""
    chart = Chart(
        "Stress response",
        [Plot(x, y, layers)],
        numbers,
        aspect=0.6,
        caption=f"How fast each dose builds up stress{included}.",
    )
    return with_suitable_units(chart)


def course_chart(table: pd.DataFrame, treatment_h: float, scene: Scene, caption: str = "") -> Chart:
    hours, stress, cells, control, dose, _ = table.to_numpy().T
    edges = {
        "Adaptation": (hours[0], 0),
        "Treatment": (0, treatment_h),
        "Growth": (treatment_h, hours[-1]),
    }
    shades = [
        Shade("x", start, end, _PHASE_COLOURS[name], 0.13, name)
        for name, (start, end) in edges.items()
        if end > start
    ]
    x = Axis("Time", limits=(hours[0], hours[-1]), unit="h")
    stress_layers: list[Layer] = [
        *shades,
        Line(hours, stress, _TREATED, weight=1.2, label="Treated"),
    ]
    if np.ptp(dose[(hours > 0) & (hours < treatment_h)]) > 1e-9 * dose.max():
        stress_layers.append(
            Line(hours, dose / dose.max(), "#b8860b", "dotted", label="Share of drug left")
        )
    cell_layers: list[Layer] = [
        *shades,
        Line(hours, control, GREY, "dashed", label="Control"),
        Line(hours, cells, _TREATED, weight=1.2),
    ]
    decades = np.log10([max(cells.min(), 1e-6), max(cells.max(), control.max())])
    span = 10 ** np.floor(decades[0] - 0.01), 10 ** np.ceil(decades[1] + 0.01)
    plots = [
        Plot(x, Axis("Stress", limits=(-0.03, 1.03), symbol="η"), stress_layers),
        Plot(x, Axis("Cells", True, span, unit="× start"), cell_layers),
    ]
    headers = ["Time (h)", "Stress", "Cells", "Control cells", "Dose (µM)", "Support dose (µM)"]
    numbers = _in_own_units(table.set_axis(headers, axis=1), scene)
    return Chart("Stress and cell number over time", plots, numbers, 2, 0.6, caption)
