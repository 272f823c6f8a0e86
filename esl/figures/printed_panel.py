"""A chart's share of a page: its title, rows of plots and legend. Lengths are in points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esl.figures.chart import Chart, LegendEntry, Plot
from esl.figures.fonts import text_height, wrapped
from esl.figures.paper import Paper
from esl.figures.printed_legend import PrintedLegend
from esl.figures.printed_plot import MARGIN, NAME_ROOM, PrintedPlot

_USUAL_WIDTH = 70.5  # font sizes: 174 mm at 7 pt, for which a chart's columns and aspect are meant
_LOWEST_FRAME, _HIGHEST_FRAME = 6, 38  # font sizes
Row = Sequence[PrintedPlot]


def _row_height(row: Row) -> float:
    return sum(max(getattr(one, part) for one in row) for part in ("top", "frame_height", "bottom"))


@dataclass(frozen=True)
class Panel:
    """As much of a chart as fits on one page."""

    letter: str
    title: str
    rows: Sequence[Row]
    columns: int
    legend: PrintedLegend
    legend_place: str
    width: float
    size: float

    @property
    def _heading(self) -> float:
        letter = text_height(self.letter, self.size + 4)
        return max(text_height(self.title, self.size + 1), letter) + 0.6 * self.size

    @property
    def height(self) -> float:
        plots, legend = sum(map(_row_height, self.rows)), self.legend.height + 0.4 * self.size
        if self.legend_place == "below":
            return self._heading + plots + legend
        return self._heading + max(plots, legend)

    def draw(self, paper: Paper, left: float, top: float) -> None:
        size, legend, place = self.size, self.legend, self.legend_place
        paper.write(left + size / 2, top + 2, self.letter, size=size + 4, weight="bold")
        indent = (2.6 if self.letter else 0.5) * size
        paper.write(left + indent, top + 3, self.title, size=size + 1, weight="bold")
        top += self._heading
        cell = (self.width - (legend.width + size if place == "right" else 0)) / self.columns
        frames = []
        for row in self.rows:
            upper, height = top + max(one.top for one in row), max(one.frame_height for one in row)
            for column, plot in enumerate(row):
                # Frames line up with those above and below them.
                others = [other[column] for other in self.rows if column < len(other)]
                before, after = max(one.left for one in others), max(one.right for one in others)
                if before + after > plot.left + plot.right + 2 * size:
                    before, after = plot.left, plot.right
                frames.append((left + column * cell + before, upper, cell - before - after, height))
                plot.draw(paper, *frames[-1])
            top += _row_height(row)
        if place == "below":
            legend.draw(paper, left + (self.width - legend.width) / 2, top + 0.2 * size)
        elif place == "right":
            legend.draw(paper, left + self.columns * cell + size / 2, frames[0][1])
        else:
            x, y, width, height = frames[0]
            x += size / 2 if "left" in place else width - legend.width
            legend.draw(paper, x, y if "top" in place else y + height - legend.height - size / 4)


def _cut(plot: Plot, along: str, most: int) -> list[Plot]:
    """A plot with more names along an axis than there is room for, as several with a share each."""
    axis = getattr(plot, along)
    if not axis.lists_names or len(axis.ticks) <= most:
        return [plot]
    ticks = sorted(axis.ticks, reverse=along == "y")  # in the order of reading
    plots = []
    for share in np.array_split(np.arange(len(ticks)), -(-len(ticks) // max(most, 2))):
        own = sorted(ticks[place] for place in share)
        part: dict[str, Any] = {
            along: replace(axis, ticks=own, limits=(own[0][0] - 0.5, own[-1][0] + 0.5))
        }
        plots.append(replace(plot, **part))
    return plots


def _fitted(plot: Plot, width: float, frame: float, room: float, size: float) -> list[PrintedPlot]:
    """The plot, cut into several if it would be wider than `width` or higher than `room`."""
    whole = PrintedPlot(plot, width, frame, size)
    across = int((width - whole.left - whole.right) / (NAME_ROOM * size))
    names, spare = len(plot.y.ticks or ()), room - whole.top - whole.bottom
    down = int(names * spare / whole.frame_height) - 1 if whole.frame_height > spare else names
    parts = [part for strip in _cut(plot, "y", down) for part in _cut(strip, "x", across)]
    frame = max(min(frame, spare), 3 * size)
    if len(parts) == 1 and whole.frame_height <= spare:
        return [whole]
    return [PrintedPlot(part, width, frame, size) for part in parts]


def _arrangements(chart: Chart, width: float, size: float) -> Iterator[tuple[int, float]]:
    """Numbers of columns with heights of the frames: the best first, then ever tighter ones."""
    natural = _USUAL_WIDTH * size / chart.columns
    # Small plots with no names along the axis can stand two abreast in one journal column.
    compact = chart.columns > 2 and not any(plot.x.ticks for plot in chart.plots)
    narrowest = 0.93 * min(natural, (18 if compact else 21) * size)
    columns = max(1, min(chart.columns, len(chart.plots), int(width / narrowest)))
    # Plots that were moved into more rows do not grow taller as well.
    widened = min(width / columns, natural) if columns < chart.columns else width / columns
    # A narrow page takes away more width than height, but never makes a wide plot tall.
    height = min(chart.aspect * (widened + natural) / 2, max(chart.aspect, 0.85) * width / columns)
    frame = np.clip(height / size - MARGIN, 7.5, _HIGHEST_FRAME)
    for squeezed in (1, 0.85, 0.7):
        yield columns, size * max(squeezed * frame, _LOWEST_FRAME)


def _legend(chart: Chart, width: float, room: float, size: float) -> tuple[PrintedLegend, str]:
    """The legend at its chosen place, or below where it would not fit there."""
    entries, place = chart.legend if chart.legend_place != "none" else [], chart.legend_place
    if entries and place == "right":
        legend = PrintedLegend(entries, 0.38 * width, size, stacked=True)
        if legend.height < room:
            return legend, place
    elif entries and place != "below":
        columns, frame = next(_arrangements(chart, width, size))
        first = PrintedPlot(chart.plots[0], width / columns, frame, size)
        legend = PrintedLegend(
            entries, width / columns - first.left - first.right - size, size, True
        )
        if legend.height < 0.7 * frame:
            return legend, place
    return PrintedLegend(entries, width - size, size), "below"


def _shares(entries: Sequence[LegendEntry], width: float, room: float, size: float) -> Iterator:
    """A legend that is higher than a page, in parts that are not."""
    legend = PrintedLegend(entries, width - size, size)
    if legend.height <= room or len(entries) == 1:
        yield legend
        return
    yield from _shares(entries[: len(entries) // 2], width, room, size)
    yield from _shares(entries[len(entries) // 2 :], width, room, size)


def panels(chart: Chart, letter: str, width: float, height: float, size: float) -> list[Panel]:
    """The chart as one panel if it can be squeezed into this height, or else as several."""
    title, continued = (
        wrapped(text.strip(), width - 3.5 * size, size + 1, "bold")
        for text in (chart.title, f"{chart.title} (continued)")
    )
    room = height - text_height(continued, size + 4) - size
    legend, place = _legend(chart, width, room, size)
    # A very long legend follows on pages of its own, rather than being repeated on each.
    apart = place == "below" and legend.height > room / 2
    beside = PrintedLegend([], width, size) if apart else legend
    for_plots = width - (legend.width + size if place == "right" else 0)
    row_room = room - (beside.height if place == "below" else 0)
    attempts = []
    for columns, frame in _arrangements(chart, for_plots, size):
        cell = for_plots / columns
        plots = [one for plot in chart.plots for one in _fitted(plot, cell, frame, row_room, size)]
        pages: list[list[Row]] = [[]]
        for row in (plots[start : start + columns] for start in range(0, len(plots), columns)):
            if pages[-1] and sum(map(_row_height, [*pages[-1], row])) > row_room:
                pages.append([])
            pages[-1].append(row)
        attempts.append(pages)
        if len(pages) == 1:
            break
    parts = [(rows, beside) for rows in min(attempts, key=len)]
    parts += [([], one) for one in _shares(legend.entries, width, room, size)] if apart else []
    return [
        Panel(letter, continued if number else title, rows, columns, own, place, width, size)
        for number, (rows, own) in enumerate(parts)
    ]
