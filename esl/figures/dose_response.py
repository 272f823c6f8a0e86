"""Viability against dose: measurements, a model's curves, or a posterior's with their bands."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from esl.analysis.common import interval
from esl.analysis.curves import typical_curve
from esl.analysis.marginals import parameter_mode
from esl.analysis.measures import potency
from esl.analysis.potency import (
    IC50,
    SCHEDULE_HEADERS,
    Schedule,
    at_schedule,
    curves,
    dose_grid,
    experiments_at,
    nearest,
    schedules,
    tested_schedules,
)
from esl.analysis.words import displayed
from esl.calibration.fit import Fit
from esl.calibration.likelihood import replicate_medians
from esl.calibration.outliers import find_outliers
from esl.data import Condition, dose_in_words
from esl.data.dose_units import MOLAR
from esl.figures.chart import GREY, INK, Axis, Chart, Layer, Line, Marker, Plot, Points
from esl.figures.figure_style import FigureStyle
from esl.figures.scales import log_ticks
from esl.figures.style import DASHES, MARKERS, band, error_bars, ramp, spread_out
from esl.figures.units import with_suitable_units
from esl.numerics import Array

MOST_SUPPORT_DOSES, MOST_TIMES, MOST_POINTS = 10, 4, 3000
_RED = "#b00020"


def drug_name(name: str, fallback: str = "Dose") -> str:
    """A plain lower-case name gets a capital; any other spelling is the user's."""
    return name.capitalize() if name.isalpha() and name.islower() else name or fallback


@dataclass(frozen=True)
class Series:
    """How each drawn schedule looks: colour by support dose, and dashes by time."""

    looks: dict[Schedule, tuple[str, int]]
    legend: list[Layer]
    note: str

    @classmethod
    def of(
        cls, tested: Sequence[Schedule], support_drug: str, lines: bool = True, unit: str = MOLAR
    ) -> "Series":
        """`unit` is that of the support doses."""
        all_supports = sorted({schedule[0] for schedule in tested})
        all_times = sorted({schedule[1:] for schedule in tested})
        supports = spread_out(all_supports, MOST_SUPPORT_DOSES)
        times = spread_out(all_times, MOST_TIMES)
        by_time = supports == [0]
        colours = ramp(len(times if by_time else supports))
        looks = {
            schedule: (
                colours[times.index(schedule[1:]) if by_time else supports.index(schedule[0])],
                times.index(schedule[1:]),
            )
            for schedule in tested
            if schedule[0] in supports and schedule[1:] in times
        }
        legend: list[Layer] = [
            Line(
                [],
                [],
                colour,
                weight=2,
                label=f"{support_drug or 'Support drug'} {dose_in_words(dose, unit)}",
            )
            for dose, colour in zip(supports, colours, strict=False)
            if not by_time
        ]
        same_treatment = len({treatment for treatment, _ in times}) < len(times)
        for style, (treatment, growth) in enumerate(times):
            label = f"{treatment:g} h treatment" + (f" + {growth:g} h" if same_treatment else "")
            colour = colours[style] if by_time else INK
            legend.append(
                Line([], [], colour, DASHES[style], label=label, marker=MARKERS[style])
                if lines
                else Points([], [], colour, MARKERS[style], label=label)
            )
        note = f" {len(looks)} of {len(tested)} schedules are drawn."
        return cls(looks, legend, note if len(looks) < len(tested) else "")


@dataclass(frozen=True)
class DoseScale:
    """A log axis. Dose 0, which it cannot hold, stands apart on the left with its own tick."""

    low: float
    high: float
    has_zero: bool
    unit: str = MOLAR

    @classmethod
    def of(cls, doses: Array, unit: str = MOLAR) -> "DoseScale":
        tested = doses[doses > 0]
        low, high = (tested.min(), tested.max()) if len(tested) else (1.0, 1.0)
        return cls(float(low), float(high), bool((doses == 0).any()), unit)

    @property
    def _step(self) -> float:
        return max(self.high / self.low, 4) ** 0.04

    def place(self, doses: Array) -> Array:
        return np.where(doses > 0, doses, self.low / self._step**5)

    def axis(self, drug: str) -> Axis:
        low, high = self.low / self._step, self.high * self._step
        if not self.has_zero:
            return Axis(drug_name(drug), True, (low, high), unit=self.unit)
        zero = float(self.place(np.zeros(1))[0])
        ticks = [(zero, "0"), *log_ticks(low, high, 5)]
        return Axis(drug_name(drug), True, (zero / self._step, high), ticks, self.unit)


def outlier_layer(x: ArrayLike, y: ArrayLike, rows: ArrayLike) -> Points:
    label = "Outlier, left out"
    return Points(x, y, _RED, "circle", 1.5, hollow=True, label=label, keys=np.asarray(rows))


def well_layers(
    wells: pd.DataFrame, series: Series, scale: DoseScale, outliers: Iterable[int] = ()
) -> list[Layer]:
    """`outliers` are the row labels of those wells to ring."""
    wells = wells.sample(MOST_POINTS, random_state=0) if len(wells) > MOST_POINTS else wells
    keys, excluded = wells.index.to_numpy(), wells["excluded"].to_numpy()
    x, y = scale.place(wells["dose_uM"].to_numpy()), 100 * wells["viability"].to_numpy()
    # Another experiment's slightly different times count as the schedule that they repeat.
    drawn = list(series.looks)
    same = {one: nearest(one, drawn) or one for one in schedules(wells)}
    rows = zip(*(wells[name].tolist() for name in Schedule._fields), strict=True)
    settings = np.array([same[Schedule(*row)] for row in rows]).reshape(-1, len(Schedule._fields))
    layers: list[Layer] = []
    for schedule, (colour, style) in series.looks.items():
        own = (settings == schedule).all(axis=1) & ~excluded
        layers.append(Points(x[own], y[own], colour, MARKERS[style], 0.8, 0.55, keys=keys[own]))
    if excluded.any():
        out = x[excluded], y[excluded]
        layers.append(Points(*out, _RED, "cross", 1.4, label="Excluded", keys=keys[excluded]))
    if (ringed := np.isin(keys, list(outliers))).any():
        layers.append(outlier_layer(x[ringed], y[ringed], keys[ringed]))
    return layers


def mean_points(wells: pd.DataFrame) -> pd.DataFrame:
    """Each dose's mean, SD and SEM: of the experiments' means, or of one experiment's wells."""
    if wells["experiment"].nunique() > 1:
        wells = wells.groupby(["experiment", "dose_uM"], as_index=False)["value"].mean()
    return wells.groupby("dose_uM")["value"].agg(mean="mean", sd="std", sem="sem", n="size")


def mean_layers(
    wells: pd.DataFrame, scale: DoseScale, colour: str, marker: Marker, spread: str
) -> list[Layer]:
    """The means of the wells' `value`, with bars of their "sd" or "sem"."""
    points = mean_points(wells)
    x, y, half = scale.place(points.index.to_numpy()), points["mean"], points[spread].fillna(0)
    means = Points(x, y.to_numpy(), colour, marker, size=1.25)
    return [error_bars(x, y - half, y + half, colour), means]


def _measured(fit: Fit, series: Series, scale: DoseScale, spread: str | None) -> list[Layer]:
    if spread not in ("sd", "sem"):
        return well_layers(fit.wells, series, scale, fit.outlier_wells.index)
    out, layers = fit.outlier_wells, []
    for schedule in (one for one in tested_schedules(fit) if one in series.looks):
        parts = [at_schedule(part.wells, own) for part, own in experiments_at(fit, schedule)]
        wells = pd.concat(parts or [fit.wells[:0]]).drop(out.index, errors="ignore")
        colour, style = series.looks[schedule]
        wells = wells.assign(value=100 * wells["viability"])
        layers += mean_layers(wells, scale, colour, MARKERS[style], spread)
    x, y = scale.place(out["dose_uM"].to_numpy()), 100 * out["viability"].to_numpy()
    return [*layers, outlier_layer(x, y, out.index)] if len(out) else layers


def viability_axis(*percentages: Array) -> Axis:
    values = np.concatenate([np.ravel(part) for part in percentages])
    low, high = min(values.min(initial=0), 0), max(values.max(initial=0), 105)
    return Axis("Viability", limits=(low - 0.03 * high, 1.04 * high), unit="%")


def ic50_layers(scale: DoseScale, doses: Sequence[float], colours: Sequence[str]) -> list[Layer]:
    layers: list[Layer] = [Line([scale.low, scale.high], [50, 50], GREY, "dotted", 0.6)]
    marked = [
        (dose, colour) for dose, colour in zip(doses, colours, strict=True) if 0 < dose < np.inf
    ]
    layers += [Points([dose], [50], colour, "diamond", 1.5, hollow=True) for dose, colour in marked]
    return layers + (
        [Points([], [], INK, "diamond", 1.5, hollow=True, label="IC50")] if marked else []
    )


def measurement_chart(condition: Condition, wells: pd.DataFrame) -> Chart:
    """The wells alone, with excluded ones and gross outliers marked."""
    unit, support_unit = wells[["dose_unit", "support_dose_unit"]].iloc[0]
    series = Series.of(schedules(wells), drug_name(condition.support_drug, ""), False, support_unit)
    scale = DoseScale.of(wells["dose_uM"].to_numpy(), unit)
    outliers = find_outliers(wells[~wells["excluded"]])
    layers = series.legend + well_layers(wells, series, scale, outliers)
    plot = Plot(
        scale.axis(condition.drug), viability_axis(100 * wells["viability"].to_numpy()), layers
    )
    sampled = f" A sample of {MOST_POINTS:,} wells is drawn." if len(wells) > MOST_POINTS else ""
    title = f"Measurements: {displayed(condition).label}"
    return with_suitable_units(Chart(title, [plot], wells, caption=series.note + sampled))


def _in_own_look(
    layers: list[Layer], series: Series, label: str, style: FigureStyle
) -> list[Layer]:
    """The user's colour and marker for a condition, unless those must tell schedules apart."""
    if len(series.looks) != 1:
        return layers
    ((usual, _),) = series.looks.values()

    def restyled(layer: Any) -> Layer:
        if layer.colour != usual:  # an outlier's ring, say
            return layer
        marker = getattr(layer, "marker", None) == MARKERS[0] and style.markers.get(label)
        layer = replace(layer, colour=style.colours.get(label, usual))
        return replace(layer, marker=marker) if marker else layer

    return list(map(restyled, layers))


def _fit_plot(
    fit: Fit, series: Series, y: Axis, style: FigureStyle
) -> tuple[Plot, list[pd.DataFrame]]:
    tested, label = fit.wells["dose_uM"].to_numpy(), fit.condition.label
    scale, doses = DoseScale.of(tested, fit.dose_unit), dose_grid(tested, 12)
    layers, tables, ic50, colours = list(series.legend), [], [], []
    for schedule in (one for one in tested_schedules(fit) if one in series.looks):
        draws = typical_curve(fit, doses, schedule, 200 if fit.provisional else 1000)
        if draws is None:
            continue
        (colour, dash), (middle, low, high) = series.looks[schedule], 100 * interval(draws)
        layers += [band(doses, low, high, colour)] if style.band else []
        layers.append(Line(doses, middle, colour, DASHES[dash]))
        if not fit.provisional:
            ic50.append(potency(fit, schedule)[IC50].ends[0])
            colours.append(colour)
        table: dict[str, object] = {"Condition": label, "Kind": "fitted", "Dose (µM)": doses}
        table |= dict(zip(SCHEDULE_HEADERS, schedule, strict=True))
        tables.append(pd.DataFrame(table | {"Viability (%)": middle, "2.5 %": low, "97.5 %": high}))
    layers += _measured(fit, series, scale, style.spread)
    layers = _in_own_look(layers + ic50_layers(scale, ic50, colours), series, label, style)
    tables.append(well_numbers(fit.wells).assign(Condition=label))
    title = style.names.get(label, displayed(fit.condition).label)
    return Plot(scale.axis(fit.condition.drug), y, layers, title), tables


def well_numbers(wells: pd.DataFrame) -> pd.DataFrame:
    table = wells[["dose_uM", *Schedule._fields]].set_axis(["Dose (µM)", *SCHEDULE_HEADERS], axis=1)
    return table.assign(Kind="measured", **{"Viability (%)": 100 * wells["viability"]})


def _series_of(fits: Sequence[Fit]) -> Series:
    tested = sorted({schedule for fit in fits for schedule in tested_schedules(fit)})
    support_drugs = {fit.condition.support_drug for fit in fits} - {""}
    support_drug = drug_name(support_drugs.pop(), "") if len(support_drugs) == 1 else ""
    return Series.of(tested, support_drug, True, fits[0].support_dose_unit)


def fit_chart(title: str, fits: Sequence[Fit], style: FigureStyle | None = None) -> Chart:
    """A plot for each condition, with every well and schedule."""
    series, style = _series_of(fits), style or FigureStyle()
    y = viability_axis(*(100 * fit.wells["viability"].to_numpy() for fit in fits))
    plots, tables = zip(*(_fit_plot(fit, series, y, style) for fit in fits), strict=True)
    if len(plots) == 1 and fits[0].condition.label in title:
        plots = (replace(plots[0], title=""),)
    elif len(plots) > 1:  # the legend is for all, so it does not take the first one's own look
        plots = (replace(plots[0], layers=[*series.legend, *plots[0].layers]), *plots[1:])
    points = {"sd": "means ± SD", "sem": "means ± SEM"}.get(style.spread, "single wells")
    caption = f"Points are {points}, and lines the fitted curves"
    caption += " with their 95 % bands." if style.band else "."
    if any(fit.options.omitted_doses for fit in fits):
        caption += " Some doses were omitted from the fit."
    return Chart(
        title,
        plots,
        pd.concat([table for group in tables for table in group], ignore_index=True),
        columns=min(len(fits), 2),
        aspect=0.65,
        caption=caption + series.note,
    )


def _mode_plot(fit: Fit, series: Series, y: Axis) -> tuple[Plot, pd.DataFrame]:
    tested, medians = fit.wells["dose_uM"].to_numpy(), replicate_medians(fit.wells)
    scale, doses = DoseScale.of(tested, fit.dose_unit), dose_grid(tested, 12)
    modes = fit.values_of({name: np.array([parameter_mode(fit, name)]) for name in fit.samples})
    layers, tables = (
        list(series.legend),
        [well_numbers(medians).assign(Kind="median of replicates")],
    )
    for schedule in (one for one in tested_schedules(fit) if one in series.looks):
        (colour, style), own = series.looks[schedule], at_schedule(medians, schedule)
        viability = curves(fit.model, modes, doses, schedule)[:, 0]
        layers.append(Line(doses, 100 * viability, colour, DASHES[style]))
        curve = pd.DataFrame({"dose_uM": doses, "viability": viability} | schedule._asdict())
        tables.append(well_numbers(curve).assign(Kind="model at the modes"))
        fitted = own["dose_uM"].isin(fit.fitted_wells["dose_uM"])
        for points, hollow in ((own[fitted], False), (own[~fitted], True)):
            x, height = scale.place(points["dose_uM"].to_numpy()), 100 * points["viability"]
            layers.append(Points(x, height.to_numpy(), colour, MARKERS[style], hollow=hollow))
    if fit.options.omitted_doses:
        layers.append(Points([], [], hollow=True, label="Dose left out of the fit"))
    plot = Plot(scale.axis(fit.condition.drug), y, layers, displayed(fit.condition).label)
    return plot, pd.concat(tables).assign(Condition=fit.condition.label)


def mode_chart(title: str, fits: Sequence[Fit]) -> Chart:
    """The paper's own picture of its fits, for wells that were pooled as it did."""
    series = _series_of(fits)
    y = viability_axis(
        *(100 * replicate_medians(fit.wells)["viability"].to_numpy() for fit in fits)
    )
    plots, tables = zip(*(_mode_plot(fit, series, y) for fit in fits), strict=True)
    return Chart(
        title,
        plots,
        pd.concat(tables, ignore_index=True),
        columns=min(len(fits), 2),
        aspect=0.65,
        caption="Points are the medians of the replicates. Lines are the model with each parameter "
        "at its own likeliest value, as in the paper; where parameters trade off, that need not be "
        f"the curve that fits best.{series.note}",
    )
