"""Charts as files for a journal, drawn by Matplotlib at their final size."""

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from string import ascii_uppercase
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from esl.errors import InputError
from esl.figures.chart import INK, SIMULATED, Chart
from esl.figures.printed_plot import draw_plot, legend_handle, stacked, text_width, wrapped

FORMATS = ("svg", "pdf", "png", "tiff")
WIDTHS_MM = (85, 114, 174)
_POINTS_PER_MM = 72 / 25.4
_MOST_PIXELS = 150e6
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text, in SVG and in PDF
    "pdf.fonttype": 42,
    "svg.hashsalt": "esl",
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "text.parse_math": False,
    "text.color": INK,
    "mathtext.default": "regular",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 7),
    "legend.frameon": False,
    **{
        f"{along}tick.major.{name}": value
        for along in "xy"
        for name, value in (("width", 0.6), ("size", 2.5), ("pad", 2))
    },
}
_LOCK = threading.Lock()  # Matplotlib's settings are global


@dataclass(frozen=True)
class Page:
    width_mm: float = 174
    font_size: float = 7
    dpi: int = 300
    columns: int = 1  # of charts, in a figure of several

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("width", self.width_mm, 50, 400),
            ("font size", self.font_size, 5, 14),
            ("resolution", self.dpi, 50, 1200),
        ):
            if not low <= value <= high:
                raise InputError(f"The {name} must be from {low} to {high}, not {value:g}.")


def check_formats(formats: Sequence[str]) -> None:
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"The format must be one of {', '.join(FORMATS)}, not {unknown[0]!r}.")


def render(charts: Sequence[Chart], file_format: str, page: Page = Page()) -> bytes:
    """One figure. Several charts become panels A, B, C, …"""
    check_formats([file_format])
    with printed(charts, page) as figure:
        return figure_bytes(figure, file_format, page.dpi)


def figure_bytes(figure: Figure, file_format: str, dpi: int) -> bytes:
    if file_format in ("png", "tiff") and np.prod(figure.get_size_inches() * dpi) > _MOST_PIXELS:
        raise InputError("The picture would be too large. Use fewer panels or dots, or SVG or PDF.")
    options: dict[str, dict[str, Any]] = {
        "svg": {"metadata": {"Date": None, "Creator": "ESL"}},
        "pdf": {"metadata": {"CreationDate": None, "Creator": "ESL"}},
        "png": {},
        "tiff": {"pil_kwargs": {"compression": "tiff_lzw"}},
    }
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=dpi, **options[file_format])
    return buffer.getvalue()


@contextmanager
def printed(charts: Sequence[Chart], page: Page) -> Iterator[Figure]:
    """The figure, laid out, for as long as the print settings hold."""
    if not 1 <= len(charts) <= len(ascii_uppercase):
        raise InputError(f"A figure takes from 1 to {len(ascii_uppercase)} panels.")
    with _LOCK, mpl.rc_context(_STYLE | {"font.size": page.font_size}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield _compose(charts, page)


def _compose(charts: Sequence[Chart], page: Page) -> Figure:
    size, width = page.font_size, page.width_mm * _POINTS_PER_MM
    across = max(1, min(page.columns, len(charts), int(width / (21 * size))))
    panels = [
        _Panel(chart, letter * (len(charts) > 1), width / across, size)
        for chart, letter in zip(charts, ascii_uppercase, strict=False)
    ]
    rows = [panels[start : start + across] for start in range(0, len(panels), across)]
    notes = [f"{SIMULATED}."] * any(chart.simulated for chart in charts)
    notes += dict.fromkeys(chart.provenance for chart in charts if chart.provenance)
    small = max(size - 1.5, 5)
    footer = wrapped(" ".join(notes), width - size, small)
    footer_height = (footer.count("\n") + 1.6) * 1.25 * small if footer else 0.1
    heights = [max(panel.height for panel in row) for row in rows] + [footer_height]
    figure = Figure((width / 72, sum(heights) / 72), 144)
    figure.set_layout_engine("constrained", w_pad=4 / 72)
    FigureCanvasAgg(figure)
    grid = figure.add_gridspec(len(heights), across, height_ratios=heights)
    for place, panel in enumerate(panels):
        panel.draw(figure.add_subfigure(grid[divmod(place, across)]))
    figure.text(
        size / 2 / width, 2 / sum(heights), footer, size=small, color="#555555", va="bottom"
    )
    figure.draw_without_rendering()
    crowded = [axes for axes in figure.axes if _crowded(axes)]
    for axes in crowded:
        lines = [
            label.get_text().replace("↓", "→").replace("\n", " ")
            for label in axes.get_xticklabels()
        ]
        limits = axes.get_xlim()
        axes.set_xticks(axes.get_xticks(), lines, rotation=45, ha="right", rotation_mode="anchor")
        axes.set_xlim(limits)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    return figure


def _crowded(axes: Any) -> bool:
    low, high = axes.get_xlim()
    labels = [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in labels if label.get_text()]
    return any(left.x1 + 2 > right.x0 for left, right in pairwise(boxes))


def _legend_shape(labels: Sequence[str], room: float, size: float) -> tuple[int, int]:
    """The fewest rows that fit, and the fewest columns that hold them."""
    widths = np.array([text_width(label, size) + 4.4 * size for label in labels])
    for rows in range(1, len(labels)):
        columns = -(-len(labels) // rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= room:
            return rows, columns
    return len(labels), 1


class _Panel:
    """One chart's share of the page. Lengths are in points."""

    def __init__(self, chart: Chart, letter: str, width: float, size: float) -> None:
        self.chart, self.letter, self.width, self.size = chart, letter, width, size
        # A plot's width, for its font, on the default page.
        natural = Page.width_mm * _POINTS_PER_MM / chart.columns * size / Page.font_size
        # Small plots with no names along the axis can stand two abreast in one journal column.
        compact = chart.columns > 2 and not any(plot.x.ticks for plot in chart.plots)
        narrowest = 0.93 * min(natural, (18 if compact else 21) * size)
        self.columns = max(1, min(chart.columns, int(width / narrowest)))
        self.rows = -(-len(chart.plots) // self.columns)
        self.title = wrapped(chart.title, width - 6 * size, 1.15 * (size + 1))
        self.labels = [wrapped(entry.label, width - 6 * size, size) for entry in chart.legend]
        legend_rows, self.legend_columns = _legend_shape(self.labels, width - size, size)
        self.plot_width = width / self.columns
        # Plots that were moved into more rows do not grow taller as well.
        widened = min(self.plot_width, natural) if self.columns < chart.columns else self.plot_width
        self.plot_height = max(chart.aspect * (widened + natural) / 2, 12 * size)
        self.plots, needed = zip(
            *(stacked(plot, self.plot_width, size) for plot in chart.plots), strict=True
        )
        self.plot_height = max(min(self.plot_height, 42 * size), *needed)
        self.height = self.rows * self.plot_height + size * (
            1.5 * (self.title.count("\n") + 1.5) + 1.5 * legend_rows + 1
        )

    def draw(self, subfigure: Any) -> None:
        subfigure.set_facecolor("none")
        grid = subfigure.add_gridspec(self.rows, self.columns)
        for place, plot in enumerate(self.plots):
            axes = subfigure.add_subplot(grid[divmod(place, self.columns)])
            draw_plot(axes, plot, self.plot_width, self.plot_height, self.size)
        indent = (2.6 if self.letter else 0.5) * self.size / self.width
        title = self.title or " " * bool(self.letter)
        subfigure.suptitle(title, x=indent, ha="left", size=self.size + 1, weight="bold")
        if self.letter:
            x, y = 0.5 * self.size / self.width, 1 - 2 / self.height
            subfigure.text(x, y, self.letter, size=self.size + 4, weight="bold", va="top")
        if self.labels:
            subfigure.legend(
                [legend_handle(entry) for entry in self.chart.legend],
                self.labels,
                loc="outside lower center",
                ncols=self.legend_columns,
                columnspacing=1.2,
                handlelength=2.4,
                handletextpad=0.5,
            )
