"""Charts as files for a journal, drawn by Matplotlib at their final size."""

import io
import threading
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from esl.errors import InputError
from esl.figures.chart import INK, SIMULATED, Chart, Text
from esl.figures.fonts import USUAL_FONT, fonts_for, text_height, wrapped
from esl.figures.page_size import Page
from esl.figures.paper import Paper
from esl.figures.printed_panel import Panel, panels

FORMATS = ("svg", "pdf", "png", "tiff")
_POINTS_PER_MM = 72 / 25.4
_MOST_PIXELS = 150e6
_LOWEST_PANEL = 22  # font sizes
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "esl",
    "font.sans-serif": [USUAL_FONT, "Arial", "Helvetica"],
    "text.parse_math": False,
    "text.color": INK,
    "mathtext.default": "regular",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "text.hinting": "none",  # so that text is as wide in a picture as it was measured
    **{
        f"{along}tick.major.{name}": value
        for along in "xy"
        for name, value in (("width", 0.6), ("size", 2.5), ("pad", 2))
    },
}
_LOCK = threading.Lock()  # Matplotlib's settings are global


def check_formats(formats: Sequence[str]) -> None:
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"The format must be one of {', '.join(FORMATS)}, not {unknown[0]!r}.")


@dataclass(frozen=True)
class Printed:
    """A figure's files. A PDF holds all of its pages; the other formats have a file for each."""

    contents: dict[str, list[bytes]]  # by format
    pages: int
    warning: str  # why some letters did not print, or ""

    def files(self, stem: str, file_format: str) -> list[tuple[str, bytes]]:
        """Names and contents."""
        return [
            (f"{stem}{f'-page-{number}' if number > 1 else ''}.{file_format}", content)
            for number, content in enumerate(self.contents[file_format], 1)
        ]

    def one_file(self, stem: str, file_format: str) -> tuple[str, bytes]:
        """The file, or a zip of them if there are several."""
        files = self.files(stem, file_format)
        if len(files) == 1:
            return files[0]
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files:
                archive.writestr(name, content)
        return f"{stem}-{file_format}.zip", buffer.getvalue()


def print_figure(
    charts: Sequence[Chart],
    formats: Sequence[str],
    page: Page = Page(),
    most_pages: int | None = None,
) -> Printed:
    """One figure, laid out once for all formats. Several charts become panels A, B, C, …

    `most_pages` keeps only the first ones, for a preview.
    """
    check_formats(formats)
    with laid_out(charts, page) as figures:
        contents = {
            kind: _saved(figures[:most_pages], kind, page.dpi) for kind in dict.fromkeys(formats)
        }
        # An SVG leaves the choice of fonts to the program that opens it.
        warning = fonts_for(_texts(charts)).warning if set(formats) - {"svg"} else ""
    return Printed(contents, len(figures), warning)


def _saved(figures: Sequence[Figure], file_format: str, dpi: int) -> list[bytes]:
    if file_format != "pdf":
        return [_picture(figure, file_format, dpi) for figure in figures]
    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"CreationDate": None, "Creator": "ESL"}) as document:
        for figure in figures:
            document.savefig(figure)
    return [buffer.getvalue()]


def _picture(figure: Figure, file_format: str, dpi: int) -> bytes:
    if file_format in ("png", "tiff") and np.prod(figure.get_size_inches() * dpi) > _MOST_PIXELS:
        raise InputError("The picture would be too large. Use fewer dots, or SVG or PDF.")
    options: dict[str, dict[str, Any]] = {
        "svg": {"metadata": {"Date": None, "Creator": "ESL"}},
        "png": {"pil_kwargs": {"compress_level": 3}},  # twice as quick as the usual 6
        "tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
    }
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi, **options.get(file_format, {}))
    return buffer.getvalue()


def _texts(charts: Sequence[Chart]) -> Iterator[str]:
    for chart in charts:
        yield from (*chart.texts, chart.provenance)
        for plot in chart.plots:
            yield from (text for axis in (plot.x, plot.y) for _, text in axis.ticks or ())
            yield from (word for one in plot.layers if isinstance(one, Text) for word in one.words)
            yield plot.colour_key.axis.text if plot.colour_key else ""


@contextmanager
def laid_out(charts: Sequence[Chart], page: Page) -> Iterator[list[Figure]]:
    """The figure's pages, for as long as the print settings hold."""
    if not 1 <= len(charts) <= len(ascii_uppercase):
        raise InputError(f"A figure takes from 1 to {len(ascii_uppercase)} panels.")
    with _LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `fonts_for` says it better
        settings: Any = _STYLE | fonts_for(_texts(charts)).settings | {"font.size": page.font_size}
        with mpl.rc_context(settings):
            yield _compose(charts, page)


def _fitted_panels(
    charts: Sequence[Chart], across: int, width: float, room: float, size: float
) -> list[Panel]:
    """Panels squeezed so that as many rows share a page as can stay whole and legible."""
    letters = ascii_uppercase if len(charts) > 1 else [""]
    most = min(-(-len(charts) // across), max(int(room / (_LOWEST_PANEL * size)), 1))
    for rows in range(most, 0, -1):
        height = room / rows
        parts = [
            panel
            for chart, letter in zip(charts, letters, strict=False)
            for panel in panels(chart, letter, width, height, size)
        ]
        if len(parts) == len(charts) and all(panel.height <= height for panel in parts):
            break
    return parts


def _compose(charts: Sequence[Chart], page: Page) -> list[Figure]:
    size, width = page.font_size, page.width_mm * _POINTS_PER_MM
    notes = [f"{SIMULATED}."] if any(chart.simulated for chart in charts) else []
    notes += dict.fromkeys(chart.provenance for chart in charts if chart.provenance)
    small = max(size - 1.5, 5)
    footer = wrapped(" ".join(notes), width - size, small)
    footer_height = text_height(footer, small) + small
    room = page.height_mm * _POINTS_PER_MM - footer_height
    across = max(1, min(page.columns, len(charts), int(width / (21 * size))))
    parts = _fitted_panels(charts, across, width / across, room, size)
    # Each page's panels, with their left and top edges, and the height that they take.
    pages: list[list[tuple[Panel, float, float]]] = [[]]
    heights = [0.0]
    for row in (parts[start : start + across] for start in range(0, len(parts), across)):
        height = max(panel.height for panel in row)
        if pages[-1] and heights[-1] + height > room:
            pages.append([])
            heights.append(0.0)
        pages[-1] += [(panel, place * panel.width, heights[-1]) for place, panel in enumerate(row)]
        heights[-1] += height
    figures = []
    for placed, height in zip(pages, heights, strict=True):
        paper = Paper(width, height + footer_height)
        for panel, left, top in placed:
            panel.draw(paper, left, top)
        paper.write(size / 2, height + small / 2, footer, size=small, color="#555555")
        figures.append(paper.figure)
    return figures
