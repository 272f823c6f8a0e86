"""Marginal posteriors as violins of the truncated KDE."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from esl.analysis.common import interval
from esl.analysis.groups import Group
from esl.analysis.marginals import interval_basis, measure_mode, mode_interval
from esl.analysis.measures import Measure, marginal, measures, parameter_interval, parameters
from esl.calibration.density import Density, truncated_kde
from esl.calibration.fit import Fit
from esl.figures.chart import GREY, INK, Area, Axis, Chart, Layer, Plot, Points, Text
from esl.figures.style import Colours, category_axis, error_bars, short_names, violin_outline
from esl.numerics import Array

_MOST_RUNS = 8
_MODE, _MEDIAN = "Mode, with its error between runs", "Median and 95 % interval"
_KDE_DRAWS = 5000
_LEAST_HEIGHT = 0.3  # the share of its axis that a posterior takes beside its prior
Bounds = tuple[float, float]


class _Curve(NamedTuple):
    condition: str
    quantity: str
    kind: str
    values: Array
    density: Array


def _numbers(curves: Sequence[_Curve]) -> pd.DataFrame:
    *names, values, densities = zip(*curves, strict=True)
    columns = [np.repeat(np.array(name, object), list(map(len, values))) for name in names]
    columns += [np.concatenate(values), np.concatenate(densities)]
    headers = ("Condition", "Quantity", "Distribution", "Value", "Density")
    return pd.DataFrame(dict(zip(headers, columns, strict=True)))


def _thinned(density: Density) -> tuple[Array, Array]:
    step = len(density.grid) // 256
    return density.grid[::step], density.heights[::step]


def _on_scale(values: ArrayLike, log: bool) -> Array:
    return np.log10(np.clip(values, 1e-300, 1e300)) if log else np.asarray(values)


def _density(draws: Array, bounds: Bounds, log: bool) -> Density:
    """On a log axis, the density of the logarithm."""
    low, high = _on_scale(bounds, log)
    draws = draws[np.isfinite(draws) & ((draws > 0) | (not log))][:_KDE_DRAWS]
    return truncated_kde(_on_scale(draws, log), bounds=(low, high))


def _unscaled(density: Density, log: bool) -> Density:
    return density._replace(grid=10**density.grid) if log else density


def outline(draws: Array, bounds: Bounds, log: bool, width: float = 0.85) -> tuple[Array, Array]:
    """A violin for a linear or a log axis: offsets from its centre line, and their values."""
    return violin_outline(_unscaled(_density(draws, bounds, log), log), width)


def _median(place: int, ends: Array) -> list[Layer]:
    return [error_bars([place], *ends[1:]), Points([place], ends[:1], size=0.8, label=_MEDIAN)]


def _window(prior: Array, posterior: Array) -> Array:
    """The prior's range, or as much of it as leaves the posterior large enough to be seen."""
    low, high = np.quantile(posterior, (0.005, 0.995))
    room = (high - low) * (1 / _LEAST_HEIGHT - 1) / 2
    ends = np.array(
        [min(max(prior.min(), low - room), low), max(min(prior.max(), high + room), high)]
    )
    return ends + np.array([-0.04, 0.04]) * np.ptp(ends)


def prior_posterior_chart(fit: Fit, colour: str | None) -> Chart:
    """Each parameter's posterior beside its prior. Without a colour, the posterior is left out."""
    plots, curves = [], []
    for name, measure in parameters(fit).items():
        prior, bounds = fit.prior_samples[name], fit.bounds[name]
        middle, _, high = interval(prior)
        # A share of a log-uniform value spreads over as many decades.
        log = fit.priors[name].startswith("log-") or bool(high > 30 * middle > 0 == bounds[0])
        log = log or bool(colour and _needs_log_scale([measure], fit) and bounds[0] >= 0)
        sides = [("Prior", prior, bounds, GREY)]
        sides += [("Posterior", measure.draws, measure.bounds, colour)] if colour else []
        layers: list[Layer] = []
        for place, (kind, draws, own_bounds, shade) in enumerate(sides):
            density = _unscaled(_density(draws, own_bounds, log), log)
            offsets, values = violin_outline(density, 0.85)
            layers.append(Area(place + offsets, values, shade, 0.65, kind))
            kind += ", density of log10" if log else ""
            curves.append(_Curve(fit.condition.label, measure.label, kind, *_thinned(density)))
        y = Axis("", log, unit=measure.unit, symbol=measure.symbol)
        if colour:
            layers += _median(1, parameter_interval(fit, name))
            low, high = _window(_on_scale(prior, log), _on_scale(measure.draws, log))
            low, high = (10**low, 10**high) if log else (low, high)
            y = replace(y, limits=(low, high), log=log and high > 4 * low)
        plots.append(Plot(Axis(limits=(-0.55, 1.55), ticks=[]), y, layers, measure.label))
    caption = "Grey is what was taken as possible before the data were seen"
    if colour:
        caption += (
            ", and colour is what the data leave of it. Where they leave little, the axis shows "
            f"only that part of the grey. {interval_basis([fit])}"
        )
    return Chart(
        f"{'Prior and posterior' if colour else 'Priors'}: {fit.condition.label}",
        plots,
        _numbers(curves),
        columns=min(len(plots), 4 if len(plots) in (6, 7, 8, 11, 12) else 5),
        aspect=0.95,
        caption=caption if colour else f"{caption}.",
    )


def _needs_log_scale(known: Sequence[Measure], fit: Fit) -> bool:
    """Whether a linear axis would press the violins flat. The paper's own plots are linear."""
    if known[0].change != "ratio":
        return False
    low, high = min(one.ends[1] for one in known), max(one.ends[2] for one in known)
    if fit.options.priors == "paper":
        # Against the medians, since a posterior that piles up at zero suits a linear axis.
        return bool(high > 30 * min(one.ends[0] for one in known) and low > 0)
    return bool(high > 4 * low > 0)


def _violin_plot(group: Group, label: str, colours: Colours) -> tuple[Plot, list[_Curve]]:
    names, layers = short_names(group, colours)
    found = [measures(fit).get(label) for fit in group.fits]
    known = [measure for measure in found if measure and measure.known]
    log, curves, ends, words = _needs_log_scale(known, group.fits[0]), [], [], {}
    for place, (fit, measure) in enumerate(zip(group.fits, found, strict=True)):
        if measure is None or not measure.known:
            words[place] = "out of\nrange" if measure else "not\nfitted"
            continue
        colour, draws = colours[fit.condition], measure.draws[np.isfinite(measure.draws)]
        reach = np.quantile(draws[draws > 0] if log else draws, (0.005, 0.995 if log else 0.985))
        ends += _on_scale(reach, log).tolist()
        if measure.fixed:
            layers.append(Points([place], reach[:1], colour, "square", label="Fixed"))
            continue
        density = marginal(fit, label)
        curves.append(_Curve(fit.condition.label, label, "Posterior", *_thinned(density)))
        offsets, values = (
            outline(draws, measure.bounds, log) if log else violin_outline(density, 0.85)
        )
        layers.append(Area(place + offsets, values, colour, 0.65))
        if not fit.options.pools_wells:
            layers += _median(place, measure.ends)
            continue
        layers.append(Points([place], [measure_mode(fit, measure)], size=0.8, label=_MODE))
        if measure.parameter:
            layers.append(error_bars([place], *mode_interval(fit, measure.parameter)))
    margin = 0.08 * (max(ends) - min(ends))
    heights = np.array([min(ends) - margin, (min(ends) + max(ends)) / 2, max(ends) + margin])
    low, middle, high = 10**heights if log else heights
    layers.append(Text(list(words), [middle] * len(words), list(words.values()), INK))
    x, example = category_axis([names[fit] for fit in group.fits]), known[0]
    name = "" if example.symbol else label.partition(" at ")[0]
    y = Axis(name, log, (low, high), unit=example.unit, symbol=example.symbol)
    return Plot(x, y, layers, label), curves


def environment_chart(group: Group, colours: Colours) -> Chart:
    labels = dict.fromkeys(
        label
        for fit in group.fits
        for label, measure in measures(fit).items()
        if measure.known and not measure.fixed
    )
    plots, curves = zip(*(_violin_plot(group, label, colours) for label in labels), strict=True)
    return Chart(
        f"Marginal posteriors: {group.title}",
        plots,
        _numbers([curve for part in curves for curve in part]),
        columns=min(len(plots), 4 if len(group.fits) <= 4 and len(plots) not in (5, 6, 9) else 3),
        aspect=0.85,
        caption="A violin is widest at the likeliest values; its far tails are cut off. "
        + interval_basis(group.fits),
    )


def run_chart(fit: Fit, colour: str) -> Chart | None:
    """The stress penalty in each run beside the pooled one, which other environments build on."""
    name = "stress_penalty"
    if name not in fit.samples or len(fit.weights) < 2 or fit.parts:
        return None
    measure, pooled = parameters(fit)[name], fit.options.pools_wells
    log, layers, curves = _needs_log_scale([measure], fit), list[Layer](), []
    samples = {f"Run {run}": one for run, one in enumerate(fit.samples[name][:_MOST_RUNS], 1)}
    for place, run in enumerate([*samples, "All runs"]):
        draws = samples.get(run, measure.draws)
        density = (
            truncated_kde(draws, bounds=measure.bounds) if run in samples else fit.density(name)
        )
        offsets, values = (
            outline(draws, measure.bounds, log) if log else violin_outline(density, 0.85)
        )
        layers.append(Area(place + offsets, values, colour, 0.65))
        if pooled:
            layers.append(Points([place], [density.mode], size=0.8, label="Mode"))
        else:
            layers += _median(place, interval(draws))
        curves.append(_Curve(fit.condition.label, measure.label, run, *_thinned(density)))
    if pooled:
        layers.append(error_bars([len(samples)], *mode_interval(fit, name)))
    y = Axis(measure.label, log, unit=measure.unit, symbol=measure.symbol)
    return Chart(
        f"Stress penalty by run: {fit.condition.label}",
        [Plot(category_axis([*samples, "All runs"]), y, layers)],
        _numbers(curves),
        aspect=0.35,
        caption="Runs repeat the calculation on the same wells, so they should look alike. They "
        "are not repeats of the experiment.",
    )
