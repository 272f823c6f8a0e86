"""A screen's overview and report, against curves whose IC50s are known."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import esl
from esl.analysis.comparisons import Comparison
from esl.analysis.potency import AREA
from esl.analysis.screen import Screen, analysed_within
from esl.figures.chart import BLANK, Cells, Points, Text
from esl.figures.figure_style import FigureStyle
from esl.report import pictures
from esl.report.catalogue import Catalogue
from esl.report.overview import map_and_table, ranked
from tests.screens import IC50S, screen_result


@pytest.fixture(scope="module")
def result():
    return screen_result()


def drawn(result, screen):
    return [entry.content for entry in map_and_table(result, screen, FigureStyle())]


def layer(chart, kind, label=None):
    layers = [one for one in chart.plots[0].layers if isinstance(one, kind)]
    return next(one for one in layers if label is None or one.label == label)


def names_at(chart, points):
    (plot,) = chart.plots
    rows, columns = dict(plot.y.ticks), dict(plot.x.ticks)
    return [(rows[round(y)], columns[round(x)]) for x, y in zip(points.x, points.y, strict=True)]


def test_each_cell_has_its_curves_ic50_or_a_mark_that_says_why_not(result):
    chart, _ = drawn(result, Screen(result.fits))
    cells = layer(chart, Cells)
    colours = cells.colour_key.colours_of(cells.values)
    for name, value, colour in zip(names_at(chart, cells), cells.values, colours, strict=True):
        if IC50S[name] < 81:
            assert value == pytest.approx(IC50S[name], rel=0.2)
        else:
            assert colour == BLANK
    marked = {one.label: names_at(chart, one) for one in chart.legend if isinstance(one, Points)}
    assert marked == {
        "Inactive": [("Parental", "Weak")],
        "Out of range": [("Resistant", "Weak"), ("Other", "Weak")],
        "Doubtful fit": [("Other", "Weak")],
    }


def test_against_a_reference_the_cells_are_the_fold_changes(result):
    screen = Screen(result.fits, comparison=Comparison("cell_line", "Parental"))
    chart, table = drawn(result, screen)
    cells = layer(chart, Cells)
    values = dict(zip(names_at(chart, cells), cells.values, strict=True))
    for (line, drug), ic50 in IC50S.items():
        if drug != "Weak":
            assert values[line, drug] == pytest.approx(ic50 / IC50S["Parental", drug], rel=0.3)
    assert np.isnan(values["Resistant", "Weak"])
    compared = esl.compare(result, "cell_line", "Parental").set_index(["cell_line", "drug"])
    rows = table.numbers.set_index(["Cell line", "Drug"]).loc[compared.index]
    np.testing.assert_allclose(rows["Ratio to Parental, median"], compared["estimate"])
    assert list(rows["Call"]) == list(compared["call"])
    assert "chance alone" in " ".join(screen.sentences())
    assert "chance alone" not in " ".join(Screen(result.fits).sentences())


def test_the_table_is_ranked_and_its_rows_lead_to_their_cells(result):
    screen = Screen(result.fits)
    table = drawn(result, screen)[1].numbers
    names = list(zip(table["Cell line"], table["Drug"], strict=True))
    assert names[:9] == sorted(IC50S, key=IC50S.get)[:9]
    conditions = [screen.curves[place].fit.condition for place in ranked(screen)]
    assert [(one.cell_line, one.drug) for one in conditions] == names
    assert table["IC50"].iloc[-1] == "> 81 µM" and np.isnan(table["IC50, median"].iloc[-1])


def test_one_line_with_many_drugs_is_ranked_from_the_top(result):
    fits = [fit for fit in result.fits if fit.condition.cell_line == "Parental"]
    chart, _ = drawn(result, Screen(fits, AREA))
    texts = [one for one in chart.plots[0].layers if isinstance(one, Text)]
    tiles = sorted((-y, words) for one in texts for y, words in zip(one.y, one.words, strict=True))
    assert [words.partition(":")[0] for _, words in tiles] == ["Strong", "Middle", "Mild", "Weak"]


def test_waiting_conditions_keep_their_room(result):
    ready = analysed_within(result.fits, 0)
    assert len(ready) == 1 and analysed_within(result.fits, 60) == result.fits
    chart, _ = drawn(result, Screen(ready, waiting=[fit.condition for fit in result.fits[1:]]))
    assert (len(chart.plots[0].y.ticks), len(chart.plots[0].x.ticks)) == (3, 4)


def test_doses_by_mass_share_no_colour_scale_with_molar_ones(result):
    first = replace(result.fits[0], wells=result.fits[0].wells.assign(dose_unit="µg/mL"))
    chart, _ = drawn(result, Screen([first, *result.fits[1:]]))
    assert np.isnan(layer(chart, Cells).values[0]) and "by mass" in chart.caption


def test_each_support_dose_has_a_column_and_each_environment_a_row(demo_result):
    chart, _ = drawn(demo_result, Screen(demo_result.fits))
    cells = layer(chart, Cells)
    assert len(set(names_at(chart, cells))) == len(cells.x) == 3 * len(demo_result.fits)
    assert ("HepG2, Hypoxia", "doxorubicin, no sorafenib") in names_at(chart, cells)


def test_a_screens_report_is_short_and_follows_the_style(result, tmp_path):
    (tmp_path / "style.json").write_text(json.dumps({"titles": {"Heat map: IC50": "Our screen"}}))
    path = esl.write_report(
        result, tmp_path / "out", formats=["svg"], style=tmp_path / "style.json"
    )
    figures = sorted(path.parent.glob("figures/*"))
    assert len(figures) == 6 and "heat-map" in figures[0].name
    assert "Our screen" in figures[0].read_text(encoding="utf-8")
    page = path.read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", page)[:2] == ["Overview", "Answer"]
    assert page.count("data:image/") == 6 and "times as resistant as Parental" in page
    assert len(pd.read_csv(next(path.parent.glob("numbers/*all-curves.csv")))) == 12
    assert (path.parent / "results.xlsx").exists() and (path.parent / "results.pzfx").exists()
    left_out = {entry.name for entry in Catalogue(result).entries if entry.extra}
    assert {f"Fit check: {fit.condition.label}" for fit in result.fits} <= left_out


@pytest.mark.parametrize(("content", "words"), [(None, "Cannot read"), ("[", "not a figure style")])
def test_a_bad_style_file_is_refused_before_anything_is_written(result, tmp_path, content, words):
    if content:
        (tmp_path / "style.json").write_text(content)
    with pytest.raises(esl.InputError, match=words):
        esl.write_report(result, tmp_path / "out", style=tmp_path / "style.json")
    assert not (tmp_path / "out").exists()


def test_pictures_turn_to_pixels_and_then_stop_within_their_room(result, monkeypatch):
    monkeypatch.setattr(pictures, "MOST_BYTES", 40_000)
    chart, _ = drawn(result, Screen(result.fits))
    room = pictures.Pictures(pictures.Page(), 5)
    given = [room.of(chart, [b"." * size]) for size in (100, *[50_000] * 4)]
    assert "svg" in given[0][0][:20] and "png" in given[1][0][:20] and given[-1] == []
    assert sum(len(address) for pages in given for address in pages) <= 40_000


def test_a_heat_map_follows_the_styles_unit_names_and_wording(result):
    def texts(screen, **options):
        style = FigureStyle(**options)
        chart = style.apply(map_and_table(result, screen, style)[0].content)
        (plot,) = chart.plots
        words = [word for one in plot.layers if isinstance(one, Text) for word in one.words]
        return chart, words, [text for _, text in plot.colour_key.axis.ticks]

    assert any("µM" in text for text in texts(Screen(result.fits))[1])
    chart, words, key = texts(Screen(result.fits), dose_unit="nM", titles={"Other": "MCF-7"})
    assert all(text.endswith(" nM") for text in [*words, *key]) and "> 81000 nM" in words
    assert "1000 nM" in key and ("MCF-7", "Weak") in names_at(chart, layer(chart, Cells))
    fits = [fit for fit in result.fits if fit.condition.cell_line == "Parental"]
    _, words, _ = texts(Screen(fits), names={fits[0].condition.label: "Taxol"})
    assert {text.partition(":")[0] for text in words} == {"Taxol", "Middle", "Mild", "Weak"}


def test_a_conditions_name_colour_and_marker_carry_across_its_figures(result):
    label = "Resistant, Strong"
    chosen = {"names": {label: "R1"}, "colours": {label: "#123456"}, "markers": {label: "square"}}
    style = FigureStyle(conditions=["Parental, Strong", label], dose_unit="µM", **chosen)
    catalogue = Catalogue(result, style)
    entries = [*catalogue.of_answer(), *catalogue.about(catalogue.fits[1])]
    charts = {one.name: one.content for one in entries if one.is_chart and one.content}
    for name in ("Dose-response curves", "Fold changes", "IC50s", f"Dose response: {label}"):
        layers = [one for one in charts[name].plots[0].layers if isinstance(one, Points)]
        assert ("#123456", "square") in {(one.colour, one.marker) for one in layers}, name
    own = [chart for name, chart in charts.items() if name.endswith(label)]
    assert len(own) >= 4 and all(chart.title.endswith(": R1") for chart in own)
    words = [one.words[0] for one in charts["IC50s"].plots[0].layers if isinstance(one, Text)]
    assert all(re.fullmatch(r"0\.\d+ µM \(.* µM\)", text) for text in words) and len(words) == 2


def test_of_too_many_curves_the_overlay_has_those_that_the_sentences_name(result, monkeypatch):
    monkeypatch.setattr("esl.analysis.answer.MOST_CURVES", 2)
    # "Other" comes first, but is nearer to "Parental".
    fits = sorted(result.fits, key=lambda fit: fit.condition.cell_line)
    strong = tuple(fit for fit in fits if fit.condition.drug == "Strong")
    catalogue = Catalogue(replace(result, fits=strong))
    assert [curve.name for curve in catalogue.answer.curves] == ["Parental", "Resistant"]
    assert "largest changes are drawn. 1 further curve" in catalogue.of_answer()[0].content.caption


def test_a_table_on_several_conditions_names_the_only_one_that_has_rows(result):
    first, second = result.fits[:2]
    spoiled = replace(second.experiments[0], outliers=(0,))
    catalogue = Catalogue(replace(result, fits=(first, spoiled)))
    (entry,) = (one for one in catalogue.about(first) if one.name == "Outliers")
    assert entry.content.title == f"Outliers ({second.condition.label})"
