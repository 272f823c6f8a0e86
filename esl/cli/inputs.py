"""Commands that read or make measurements, and the import options that they share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from esl.cli.output import say, write_table
from esl.data.options import ImportOptions, flag_of, placeholder
from esl.errors import InputError
from esl.files import BUNDLED

Source: Any = Annotated[
    list[str],
    Argument(
        metavar="FILE",
        help="Your file, or example or demo. Several files, or a result and files, make one study.",
    ),
]
Design = Annotated[
    Path,
    Argument(help="A table of dose_uM and treatment_h, and perhaps support_dose_uM and growth_h."),
]


def with_import_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one flag per option of `ImportOptions`, and pass it `read` in their place."""
    flags = []
    for option in ImportOptions.declared():
        name = str(option.name)
        kind = {"headers": list[str], "roles": list[str], "number": float}.get(option.kind, str)
        kind = bool if name == "confirm" else kind
        flag = Option(
            flag_of(name),
            help=option.doc,
            metavar=None if kind is bool else placeholder(name),
        )
        flags.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, flag],
            )
        )

    @wraps(command)
    def run(**arguments: Any) -> None:
        options = {flag.name: arguments.pop(flag.name) for flag in flags}
        command(**arguments, read=lambda source: _read(source, options))

    own = [item for item in inspect.signature(command).parameters.values() if item.name != "read"]
    run.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in (*own, *flags)}
    return run


def _read(sources: list[str], options: dict[str, Any]) -> Any:
    from esl.data.sources import read_with_flags

    columns = {}
    for pair in options["columns"] or ():
        role, equals, header = pair.partition("=")
        if not equals:
            raise InputError(f"--column needs ROLE=HEADER, such as dose=Conc, not {pair!r}.")
        columns[role.strip()] = header
    options = {**options, "columns": columns}  # a copy, since a command may read several files
    measurements, notices = read_with_flags(list(map(_opened, sources)), ImportOptions(**options))
    for notice in notices:
        say(notice)
    if measurements.simulated:
        say("These data are simulated.")
    return measurements


def _opened(source: str) -> Any:
    """A result stands for its measurements, so that a new experiment can be added to it."""
    if source.lower().endswith(".nc"):
        from esl.calibration.result_file import load_result

        return load_result(source).measurements
    return BUNDLED.get(source, source)


@with_import_options
def data(source: Source, *, read: Callable[[list[str]], Any]) -> None:
    """Print the treated wells as they were understood, as tidy CSV."""
    from esl.data import tidy

    write_table(tidy(read(source)))


def simulate(
    design: Design,
    parameters: Annotated[Path, Option(help="A JSON file that maps parameter names to values.")],
    model: Annotated[str | None, Option(help="reduced, damped, metabolic or protective.")] = None,
) -> None:
    """Print the design with the model's viability, free of noise."""
    from esl.data import read_design
    from esl.data.reading import read_bytes
    from esl.models.parameter_file import parameters_from_json

    table = read_design(design)
    if table[["dose_uM", "support_dose_uM"]].isna().any(axis=None):
        raise InputError(f"{design} has doses by mass, but parameters are in µM. Give molar doses.")
    supports = sorted(set(table["support_dose_uM"]) - {0})
    chosen = parameters_from_json(read_bytes(parameters), str(parameters), model, supports)
    numbered = any(quantity.per_support_dose for quantity in chosen.declared().values())
    if numbered and supports and supports[-1] > max(chosen.support_doses, default=0):
        raise InputError(f"{parameters} has no values for a support dose of {supports[-1]:g} µM.")
    columns = (table[name] for name in ("dose_uM", "treatment_h", "growth_h", "support_dose_uM"))
    write_table(table.assign(viability=chosen.viability(*columns)))
    say(f"These viabilities are simulated from the {chosen.key} model.")


def demo(
    seed: Annotated[int, Option(min=0, help="Seed 0 gives the bundled data.")] = 0,
    example: Annotated[
        bool, Option("--example", help="Print the example instead: two lines, three experiments.")
    ] = False,
) -> None:
    """Print data simulated from the paper's estimates on the paper's design."""
    from esl.calibration.demo import simulate_demo
    from esl.calibration.example import simulate_example

    write_table((simulate_example if example else simulate_demo)(seed))
