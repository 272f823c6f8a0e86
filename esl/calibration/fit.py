"""The posterior of one condition."""

import copy
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import logsumexp

from esl.calibration.density import INTERVAL, Density, truncated_kde, weighted_quantiles
from esl.calibration.likelihood import design_of, without_omitted
from esl.calibration.noise import NOISE, log_expected
from esl.calibration.options import Options
from esl.calibration.ranking import ranking_design, resistance
from esl.data import Condition
from esl.data.dose_units import MOLAR
from esl.models import Model, model_named
from esl.models.design import Values
from esl.models.parameters import Quantity
from esl.numerics import Array
from esl.smc.resampling import systematic

Answer = TypeVar("Answer")
DRAWS = 2000  # enough for the 2.5 % quantile of a derived quantity


def pooled_evidence(runs: Array | list[float]) -> tuple[float, float | None]:
    """The log of the runs' mean evidence, and its standard error if there are several."""
    error = float(np.std(runs, ddof=1) / np.sqrt(len(runs))) if len(runs) > 1 else None
    return float(logsumexp(runs) - np.log(len(runs))), error


@dataclass(frozen=True, eq=False)
class Fit:
    """The calibration of one experiment, or of a condition that joins several as its `parts`.

    `samples` and `weights` have one row per run. The weights of all runs sum to one. A joined fit's
    samples span its experiments; estimates for the condition come from `esl.analysis.measures`.
    """

    condition: Condition
    model_key: str
    options: Options
    wells: pd.DataFrame  # outliers and omitted doses included
    support_doses: tuple[float, ...]
    samples: Mapping[str, Array]
    weights: Array
    fixed: Mapping[str, float]
    prior_samples: Mapping[str, Array]
    priors: Mapping[str, str]  # in words
    bounds: Mapping[str, tuple[float, float]]
    evidence: Mapping[str, list[float]]  # each run's log evidence, for every model that was tried
    sampling_seconds: float = 0.0
    reference: Condition | None = None
    provisional: bool = False  # still on its way from the prior
    experiment: str = ""
    outliers: tuple[int, ...] = ()  # the places in `wells` of those that were left out
    parts: tuple["Fit", ...] = ()
    lost: Mapping[str, str] = field(default_factory=dict)  # experiments left out, and why
    _memory: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def experiments(self) -> tuple["Fit", ...]:
        """The fits of single experiments. Pooled wells count as one."""
        return self.parts or (self,)

    @property
    def dose_unit(self) -> str:
        return str(self.wells["dose_unit"].iloc[0])

    @property
    def support_dose_unit(self) -> str:
        return str(self.wells["support_dose_unit"].iloc[0])

    @property
    def model(self) -> type[Model]:
        return model_named(self.model_key).at(self.support_doses)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The estimated parameters, in the model's order."""
        known = self.model.quantities() | NOISE
        found = {name: quantity for name, quantity in known.items() if name in self.samples}
        for name, quantity in found.items():
            if quantity.label.endswith(MOLAR) and self.support_dose_unit != MOLAR:
                found[name] = relabelled = copy.copy(quantity)
                relabelled.owner = None  # the model's own label is shared, and must stay
                relabelled.label = quantity.label.removesuffix(MOLAR) + self.support_dose_unit
        return found

    @cached_property
    def fitted_wells(self) -> pd.DataFrame:
        wells = self.wells.drop(self.outlier_wells.index) if self.outliers else self.wells
        return without_omitted(wells, self.options)

    @property
    def outlier_wells(self) -> pd.DataFrame:
        return self.wells.iloc[list(self.outliers)]

    @property
    def has_combinations(self) -> bool:
        """Whether any fitted well got both drugs."""
        return bool((self.fitted_wells[["dose_uM", "support_dose_uM"]] > 0).all(axis=1).any())

    @property
    def log_evidence(self) -> float:
        return pooled_evidence(self.evidence[self.model_key])[0]

    def interval(self, name: str) -> Array:
        """The median and the ends of the central 95 % interval."""
        sample, weights = self.samples[name].ravel(), self.weights.ravel()
        return self.recall(("interval", name), weighted_quantiles, sample, weights, INTERVAL)

    def density(self, name: str, weights: Array | None = None) -> Density:
        sample, bounds = self.samples[name].ravel(), self.bounds[name]
        if weights is not None:
            return truncated_kde(sample, weights.ravel(), bounds)
        return self.recall(("density", name), truncated_kde, sample, self.weights.ravel(), bounds)

    def recall(self, key: Hashable, compute: Callable[..., Answer], *arguments: Any) -> Answer:
        """Keep an answer with the fit, so that it is computed once and freed with it."""
        if key not in self._memory:
            self._memory[key] = compute(*arguments)
        return self._memory[key]

    def leave_one_run_out(self) -> Iterator[Array]:
        """The weights with each run left out in turn. None for a single run."""
        runs = len(self.weights)
        for run in range(runs if runs > 1 else 0):
            # A single run is never reweighted.
            weights = self.weights.copy() if runs > 2 else np.ones_like(self.weights)
            weights[run] = 0
            yield weights / weights.sum()

    def random(self, purpose: str = "") -> np.random.Generator:
        """Seeded by the names, so that answers repeat, and two fits' draws are independent."""
        names = "\0".join(self.condition) + self.experiment + purpose
        return np.random.default_rng([0, *names.encode()])

    def draws(self, count: int = DRAWS, weights: Array | None = None) -> Values:
        """Equally weighted draws in random order, the same ones each time."""
        if weights is None:
            return self.recall(("draws", count), self.draws, count, self.weights)
        shuffled = self.options.sampler == "guided" and not self.parts
        if shuffled and count == weights.size and weights.min() == weights.max():
            # They are such draws already, and a screen has no room for a copy.
            return self.values_of({name: one.ravel() for name, one in self.samples.items()})
        random = self.random()
        is_large = weights.size > DRAWS and not (self.parts or self.provisional)
        order = self.recall("order", self._by_resistance) if is_large else np.arange(weights.size)
        chosen = random.permutation(order[systematic(weights.ravel()[order], count, random)])
        return self.values_of({name: one.ravel()[chosen] for name, one in self.samples.items()})

    def _by_resistance(self) -> NDArray[np.intp]:
        """Draws taken evenly from this order give the IC50's interval as well as all particles."""
        if not (design := ranking_design(self.fitted_wells)):
            return np.arange(self.weights.size)
        values = self.values_of({name: one.ravel() for name, one in self.samples.items()})
        return resistance(self.model, design, values).argsort()

    def values_of(self, columns: Mapping[str, Array]) -> Values:
        """Draws of the estimated parameters, together with the values of all the others."""
        idle = {
            name: quantity.default
            for name, quantity in self.model.declared().items()
            if not quantity.per_support_dose and name not in columns
        }
        return Values(columns, self.support_doses).replacing(**idle | dict(self.fixed))

    def viability(self, table: pd.DataFrame, values: Values | None = None) -> Array:
        """One row per row of a design table, one column per posterior draw."""
        design = design_of(table)
        values = self.draws() if values is None else values
        return np.exp(log_expected(self.model, values, design))[design.rows]

    @cached_property
    def typical_experiment(self) -> "Fit":
        """The middle one by mean viability."""
        ranked = sorted(self.experiments, key=lambda part: part.fitted_wells["viability"].mean())
        return ranked[len(ranked) // 2]

    def estimate(self) -> Model:
        """The posterior medians of the typical experiment, as one model."""
        if self.parts:
            return self.typical_experiment.estimate()
        medians = {name: float(self.interval(name)[0]) for name in self.samples}
        known = self.model.quantities()
        values = {
            name: value for name, value in (medians | dict(self.fixed)).items() if name in known
        }
        return self.model(self.support_doses, **values)
