"""One plot in straight Bokeh, for a slider or the sampler to drive.

It is built once; a new picture changes only the data that differ.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from bokeh import events, models

from esl.figures.chart import Axis, Plot
from esl.figures.on_screen import (
    AXIS_LOOK,
    FONT,
    TIP,
    TITLE_LOOK,
    axis_title,
    crowded_axes,
    literal,
    merged_layers,
    slant,
    tick_labels,
    two_lines,
)
from esl.figures.scales import limits, log_ticks

_COORDINATES = "$snap_x{%.3g}, $snap_y{%.3g}"
_FILL = {"fill_color": "colour", "fill_alpha": "opacity", "line_color": None}
_LINE = {"line_color": "colour", "line_alpha": "opacity"}
# In the order of drawing.
_GLYPHS: dict[str, Callable[[], Any]] = {
    "x": lambda: models.VStrip(x0="start", x1="end", **_FILL),
    "y": lambda: models.HStrip(y0="start", y1="end", **_FILL),
    "cells": lambda: models.Rect(
        x="x", y="y", width=1, height=1, fill_color="colour", line_color="#ffffff"
    ),
    "areas": lambda: models.Patches(xs="x", ys="y", **_FILL),
    "wells": lambda: _scatter(),
    "lines": lambda: models.MultiLine(
        xs="x", ys="y", line_width="width", line_dash="dash", **_LINE
    ),
    "points": lambda: _scatter(),
    "texts": lambda: models.Text(
        x="x",
        y="y",
        text="words",
        text_color="colour",
        text_align={"field": "align"},
        text_baseline={"field": "baseline"},
        angle="angle",
        angle_units="deg",
        text_font_size="11px",
        text_font={"value": FONT},
    ),
}


def _scatter() -> Any:
    return models.Scatter(
        x="x",
        y="y",
        size="size",
        marker="marker",
        fill_color="fill",
        fill_alpha="opacity",
        line_width="edge",
        **_LINE,
    )


def _same(old: Sequence, new: Sequence) -> bool:
    if len(new) and isinstance(new[0], np.ndarray):
        pairs = zip(old, new, strict=False)
        return len(old) == len(new) and all(a.tobytes() == b.tobytes() for a, b in pairs)
    return old == new


class ScreenPlot:
    def __init__(
        self, scales: tuple[bool, bool], roomy: bool, pick: Callable[[list[int]], None] | None
    ) -> None:
        self.scales, self._roomy, self._pick, self._zoomed = scales, roomy, pick, False
        x_scale, y_scale = (models.LogScale() if log else models.LinearScale() for log in scales)
        self.figure = models.Plot(
            x_range=models.Range1d(1, 10),
            y_range=models.Range1d(1, 10),
            x_scale=x_scale,
            y_scale=y_scale,
            sizing_mode="stretch_both",
            outline_line_color=None,
            min_border=4,
            min_border_right=14,
            toolbar_location="right" if roomy else None,
            toolbar_inner=not pick,  # or it would cover a well that must be clicked
            title=models.Title(**TITLE_LOOK),
        )
        self._axes = {}
        for along, log, side in zip("xy", scales, ("below", "left"), strict=True):
            self._axes[along] = axis = (models.LogAxis if log else models.LinearAxis)(**AXIS_LOOK)
            axis.ticker.desired_num_ticks = 6 if roomy else 3
            self.figure.add_layout(axis, side)
        if scales[0]:  # a narrow plot has no room to name every decade
            self._axes["x"].major_label_policy = models.NoOverlap(min_distance=4)
        self._tickers = {
            along: (axis.ticker, models.FixedTicker()) for along, axis in self._axes.items()
        }
        self._shown: dict[str, Any] = {}
        self._renderers: dict[str, Any] = {}
        self._tools: list[Any] = []
        if roomy:
            hover = models.HoverTool(
                tooltips=_COORDINATES,
                visible=False,
                renderers=[],
                line_policy="interp",
            )
            hover.formatters = {"$snap_x": "printf", "$snap_y": "printf"}
            self._tools = [hover, *([models.TapTool(visible=False, renderers=[])] if pick else [])]
            self.figure.add_tools(models.BoxZoomTool(), models.ResetTool(), *self._tools)
            self.figure.toolbar.update(logo=None, autohide=True)
            self.figure.on_event(events.RangesUpdate, self._note_zoom)

    def _note_zoom(self, event: Any) -> None:
        seen = (event.x0, event.x1, event.y0, event.y1)
        self._zoomed = not np.allclose(
            seen, [*self._shown["x range"], *self._shown["y range"]], 1e-6, 0
        )
        for along, span in (("x", seen[:2]), ("y", seen[2:])):
            self._set_ticks(along, span)

    def draw(self, plot: Plot, keep_zoom: bool = True) -> None:
        self.figure.title.text = literal(plot.title if self._roomy else two_lines(plot.title))
        self._zoomed = self._zoomed and keep_zoom
        self._axes["x"].major_label_orientation = slant(plot)
        for along, axis in (("x", plot.x), ("y", plot.y)):
            self._set_axis(along, axis, limits(plot, along), not keep_zoom)  # type: ignore[arg-type]
        for along in crowded_axes(plot):
            if not isinstance(self._axes[along].major_label_policy, models.NoOverlap):
                self._axes[along].major_label_policy = models.NoOverlap(min_distance=0)
        if self._tools:
            self._tools[0].tooltips = TIP if plot.colour_key else _COORDINATES
        merged = merged_layers(plot, with_tips=bool(plot.colour_key))
        for kind in _GLYPHS:
            self._set_data(kind, merged.get(kind, {}))

    def _set_axis(self, along: str, axis: Axis, span: tuple[float, float], reset: bool) -> None:
        self._axes[along].axis_label = axis_title(axis, along)
        self._shown[f"{along} axis"] = axis
        if reset or self._shown.get(f"{along} range") != span:
            self._shown[f"{along} range"] = span
            shown = getattr(self.figure, f"{along}_range")
            shown.update(reset_start=span[0], reset_end=span[1])
            if not self._zoomed:
                shown.update(start=span[0], end=span[1])
        if not self._zoomed:
            self._set_ticks(along, span)

    def _set_ticks(self, along: str, span: tuple[float, float]) -> None:
        """Bokeh's own ticks on a log axis overlap where it spans only a decade or two."""
        drawn, axis = self._axes[along], self._shown[f"{along} axis"]
        automatic = axis.log and (axis.ticks is None or (self._zoomed and along == "x"))
        ticks = log_ticks(*span, 8 if self._roomy else 4) if automatic else axis.ticks
        if self._shown.get(f"{along} ticks") == ticks:
            return
        self._shown[f"{along} ticks"] = ticks
        roomy = along == "y" or bool(drawn.major_label_orientation)
        usual, fixed = self._tickers[along]
        fixed.ticks = [at for at, _ in ticks or ()]
        drawn.ticker = usual if ticks is None else fixed
        drawn.major_label_overrides = tick_labels(ticks or (), roomy)

    def _set_data(self, kind: str, columns: dict[str, list]) -> None:
        old = self._shown.get(kind, {})
        columns = dict(columns) or {name: [] for name in old}
        changed = {
            name: new
            for name, new in columns.items()
            if name not in old or not _same(old[name], new)
        }
        if not changed or not (old or columns["colour"]):
            return
        self._shown[kind] = columns
        packed = {name: _packed(new) for name, new in changed.items()}
        if kind in self._renderers:
            self._renderers[kind].data_source.data.update(packed)
        else:
            self._add_renderer(kind, models.ColumnDataSource(packed, name=kind))

    def _add_renderer(self, kind: str, source: Any) -> None:
        self._renderers[kind] = models.GlyphRenderer(
            data_source=source, glyph=_GLYPHS[kind](), nonselection_glyph=None
        )
        self.figure.renderers = [
            self._renderers[name] for name in _GLYPHS if name in self._renderers
        ]
        if "key" in source.data:
            for tool in self._tools:
                tool.renderers = [*tool.renderers, self._renderers[kind]]
            source.selected.on_change("indices", partial(self._picked, kind))

    def _picked(self, kind: str, attribute: str, old: list[int], new: list[int]) -> None:
        if len(new) and self._pick:
            self._renderers[kind].data_source.selected.indices = []
            self._pick([self._shown[kind]["key"][new[-1]]])


def _packed(values: list) -> Any:
    """Numbers travel as one buffer, which is much quicker to send than a list."""
    return np.array(values, np.float32) if values and isinstance(values[0], float) else values
