"""One SMC run on one condition: the piece of work that a thread or a cluster's worker does."""

import hashlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from threading import Event
from typing import NamedTuple

import numpy as np
import pandas as pd

from esl.calibration.likelihood import Likelihood
from esl.calibration.options import Options
from esl.calibration.ranking import ranking_design, resistance
from esl.calibration.ridge import ridge_shear
from esl.calibration.space import Carried, Space, build_space
from esl.data import Condition
from esl.models import model_named
from esl.numerics import Array
from esl.smc import Snapshot, Target, sample_by_data_splitting, sample_guided
from esl.smc.resampling import RESAMPLERS
from esl.smc.step_size import STEP_SIZE_RULES


class StoppedError(Exception):
    """The run was told to stop."""


@dataclass(frozen=True, eq=False)
class Run:
    condition: Condition
    model: str
    data: pd.DataFrame
    options: Options
    penalty: Carried | float | None
    particles: int
    seed: int
    number: int
    experiment: str = ""
    support_doses: tuple[float, ...] | None = None  # the condition's, of which it may lack some

    @cached_property
    def space(self) -> Space:
        model = model_named(self.model)
        return build_space(model, self.data, self.options, self.penalty, self.support_doses)

    def target(self, stop: Event | None = None) -> Target:
        space, model = self.space, model_named(self.model)
        likelihood = Likelihood(model, space, self.data, self.options)

        def log_likelihood(particles: Array, batches: range) -> Array:
            blocks = []
            for block in likelihood.blocks(np.ascontiguousarray(particles), batches):
                if stop and stop.is_set():
                    raise StoppedError
                blocks.append(block)
            return np.concatenate(blocks) if len(blocks) > 1 else blocks[0]

        support_rows = [
            row
            for row, coordinate in enumerate(space.coordinates)
            if coordinate.needs in ("support_drug", "both")
        ]
        resets = {likelihood.unsupported_batches: support_rows}
        doses = ranking_design(self.data)
        return Target(
            space.prior,
            log_likelihood,
            likelihood.batches,
            resets,
            doses and (lambda particles: resistance(model, doses, space.values(particles))),
            ridge_shear(space, self.data),
        )

    def snapshots(self, stop: Event | None = None) -> Iterator[Snapshot]:
        # Keyed by name, a condition's result depends neither on the workers nor on its neighbours.
        names = (*self.condition, self.model, *filter(None, [self.experiment]))
        key = hashlib.sha256(repr(names).encode()).digest()
        seed = np.random.SeedSequence([self.seed, self.number, int.from_bytes(key[:16])])
        target, resample = self.target(stop), RESAMPLERS[self.options.resampling]
        if self.options.sampler == "guided":
            return sample_guided(target, self.particles, seed, resample)
        step_size = STEP_SIZE_RULES[self.options.step_size]
        return sample_by_data_splitting(target, self.particles, seed, resample, step_size)


Watch = Callable[[Run, Snapshot], None]


class Outcome(NamedTuple):
    particles: Array
    log_evidence: float
    seconds: float


def perform(run: Run, stop: Event | None = None, watch: Watch | None = None) -> Outcome:
    start = time.perf_counter()
    for snapshot in run.snapshots(stop):
        if watch:
            watch(run, snapshot)
    return Outcome(snapshot.particles, snapshot.log_evidence, time.perf_counter() - start)


def attempt(run: Run, stop: Event | None = None, watch: Watch | None = None) -> Outcome | Exception:
    """A run's own error is returned, so whatever its future raises is the executor's fault."""
    try:
        return perform(run, stop, watch)
    except Exception as error:
        return error
