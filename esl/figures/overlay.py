"""The figure for the paper: the chosen conditions' curves on one axis."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.answer import Answer, Curve
from esl.analysis.common import interval
from esl.analysis.curves import typical_curve
from esl.analysis.potency import GR50, GR_MAX, at_schedule, dose_grid, experiments_at
from esl.analysis.words import capitalised, counted, displayed, schedule_in_words, shared_part
from esl.data import gr_values
from esl.figures.chart import GREY, Axis, Chart, Layer, Line, Plot, Points
from esl.figures.dose_response import (
    DoseScale,
    mean_layers,
    mean_points,
    outlier_layer,
    viability_axis,
)
from esl.figures.figure_style import FigureStyle
from esl.figures.style import DASHES, MARKERS, PALETTE, Colours, band

_DRAWS = 1000


class Look(NamedTuple):
    name: str
    colour: str
    marker: Any
    dash: Any


def looks(curves: Sequence[Curve], colours: Colours, style: FigureStyle) -> list[Look]:
    """Conditions keep their own colours where those, with the dashes, tell the curves apart."""
    conditions = [curve.fit.condition for curve in curves]
    own = [colours[condition] for condition in conditions]
    others = list(dict.fromkeys(one._replace(environment="") for one in conditions))
    kinds = [others.index(one._replace(environment="")) for one in conditions]
    by_environment = len({one.environment for one in conditions}) > 1
    if by_environment and len(others) <= len(DASHES):
        dashes = kinds
    else:
        kinds, dashes = list(range(len(curves))), [0] * len(curves)
    if len(set(zip(own, dashes, strict=True))) < len(curves):
        own = [PALETTE[place % len(PALETTE)] for place in range(len(curves))]
        dashes = [place // len(PALETTE) for place in range(len(curves))]
    found = []
    for curve, colour, kind, dash in zip(curves, own, kinds, dashes, strict=True):
        # One condition at several schedules needs several looks, whatever the user chose for it.
        label = curve.fit.condition.label if conditions.count(curve.fit.condition) == 1 else ""
        marker = style.markers.get(label, MARKERS[kind % len(MARKERS)])
        name, colour = style.names.get(label, curve.name), style.colours.get(label, colour)
        found.append(Look(name, colour, marker, DASHES[dash % len(DASHES)]))
    return found


def _wells(curve: Curve, as_growth_rate: bool) -> pd.DataFrame:
    """Those at the curve's schedule, with the `value` to draw and whether each is an `outlier`."""
    tables = [
        at_schedule(part.wells, own).assign(
            outlier=lambda t, p=part: t.index.isin(p.outlier_wells.index)
        )
        for part, own in experiments_at(curve.fit, curve.schedule)
    ]
    wells = pd.concat(tables) if tables else curve.fit.wells.iloc[:0].assign(outlier=False)
    wells = wells.assign(value=gr_values(wells) if as_growth_rate else 100 * wells["viability"])
    return wells[wells["value"].notna()]


def _measured(wells: pd.DataFrame, look: Look, scale: DoseScale, spread: str) -> list[Layer]:
    if spread == "wells":
        x = scale.place(wells["dose_uM"].to_numpy())
        return [Points(x, wells["value"].to_numpy(), look.colour, look.marker, 0.8, 0.55)]
    return mean_layers(wells, scale, look.colour, look.marker, spread)


def overlay_chart(answer: Answer, colours: Colours, style: FigureStyle) -> Chart | None:
    as_growth_rate = answer.measure in (GR50, GR_MAX)
    wells = {curve: _wells(curve, as_growth_rate) for curve in answer.curves}
    if not (curves := [curve for curve in answer.curves if len(wells[curve])]):
        return None
    first, factor = curves[0].fit, 1 if as_growth_rate else 100
    scale = DoseScale.of(np.concatenate([wells[one]["dose_uM"] for one in curves]), first.dose_unit)
    half = 0.5 * factor
    layers: list[Layer] = [Line([scale.low, scale.high], [half, half], GREY, "dotted", 0.6)]
    layers += [Line([scale.low, scale.high], [0, 0], GREY, weight=0.6)] if as_growth_rate else []
    bands, tables, repeats = [], [], set()
    quantity = "GR value" if as_growth_rate else "Viability (%)"
    for curve, look in zip(curves, looks(curves, colours, style), strict=True):
        own = wells[curve][~wells[curve]["outlier"]]
        doses, count = dose_grid(own["dose_uM"].to_numpy(), 20), own["experiment"].nunique()
        repeats.add(count > 1)
        draws = typical_curve(curve.fit, doses, curve.schedule, _DRAWS, as_growth_rate)
        middle, low, high = factor * interval(draws) if draws is not None else np.zeros((3, 0))
        label = f"{look.name} (n = {counted(count, 'experiment')})"
        shade = replace(band(doses, low, high, look.colour), opacity=min(0.18, 0.55 / len(curves)))
        bands += [shade] if style.band else []
        layers.append(Line(doses, middle, look.colour, look.dash, label=label, marker=look.marker))
        layers += _measured(own, look, scale, style.spread or "sd")
        fitted = {"Dose (µM)": doses, quantity: middle, "2.5 %": low, "97.5 %": high}
        names = {"dose_uM": "Dose (µM)", "mean": quantity, "sd": "SD", "sem": "SEM"}
        points = mean_points(own).reset_index().rename(columns=names)
        for kind, table in (("fitted", pd.DataFrame(fitted)), ("mean", points)):
            tables.append(pd.DataFrame({"Curve": look.name, "Kind": kind} | dict(table.items())))
    if style.spread != "wells":
        layers.append(Points([], [], GREY, label=f"Mean ± {(style.spread or 'sd').upper()}"))
    drawn = pd.concat(wells.values())
    if len(out := drawn[drawn["outlier"]]):
        layers.append(
            outlier_layer(scale.place(out["dose_uM"].to_numpy()), out["value"], out.index)
        )
    heights = [
        np.nan_to_num(np.asarray(one.y, float)) for one in layers if isinstance(one, Points | Line)
    ]
    y = Axis("GR value") if as_growth_rate else viability_axis(*heights)
    drugs = {curve.fit.condition.drug for curve in curves}
    x = scale.axis(drugs.pop() if len(drugs) == 1 else "")
    return Chart(
        _title(curves),
        [Plot(x, y, bands + layers)],
        pd.concat(tables, ignore_index=True),
        aspect=0.68,
        caption=_caption(style, repeats, answer),
    )


def _title(curves: Sequence[Curve]) -> str:
    fits, first = [curve.fit for curve in curves], curves[0]
    shared = shared_part([fit.condition for fit in fits])
    if not any(curve.schedule[0] for curve in curves):
        shared = shared._replace(support_drug="")
    names = [displayed(shared).label] if any(shared) else []
    if len({curve.schedule for curve in curves}) == 1:
        names += filter(None, [schedule_in_words(first.fit, first.schedule)])
    return f"Dose-response curves: {', '.join(names)}" if names else "Dose-response curves"


def _caption(style: FigureStyle, repeats: set[bool], answer: Answer) -> str:
    of = {
        frozenset([True]): "the experiments",
        frozenset([False]): "one experiment's wells",
    }.get(frozenset(repeats), "the experiments, or of the wells where n = 1")
    bars = (style.spread or "sd").upper()
    points = "single wells" if style.spread == "wells" else f"the mean ± {bars} of {of}"
    lines = "fitted curves with their 95 % bands" if style.band else "fitted curves"
    more = ""
    if answer.hidden_curves:
        more = " The largest changes are drawn." if answer.rows else ""
        more += f" {capitalised(counted(answer.hidden_curves, 'further curve'))} did not fit in."
    return f"Points are {points}, and lines the {lines}.{more}"
