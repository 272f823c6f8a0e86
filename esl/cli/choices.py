"""The calibration's flags, which come from the declarations of its options."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import param
from typer import Option

from esl.calibration.options import HIDDEN, Choice, Options, Sampling

_RENAMED = {"omitted_experiments": "--omit-experiment"}  # given once for each name


def _flag(name: str, declared: param.Parameter) -> inspect.Parameter:
    kind: Any = list[str] if isinstance(declared.default, tuple) else str
    words, metavar = declared.doc, "NAME"
    if isinstance(declared, param.Number):
        kind, metavar = (int, "N") if isinstance(declared, param.Integer) else (float, "NUMBER")
        words += "" if declared.default is None else f" The default is {declared.default}."
    elif isinstance(declared, Choice):
        metavar = "|".join(declared.phrases)
        words += f" The default is {declared.default}."
    if name == "priors":
        metavar += "|FILE.toml"
    flag = Option(_RENAMED.get(name, f"--{name.replace('_', '-')}"), help=words, metavar=metavar)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, flag]
    )


def with_calibration_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each option, the usual ones first, and pass it their `choices`."""
    declared = Options.declarations() | Sampling.declarations()
    offered = [name for name, one in declared.items() if one.precedence != HIDDEN]
    offered.sort(key=lambda name: declared[name].precedence)

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in offered}
        command(**arguments, choices={name: one for name, one in given.items() if one is not None})

    own = [one for one in inspect.signature(command).parameters.values() if one.name != "choices"]
    parameters = [*own, *(_flag(name, declared[name]) for name in offered)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    return run
