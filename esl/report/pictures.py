"""Figures inside the report's page, which has to stay small enough to send by e-mail."""

import base64
from collections.abc import Sequence
from dataclasses import replace

from esl.figures.chart import Chart
from esl.figures.page_size import Page
from esl.figures.printing import print_figure

MOST_BYTES = 7_000_000  # of pictures, which leaves 3 MB for the tables
_LARGE_SVG = 120_000
_PIXELS_ACROSS = 1100


def _address(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


class Pictures:
    """Hands out the pictures of one page, until they have used up their room."""

    def __init__(self, page: Page) -> None:
        self._page = replace(page, dpi=round(_PIXELS_ACROSS * 25.4 / page.width_mm))
        self._room = MOST_BYTES

    def of(self, chart: Chart, svg_pages: Sequence[bytes]) -> list[str]:
        """An address for each of the chart's pages, or none if they do not fit."""
        if self._room <= 0:
            return []
        choices = [[_address("svg+xml", content) for content in svg_pages]]
        # Thousands of points take less room as pixels.
        if max(map(len, svg_pages)) > _LARGE_SVG:
            pages = print_figure([chart], ["png"], self._page).contents["png"]
            choices.append([_address("png", content) for content in pages])
        smallest = min(choices, key=lambda addresses: sum(map(len, addresses)))
        self._room -= sum(map(len, smallest))
        return smallest if self._room >= 0 else []
