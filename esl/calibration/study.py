"""A study: every condition's runs, with each reference environment ahead of those that need it."""

import asyncio
import logging
import time
from collections import defaultdict, deque
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from queue import Empty, SimpleQueue
from threading import Event

from esl.calibration.budget import with_budget
from esl.calibration.checkpoints import Checkpoints
from esl.calibration.executors import local_executor
from esl.calibration.fit import Fit
from esl.calibration.plan import Plan, provisional_fit
from esl.calibration.result import Result
from esl.calibration.run import Outcome, Run, Watch, attempt
from esl.calibration.settings import Settings
from esl.calibration.space import check_custom_priors
from esl.data import Condition, Measurements
from esl.errors import InputError
from esl.models import model_named
from esl.smc import Snapshot

_TICK_SECONDS = 0.1
_MOST_UNDER_WAY = 256  # conditions: enough to keep a cluster busy, and few enough to hold


class LostWorkersError(InputError):
    """The cluster or the worker processes broke down, which is no condition's fault."""

    def __init__(self, cause: BaseException) -> None:
        super().__init__(
            f"The scheduler or its workers were lost ({type(cause).__name__}), so the "
            "calibration stopped. Check that they are running, and have memory and ESL."
        )


@dataclass(frozen=True, eq=False)
class Progress:
    """An immutable picture of a study. `result` holds the conditions finished so far."""

    result: Result
    fraction: float
    seconds_left: float | None
    conditions: int
    sampling: tuple[tuple[Run, Snapshot], ...] = ()

    def counted(self, done: int) -> str:
        return f"{done} of {self.conditions} condition{'s' if self.conditions > 1 else ''}"

    @property
    def in_words(self) -> str:
        done = len(self.result.fits) + len(self.result.failures)
        text, left = self.counted(done), self.seconds_left
        if left is None or done == self.conditions:
            return text
        return (
            f"{text}, about {f'{left / 60:.0f} min' if left > 90 else f'{left + 0.5:.0f} s'} left"
        )

    @cached_property
    def provisional(self) -> tuple[Fit, ...]:
        """The conditions under way, each experiment as its most advanced run has it."""
        under_way = defaultdict(list)
        for run, snapshot in self.sampling:
            under_way[run.condition].append((run, snapshot))
        wells = self.result.measurements.wells
        return tuple(provisional_fit(wells(one), now) for one, now in under_way.items())


def references(conditions: Sequence[Condition], environment: str | None) -> dict:
    """Each condition's reference: the same cell line and drugs, in the reference environment."""
    if environment is None:
        return {}
    candidates = [condition for condition in conditions if condition.environment == environment]
    if not candidates:
        known = ", ".join(filter(None, dict.fromkeys(other.environment for other in conditions)))
        raise InputError(
            f"The reference environment {environment!r} is not among the conditions"
            + (f". Choose from {known}." if known else ", which name no environment.")
        )
    # The penalty belongs to the cells, so other drugs serve where the same ones were not tested.
    by_line = {candidate.cell_line: candidate for candidate in reversed(candidates)}
    exact, found = set(candidates), {}
    for condition in conditions:
        if condition.environment != environment and condition.cell_line in by_line:
            same = condition._replace(environment=environment)
            found[condition] = same if same in exact else by_line[condition.cell_line]
    return found


def run_study(
    measurements: Measurements,
    settings: Settings,
    *,
    conditions: Sequence[Condition] | None = None,
    executor: Executor | None = None,
    checkpoints: Checkpoints | None = None,
    stop: Event | None = None,
    watch: Watch | None = None,
) -> Generator[Progress, None, None]:
    """Yield progress many times a second, and last the whole result.

    Setting `stop` or closing the generator ends the runs. A condition that fails is recorded and
    the others go on, but a fault of the executor raises `LostWorkersError`. Conditions that
    `checkpoints` already holds are not calibrated again, and an unfinished study leaves all of its
    finished ones there.
    `watch` gets every snapshot of a local run, on that run's thread.
    """
    with nullcontext(executor) if executor else local_executor() as workers:
        chosen = list(measurements.conditions if conditions is None else conditions)
        settings = with_budget(settings, measurements, chosen)
        study = _Study(measurements, settings, chosen, workers, checkpoints, watch)
        try:
            while study.unfinished and not (stop and stop.is_set()):
                study.submit()
                yield study.progress()
                study.collect()
                if checkpoints and checkpoints.due and study.unfinished:
                    checkpoints.save()
        finally:
            study.cancel()
            if checkpoints and study.unfinished:
                checkpoints.save()
        yield study.progress()


class _Study:
    def __init__(
        self,
        measurements: Measurements,
        settings: Settings,
        conditions: list[Condition],
        executor: Executor,
        checkpoints: Checkpoints | None,
        watch: Watch | None,
    ) -> None:
        if not conditions:
            raise InputError("There is no condition to calibrate.")
        lines = {condition.cell_line for condition in measurements.conditions}
        if unknown := set(settings.cell_lines) - lines:
            raise InputError(f"The settings name a cell line that the data lack: {unknown.pop()}.")
        experiments = set(measurements.table["experiment"])
        for options in map(settings.options_for, ("", *settings.cell_lines)):
            if unknown := set(options.omitted_experiments) - experiments:
                known = ", ".join(sorted(experiments - {""})) or "none"
                raise InputError(
                    f"There is no experiment {unknown.pop()!r} to leave out. The data name {known}."
                )
            for model in options.models:
                check_custom_priors(options.custom_priors, model_named(model))
        self.measurements, self.settings, self.conditions = measurements, settings, conditions
        self.executor, self.checkpoints, self.watch = executor, checkpoints, watch
        self.references = references(conditions, settings.reference_environment)
        self.dependents = defaultdict(list)
        for condition, reference in self.references.items():
            self.dependents[reference].append(condition)
        self.fits = checkpoints.load(measurements, settings) if checkpoints else {}
        self.failures: dict[Condition, str] = {}
        self.unfinished = set(conditions) - set(self.fits)
        self.futures: dict[Condition, dict[Run, Future[Outcome | Exception]]] = {}
        self.plans: dict[Condition, Plan] = {}
        self.done: SimpleQueue[Condition] = SimpleQueue()
        self.latest: dict[Run, Snapshot] = {}
        self.stop, self.began, self.workload = Event(), time.monotonic(), len(self.unfinished)
        self.ready = deque(
            condition
            for condition in conditions
            if condition in self.unfinished
            and (condition not in self.references or self.references[condition] in self.fits)
        )

    def submit(self) -> None:
        """Hand out conditions for a moment. A screen's would take long to plan all at once."""
        end = time.monotonic() + _TICK_SECONDS
        while self.ready and len(self.plans) < _MOST_UNDER_WAY and time.monotonic() < end:
            self._submit(self.ready.popleft())

    def _submit(self, condition: Condition) -> None:
        try:
            reference = (
                self.fits[self.references[condition]] if condition in self.references else None
            )
            plan = Plan(condition, self.measurements.wells(condition), self.settings, reference)
        except InputError as error:
            self._fail(condition, str(error))
            return
        # Only threads can share the stop flag and their snapshots.
        local = isinstance(self.executor, ThreadPoolExecutor)
        shared = (self.stop, self._note) if local else ()
        try:
            futures = {run: self.executor.submit(attempt, run, *shared) for run in plan.runs}
        except Exception as error:
            raise LostWorkersError(error) from error
        self.plans[condition], self.futures[condition] = plan, futures
        for future in futures.values():
            future.add_done_callback(partial(_announce, self.done, condition))

    def _note(self, run: Run, snapshot: Snapshot) -> None:
        self.latest[run] = snapshot
        if self.watch:
            self.watch(run, snapshot)

    def collect(self) -> None:
        """Finish conditions as their runs end, for a moment or until more can be handed out."""
        end = time.monotonic() + _TICK_SECONDS
        with suppress(Empty):
            while self.futures and (left := end - time.monotonic()) > 0:
                has_room = self.ready and len(self.plans) < _MOST_UNDER_WAY
                self._finish(self.done.get(timeout=0 if has_room else left))

    def _finish(self, condition: Condition) -> None:
        futures = self.futures.get(condition)
        if not futures or not all(future.done() for future in futures.values()):
            return
        try:
            attempts = {run: future.result() for run, future in futures.items()}
        except (Exception, asyncio.CancelledError) as error:  # Dask raises either
            raise LostWorkersError(error) from error
        del self.futures[condition]
        for run in futures:
            self.latest.pop(run, None)
        try:
            fit = self.plans.pop(condition).fit(attempts)
        except InputError as error:
            self._fail(condition, str(error))
        except Exception as error:  # one condition's trouble must not end a whole screen
            logging.getLogger(__name__).debug("%s failed", condition.label, exc_info=True)
            self._fail(condition, f"The calibration broke down ({type(error).__name__}: {error}).")
        else:
            self.fits[condition] = fit
            self.unfinished.discard(condition)
            self.ready.extend(one for one in self.dependents[condition] if one in self.unfinished)
            if self.checkpoints:
                self.checkpoints.add(fit, self.measurements, self.settings)

    def _fail(self, condition: Condition, message: str) -> None:
        self.failures[condition] = message
        self.unfinished.discard(condition)
        for dependent in self.dependents[condition]:
            if dependent in self.unfinished:
                self._fail(dependent, f"Its reference environment, {condition.label}, failed.")

    def cancel(self) -> None:
        self.stop.set()
        for futures in self.futures.values():
            for future in futures.values():
                future.cancel()

    def progress(self) -> Progress:
        done, leading = float(self.workload - len(self.unfinished)), {}
        for run, snapshot in sorted(self.latest.copy().items(), key=lambda item: item[1].progress):
            done += snapshot.progress / len(self.futures[run.condition])
            leading[run.condition, run.experiment] = (run, snapshot)
        left = (time.monotonic() - self.began) * (self.workload / done - 1) if done else None
        fits = tuple(
            self.fits[condition] for condition in self.conditions if condition in self.fits
        )
        return Progress(
            Result(self.measurements, self.settings, fits, dict(self.failures)),
            1 - (self.workload - done) / len(self.conditions),
            left,
            len(self.conditions),
            tuple(leading.values()),
        )


def _announce(queue: SimpleQueue[Condition], condition: Condition, _: Future) -> None:
    queue.put(condition)
