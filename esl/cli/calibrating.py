"""`esl calibrate`."""

import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event
from typing import Annotated, Any

from typer import Exit, Option

from esl.cli.choices import with_calibration_options
from esl.cli.inputs import Source, with_import_options
from esl.cli.output import progress_bar, say
from esl.errors import InputError
from esl.files import check_writable


@contextmanager
def _interruption() -> Iterator[Event]:
    """Ctrl-C as a flag. As an exception, Python drops it whenever it lands in a finalizer."""
    stop = Event()
    usual = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, usual)


@with_import_options
@with_calibration_options
def calibrate(
    source: Source,
    out: Annotated[Path, Option(help="The result file to write, such as result.nc.")],
    settings: Annotated[
        Path | None, Option(help="A TOML file of further options, also for single cell lines.")
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, max=1024, help="Threads; one for each core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    resume: Annotated[bool, Option("--resume", help="Go on with an interrupted study.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier result.")] = False,
    *,
    read: Callable[[list[str]], Any],
    choices: dict[str, Any],
) -> None:
    """Fit every condition in a file, and save the result."""
    from esl.api import build_settings
    from esl.calibration.checkpoints import Checkpoints
    from esl.calibration.executors import cluster_executor, local_executor
    from esl.calibration.result_file import save_result
    from esl.calibration.settings import read_toml
    from esl.calibration.study import run_study

    check_writable(out, overwrite=overwrite)
    choices = (read_toml(settings) if settings else {}) | choices
    measurements = read(source)
    chosen = build_settings(measurements, **choices)
    checkpoints = Checkpoints(out.with_name(f"{out.name}.partial"))
    if checkpoints.files() and not resume:
        if not overwrite:
            raise InputError(
                f"{checkpoints.folder} holds an unfinished study. "
                "Add --resume to go on with it, or --overwrite to start afresh."
            )
        checkpoints.clear()
    chosen = checkpoints.resumed(chosen)
    try:
        with (
            cluster_executor(scheduler) if scheduler else local_executor(workers) as executor,
            _interruption() as stop,
            closing(
                run_study(
                    measurements, chosen, executor=executor, checkpoints=checkpoints, stop=stop
                )
            ) as study,
        ):
            progress = next(study)  # a mistake in the settings shows before the bar does
            with progress_bar("Calibrating") as show:
                for progress in study:
                    show(progress.fraction, progress.in_words)
        if stop.is_set():
            raise KeyboardInterrupt
        result = progress.result
        if result.fits:
            save_result(result, out, overwrite=overwrite)
    except KeyboardInterrupt:
        say("Stopped. Run the same command with --resume to go on from the finished conditions.")
        raise Exit(130) from None
    except InputError as error:
        kept = " The finished conditions are kept: add --resume to go on." * bool(
            checkpoints.files()
        )
        raise InputError(f"{error}{kept * ('resume' not in str(error))}") from error
    checkpoints.clear()
    failures = [f"{condition.label}: {message}" for condition, message in result.failures.items()]
    if not result.fits:
        raise InputError(f"No condition could be calibrated. {failures[0]}")
    for failure in failures:
        say(f"Failed: {failure}")
    say(f"Saved {out}. See it with: esl summary {out}")
    if failures:
        raise Exit(1)
