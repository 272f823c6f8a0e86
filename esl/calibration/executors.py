"""Where runs are performed: on this machine's threads or processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import pandas as pd

from esl.calibration.options import FEWEST_PARTICLES, Options
from esl.calibration.run import Run, perform
from esl.data import Condition
from esl.errors import InputError

_MOST_PROCESSES = 8  # by default: each takes memory, and the planning cannot feed many more


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_executor(workers: int | None = None) -> ThreadPoolExecutor:
    """Threads, which can be watched and stopped. The kernels release the interpreter's lock."""
    return ThreadPoolExecutor(workers or available_cores(), thread_name_prefix="esl-run")


def load_kernels() -> None:
    """Compile the sampler, or load it from the cache, by fitting one well."""
    well = {"dose_uM": 1.0, "support_dose_uM": 0.0, "treatment_h": 72.0, "growth_h": 0.0}
    data = pd.DataFrame([well | {"viability": 0.5}])
    perform(Run(Condition(), "reduced", data, Options(), None, FEWEST_PARTICLES, 0, 0))


def screen_executor(workers: int | None = None) -> Executor:
    """Processes, because short runs spend too long in Python for threads to share the cores.

    It is for a program of ESL's own that has started no thread: Linux forks, and the other systems
    import the main module again.
    """
    workers = workers or min(available_cores(), _MOST_PROCESSES)
    if workers == 1:
        return local_executor(1)
    load_kernels()  # once, and not in each process
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    return ProcessPoolExecutor(workers, context, _serve_parent)


def _serve_parent() -> None:
    """Ctrl-C is the parent's business, and a worker must not outlive a parent that is killed."""

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Dask repeats the runs of a worker that dies, and seeds make the repeat identical."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            'A scheduler needs Dask. In the ESL folder, run: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Check the address, and that it is running."
        ) from error
    with client:
        yield client.get_executor(pure=False)
