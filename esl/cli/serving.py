"""The command that opens the dashboard."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import esl
from esl.cli.output import say
from esl.errors import InputError


def serve(
    result: Annotated[Path | None, Argument(help="A result to open.")] = None,
    address: Annotated[str, Option(help="The interface to listen on.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535, help="The port to listen on.")] = 5006,
    show: Annotated[bool, Option(help="Open a browser.")] = True,
    name: Annotated[
        list[str] | None,
        Option(help="A further name by which browsers reach this machine. Can be repeated."),
    ] = None,
) -> None:
    """Open the dashboard."""
    # A process of its own, since the library does not import the dashboard.
    command = [sys.executable, "-P", "-m", "dashboard", address, str(port), str(int(show))]
    command += name or []
    environment = dict(os.environ)
    if result:
        opened = esl.load_result(result)
        if not opened.fits:
            raise InputError(f"{result} holds no finished condition.")
        if opened.measurements.simulated:
            say("This result is from simulated data.")
        environment["ESL_RESULT"] = str(result.resolve())
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    raise Exit(subprocess.call(command, env=environment))
