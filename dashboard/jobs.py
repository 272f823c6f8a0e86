"""A calibration in a background thread, and the queue that all visitors share.

The thread never touches the page. It publishes immutable `Progress` objects, and the page draws.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cache
from importlib import import_module

import numpy as np

from dashboard.opening import Opening
from dashboard.workspace import Workspace
from esl.calibration.budget import with_budget
from esl.calibration.executors import available_cores, load_kernels
from esl.calibration.result import Result
from esl.calibration.settings import Settings
from esl.calibration.study import Progress, run_study
from esl.data import Condition, Measurements
from esl.errors import InputError

MOST_PARTICLES = 200_000
MOST_DRAWS = 40_000_000  # particles × runs × conditions, which all stay in memory
AT_ONCE = int(os.environ.get("ESL_CALIBRATIONS_AT_ONCE", 2))
MOST_WAITING = 20
_FRAME_SECONDS = 0.8


class Queue:
    """First come, first served. The first `at_once` jobs run."""

    def __init__(self, at_once: int) -> None:
        self._at_once, self._lock = at_once, threading.Lock()
        self._jobs: list[Job] = []

    def join(self, job: "Job") -> None:
        with self._lock:
            if len(self._jobs) >= self._at_once + MOST_WAITING:
                raise InputError(
                    f"{MOST_WAITING} calibrations are waiting already. Try again later."
                )
            self._jobs.append(job)

    def leave(self, job: "Job") -> None:
        with self._lock:
            self._jobs.remove(job)

    def place(self, job: "Job") -> int:
        """1 for the next to start, and 0 for a job that is not waiting."""
        with self._lock:
            return max(self._jobs.index(job) - self._at_once + 1, 0) if job in self._jobs else 0

    def stop_all(self) -> None:
        with self._lock:
            for job in self._jobs:
                job.stop.set()


QUEUE = Queue(AT_ONCE)


def _give_way() -> None:
    """Favour the page a little; more would starve a busy server. Only Linux can, per thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 3)


class Job:
    def __init__(
        self,
        measurements: Measurements,
        settings: Settings,
        conditions: Sequence[Condition],
        workspace: Workspace | None,
        queue: Queue = QUEUE,
    ) -> None:
        settings = with_budget(settings, measurements, conditions)
        draws = settings.particles * settings.runs * len(conditions)
        if settings.particles > MOST_PARTICLES or draws > MOST_DRAWS:
            raise InputError(
                f"The dashboard takes up to {MOST_PARTICLES:,} particles, and {MOST_DRAWS:,} "
                f"over all runs and conditions; this would be {draws:,}. Use fewer, or the "
                "command line."
            )
        self.stop, self.error = threading.Event(), ""
        self.latest: Progress | None = None
        self._opening = Opening(Result(measurements, settings, ()), len(conditions))
        self._queue, self._due = queue, 0.0
        queue.join(self)
        self.thread = threading.Thread(
            target=self._run, args=(measurements, settings, conditions, workspace), name="esl-job"
        )
        self.thread.start()

    @property
    def place(self) -> int:
        return self._queue.place(self)

    @property
    def ended(self) -> bool:
        return not self.thread.is_alive() and (self.stop.is_set() or not self._opening.frames)

    def next_frame(self) -> Progress | None:
        """The newest progress, if a new picture is due.

        The opening frames all come. After them pictures are spaced out, because drawing takes the
        cores from the sampler.
        """
        opening = self._opening.frames
        if self.stop.is_set() or (not opening and time.monotonic() < self._due):
            return None
        self._due = time.monotonic() + _FRAME_SECONDS
        return opening.popleft() if opening else self.latest

    def _run(
        self,
        measurements: Measurements,
        settings: Settings,
        conditions: Sequence[Condition],
        workspace: Workspace | None,
    ) -> None:
        try:
            while self.place:
                if self.stop.wait(0.1):
                    return
            checkpoints = workspace.begin_study(measurements, settings) if workspace else None
            with ThreadPoolExecutor(available_cores(), "esl-run", _give_way) as executor:
                study = run_study(
                    measurements,
                    settings,
                    conditions=conditions,
                    executor=executor,
                    checkpoints=checkpoints,
                    stop=self.stop,
                    watch=self._opening.watch,
                )
                with closing(study):
                    for progress in study:
                        self.latest, self._opening.result = progress, progress.result
            if checkpoints and self.stop.is_set():
                checkpoints.save()
            elif workspace and progress.result.fits:
                workspace.keep_result(progress.result)
        except InputError as error:
            self.error = str(error)
        except Exception as error:
            logging.getLogger(__name__).exception("A calibration broke down")
            self.error = (
                f"The calibration broke down ({type(error).__name__}). See the server's log."
            )
        finally:
            self._queue.leave(self)


@cache
def warm_up() -> None:
    """Compile or load the kernels in the background, once, so that Start answers at once."""
    threading.Thread(target=_small_study, name="esl-warm-up", daemon=True).start()


def _small_study() -> None:
    from esl.analysis.significance import check_marginals

    _give_way()
    load_kernels()
    first, second = np.random.default_rng(0).random((2, 100))
    check_marginals(first, second, repeats=2)
    for tab in ("calibrate", "results", "export"):
        import_module(f"dashboard.views.{tab}")
    import_module("esl.figures.holoviews_plot")
    # HoloViews' first element sets off a slow search for plug-ins.
    import_module("holoviews").Contours([{"x": first, "y": second}])
