"""The main drug's stress response by dose, with its Hill curves and the threshold's density."""

import numpy as np

from esl.analysis.common import interval
from esl.analysis.marginals import interval_basis
from esl.analysis.measures import parameter_density, parameters
from esl.analysis.stress_response import (
    Response,
    response_doses,
    response_draws,
    response_table,
    responses,
)
from esl.calibration.fit import Fit
from esl.data import dose_in_words
from esl.figures.chart import GREY, INK, Area, Axis, Chart, Layer, Line, Plot, Points, Shade
from esl.figures.dose_response import drug_name
from esl.figures.style import error_bars, joined, ramp, spread_out, violin_outline
from esl.figures.violins import outline
from esl.numerics import Array

_CURVE_DRAWS, _DECADES = 1000, 4
_STRIP, _STRIP_COLOUR = 0.16, "#56B4E9"  # the share of the height that the threshold's density has
_OPENING = "How fast each dose builds up stress. A violin is widest at the likeliest values. "
_AS_IN_PAPER = (
    "A Hill curve is fitted to the modes by weighted least squares; a wide violin weighs little, "
    "so the curve may pass far from its mode. Fits with the support drug keep that curve's rate, "
    "threshold and slope. "
)


def _curve(
    fit: Fit, response: Response, doses: Array, colour: str, label: str, weight: float = 1
) -> list[Layer]:
    if not fit.options.pools_wells:
        draws = response_draws(fit, doses, response.support_dose, _CURVE_DRAWS)
        return [Line(doses, interval(draws)[0], colour, weight=weight, label=label)]
    if (model := response.curve) is None:
        return []
    rates = model.stress_response(model.as_values(), doses, np.array([response.support_dose]))
    return [Line(doses, rates.ravel(), colour, weight=weight, label=label)]


def _threshold_line(fit: Fit, response: Response, y: Axis, colour: str) -> list[Layer]:
    """The paper's fits give the threshold at each support dose. Otherwise it is the median."""
    if model := response.curve:
        support = np.array([response.support_dose])
        dose, label = model.shifted_threshold(model.as_values(), np.zeros(1), support), "Fitted"
    elif response.support_dose or fit.options.pools_wells or "threshold" not in fit.samples:
        return []
    else:
        dose, label = parameters(fit)["threshold"].ends[:1], "Median"
    return [
        Line([], [], INK, "dotted", 0.8, label=f"{label} threshold"),
        Line([dose.item()] * 2, np.array(y.limits), colour, "dotted", 0.8),
    ]


def _threshold_density(fit: Fit, y: Axis) -> list[Layer]:
    """It hangs from the top of the plot."""
    if not (threshold := parameters(fit).get("threshold")):
        return []
    if fit.options.pools_wells:
        depths, doses = violin_outline(parameter_density(fit, "threshold"), 2 * _STRIP)
    else:
        depths, doses = outline(threshold.draws, threshold.bounds, True, 2 * _STRIP)
    assert y.limits
    low, high = np.log(y.limits) if y.log else y.limits
    heights = high - (high - low) * depths.clip(0)
    heights = np.exp(heights) if y.log else heights
    return [Area(doses, heights, _STRIP_COLOUR, 0.45, "Where the threshold may lie")]


def _rate_axis(fit: Fit, log: bool) -> Axis:
    """With room at the top for the threshold's density."""
    alone = responses(fit)[0]
    if log:
        top = min(alone.intervals[2].max(), 100 * alone.intervals[0].max())
        low = max(alone.intervals[1].min() / 2, alone.intervals[0].max() / 10**_DECADES)
        limits = (low, top * (top / low) ** (1.4 * _STRIP))
    else:
        peak = max(alone.modes.max(), alone.curve.impact_rate if alone.curve else 0)
        # The violins' long tails would otherwise press the curve flat.
        top = float(np.clip(alone.intervals[2].max(), peak, 3 * peak))
        limits = (-0.03 * top, (1 + 1.4 * _STRIP) * top)
    return Axis("Stress response", log, limits, None, "1/day", "α_{D}δ_{D}")


def _lowest_seen(fit: Fit, y: Axis) -> float:
    """The last dose at which every response is still below the axis, or else the first."""
    assert y.limits
    below = np.max([one.intervals[0] for one in responses(fit)], axis=0) < y.limits[0]
    return float(response_doses(fit)[max(below.sum() - 1, 0)])


def _alone(fit: Fit, grid: Array, y: Axis, colour: str) -> list[Layer]:
    alone = responses(fit)[0]
    doses = alone.doses
    width = 0.9 * min(np.diff(np.log10(doses)).min(initial=1), np.log10(grid[-1] / grid[0]) / 12)
    if fit.options.pools_wells:
        outlines = [violin_outline(density, width) for density in alone.densities]
        rows = response_table(fit).iloc[: len(doses)]
        ends = alone.modes, rows["Mode across runs, from"], rows["Mode across runs, to"]
        curve, point = "Hill fit", "Mode, with its error between runs"
    else:
        draws = response_draws(fit, doses, 0)
        outlines = [outline(row, (0, np.inf), True, width) for row in draws]
        ends, curve, point = tuple(alone.intervals), "Median curve", "Median and 95 % interval"
    x = joined(dose * 10**offsets for dose, (offsets, _) in zip(doses, outlines, strict=True))
    return [
        *_threshold_density(fit, y),
        Area(x, joined(values for _, values in outlines), colour, 0.6),
        *_curve(fit, alone, grid, ramp(1)[0], curve),
        *_threshold_line(fit, alone, y, ramp(1)[0]),
        error_bars(doses, *ends[1:]),
        Points(doses, ends[0], size=0.8, label=point),
    ]


def _supported(fit: Fit, grid: Array, y: Axis) -> list[Layer]:
    alone, *supported = responses(fit)
    drawn, layers = [alone, *spread_out(supported, 4)], []
    support = drug_name(fit.condition.support_drug, "Support drug")
    # Each is thinner than the one beneath, so that all show where they coincide.
    weights = np.linspace(2.4, 0.7, len(drawn))
    for response, shade, weight in zip(drawn, ramp(len(drawn)), weights, strict=True):
        label = f"{support} {dose_in_words(response.support_dose, fit.support_dose_unit)}"
        layers += _curve(fit, response, grid, shade, label, weight)
        if fit.options.pools_wells:
            layers += _threshold_line(fit, response, y, shade)
            layers.append(Points(response.doses, response.modes, shade, size=0.5 + 0.3 * weight))
    return layers


def stress_response_chart(fit: Fit, colour: str) -> Chart | None:
    if not responses(fit):
        return None
    (alone, *supported), pooled = responses(fit), fit.options.pools_wells
    log_axis = _rate_axis(fit, log=True)
    lowest = alone.doses[0] if pooled else _lowest_seen(fit, log_axis)
    grid = np.geomspace(lowest / 2, alone.doses[-1] * 2, 80)
    x = Axis(drug_name(fit.condition.drug), True, (grid[0], grid[-1]), unit=fit.dose_unit)
    beyond: list[Layer] = []
    if (highest := fit.fitted_wells["dose_uM"].max()) < alone.doses[-1]:
        beyond.append(Shade("x", highest, grid[-1], GREY, 0.12, "Beyond the fitted doses"))
    y = _rate_axis(fit, log=False) if pooled else log_axis
    title = f"{drug_name(fit.condition.drug, 'Main drug')} alone" if supported else ""
    plots = [Plot(x, y, beyond + _alone(fit, grid, y, colour), title)]
    if supported:
        # A support drug may act only at low doses, which a linear axis would hide.
        title = f"With {fit.condition.support_drug or 'the support drug'}"
        plots.append(Plot(x, log_axis, beyond + _supported(fit, grid, log_axis), title))
    caption = _OPENING + (_AS_IN_PAPER if pooled else "")
    if pooled and alone.curve is None:
        caption += "The least-squares fit did not converge. "
    return Chart(
        f"Stress response: {fit.condition.label}",
        plots,
        response_table(fit),
        columns=len(plots),
        aspect=0.75 if supported else 0.55,
        caption=caption + interval_basis([fit]),
    )
