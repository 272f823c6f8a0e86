"""The moments of a study that the page shows however quickly the study runs.

An ordinary study can be over before the browser has painted twice. So a few early steps are kept:
of the first run, in which the violins narrow, and of the first run that can be compared with it,
which fills the boxplots.
"""

import threading
from collections import Counter, deque

from esl.calibration.result import Result
from esl.calibration.run import Run
from esl.calibration.study import Progress
from esl.data import Condition
from esl.smc import Snapshot

_FIRST_STEPS, _COMPARED_STEPS = (0, 1, 3, 7), (1, 4)


def _are_compared(one: Condition, other: Condition) -> bool:
    return one != other and other in (
        one._replace(cell_line=other.cell_line),
        one._replace(environment=other.environment),
    )


class Opening:
    """`watch` takes every snapshot, on any thread, and `frames` holds the kept ones in order."""

    def __init__(self, result: Result, conditions: int) -> None:
        self.result = result  # the conditions finished so far
        self.frames: deque[Progress] = deque()
        self._conditions, self._lock = conditions, threading.Lock()
        self._first: Run | None = None
        self._compared: Run | None = None
        self._steps: Counter[Run] = Counter()
        self._first_condition: dict[str, tuple[Run, Snapshot]] = {}  # by experiment

    def watch(self, run: Run, snapshot: Snapshot) -> None:
        with self._lock:
            first = self._first = self._first or run
            if run.condition == first.condition:
                known = self._first_condition.get(run.experiment)
                if known is None or known[0] is run:
                    self._first_condition[run.experiment] = (run, snapshot)
            elif self._compared is None and _are_compared(first.condition, run.condition):
                self._compared = run
            if run is first:
                self._keep(run, _FIRST_STEPS, (run, snapshot))
            elif run is self._compared:
                self._keep(run, _COMPARED_STEPS, *self._first_condition.values(), (run, snapshot))

    def _keep(self, run: Run, steps: tuple[int, ...], *sampling: tuple[Run, Snapshot]) -> None:
        if self._steps[run] in steps:
            result = self.result
            finished = {fit.condition for fit in result.fits}
            sampling = tuple(one for one in sampling if one[0].condition not in finished)
            self.frames.append(Progress(result, 0, None, self._conditions, sampling))
        self._steps[run] += 1
