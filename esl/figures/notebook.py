"""Charts as HoloViews layouts, to show and to rework in a notebook."""

import textwrap
from functools import partial
from html import escape
from typing import Any

import holoviews as hv
from bokeh import models

from esl.figures.chart import SIMULATED, Chart, ColourKey
from esl.figures.holoviews_plot import overlay, unformatted
from esl.figures.on_screen import FONT, literal
from esl.figures.scales import key_ticks

_WIDTH = 900  # pixels, for a row of plots


def _add_colour_key(key: ColourKey, drawn: Any, _: Any) -> None:
    ticks = {share: literal(text) for share, text in key_ticks(key)}
    bar = models.ColorBar(
        color_mapper=models.LinearColorMapper(list(key.colours), low=0, high=1),
        ticker=models.FixedTicker(ticks=list(ticks)),
        major_label_overrides=ticks,
        title=literal(key.axis.text),
        title_text_font_style="normal",
        width=12,
    )
    drawn.state.add_layout(bar, "right")


def _add_note(note: str, width: int, drawn: Any, _: Any) -> None:
    text = literal(textwrap.fill(note, width // 6))
    look = {"text_font": FONT, "text_font_size": "11px", "text_font_style": "normal"}
    drawn.state.add_layout(models.Title(text=text, text_color="#555555", **look), "below")


def to_holoviews(chart: Chart) -> Any:
    """A Layout with one Overlay for each plot, styled for the Bokeh backend.

    The last plot carries the legend, the caption and the record of options.
    """
    width = min(_WIDTH // chart.columns, 480)
    size = {"frame_width": width, "frame_height": max(round(width * chart.aspect), 120)}
    place = "right" if chart.legend_place == "below" else chart.legend_place.replace(" ", "_")
    note = " ".join(filter(None, (chart.caption, chart.provenance)))
    overlays = []
    for number, plot in enumerate(chart.plots, 1):
        last = number == len(chart.plots)
        hooks = [partial(_add_colour_key, plot.colour_key)] if plot.colour_key else []
        hooks += [partial(_add_note, note, width)] if last and note else []
        legend = chart.legend if last and place != "none" else []
        options: dict[str, Any] = size | ({"legend_position": place} if legend else {})
        overlays.append(overlay(plot, legend, hooks=hooks, **options))
    title = chart.title + (f" ({SIMULATED.lower()})" if chart.simulated else "")
    layout = hv.Layout(overlays).cols(chart.columns)
    # A layout's title is HTML, unlike a plot's.
    return layout.opts(title=unformatted(literal(escape(title, False))), shared_axes=False)
