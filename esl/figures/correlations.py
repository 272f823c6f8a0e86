"""Scatters of pairs of parameters."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from esl.analysis.correlations import (
    MODERATE,
    SAMPLES,
    SIGNIFICANT,
    correlation,
    model_parameters,
    on_log_scale,
)
from esl.analysis.words import in_experiment
from esl.calibration.fit import Fit
from esl.data.dose_units import MOLAR
from esl.figures.chart import Axis, Chart, Layer, Line, Plot, Points
from esl.numerics import Array

_MOST_PAIRS = 12
Pairs = Sequence[tuple[str, str]]


def threshold_pairs(fit: Fit) -> Pairs:
    """The threshold against the others, first those that it is known to trade off with."""
    fit = fit.typical_experiment
    names = sorted(model_parameters(fit), key=lambda name: fit.quantities[name].needs != "drug")
    first = "threshold" if "threshold" in names else names[0] if names else ""
    return [(first, name) for name in names if name != first][:_MOST_PAIRS]


def further_pairs(fit: Fit) -> Pairs:
    """The strongest of the other pairs, down to |r| = 0.1."""
    fit = fit.typical_experiment
    shown = {frozenset(pair) for pair in threshold_pairs(fit)}
    strengths = {
        pair: abs(correlation(fit, *pair).r)
        for pair in combinations(model_parameters(fit), 2)
        if frozenset(pair) not in shown
    }
    ranked = sorted(strengths, key=lambda pair: -strengths[pair])
    return [pair for pair in ranked if strengths[pair] > 0.1][:_MOST_PAIRS]


def _axis(fit: Fit, name: str, draws: Array) -> Axis:
    quantity, log = fit.quantities[name], on_log_scale(fit, name)
    ends = np.quantile(np.log10(draws) if log else draws, (0.002, 0.998))
    ends += np.array([-0.05, 0.05]) * np.ptp(ends)
    low, high = 10**ends if log else ends
    unit = fit.dose_unit if quantity.unit == MOLAR else quantity.unit
    return Axis(quantity.label, log, (low, high), unit=unit, symbol=quantity.symbol)


def correlation_chart(title: str, fit: Fit, pairs: Pairs, colour: str, points: int = 1500) -> Chart:
    """Of several experiments, the middle one."""
    which = in_experiment(fit.typical_experiment.experiment) if fit.parts else ""
    fit = fit.typical_experiment
    values, plots = fit.draws(SAMPLES), []
    for first, second in pairs:
        x, y = _axis(fit, first, values[first]), _axis(fit, second, values[second])
        r, p_value, slope, intercept = correlation(fit, first, second)
        layers: list[Layer] = [
            Points(values[first][:points], values[second][:points], colour, size=0.4, opacity=0.35)
        ]
        if abs(r) > MODERATE:
            ends = np.array(x.limits)
            line = intercept + slope * (np.log10(ends) if x.log else ends)
            layers.append(Line(ends, 10**line if y.log else line, weight=0.8))
        words = f"r = {r:.2f}".replace("-", "−") if p_value < SIGNIFICANT else "no correlation"
        plots.append(Plot(x, y, layers, words))
    names = dict.fromkeys(name for pair in pairs for name in pair)
    return Chart(
        f"{title}: {fit.condition.label}",
        plots,
        pd.DataFrame({fit.quantities[name].label: values[name] for name in names}),
        columns=min(len(plots), 3),
        aspect=0.8,
        caption=f"Each dot is a pair of values that fits the wells{which}. A slanted cloud means "
        "that the two trade off in the fit; it says nothing of the cells. Pearson's r of "
        f"{SAMPLES:,} draws is given where p < {SIGNIFICANT}, and a line where |r| > {MODERATE}.",
    )
