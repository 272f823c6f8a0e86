"""How one measure differs between two conditions.

The estimate, its interval, the probability, the call and the stars all come from one posterior, so
they cannot contradict each other.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr, stdtr

from esl.analysis import across
from esl.analysis.common import CERTAIN, certainty, interval
from esl.analysis.measures import Measure
from esl.analysis.significance import (
    LEVELS,
    REPEATS,
    Check,
    check_marginals,
    check_repeated_studies,
    probability_greater,
)
from esl.calibration.density import INTERVAL
from esl.numerics import Array

HIGHER, LOWER, UNCLEAR, ONE_EXPERIMENT = "higher", "lower", "unclear", "one experiment"
MOST_FURTHER_EXPERIMENTS, _PROBABLY = 12, 0.8
UNKNOWN = np.full(3, np.nan)


@dataclass(frozen=True, eq=False)
class Change:
    """From `before` to `after`, judged by the scatter between experiments."""

    before: Measure
    after: Measure
    repeats: int = REPEATS  # of the significance check

    @property
    def arms(self) -> tuple[Measure, Measure]:
        return self.before, self.after

    @cached_property
    def _estimate(self) -> across.Estimate | None:
        after, before = self.after.by_experiment, self.before.by_experiment
        return across.difference(after, before, self.after.scatter)

    @property
    def side(self) -> int:
        """+1 if the change is more than its estimate, and −1 if less: a dose was out of range."""
        return self._estimate.side if self._estimate else 0

    def _quantiles(self) -> Array:
        return self._estimate.quantiles(INTERVAL) if self._estimate else UNKNOWN

    def _probability(self) -> float:
        return self._estimate.probability_above(0) if self._estimate else np.nan

    @cached_property
    def ends(self) -> Array:
        """The ratio or difference with its 95 % interval, which is open on the side of a bound."""
        middle, low, high = self._quantiles()
        ends = [middle, -np.inf if self.side < 0 else low, np.inf if self.side > 0 else high]
        return self.after.unscaled(np.array(ends))

    @cached_property
    def probability(self) -> float:
        """That `after` is higher. A bound is no evidence against the side on which it is open."""
        low, high = (0.5 if self.side > 0 else 0), (0.5 if self.side < 0 else 1)
        return float(np.clip(self._probability(), low, high))

    @property
    def is_repeated(self) -> bool:
        return min(len(self.before.experiments), len(self.after.experiments)) > 1

    @property
    def call(self) -> str:
        if not self.is_repeated:
            return ONE_EXPERIMENT
        if self.probability >= CERTAIN:
            return HIGHER
        return LOWER if self.probability <= 1 - CERTAIN else UNCLEAR

    @property
    def is_clear(self) -> bool:
        return self.call in (HIGHER, LOWER)

    @property
    def certainty(self) -> str:
        return "clear" if self.is_clear else self.call

    @property
    def stars(self) -> str:
        """As for a two-sided p-value, from the probability of the other direction."""
        doubt = 2 * min(self.probability, 1 - self.probability) if self.is_clear else 1
        return next((stars for stars, level in LEVELS.items() if doubt <= level), "")

    @property
    def significance(self) -> str:
        return self.stars or ("not significant" if self.is_repeated else ONE_EXPERIMENT)

    @cached_property
    def pairs(self) -> list[str]:
        """The experiments in which the two arms are compared with each other."""
        return across.paired_experiments(self.after.by_experiment, self.before.by_experiment)

    @cached_property
    def by_experiment(self) -> dict[str, across.Observed]:
        """Each experiment's own change, or unpaired its distance from the typical `before`."""
        after, before = self.after.by_experiment, self.before.by_experiment
        usual = across.typical(list(before.values()), self.before.scatter)
        centre = across.Observed(float(usual.quantiles(0.5)), 0.0, usual.side)
        changes = {
            name: across.minus(after[name], before[name] if self.pairs else centre)
            for name in self.pairs or after
        }
        return {name: change for name, change in changes.items() if change}

    @cached_property
    def t_test_p(self) -> float:
        """Student's two-sided t-test on the experiments' values, logarithms for a ratio.

        It is paired where the comparison is. NaN with one experiment, or if a value is a bound.
        """
        arms = [self.after.by_experiment, self.before.by_experiment]
        if self.pairs:
            shared = [name for name in arms[0] if name in arms[1]]
            arms = [{name: arm[name] for name in shared} for arm in arms]
        if min(map(len, arms)) < 2 or any(one.side for arm in arms for one in arm.values()):
            return np.nan
        after, before = (np.array([one.mean for one in arm.values()]) for arm in arms)
        samples = [after - before] if self.pairs else [after, before]
        degrees = sum(len(sample) - 1 for sample in samples)
        variance = sum(len(sample) * sample.var() for sample in samples) / degrees
        error = np.sqrt(variance * sum(1 / len(sample) for sample in samples))
        gap = abs(after.mean() - before.mean())
        return float(2 * stdtr(degrees, -gap / error)) if error else np.nan

    @property
    def _well_variance(self) -> float:
        """What the wells' noise adds to one experiment's difference."""
        arms = (self.after.by_experiment, self.before.by_experiment)
        return float(sum(np.mean([one.deviation**2 for one in arm.values()]) for arm in arms))

    @cached_property
    def check(self) -> Check | None:
        """The p-values that fresh studies of several sizes would give."""
        if not self._estimate:
            return None
        random = np.random.default_rng(0)
        changes, scatters = self._estimate.draws(self.repeats, random)
        # A bound on the far side of zero says nothing of the change's size.
        changes = np.where(self.side * changes < 0, 0, changes)
        deviations = np.sqrt(2 * scatters**2 + self._well_variance)
        return check_repeated_studies(changes / deviations, bool(self.pairs), random)

    @cached_property
    def further_experiments(self) -> int | None:
        """How many more of each arm would probably make it clear, if it is as large as it looks.

        None if that takes more than a lab would do, or if more doses are needed instead.
        """
        if not self._estimate or self.side:
            return None
        middle, low, high = self._quantiles()
        typical_scatter = np.exp(self._estimate.weights @ np.log(self._estimate.scatters))
        counts = np.arange(1, MOST_FURTHER_EXPERIMENTS + 1)
        added = counts / (2 * typical_scatter**2 + self._well_variance)  # precision
        total = added + (2 * 1.96 / (high - low)) ** 2
        # The estimate will move by √added / total, and must end 1.96 / √total away from zero.
        chances = ndtr((abs(middle) - 1.96 / np.sqrt(total)) * total / np.sqrt(added))
        return next((int(count) for count in counts[chances >= _PROBABLY]), None)


def _differences(before: Measure, after: Measure) -> Array:
    """Draw by draw, of logarithms for a ratio. A dose out of range is put at its end."""
    count = min(len(before.draws), len(after.draws))
    first, second = (
        one.scaled(one.draws.clip(*one.tested) if one.change == "ratio" else one.draws)[:count]
        for one in (before, after)
    )
    return second - first


class PooledChange(Change):
    """As in the paper: all wells count as independent, and two posteriors are compared."""

    is_repeated = True
    t_test_p = np.nan
    further_experiments = None

    @property
    def pairs(self) -> list[str]:  # type: ignore[override]
        return []

    @property
    def by_experiment(self) -> dict[str, across.Observed]:  # type: ignore[override]
        return {}

    @cached_property
    def _change(self) -> across.Observed | None:
        return across.minus(self.after.observed, self.before.observed)

    @property
    def side(self) -> int:
        return self._change.side if self._change else 0

    def _quantiles(self) -> Array:
        if not self._change:
            return UNKNOWN
        return interval(_differences(self.before, self.after))

    def _probability(self) -> float:
        return probability_greater(self.after.draws, self.before.draws) if self._change else np.nan

    @property
    def certainty(self) -> str:
        return UNCLEAR if np.isnan(self.probability) else certainty(self.probability)

    @cached_property
    def check(self) -> Check:
        return check_marginals(self.after.draws, self.before.draws, self.repeats)

    @property
    def stars(self) -> str:
        return self.check.stars

    @property
    def significance(self) -> str:
        return self.check.verdict


def change_as_measure(before: Measure, after: Measure) -> Measure:
    """The change as a measure of its own: in each experiment that has both, or else overall."""
    first = {part.experiment: part for part in before.experiments}
    shared = [(first[one.experiment], one) for one in after.experiments if one.experiment in first]

    def change(start: Measure, end: Measure) -> Measure:
        draws = end.unscaled(_differences(start, end))
        return replace(end, draws=draws, tested=(0, np.inf), parts=())

    parts = tuple(change(*pair) for pair in shared)
    return replace(change(before, after), parts=parts if len(parts) > 1 else ())


class SecondChange(Change):
    """A difference of two differences, each of which scatters √2 times as much as one value."""

    @cached_property
    def _estimate(self) -> across.Estimate | None:
        after, before = self.after.by_experiment, self.before.by_experiment
        return across.difference(after, before, np.sqrt(2) * self.after.scatter)
