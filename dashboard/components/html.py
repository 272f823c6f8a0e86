"""A piece of HTML whose buttons reach Python, and which can hand the browser a file.

Changing it does not make Bokeh lay out the page again, which keeps dragging smooth.
"""

import base64
from collections.abc import Callable, Iterable
from html import escape
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from dashboard.components.sheets import sheet


def button(label: str, action: str = "", style: str = "", enabled: bool = True) -> str:
    state = "" if enabled else " disabled"
    return (
        f'<button class="{style}" data-action="{escape(action or label)}"{state}>'
        f"{escape(label)}</button>"
    )


def notices(texts: Iterable[str], kind: str = "info") -> str:
    return "".join(f'<div class="notice {kind}">{escape(text)}</div>' for text in texts)


def caption(text: str) -> str:
    return f'<p class="caption">{escape(text)}</p>' if text else ""


class Html(JSComponent):
    content = param.String(doc="Markup, in which all of a user's text must have been escaped.")

    _esm = "html.js"
    _stylesheets: ClassVar = [sheet("markup")]

    def __init__(
        self, act: Callable[[str], object] | None = None, content: str = "", **params: Any
    ) -> None:
        super().__init__(content=content, **{"margin": 0, **params})
        self._act = act

    def _handle_msg(self, action: Any) -> None:
        if self._act and isinstance(action, str):
            self._act(action)

    def download(self, name: str, content: bytes) -> None:
        self._send_msg({"name": name, "content": base64.b64encode(content).decode()})
