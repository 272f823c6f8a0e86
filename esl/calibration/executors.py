"""Where runs are performed: on this machine's threads, or on a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from esl.errors import InputError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_executor(workers: int | None = None) -> ThreadPoolExecutor:
    """Threads suffice, because the kernels release the interpreter's lock."""
    return ThreadPoolExecutor(workers or available_cores(), thread_name_prefix="esl-run")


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
