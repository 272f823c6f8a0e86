"""Commands that work on a saved result."""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import esl
from esl.cli.inputs import Design
from esl.cli.output import progress_bar, say, write_table
from esl.errors import InputError

ResultFile = Annotated[Path, Argument(metavar="RESULT", help="A file that esl calibrate saved.")]
By = Annotated[
    str | None,
    Option(
        metavar="cell_line|environment|drug|support_dose",
        help="What differs between the curves to compare. The obvious one by default.",
    ),
]
Reference = Annotated[
    str | None,
    Option(metavar="NAME", help="What the others are compared with, such as the parental line."),
]
Measured = Annotated[
    str, Option(metavar="ic50|area|maximal_effect|gr50|gr_max", help="What is compared.")
]


def _load(path: Path) -> Any:
    result = esl.load_result(path)
    if not result.fits:
        raise InputError(f"{path} holds no finished condition.")
    if result.measurements.simulated:
        say("This result is from simulated data.")
    return result


def summary(
    result: ResultFile,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Print the answer, and each condition's IC50s, warnings and estimates."""
    from esl.report.text import summary_text

    loaded = _load(result)
    print(json.dumps(esl.summarize(loaded), indent=1) if as_json else summary_text(loaded))


def compare(
    result: ResultFile,
    by: By = None,
    reference: Reference = None,
    measure: Measured = "ic50",
) -> None:
    """Print how each condition differs from a reference, across independent experiments."""
    table = esl.compare(_load(result), by, reference, measure)
    write_table(table)
    for note in table.attrs["notes"]:
        say(note)


def samples(result: ResultFile) -> None:
    """Print every particle as CSV."""
    from esl.calibration.result import sample_table
    from esl.data import to_csv

    loaded = _load(result)
    for place, fit in enumerate(loaded.fits):
        text = to_csv(sample_table(loaded, fit))
        sys.stdout.write(text.partition("\n")[2] if place else text)


def predict(result: ResultFile, design: Design) -> None:
    """Print the viability, with 95 % intervals, of schedules that need not have been tested."""
    from esl.data import read_design

    table = esl.predict(_load(result), read_design(design))
    write_table(table)
    if "assumes_growing_controls" in table and table["assumes_growing_controls"].any():
        say(
            "Rows marked assumes_growing_controls are later than any read-out. They run too low if "
            "the controls reach confluence before then."
        )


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
    by: By = None,
    reference: Reference = None,
    measure: Measured = "ic50",
    cyp: Annotated[
        Path | None, Option(help="A CSV of cell_line, environment, cyp and perhaps error.")
    ] = None,
    baseline_line: Annotated[
        str | None, Option(help="The cell line that does not metabolize the drug.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace an earlier report's files.")
    ] = False,
    style: Annotated[
        Path | None, Option(metavar="FILE.json", help="A figure style that the Export tab saved.")
    ] = None,
    everything: Annotated[
        bool,
        Option("--everything", help="Write every figure and table, also each curve's in a screen."),
    ] = False,
) -> None:
    """Write one HTML page to send to a colleague, with its figures and tables as files."""
    from esl.analysis.comparisons import ask, choosing
    from esl.report.annotations import annotations_from

    loaded = _load(result)
    loaded = replace(loaded, annotations=annotations_from(loaded, cyp, baseline_line))
    if by or reference or measure != "ic50":
        loaded = choosing(loaded, ask(loaded, by, reference, measure))
    with progress_bar("Drawing") as show, warnings.catch_warnings(record=True) as caught:
        page = esl.write_report(
            loaded,
            out,
            width_mm=width_mm,
            font_size=font_size,
            dpi=dpi,
            formats=formats.lower().replace(" ", "").split(","),
            overwrite=overwrite,
            watch=show,
            style=style,
            everything=everything,
        )
        show(1)
    for warning in caught:
        say(f"Warning: {warning.message}")
    say(f"Open {page}")
