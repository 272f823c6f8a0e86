"""A chart's legend and colour key as HTML, which wraps to the width of the card."""

from html import escape

from esl.figures.chart import Chart, ColourKey, LegendEntry, Line, Points
from esl.figures.scales import key_ticks

_DASHES = {"solid": "", "dashed": "6 4", "dotted": "2 3", "dashdot": "6 3 2 3"}
_MARKS = {"circle": "●", "square": "■", "triangle": "▲", "diamond": "◆", "cross": "✕", None: ""}
_HOLLOW = str.maketrans("●■▲◆", "○□△◇")


def _legend_entry(layer: LegendEntry) -> str:
    mark = _MARKS[layer.marker] if isinstance(layer, Line | Points) else ""
    mark = mark.translate(_HOLLOW) if isinstance(layer, Points) and layer.hollow else mark
    shape = (
        f'<text x="13" y="10" text-anchor="middle" font-size="11" fill="{layer.colour}">'
        f"{mark}</text>"
    )
    if isinstance(layer, Line):
        shape += (
            f'<path d="M0 6h26" stroke="{layer.colour}" stroke-width="2" '
            f'stroke-dasharray="{_DASHES[layer.dash]}"/>'
        )
    elif not isinstance(layer, Points):
        shape = (
            f'<rect x="6" width="18" height="12" fill="{layer.colour}" opacity="{layer.opacity}"/>'
        )
    return f'<span><svg width="26" height="12">{shape}</svg>{escape(layer.label)}</span>'


def _colour_key(key: ColourKey) -> str:
    steps = "".join(f'<i style="background:{colour}"></i>' for colour in key.colours)
    ticks = "".join(
        f'<small style="left:{share:.1%}">{escape(text)}</small>' for share, text in key_ticks(key)
    )
    return f'<span>{escape(key.axis.text)}<span class="colour-key">{steps}{ticks}</span></span>'


def legend_html(chart: Chart) -> str:
    keys = dict.fromkeys(_colour_key(plot.colour_key) for plot in chart.plots if plot.colour_key)
    return "".join([*keys, *map(_legend_entry, chart.legend)])
