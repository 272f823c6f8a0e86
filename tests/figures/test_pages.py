"""Charts that are made up here: their pages, scripts, styles and file names."""

import io
import json
import xml.etree.ElementTree as ElementTree
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import get_args

import holoviews as hv
import numpy as np
import pytest
from bokeh import models
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from PIL import Image

from esl.errors import InputError
from esl.figures.chart import Axis, Cells, Chart, ColourKey, LegendPlace, Line, Plot, Points, Text
from esl.figures.figure_style import FigureStyle
from esl.figures.notebook import to_holoviews
from esl.figures.page_size import WIDTHS_MM, Page
from esl.figures.printing import laid_out, print_figure
from esl.report.markup import file_stem
from tests.figures.faults import page_faults

UNASSIGNED = "\U000f0a11"  # a private code, for which no installed font has a shape


def curves(count=2, title="Curves"):
    lines = [Line([0.01, 100], [100, place], label=f"Line {place}") for place in range(count)]
    words = Text([50], [50], ["far right"])
    axes = Axis("Dose", True, unit="µM"), Axis("Viability", unit="%")
    return Chart(title, [Plot(*axes, [*lines, words])], simulated=True)


def heat_map(drugs, lines):
    y, x = np.divmod(np.arange(drugs * lines), drugs)
    key = ColourKey(Axis("IC50", True, (0.01, 100), unit="µM"), ["#0000ff", "#ff0000"])
    across = Axis(ticks=[(place, f"drug no. {place}") for place in range(drugs)])
    down = Axis(ticks=[(place, f"line no. {place}") for place in range(lines)])
    return Chart("Heat map", [Plot(across, down, [Cells(x, y, 10.0 ** (x - y), key)])])


def texts(chart, page=None):
    pages = print_figure([chart], ["svg"], page or Page()).contents["svg"]
    return {text.strip() for one in pages for text in ElementTree.fromstring(one).itertext()}


@pytest.mark.parametrize("width", WIDTHS_MM[::2])
def test_a_heat_map_goes_on_to_further_pages_and_loses_no_name(width):
    chart = heat_map(24, 80)
    assert not page_faults([chart], Page(width))
    names = {text for axis in (chart.plots[0].x, chart.plots[0].y) for _, text in axis.ticks}
    assert names | {"Heat map (continued)", "IC50 (µM)"} <= texts(chart, Page(width))


def test_a_cell_has_the_colour_of_its_value():
    key = heat_map(1, 1).plots[0].colour_key
    assert key.colours_of([0, 0.9, 1.1, np.inf]) == ["#0000ff"] * 2 + ["#ff0000"] * 2
    assert key.colours_of([np.nan])[0] not in key.colours


def test_a_legend_longer_than_a_page_loses_no_entry():
    assert not page_faults([curves(130)], Page(50, 10))
    assert {f"Line {place}" for place in range(130)} <= texts(curves(130), Page(50, 10))


def test_many_panels_make_one_pdf_or_a_zip_of_pictures():
    printed = print_figure([curves()] * 9, ["pdf", "png"], Page(dpi=50))
    assert printed.pages == 3
    assert b"/Count 3" in printed.one_file("a", "pdf")[1]
    name, content = printed.one_file("a", "png")
    assert name == "a-png.zip"
    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == [
        "a.png",
        "a-page-2.png",
        "a-page-3.png",
    ]


@pytest.mark.parametrize("place", get_args(LegendPlace))
def test_the_legend_stands_where_it_is_asked_to(place):
    with laid_out([FigureStyle(legend=place).apply(curves())], Page(85)) as (figure,):
        frame = figure.axes[0].get_window_extent()
        boxes = [text.get_window_extent() for text in figure.texts if text.get_text() == "Line 0"]
    if place == "none":
        assert not boxes
        return
    x, y = (boxes[0].corners().mean(axis=0) - frame.p0) / frame.size
    corner = f"{'top' if y > 0.5 else 'bottom'} {'right' if x > 0.5 else 'left'}"
    assert place == ("below" if y < 0 else "right" if x > 1 else corner)


def test_ranges_and_wording_reach_the_page_and_survive_json():
    ranges = {"Dose (µM)": [0, 10], "Viability (%)": [-20, 120], "Dose (nM)": [5, 6]}
    style = FigureStyle(ranges=ranges, titles={"Viability": "Survival"}, spread="sem")
    assert FigureStyle.from_json(json.loads(json.dumps(style.to_json()))) == style != FigureStyle()
    with laid_out([style.apply(curves())], Page()) as (figure,):
        (axes,) = figure.axes
        assert axes.get_ylim() == (-20, 120) and axes.get_ylabel() == "Survival (%)"
        assert 0 < axes.get_xlim()[0] < 0.01 and axes.get_xlim()[1] == 10
        assert not axes.texts  # its words lie beyond the range


@pytest.mark.parametrize(
    "options",
    [
        {"colours": {"A": '"><img>'}},
        {"markers": {"A": "star"}},
        {"ranges": {"x": [2, 1]}},
        {"ranges": {"x": 3}},
        {"spread": "iqr"},
        {"colour": {}},
        {"version": 99},
    ],
)
def test_a_bad_style_is_refused(options):
    with pytest.raises(InputError):
        FigureStyle.from_json(options)


def install_font(path, letter):
    """A font whose only letter is a large black square."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for corner in ((0, 900), (9000, 900), (9000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "square"])
    builder.setupCharacterMap({ord(letter): "square"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (500, 0), "square": (9000, 0)})
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Square", "styleName": "Regular", "psName": "Square"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    font_manager.fontManager.addfont(path)


def test_another_script_prints_if_a_font_has_it_and_is_warned_of_if_not(tmp_path, monkeypatch):
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    chart = curves().reworded({"Line 0": UNASSIGNED})
    before = print_figure([chart], ["png"])
    assert f"no font for {UNASSIGNED}" in before.warning
    assert not print_figure([chart], ["svg"]).warning
    assert not print_figure([replace(curves(), title="Клетки β µM")], ["png"]).warning
    install_font(tmp_path / "square.ttf", UNASSIGNED)
    after = print_figure([chart], ["png", "pdf"])
    assert not after.warning and b"Square" in after.contents["pdf"][0]
    ink = [
        (np.asarray(Image.open(io.BytesIO(one.contents["png"][0])).convert("L")) < 99).sum()
        for one in (before, after)
    ]
    assert ink[1] - ink[0] > 0.8 * 9 * 0.9 * (7 / 72 * 300) ** 2


def test_file_names_tell_conditions_apart_and_are_safe():
    names = [
        "肝癌细胞, 低氧",
        "肝癌细胞, 常氧",
        "CD44+",
        "CD44-",
        "Dox 🧪",
        "Dox 💊",
        "<b>x</b>",
        "b x b",
    ]
    names += ["../x", "x", "CON", "", "a" * 300 + "1", "a" * 300 + "2", "细" * 200]
    stems = [file_stem(name) for name in names]
    assert len(set(stems)) == len(names) and "con" not in stems
    assert all(stem.replace("-", "").isalnum() and len(stem.encode()) < 100 for stem in stems)
    assert stems[0] == "肝癌细胞-低氧"
    assert file_stem("Dose response: Sézary, A + B (5 µM)") == "dose-response-sezary-a-b-5-um"


def test_a_style_of_version_1_opens_whole():
    content = (Path(__file__).parents[1] / "frozen" / "figure-style-1.json").read_bytes()
    saved = json.loads(content)
    style = FigureStyle.from_file(content, "style.json")
    assert all(getattr(style, name) == saved[name] for name in saved if name != "version")
    assert style.apply(curves()).plots[0].x.text == "Dose (nM)"


def test_holoviews_keeps_markers_legend_caption_and_the_record_of_options():
    names = ["_hid {0}", "<b>$$x$$</b>"]
    layers = [
        Points([1], [2], "#112233", "square", hollow=True, label=names[0]),
        Points([3], [4], "#445566", "triangle", label=names[1]),
        Line([1, 3], [2, 4], dash="dashed"),
    ]
    plots = [Plot(Axis("Dose", unit="nM"), Axis(ticks=[(2, "low")]), layers), *heat_map(2, 2).plots]
    chart = Chart("<i>T</i>", plots, caption="Caption.", simulated=True, provenance="Seed 7.")
    drawn = hv.render(to_holoviews(chart))
    points = drawn.select_one({"name": "points"}).data
    assert list(points["marker"]) == ["square", "triangle"]
    assert list(points["fill_color"]) == ["#ffffff", "#445566"]
    assert list(points["tip"]) == ["1 nM, low", "3 nM, 4"]
    (legend,) = drawn.select({"type": models.Legend})
    assert [item.label.value.replace("\u2060", "") for item in legend.items] == names
    assert "Caption. Seed 7." in {title.text for title in drawn.select({"type": models.Title})}
    (title,) = drawn.select({"type": models.Div})
    assert "&lt;i&gt;T&lt;/i&gt; (simulated data)" in title.text
    assert drawn.select_one({"type": models.ColorBar}).title == "IC50 (µM)"
