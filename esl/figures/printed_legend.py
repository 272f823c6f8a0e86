"""A legend in print, whose size is known before it is drawn. Lengths are in points."""

from collections.abc import Sequence

from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from esl.figures.chart import LegendEntry, Line, Points
from esl.figures.fonts import text_height, text_width, wrapped
from esl.figures.paper import Paper
from esl.figures.printed_plot import line_style

_HANDLE, _PAD, _GAP = 2.4, 0.5, 1.2  # font sizes: the sample, the space after it, between columns


class PrintedLegend:
    """Entries run down the columns: in as few rows as fit the `room`, or in one if `stacked`."""

    def __init__(
        self, entries: Sequence[LegendEntry], room: float, size: float, stacked: bool = False
    ) -> None:
        self.entries, self._size = entries, size
        indent = (_HANDLE + _PAD) * size
        self._labels = [wrapped(entry.label, room - indent, size) for entry in entries]
        widths = [indent + text_width(label, size) + _GAP * size for label in self._labels]
        count = max(len(entries), 1)
        for rows in range(count if stacked else 1, count + 1):
            self._columns = [max(widths[at : at + rows]) for at in range(0, len(widths), rows)]
            if sum(self._columns) - _GAP * size <= room:
                break
        heights = [text_height(label, size) + 0.25 * size for label in self._labels]
        self._rows = [max(heights[row::rows], default=0) for row in range(rows)]
        self.width, self.height = sum(self._columns) - _GAP * size, sum(self._rows)

    def draw(self, paper: Paper, left: float, top: float) -> None:
        size = self._size
        for place, (entry, label) in enumerate(zip(self.entries, self._labels, strict=True)):
            column, row = divmod(place, len(self._rows))
            x, y = left + sum(self._columns[:column]), top + sum(self._rows[:row])
            if isinstance(entry, Line | Points):
                across = [x + share * _HANDLE * size for share in (0, 0.5, 1)]
                paper.add(Line2D(across, [y + 0.5 * size] * 3, markevery=[1], **line_style(entry)))
            else:
                box = (x, y + 0.15 * size), _HANDLE * size, 0.7 * size
                paper.add(Rectangle(*box, facecolor=entry.colour, alpha=entry.opacity))
            paper.write(x + (_HANDLE + _PAD) * size, y, label, size=size)
