"""Charts as HoloViews objects, to show and to rework in a notebook."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the options used below
import numpy as np

from esl.figures.chart import SIMULATED, Area, Chart, Layer, Line, Plot, Shade, Text
from esl.figures.scales import limits


def _literal(title: str) -> str:
    """HoloViews reads a title as a format string."""
    return title.replace("{", "{{").replace("}", "}}")


def _element(layer: Layer) -> Any:
    if isinstance(layer, Shade):
        span = hv.VSpan if layer.along == "x" else hv.HSpan
        return span(layer.start, layer.end).opts(color=layer.colour, alpha=layer.opacity)
    x, y = np.asarray(layer.x, dtype=float), np.asarray(layer.y, dtype=float)
    if isinstance(layer, Text):
        labels = hv.Labels((x, y, list(layer.words)), ["x", "y"], "text")
        return labels.opts(
            text_color=layer.colour, text_baseline=layer.baseline, text_font_size="8pt"
        )
    style = {"color": layer.colour, "alpha": layer.opacity}
    if isinstance(layer, Area):
        return hv.Polygons([{"x": x, "y": y}] if len(x) else [], label=layer.label).opts(
            **style, line_alpha=0
        )
    if isinstance(layer, Line):
        curve = hv.Curve((x, y), label=layer.label)
        return curve.opts(**style, line_dash=layer.dash, line_width=2 * layer.weight)
    points = hv.Scatter((x, y), label=layer.label)
    return points.opts(**style, marker=layer.marker, size=7 * layer.size)


def _overlay(plot: Plot) -> Any:
    options: dict[str, Any] = {"title": _literal(plot.title)}
    for along, axis in (("x", plot.x), ("y", plot.y)):
        options |= {f"{along}label": axis.text, f"log{along}": axis.log}
        options[f"{along}lim"] = limits(plot, along)  # type: ignore[arg-type]
        options |= {f"{along}ticks": list(axis.ticks)} if axis.ticks else {}
    return hv.Overlay([_element(layer) for layer in plot.layers]).opts(width=450, **options)


def to_holoviews(chart: Chart) -> Any:
    """A Layout with one Overlay for each plot, styled for the Bokeh backend."""
    hv.Store.set_current_backend("bokeh")
    title = chart.title + f" ({SIMULATED.lower()})" * chart.simulated
    layout = hv.Layout([_overlay(plot) for plot in chart.plots]).cols(chart.columns)
    return layout.opts(title=_literal(title), shared_axes=False)
