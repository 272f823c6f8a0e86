"""The command line. Tables go to standard output, and all else to standard error.

Each command imports what it needs when it runs, so that `--help` is quick.
"""

import io
import os
import sys

import typer

from esl.cli import calibrating, inputs, results, serving
from esl.cli.output import say
from esl.errors import InputError

app = typer.Typer(
    help="Is one cell line more resistant than another? Fit viability data, and compare them.",
    epilog="Example: esl calibrate example --out example.nc",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command, example in (
    (serving.serve, "serve result.nc"),
    (inputs.data, "data plate.xlsx --treatment-h 72 --dose-unit nM"),
    (inputs.simulate, "simulate design.csv --model reduced --parameters parameters.json"),
    (calibrating.calibrate, "calibrate demo --out demo.nc"),
    (results.summary, "summary result.nc --json"),
    (results.compare, "compare result.nc --by cell_line --reference Parental"),
    (results.samples, "samples result.nc > samples.csv"),
    (results.predict, "predict result.nc design.csv"),
    (results.suggest, "suggest result.nc --target impact_rate --wells 6"),
    (results.report, "report result.nc --out report"),
    (inputs.demo, "demo --seed 0 > demo.csv"),
):
    app.command(epilog=f"Example: esl {example}")(command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")
    # The matrices are small, and the runs already fill the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="esl")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
