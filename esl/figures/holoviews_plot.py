"""One plot as a HoloViews overlay, for the Results tab and for notebooks alike."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options used below
import numpy as np
from bokeh import models

from esl.figures.chart import INK, Area, LegendEntry, Line, Plot, Points, Shade
from esl.figures.on_screen import (
    AXIS_LOOK,
    FONT,
    TIP,
    TITLE_LOOK,
    Columns,
    axis_title,
    crowded_axes,
    layer_rows,
    literal,
    merged_layers,
    slant,
    tick_labels,
)
from esl.figures.scales import limits, log_ticks
from esl.figures.style import joined

_FILL = {"fill_color": "colour", "fill_alpha": "opacity"}
_LINE = {"line_color": "colour", "line_alpha": "opacity"}
_MARK = _LINE | {
    "fill_color": "fill",
    "fill_alpha": "opacity",
    "line_width": "edge",
    "size": "size",
    "marker": "marker",
}
_CURVE = {"color": "colour", "line_alpha": "opacity", "line_width": "width", "line_dash": "dash"}
_TEXT = {"text_color": "colour", "text_align": "align", "text_baseline": "baseline"}
_EDGES = ["left", "bottom", "right", "top"]
# For each kind of glyph, in the order of drawing: its element, the columns that place it, and the
# column that each style option follows.
_ELEMENTS: dict[str, tuple[Any, list[str], dict[str, str]]] = {
    "x": (hv.VSpans, ["start", "end"], _FILL),
    "y": (hv.HSpans, ["start", "end"], _FILL),
    "cells": (hv.Rectangles, _EDGES, {"fill_color": "colour"}),
    "areas": (hv.Polygons, ["x", "y"], {"color": "colour", "fill_alpha": "opacity"}),
    "wells": (hv.Points, ["x", "y"], _MARK),
    "lines": (hv.Contours, ["x", "y"], _CURVE),
    "points": (hv.Points, ["x", "y"], _MARK),
    "texts": (hv.Labels, ["x", "y"], _TEXT | {"angle": "angle"}),
}
_FIXED_STYLE: dict[str, dict[str, Any]] = {
    "x": {"line_alpha": 0},
    "y": {"line_alpha": 0},
    "areas": {"line_alpha": 0},
    "cells": {"line_color": "#ffffff"},
    "texts": {"text_font_size": "11px"},
}


def unformatted(title: str) -> str:
    """HoloViews reads a title as a format string."""
    return title.replace("{", "{{").replace("}", "}}")


def _columns(plot: Plot) -> dict[str, Columns]:
    merged = merged_layers(plot, with_tips=True)
    if "lines" in merged:
        merged["lines"] = _joined_by_style(merged["lines"])
    if cells := merged.get("cells"):
        x, y = np.array(cells["x"]), np.array(cells["y"])
        cells |= dict(zip(_EDGES, (x - 0.5, y - 0.5, x + 0.5, y + 0.5), strict=True))
    return merged


def _dimension(name: str, values: list) -> Any:
    """HoloViews would search each curve for the range of each dimension that does not state it."""
    if isinstance(values[0], str):
        return hv.Dimension(name, type=str, values=list(dict.fromkeys(values)))
    numbers = np.hstack(values) if isinstance(values[0], np.ndarray) else np.asarray(values)
    finite = numbers[np.isfinite(numbers)] if numbers.dtype.kind in "fi" else numbers[:0]
    return hv.Dimension(name, range=(finite.min(), finite.max())) if len(finite) else name


def _joined_by_style(lines: Columns) -> Columns:
    """Lines that look alike as one, broken by NaN, since HoloViews pays for each."""
    styles = list(_CURVE.values())
    rows = defaultdict(list)
    for row, look in enumerate(zip(*(lines[name] for name in styles), strict=True)):
        rows[look].append(row)
    places = {xy: [joined(lines[xy][row] for row in own) for own in rows.values()] for xy in "xy"}
    return places | {name: [look[place] for look in rows] for place, name in enumerate(styles)}


def _element(kind: str, columns: Columns) -> Any:
    element, places, style = _ELEMENTS[kind]
    values: list[str] = [name for name in ("words", "tip", "key") if name in columns]
    # A style that all rows share is cheaper as a plain option than as a column.
    options = {option: columns[name][0] for option, name in style.items()}
    for option, name in style.items():
        if len(set(columns[name])) > 1:
            options[option] = hv.dim(name)
            values += [] if name in values else [name]
    names = [*places, *values]
    keys, others = ([_dimension(name, columns[name]) for name in own] for own in (places, values))
    if kind in ("areas", "lines"):
        rows = zip(*(columns[name] for name in names), strict=True)
        data: Any = [dict(zip(names, row, strict=True)) for row in rows]
        made = element(data, keys, others, group=kind)
    else:
        data = {name: np.asarray(columns[name]) for name in names}
        made = element(data, keys, others, group=kind, datatype=["dictionary"])
    options |= _FIXED_STYLE.get(kind, {})
    return made.opts(
        backend="bokeh", apply_ranges=False, show_legend=False, default_tools=[], **options
    )


def _legend_elements(entry: LegendEntry) -> Iterator[Any]:
    """Merged layers have no label of their own, so each entry is an element that draws nothing."""
    nowhere, label = [(np.nan, np.nan)], literal(entry.label)
    if isinstance(entry, Line):
        yield hv.Curve(nowhere, label=label).opts(
            color=entry.colour,
            line_dash=entry.dash,
            line_width=1.8 * entry.weight,
            default_tools=[],
        )
    if isinstance(entry, Area | Shade):
        mark = Points([0], [0], entry.colour, "square", 1.6, entry.opacity)
    elif entry.marker:
        mark = Points([0], [0], entry.colour, entry.marker, hollow=getattr(entry, "hollow", False))
    else:
        return
    rows = layer_rows(mark)[1]
    style = {option: rows[name][0] for option, name in _MARK.items()}
    yield hv.Scatter(nowhere, label=label).opts(**style, default_tools=[])


def _finish_axes(plot: Plot, figure: Any) -> None:
    for along, drawn in (("x", figure.below[0]), ("y", figure.left[0])):
        axis = getattr(plot, along)
        drawn.update(**AXIS_LOOK, axis_label=axis_title(axis, along))
        automatic = axis.log and axis.ticks is None
        ticks = log_ticks(*limits(plot, along)) if automatic else axis.ticks  # type: ignore[arg-type]
        if ticks is not None:
            drawn.visible = bool(ticks or axis.text)
            drawn.ticker = models.FixedTicker(ticks=[at for at, _ in ticks])
            drawn.major_label_overrides = tick_labels(ticks, along == "y" or bool(slant(plot)))
        if along in crowded_axes(plot):
            drawn.major_label_policy = models.NoOverlap(min_distance=0)
    figure.below[0].major_label_orientation = slant(plot)


def _finish(plot: Plot, clickable: bool, drawn: Any, _: Any) -> None:
    """What HoloViews has no option for. `drawn` is its plot, which holds the Bokeh figure."""
    figure = drawn.state
    figure.update(output_backend="canvas", min_border=4, min_border_right=14)
    figure.toolbar_inner = not (clickable or plot.colour_key)  # it would cover cells or wells
    figure.toolbar.update(logo=None, autohide=True)
    figure.title.update(**TITLE_LOOK)
    _finish_axes(plot, figure)
    tipped, keyed = [], []
    for part in drawn.subplots.values():
        element, renderer = part.current_frame, part.handles.get("glyph_renderer")
        if renderer is None or element.group not in _ELEMENTS:
            continue
        renderer.data_source.name = element.group
        # The browser would prepare each of these copies of the glyph, and never draw one.
        renderer.update(nonselection_glyph=None, selection_glyph=None, muted_glyph=None)
        if element.group == "texts":
            renderer.glyph.text_font = {"value": FONT}
        if "tip" in element:
            renderer.data_source.data["tip"] = element["tip"].tolist()
            tipped.append(renderer)
        if "key" in element:
            renderer.selection_glyph = renderer.glyph.clone(line_color=INK, line_width=2.5)
            keyed.append(renderer)
    # Points on a heat map only mark its cells.
    tipped = tipped[:1] if plot.colour_key else tipped
    if tipped:
        figure.add_tools(models.HoverTool(tooltips=TIP, renderers=tipped, visible=False))
    if clickable and keyed:
        figure.add_tools(models.TapTool(renderers=keyed, visible=False, mode="replace"))


def overlay(
    plot: Plot,
    legend: Sequence[LegendEntry] = (),
    clickable: bool = False,
    hooks: Sequence[Callable] = (),
    **options: Any,
) -> Any:
    """The plot as an Overlay with one element for each kind of glyph.

    An element's `group` is its kind. Those that can be clicked have a dimension "key". HoloViews
    keeps `hooks` and `options` in a global store, so they must not refer to a session.
    """
    if hv.Store.current_backend != "bokeh":
        hv.Store.set_current_backend("bokeh")
    columns = _columns(plot)
    elements = [_element(kind, columns[kind]) for kind in _ELEMENTS if kind in columns]
    elements += [element for entry in legend for element in _legend_elements(entry)]
    settings = {
        "title": unformatted(literal(plot.title)),
        "xlabel": axis_title(plot.x, "x"),
        "ylabel": axis_title(plot.y, "y"),
        "logx": bool(plot.x.log),
        "logy": bool(plot.y.log),
        "xlim": limits(plot, "x"),
        "ylim": limits(plot, "y"),
        "show_frame": False,
        "show_legend": bool(legend),
        "shared_axes": False,
        "toolbar": "right",
        "default_tools": ["box_zoom", "reset"],
        "active_tools": ["box_zoom"],
        "hooks": [partial(_finish, plot, clickable), *hooks],
    }
    first = hv.Scatter([]).opts(default_tools=["box_zoom", "reset"], show_legend=False)
    return hv.Overlay([first, *elements]).opts(**settings | options)
