"""`esl calibrate`."""

import gc
import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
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


def _checkpoints(
    out: Path, measurements: Any, settings: Any, *, resume: bool, overwrite: bool
) -> Any:
    """What the study starts from: nothing, or what an earlier one left in and beside `out`."""
    from esl.calibration.checkpoints import Checkpoints
    from esl.calibration.result_file import load_result

    checkpoints = Checkpoints(out.with_name(f"{out.name}.partial"))
    if resume and out.exists():
        try:
            with_result = Checkpoints(checkpoints.folder, load_result(out))
            if overwrite:  # then `out` may be another study's, and is simply replaced
                with_result.load(measurements, with_result.resumed(settings))
            return with_result
        except InputError:
            if not overwrite:
                raise
    if checkpoints.files() and not resume:
        if not overwrite:
            raise InputError(
                f"{checkpoints.folder} holds an unfinished study. "
                "Add --resume to go on with it, or --overwrite to start afresh."
            )
        checkpoints.clear()
    return checkpoints


@with_import_options
@with_calibration_options
def calibrate(
    source: Source,
    out: Annotated[Path, Option(help="The result file to write, such as result.nc.")],
    settings: Annotated[
        Path | None, Option(help="A TOML file of further options, also for single cell lines.")
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, max=1024, help="How many cores to use; all by default.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Calibrate only what is still missing.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier result.")] = False,
    *,
    read: Callable[[list[str]], Any],
    choices: dict[str, Any],
) -> None:
    """Fit every condition in a file, and save the result."""
    gc.disable()  # the libraries stay to the end, so the collector need never search them
    from esl.api import build_settings
    from esl.calibration.budget import USUAL, is_screen, with_budget
    from esl.calibration.executors import cluster_executor, local_executor, screen_executor
    from esl.calibration.result_file import save_result
    from esl.calibration.settings import read_toml
    from esl.calibration.study import run_study

    gc.freeze()
    gc.enable()
    check_writable(out, overwrite=overwrite or resume)
    choices = (read_toml(settings) if settings else {}) | choices
    measurements = read(source)
    chosen = with_budget(build_settings(measurements, **choices), measurements)
    checkpoints = _checkpoints(out, measurements, chosen, resume=resume, overwrite=overwrite)
    chosen = checkpoints.resumed(chosen)
    short_runs = chosen.particles <= USUAL.particles  # a process cannot be stopped in mid-run
    many = is_screen(chosen, measurements, measurements.conditions)
    local = screen_executor if many and short_runs else local_executor
    try:
        with (
            cluster_executor(scheduler) if scheduler else local(workers) as executor,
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
        if checkpoints.earlier:
            result = replace(result, annotations=checkpoints.earlier.annotations)
        if result.fits:
            save_result(result, out, overwrite=overwrite or bool(checkpoints.earlier))
    except KeyboardInterrupt:
        checkpoints.save()
        say("Stopped. Run the same command with --resume to go on from the finished conditions.")
        raise Exit(130) from None
    except InputError as error:
        with suppress(InputError):
            checkpoints.save()
        if checkpoints.files() and "resume" not in str(error):
            kept = "The finished conditions are kept: add --resume to go on."
            raise InputError(f"{error} {kept}") from error
        raise
    try:
        checkpoints.clear()
    except InputError as error:
        say(f"Note: {error}")
    gc.freeze()  # nor need it search the result as the program ends
    failures = [f"{condition.label}: {message}" for condition, message in result.failures.items()]
    if not result.fits:
        raise InputError(f"No condition could be calibrated. {failures[0]}")
    for failure in failures:
        say(f"Failed: {failure}")
    say(f"Saved {out}. See it with: esl summary {out}")
    if failures:
        raise Exit(1)
