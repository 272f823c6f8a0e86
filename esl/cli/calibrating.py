"""`esl calibrate`."""

import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event
from typing import Annotated, Any

from typer import Exit, Option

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
def calibrate(
    source: Source,
    out: Annotated[Path, Option(help="The result file to write, such as result.nc.")],
    model: Annotated[
        str | None,
        Option(
            help=(
                "reduced (the default), damped, protective, metabolic, or auto to let the data "
                "choose."
            )
        ),
    ] = None,
    method: Annotated[str | None, Option(help="standard (the default) or paper.")] = None,
    priors: Annotated[str | None, Option(help="standard, paper, or a TOML file.")] = None,
    noise: Annotated[
        str | None, Option(help="mixed (the default: the data choose), multiplicative or additive.")
    ] = None,
    top: Annotated[
        str | None, Option(help="The curve's top: fixed at 100 % (the default), or free.")
    ] = None,
    noise_variance: Annotated[
        float | None, Option(help="Fix the noise variance, below 0.5, instead of estimating it.")
    ] = None,
    particles: Annotated[
        int | None, Option(help="Particles in each run; 10000 by default.")
    ] = None,
    runs: Annotated[int | None, Option(help="Runs for each condition; 4 by default.")] = None,
    seed: Annotated[
        int | None, Option(help="The same seed gives the same result; 0 by default.")
    ] = None,
    reference_environment: Annotated[
        str | None, Option(help="The environment that is free of stress.")
    ] = None,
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
    read: Callable[[str], Any],
) -> None:
    """Calibrate every condition in a file, and save the result."""
    from esl.api import build_settings
    from esl.calibration.checkpoints import Checkpoints
    from esl.calibration.executors import cluster_executor, local_executor
    from esl.calibration.result_file import save_result
    from esl.calibration.settings import read_toml
    from esl.calibration.study import run_study

    check_writable(out, overwrite=overwrite)
    flags = {
        "model": model,
        "method": method,
        "priors": priors,
        "noise": noise,
        "top": top,
        "noise_variance": noise_variance,
        "particles": particles,
        "runs": runs,
        "seed": seed,
        "reference_environment": reference_environment,
    }
    choices = read_toml(settings) if settings else {}
    choices |= {name: value for name, value in flags.items() if value is not None}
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
