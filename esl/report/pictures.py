"""Figures inside the report's page, which has to stay small enough to send by e-mail."""

import base64
import io
from collections.abc import Sequence
from dataclasses import replace

from PIL import Image

from esl.figures.chart import Chart
from esl.figures.page_size import Page
from esl.figures.printing import print_figure

MOST_BYTES = 7_500_000  # which leaves 2.5 MB for the tables
_PIXELS_ACROSS, _COLOURS = 1100, 96


def _address(kind: str, content: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _with_few_colours(png: bytes) -> bytes:
    buffer = io.BytesIO()
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return buffer.getvalue()


def _size(addresses: Sequence[str]) -> int:
    return sum(map(len, addresses))


class Pictures:
    """Shares the page's room among at most `count` charts."""

    def __init__(self, page: Page, count: int) -> None:
        self._page = replace(page, dpi=round(_PIXELS_ACROSS * 25.4 / page.width_mm))
        self._room, self._left = MOST_BYTES, count

    def of(self, chart: Chart, svg_pages: Sequence[bytes]) -> list[str]:
        """An address for each of the chart's pages, or none once the room is used up."""
        if self._room <= 0:
            return []
        addresses = [_address("svg+xml", content) for content in svg_pages]
        # SVG is sharper, and most charts need less than their share. A dense one becomes pixels.
        if _size(addresses) > 2 * self._room / max(self._left, 2):
            pages = print_figure([chart], ["png"], self._page).contents["png"]
            pixels = [_address("png", _with_few_colours(content)) for content in pages]
            addresses = min(addresses, pixels, key=_size)
        self._room, self._left = self._room - _size(addresses), self._left - 1
        return addresses if self._room >= 0 else []
