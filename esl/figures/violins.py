"""Marginal posteriors as violins of the truncated KDE."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.analysis.common import interval
from esl.analysis.groups import Group
from esl.analysis.measures import marginal, measures, mode_interval
from esl.calibration.density import Density, truncated_kde
from esl.calibration.fit import Fit
from esl.figures.chart import GREY, INK, Area, Axis, Chart, Layer, Plot, Points, Text
from esl.figures.style import Colours, category_axis, error_bars, short_names, violin_outline
from esl.numerics import Array

_MOST_RUNS = 8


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
    plots, curves, posterior = [], [], fit.draws(5000)
    for name, quantity in fit.quantities.items():
        middle, _, high = interval(fit.prior_samples[name])
        # A share of a log-uniform value spreads over as many decades.
        log = fit.priors[name].startswith("log-") or bool(
            high > 30 * middle > 0 == fit.bounds[name][0]
        )
        scale = np.log10 if log else np.asarray
        bounds = scale(np.maximum(fit.bounds[name], 1e-300) if log else fit.bounds[name])
        layers: list[Layer] = []
        sides = [("Prior", fit.prior_samples[name], GREY)]
        sides += [("Posterior", posterior[name], colour)] if colour else []
        for place, (kind, draws, shade) in enumerate(sides):
            density = truncated_kde(scale(draws), bounds=(bounds[0], bounds[1]))
            offsets, values = violin_outline(density, 0.85)
            layers.append(Area(place + offsets, 10**values if log else values, shade, 0.65, kind))
            grid, heights = _thinned(density)
            kind += ", density of log10" * log
            curves.append(
                _Curve(
                    fit.condition.label, quantity.label, kind, 10**grid if log else grid, heights
                )
            )
        if colour:
            middle, low, high = interval(posterior[name])
            median = Points([1], [middle], size=0.8, label="Median and 95 % interval")
            layers += [error_bars([1], [low], [high]), median]
        x = Axis(limits=(-0.55, 1.55), ticks=[])
        plots.append(
            Plot(
                x, Axis("", log, unit=quantity.unit, symbol=quantity.symbol), layers, quantity.label
            )
        )
    return Chart(
        f"{'Prior and posterior' if colour else 'Priors'}: {fit.condition.label}",
        plots,
        _numbers(curves),
        columns=min(len(plots), 4 if len(plots) in (6, 7, 8, 11, 12) else 5),
        aspect=0.95,
        caption="The narrower the posterior beside its prior, the more the data said."
        if colour
        else "What is taken as possible before the data are seen.",
    )


def _violin_plot(group: Group, label: str, colours: Colours) -> tuple[Plot, list[_Curve]]:
    names, layers = short_names(group, colours)
    curves, ends, words = [], [], {}
    for place, fit in enumerate(group.fits):
        measure, colour = measures(fit).get(label), colours[fit.condition]
        if measure is None or not measure.known:
            words[place] = "out of\nrange" if measure else "not\nfitted"
            continue
        example = measure
        ends += np.quantile(measure.draws, (0.005, 0.985), method="inverted_cdf").tolist()
        if measure.fixed:
            layers.append(Points([place], [ends[-1]], colour, "square", label="Fixed"))
            continue
        density = marginal(fit, label)
        offsets, values = violin_outline(density, 0.85)
        layers += [
            Area(place + offsets, values, colour, 0.65),
            Points([place], [density.mode], size=0.8, label="Mode, with its error between runs"),
        ]
        if measure.parameter:
            layers.append(error_bars([place], *mode_interval(fit, measure.parameter)))
        curves.append(_Curve(fit.condition.label, label, "Posterior", *_thinned(density)))
    low, high = min(ends), max(end for end in ends if end < np.inf)
    margin = 0.08 * (high - low)
    layers.append(Text(list(words), [(low + high) / 2] * len(words), list(words.values()), INK))
    x = category_axis([names[fit] for fit in group.fits])
    name = "" if example.symbol else label.partition(" at ")[0]
    y = Axis(name, limits=(low - margin, high + margin), unit=example.unit, symbol=example.symbol)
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
        caption=(
            "Truncated kernel density estimates on the linear scale; the far tails are cut off."
        ),
    )


def run_chart(fit: Fit, colour: str) -> Chart | None:
    """The stress penalty in each run beside the pooled one, which other environments build on."""
    name = "stress_penalty"
    if name not in fit.samples or len(fit.weights) < 2:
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
