"""The quantities that are reported and compared: potency, parameters, and what follows from them.

Every estimate and interval for a condition comes from a `Measure`, so that no two places disagree.
With several experiments it is the typical value across them, and otherwise that one experiment's.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from esl.analysis import across
from esl.analysis.common import interval, remembered
from esl.analysis.potency import (
    AREA,
    DOSES,
    GR_MAX,
    IC50,
    MAXIMAL_EFFECT,
    Schedule,
    Span,
    experiments_at,
    potency_draws,
    shared_range,
    tested_range,
    tested_schedules,
)
from esl.calibration.density import Density, truncated_kde
from esl.calibration.fit import Fit
from esl.calibration.noise import NOISE
from esl.data import dose_in_words
from esl.numerics import Array

COMPARED_DRAWS = 20_000
_TYPICAL_DRAWS = 4000
_TRADED_OFF = ("stress_penalty", "impact_rate", "threshold")
_NATURAL_BOUNDS = {MAXIMAL_EFFECT: (-np.inf, 1.0), AREA: (0.0, np.inf), GR_MAX: (-1.0, np.inf)}


@dataclass(frozen=True, eq=False)
class Measure:
    """Equally weighted draws in random order. The label identifies it across conditions."""

    label: str
    draws: Array
    symbol: str = ""
    unit: str = ""
    bounds: tuple[float, float] = (0, np.inf)
    parameter: str = ""  # its name, if it is an estimated parameter
    change: Literal["ratio", "difference"] = "ratio"  # what is meaningful to report
    fixed: bool = False
    primary: bool = True  # False for a restatement of another measure
    tested: Span = (0, np.inf)  # of a dose: draws below these doses are 0, and above them infinite
    experiment: str = ""
    parts: tuple["Measure", ...] = ()  # each experiment's own, if there are several

    @property
    def experiments(self) -> tuple["Measure", ...]:
        return self.parts or (self,)

    @cached_property
    def ends(self) -> Array:
        """The median and the ends of the central 95 % interval."""
        return interval(self.draws)

    @cached_property
    def known(self) -> bool:
        """Whether its interval lies within the tested doses, if it is a dose."""
        finite = np.isfinite(self.ends).all()
        return bool(finite and (self.change == "difference" or self.ends[1] > 0))

    @property
    def scatter(self) -> float:
        """How much experiments usually differ, on the scale of `scaled`."""
        return across.LOG_SCATTER if self.change == "ratio" else across.SHARE_SCATTER

    def scaled(self, values: Array) -> Array:
        """On the scale where experiments scatter normally."""
        if self.change == "difference":
            return values
        with np.errstate(divide="ignore"):
            return np.log(values)

    def unscaled(self, values: Array) -> Array:
        return np.exp(values) if self.change == "ratio" else values

    @cached_property
    def observed(self) -> across.Observed:
        """One experiment's draws as a value with its error, or as a bound."""
        # The median, so that a ratio and its t-test can be checked from the printed values.
        draws, middle = self.scaled(self.draws), float(self.scaled(self.ends)[0])
        if np.isfinite(draws).all():
            return across.Observed(middle, float(draws.std()))
        edges = self.scaled(np.array(self.tested))
        if np.isinf(middle):
            return across.Observed(float(edges[int(middle > 0)]), 0.0, 1 if middle > 0 else -1)
        # Part of the posterior lies beyond the doses, so its other side has to tell its width.
        reach = np.abs(np.quantile(draws.clip(*edges), (0.16, 0.84)) - middle)
        return across.Observed(middle, float(reach.max()))

    @property
    def by_experiment(self) -> dict[str, across.Observed]:
        names = [part.experiment for part in self.experiments]
        return dict(zip(names, _observed(self.experiments), strict=True))


def _observed(parts: Sequence[Measure]) -> list[across.Observed]:
    """What the trade-off leaves open is alike in all experiments, so it must not average out."""
    widening = np.sqrt(len(parts)) if parts[0].parameter in _TRADED_OFF else 1
    return [one.observed._replace(deviation=widening * one.observed.deviation) for one in parts]


def across_experiments(parts: Sequence[Measure], fit: Fit) -> Measure:
    """The typical value of a measure that each of `fit`'s experiments gave."""
    first = parts[0]
    if len(parts) == 1 or all(part.fixed for part in parts):
        return first
    estimate = across.typical(_observed(parts), first.scatter)
    levels = fit.random(first.label).permutation(_TYPICAL_DRAWS) + 0.5
    draws = first.unscaled(estimate.quantiles(levels / _TYPICAL_DRAWS))
    if estimate.side:
        draws[:] = np.inf if estimate.side > 0 else 0
    lows, highs = zip(*(part.tested for part in parts), strict=True)
    # "More than" must hold for every experiment, so it takes the narrowest range.
    tested = (max(lows), min(highs)) if estimate.side else (min(lows), max(highs))
    if first.change == "ratio":
        bounds = (0.0, np.inf)
        draws = np.where(draws < tested[0], 0, np.where(draws > tested[1], np.inf, draws))
    else:
        bounds, draws = first.bounds, draws.clip(*first.bounds)
    return replace(
        first, draws=draws, bounds=bounds, tested=tested, experiment="", parts=tuple(parts)
    )


def joined(by_experiment: Sequence[Mapping[str, Measure]], fit: Fit) -> dict[str, Measure]:
    """Each measure across those experiments that have it."""
    keys = dict.fromkeys(key for own in by_experiment for key in own)
    return {
        key: across_experiments([own[key] for own in by_experiment if key in own], fit)
        for key in keys
    }


@remembered
def potency(fit: Fit, schedule: Schedule, span: Span | None = None) -> dict[str, Measure]:
    """IC50, IC90, maximal effect, area, and GR50 and GRmax where the controls' growth is known.

    Those that depend on the range of doses are read over `span`, or else over the doses that all
    experiments cover. They are left out if there are none.
    """
    experiments, found = experiments_at(fit, schedule), []
    span = span or shared_range(part for part, _ in experiments)
    for part, own in experiments:
        tested, draws = tested_range(part), potency_draws(part, own)
        assert tested
        shared = draws if span == tested else potency_draws(part, own, span) if span else {}
        measures = {}
        for name in draws:
            if name in DOSES:
                one = Measure(name, draws[name], unit=fit.dose_unit, tested=tested)
            elif name in shared:
                one = Measure(name, shared[name], bounds=_NATURAL_BOUNDS[name], change="difference")
            else:
                continue
            measures[name] = replace(one, experiment=part.experiment)
        found.append(measures)
    return joined(found, fit)


@remembered
def parameters(fit: Fit) -> dict[str, Measure]:
    """The estimated parameters by name, those of the noise too."""
    if fit.parts:
        return joined([parameters(part) for part in fit.parts], fit)
    values, found = fit.draws(min(COMPARED_DRAWS, fit.weights.size)), {}
    for name, quantity in fit.quantities.items():
        is_share = quantity.bounds[1] == 1 and not quantity.log
        found[name] = Measure(
            quantity.label,
            values[name],
            quantity.symbol,
            fit.dose_unit if quantity.unit == "µM" else quantity.unit,
            fit.bounds[name],
            name,
            "difference" if is_share else "ratio",
            experiment=fit.experiment,
        )
    return found


def parameter_interval(fit: Fit, name: str) -> Array:
    return parameters(fit)[name].ends if fit.parts else fit.interval(name)


def _ic50s(fit: Fit) -> list[Measure]:
    """At the lowest support dose: for each treatment time if they are few, or else the longest."""
    tested, found = tested_schedules(fit), []
    lowest = [schedule for schedule in tested if schedule[0] == tested[0][0]]
    for schedule in lowest if len(lowest) <= 3 else lowest[-1:]:
        if ic50 := potency(fit, schedule).get(IC50):
            label = f"IC50 at {schedule.treatment_h:g} h"
            if sum(other.treatment_h == schedule.treatment_h for other in lowest) > 1:
                label += f" + {schedule.growth_h:g} h"
            if schedule.support_dose_uM:
                label += f" with {dose_in_words(schedule.support_dose_uM, fit.support_dose_unit)}"
            found.append(replace(ic50, label=label))
    return found


def _restated(fit: Fit) -> dict[str, Measure]:
    values, found = fit.draws(min(COMPARED_DRAWS, fit.weights.size)), []
    if "initial_stress" in fit.fixed:
        quantity = fit.model.quantities()["initial_stress"]
        constant = values["initial_stress"]
        found.append(
            Measure(quantity.label, constant, quantity.symbol, change="difference", fixed=True)
        )
    if "damping" in fit.samples:
        strength = 1 / values["damping"]
        found.append(
            Measure("Damping strength", strength, "1/c_{damp}", "", (1, np.inf), primary=False)
        )
    return {one.label: replace(one, experiment=fit.experiment) for one in found}


@remembered
def measures(fit: Fit) -> dict[str, Measure]:
    """What the paper compares between conditions, by label."""
    found = _ic50s(fit) + [one for name, one in parameters(fit).items() if name not in NOISE]
    restated = joined([_restated(part) for part in fit.experiments], fit)
    return {measure.label: measure for measure in found} | restated


@remembered
def parameter_density(fit: Fit, name: str) -> Density:
    return _density(parameters(fit)[name]) if fit.parts else fit.density(name)


@remembered
def marginal(fit: Fit, label: str) -> Density:
    """The truncated KDE of a known measure, on the linear scale."""
    measure = measures(fit)[label]
    return parameter_density(fit, measure.parameter) if measure.parameter else _density(measure)


def _density(measure: Measure) -> Density:
    return truncated_kde(measure.draws[np.isfinite(measure.draws)], bounds=measure.bounds)


def cross_validated(estimates: Array) -> tuple[float, float]:
    if not len(estimates):
        return np.nan, np.nan
    half = 1.96 * estimates.std(ddof=1) / np.sqrt(len(estimates))
    return estimates.mean() - half, estimates.mean() + half


def experiment_count(fit: Fit, measure: Measure | None = None) -> int:
    """How many experiments stand behind a fit or one of its measures, pooled or not."""
    if fit.options.pools_wells:
        return int(fit.wells["experiment"].nunique())
    return len((measure or fit).experiments)
