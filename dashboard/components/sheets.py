"""The style sheets in `assets`."""

from functools import cache

from esl.files import ASSETS


@cache
def sheet(name: str) -> str:
    return (ASSETS / f"{name}.css").read_text("utf-8")
