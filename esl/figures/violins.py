"""Marginal posteriors as violins of the truncated KDE."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.common import interval
from esl.analysis.groups import Group
from esl.analysis.measures import Measure, marginal, measures, mode_interval, parameters
from esl.calibration.density import Density, truncated_kde
from esl.calibration.fit import Fit
from esl.figures.chart import GREY, INK, Area, Axis, Chart, Layer, Plot, Points, Text
from esl.figures.style import Colours, category_axis, error_bars, short_names, violin_outline
from esl.numerics import Array

_MOST_RUNS = 8
_MODE, _MEDIAN = "Mode, with its error between runs", "Median and 95 % interval"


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


def prior_posterior_chart(fit: Fit, colour: str | None) -> Chart:
    """Each parameter on the scale of its prior, where the narrowing can be seen.

    Without a colour, the posterior is left out.
    """
    plots, curves = [], []
    for name, quantity in fit.quantities.items():
        measure = parameters(fit)[name]
        middle, _, high = interval(fit.prior_samples[name])
        # A share of a log-uniform value spreads over as many decades.
        log = fit.priors[name].startswith("log-") or bool(
            high > 30 * middle > 0 == fit.bounds[name][0]
        )
        scale = np.log10 if log else np.asarray
        bounds = scale(np.maximum(fit.bounds[name], 1e-300) if log else fit.bounds[name])
        layers: list[Layer] = []
        sides = [("Prior", fit.prior_samples[name], GREY)]
        # The typical value across experiments is not held within the prior of a single one.
        posterior = measure.draws[:5000].clip(*fit.bounds[name])
        sides += [("Posterior", posterior, colour)] if colour else []
        for place, (kind, draws, shade) in enumerate(sides):
            density = truncated_kde(scale(draws), bounds=(bounds[0], bounds[1]))
            offsets, values = violin_outline(density, 0.85)
            layers.append(Area(place + offsets, 10**values if log else values, shade, 0.65, kind))
            grid, heights = _thinned(density)
            kind += ", density of log10" if log else ""
            curves.append(
                _Curve(
                    fit.condition.label, quantity.label, kind, 10**grid if log else grid, heights
                )
            )
        if colour:
            middle, low, high = interval(posterior)
            median = Points([1], [middle], size=0.8, label=_MEDIAN)
            layers += [error_bars([1], [low], [high]), median]
        x = Axis(limits=(-0.55, 1.55), ticks=[])
        plots.append(
            Plot(
                x, Axis("", log, unit=measure.unit, symbol=quantity.symbol), layers, quantity.label
            )
        )
    return Chart(
        f"{'Prior and posterior' if colour else 'Priors'}: {fit.condition.label}",
        plots,
        _numbers(curves),
        columns=min(len(plots), 4 if len(plots) in (6, 7, 8, 11, 12) else 5),
        aspect=0.95,
        caption="The narrower a violin is than the grey one beside it, the more the data said."
        if colour
        else "What is taken as possible before the data are seen.",
    )


def _needs_log_scale(known: Sequence[Measure], fit: Fit) -> bool:
    """Whether a linear axis would press the violins flat. The paper's own plots are linear."""
    if known[0].change != "ratio":
        return False
    low, high = min(one.ends[1] for one in known), max(one.ends[2] for one in known)
    return bool(high > (100 if fit.options.priors == "paper" else 4) * low > 0)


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
        draws = np.log10(draws[draws > 0]) if log else draws
        ends += np.quantile(draws, (0.005, 0.995 if log else 0.985)).tolist()
        if measure.fixed:
            layers.append(Points([place], [ends[-1]], colour, "square", label="Fixed"))
            continue
        density = marginal(fit, label)
        curves.append(_Curve(fit.condition.label, label, "Posterior", *_thinned(density)))
        bounds = np.log10(np.maximum(measure.bounds, 1e-300)).tolist()
        offsets, values = violin_outline(
            truncated_kde(draws, None, bounds) if log else density, 0.85
        )
        layers.append(Area(place + offsets, 10**values if log else values, colour, 0.65))
        if fit.options.pools_wells:
            layers.append(Points([place], [density.mode], size=0.8, label=_MODE))
            if measure.parameter:
                layers.append(error_bars([place], *mode_interval(fit, measure.parameter)))
        else:
            middle, low, high = measure.ends
            layers += [
                error_bars([place], [low], [high]),
                Points([place], [middle], size=0.8, label=_MEDIAN),
            ]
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
        columns=min(len(plots), 4 if len(group.fits) <= 4 else 3),
        aspect=0.85,
        caption=("A violin is widest at the likeliest values; its far tails are cut off."),
    )


def run_chart(fit: Fit, colour: str) -> Chart | None:
    """The stress penalty in each run beside the pooled one, which other environments build on."""
    name = "stress_penalty"
    if name not in fit.samples or len(fit.weights) < 2 or fit.parts:
        return None
    quantity, bounds = fit.quantities[name], fit.bounds[name]
    densities = {
        f"Run {number}": truncated_kde(sample, bounds=bounds)
        for number, sample in enumerate(fit.samples[name][:_MOST_RUNS], 1)
    } | {"All runs": fit.density(name)}
    layers: list[Layer] = []
    for place, density in enumerate(densities.values()):
        offsets, values = violin_outline(density, 0.85)
        layers += [
            Area(place + offsets, values, colour, 0.65),
            Points([place], [density.mode], size=0.8, label="Mode"),
        ]
    layers.append(error_bars([len(densities) - 1], *mode_interval(fit, name)))
    x = category_axis(list(densities))
    y = Axis(quantity.label, unit=quantity.unit, symbol=quantity.symbol)
    curves = [
        _Curve(fit.condition.label, quantity.label, run, *_thinned(density))
        for run, density in densities.items()
    ]
    title = f"Stress penalty by run: {fit.condition.label}"
    return Chart(title, [Plot(x, y, layers)], _numbers(curves), aspect=0.35)
