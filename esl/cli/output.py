"""Notices, progress bars and tables in a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn


def say(message: str) -> None:
    print(message, file=sys.stderr)


def write_table(table: Any) -> None:
    from esl.data import to_csv

    sys.stdout.write(to_csv(table))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[..., None]]:
    """Yields a function of the share done, and of a note to show beside it."""
    columns = TextColumn(title), BarColumn(), TaskProgressColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, note="": bar.update(task, completed=share, description=note)
