"""Giving a chart's dose axes the unit that suits them."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from esl.data import suitable_unit
from esl.figures.chart import Axis, Chart, Plot, Shade
from esl.figures.scales import limits, log_ticks

Along = Literal["x", "y"]


def _is_dose(axis: Axis) -> bool:
    """A linear axis with its own ticks lists doses as categories."""
    return axis.unit in ("µM", "µg/mL") and (axis.log or axis.ticks is None)


def with_suitable_units(chart: Chart, molar_unit: str | None = None) -> Chart:
    """Axes with the same title share a unit. `molar_unit` is the user's choice, if any."""
    ranges: dict[str, list[float]] = {}
    alongs: tuple[Along, Along] = ("x", "y")
    for plot in chart.plots:
        for along in (along for along in alongs if _is_dose(getattr(plot, along))):
            ranges.setdefault(getattr(plot, along).text, []).extend(limits(plot, along))
    plots = list(chart.plots)
    for place, along in ((place, along) for place in range(len(plots)) for along in alongs):
        axis = getattr(plots[place], along)
        if not _is_dose(axis):
            continue
        low, high = min(ranges[axis.text]), max(ranges[axis.text])
        # A range around 1 reads well as it is.
        if (molar_unit and axis.unit == "µM") or high < 2 or low > 50:
            factor, unit = suitable_unit(high / 3, axis.unit, molar_unit)
            plots[place] = _scaled(plots[place], along, factor, unit)
    return replace(chart, plots=plots)


def _scaled(plot: Plot, along: Along, factor: float, unit: str) -> Plot:
    axis: Axis = getattr(plot, along)
    if factor == 1:
        return plot

    def scaled(layer: Any) -> Any:
        if not isinstance(layer, Shade):
            return replace(layer, **{along: factor * np.asarray(getattr(layer, along), float)})
        stripe = replace(layer, start=factor * layer.start, end=factor * layer.end)
        return stripe if layer.along == along else layer

    ticks = axis.ticks
    if ticks is not None:
        # Words, and the tick of dose 0, keep their text.
        is_number = [text[:1].isdigit() and text != "0" for _, text in ticks]
        values = [factor * tick[0] for tick, number in zip(ticks, is_number, strict=True) if number]
        ticks = [
            (factor * at, text) for (at, text), n in zip(ticks, is_number, strict=True) if not n
        ]
        if values:
            ticks = sorted(
                ticks + log_ticks(0.99 * min(values), 1.01 * max(values), len(values), 2)
            )
    ends = axis.limits and (factor * axis.limits[0], factor * axis.limits[1])
    changes: dict[str, Any] = {along: replace(axis, limits=ends, ticks=ticks, unit=unit)}
    return replace(plot, layers=[scaled(layer) for layer in plot.layers], **changes)
