"""Commands that work on a saved result."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import esl
from esl.cli.inputs import Design
from esl.cli.output import progress_bar, say, write_table
from esl.errors import InputError

ResultFile = Annotated[Path, Argument(metavar="RESULT", help="A file that esl calibrate saved.")]


def _load(path: Path) -> Any:
    result = esl.load_result(path)
    if not result.fits:
        raise InputError(f"{path} holds no finished condition.")
    if result.measurements.simulated:
        say("This result is from simulated data.")
    return result


def serve(
    result: Annotated[Path | None, Argument(help="A result to open.")] = None,
    address: Annotated[str, Option(help="The interface to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port to listen on.")] = 5006,
    show: Annotated[bool, Option(help="Open a browser.")] = True,
) -> None:
    """Open the dashboard."""
    # A process of its own, since the library does not import the dashboard.
    command = [sys.executable, "-P", "-m", "dashboard", address, str(port), str(int(show))]
    environment = dict(os.environ)
    if result:
        _load(result)
        environment["ESL_RESULT"] = str(result.resolve())
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    raise Exit(subprocess.call(command, env=environment))


def summary(
    result: ResultFile,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Print each condition's estimates, IC50s and warnings."""
    from esl.report.text import summary_text

    loaded = _load(result)
    print(json.dumps(esl.summarize(loaded), indent=1) if as_json else summary_text(loaded))


def samples(result: ResultFile) -> None:
    """Print every particle as CSV."""
    from esl.calibration.result import sample_table
    from esl.data import to_csv

    loaded = _load(result)
    names = loaded.parameter_names
    for place, fit in enumerate(loaded.fits):
        text = to_csv(sample_table(fit, names))
        sys.stdout.write(text.partition("\n")[2] if place else text)


def predict(result: ResultFile, design: Design) -> None:
    """Print the viability, with 95 % intervals, of schedules that need not have been tested."""
    from esl.data import read_design

    write_table(esl.predict(_load(result), read_design(design)))


def suggest(
    result: ResultFile,
    target: Annotated[str, Option(help="A parameter's name, or ic50.")] = "impact_rate",
    wells: Annotated[int, Option(help="How many wells for each condition.")] = 6,
) -> None:
    """Print the wells that would tell the most about a quantity."""
    write_table(esl.suggest_wells(_load(result), target, wells))


def report(
    result: ResultFile,
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
    width_mm: Annotated[float, Option(help="Figure width; journals use 85, 114 or 174.")] = 174,
    font_size: Annotated[float, Option(help="In points.")] = 7,
    dpi: Annotated[int, Option(help="For PNG and TIFF.")] = 300,
    formats: Annotated[
        str, Option(help="Any of svg, pdf, png and tiff, with commas.")
    ] = "svg,pdf,png",
    cyp: Annotated[
        Path | None, Option(help="A CSV of cell_line, environment, cyp and perhaps error.")
    ] = None,
    baseline_line: Annotated[
        str | None, Option(help="The cell line that does not metabolize the drug.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace an earlier report's files.")
    ] = False,
) -> None:
    """Write every figure and table, and one HTML page."""
    from esl.report.annotations import annotations_from

    loaded = _load(result)
    loaded = replace(loaded, annotations=annotations_from(loaded, cyp, baseline_line))
    with progress_bar("Drawing") as show:
        page = esl.write_report(
            loaded,
            out,
            width_mm=width_mm,
            font_size=font_size,
            dpi=dpi,
            formats=formats.lower().replace(" ", "").split(","),
            overwrite=overwrite,
            watch=show,
        )
        show(1)
    say(f"Open {page}")
