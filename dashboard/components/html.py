"""Text on the page.

Unlike Panel's HTML pane, changing it does not make Bokeh lay out the page again, which keeps
dragging a slider smooth.
"""

from collections.abc import Iterable
from html import escape
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from dashboard.components.sheets import sheet


def notices(texts: Iterable[str], kind: str = "info") -> str:
    return "".join(f'<div class="notice {kind}">{escape(text)}</div>' for text in texts)


def caption(text: str) -> str:
    return f'<p class="caption">{escape(text)}</p>' if text else ""


class Html(JSComponent):
    content = param.String(doc="Markup, in which all of a user's text must have been escaped.")

    _esm = "html.js"
    _stylesheets: ClassVar = [sheet("markup")]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"margin": 0, **params})
