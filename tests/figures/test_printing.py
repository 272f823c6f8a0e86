import io
import xml.etree.ElementTree as ElementTree
import zipfile
from dataclasses import replace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import esl
from esl.figures.chart import Area, Line
from esl.figures.dose_response import fit_chart
from esl.figures.figure_style import FigureStyle
from esl.figures.page_size import WIDTHS_MM, Page
from esl.figures.printing import laid_out, print_figure
from esl.report.bundle import report_zip
from esl.report.catalogue import Catalogue
from esl.report.methods import methods_text
from tests.cases import calibrated, measurements_of, screen
from tests.figures.faults import page_faults, text_faults

HOSTILE = "=$a_b$ <img src=x onerror=alert(1)> \\frac ../"


def render(charts, kind, page=Page()):
    return print_figure(charts, [kind], page).contents[kind][0]


def charts_of(result):
    return [
        entry.content for entry in Catalogue(result).entries if entry.is_chart and entry.content
    ]


@pytest.fixture(scope="module")
def each_kind(demo_result):
    cyp = [["Hep3B2", "HC0", 900, 200], ["HepG2", "HC0", 4000, 500], ["HepG2", "H1", 4800, 300]]
    charts = charts_of(replace(demo_result, annotations={"cyp": cyp}))
    return {chart.title.partition(":")[0]: chart for chart in reversed(charts)}


@pytest.mark.parametrize("width", WIDTHS_MM)
def test_no_text_overlaps_or_is_clipped(each_kind, width):
    assert len(each_kind) >= 14
    for name, chart in each_kind.items():
        assert not page_faults([chart], Page(width)), name


def test_symbols_keep_their_subscripts_and_stand_apart_from_the_name(each_kind):
    for name, label in (("Marginal posteriors", "$α_{D}$"), ("Correlations", "rate, $α_{D}$")):
        with laid_out([each_kind[name]], Page()) as (figure,):
            assert any(label in axes.get_ylabel() for axes in figure.axes)


def test_a_heat_map_stays_legible_in_one_column(each_kind):
    with laid_out([each_kind["HSA excess"]], Page(85)) as (figure,):
        assert min(text.get_size() for axes in figure.axes for text in axes.texts) >= 5


def test_long_names_fit_too():
    names = [
        f"{oxygen}, {gel} collagen gel"
        for oxygen in ("Normoxia", "Hypoxia")
        for gel in ("soft", "stiff")
    ]
    table = screen(4).table
    table["environment"] = table["drug"].map(dict(zip(table["drug"].unique(), names, strict=True)))
    result = calibrated(
        measurements_of(table, drug="doxorubicin", cell_line="MDA-MB-231"), particles=300, runs=2
    )
    for chart in {chart.title.partition(":")[0]: chart for chart in charts_of(result)}.values():
        assert not page_faults([chart], Page(85)), chart.title


def test_the_overlap_check_can_fail(each_kind):
    with laid_out([each_kind["IC50"]], Page()) as (figure,):
        figure.text(0.02, 0.96, "On the title")
        figure.text(0.98, 0.5, "Off the edge")
        assert len(text_faults(figure)) == 2


def test_panels_get_letters_and_edited_words(each_kind):
    charts = [
        each_kind["IC50"].reworded({"IC50": "Potency"}),
        each_kind["Fit check"],
        each_kind["Stress response"],
    ]
    assert not page_faults(charts, Page(columns=2))
    texts = {text.strip() for text in ElementTree.fromstring(render(charts, "svg")).itertext()}
    assert {"A", "B", "C", "Potency (nM)"} <= texts
    assert any(text.startswith("Simulated data. ESL") for text in texts)


@pytest.mark.parametrize(("kind", "dpi"), [("png", 300), ("tiff", 600)])
def test_pictures_have_the_size_and_resolution_asked_for(each_kind, kind, dpi):
    picture = Image.open(io.BytesIO(render([each_kind["IC50"]], kind, Page(85, 7, dpi))))
    assert picture.format == kind.upper()
    assert picture.width == pytest.approx(85 / 25.4 * dpi, abs=1)
    assert float(picture.info["dpi"][0]) == pytest.approx(dpi, abs=0.1)


def test_pdf_text_is_editable(each_kind):
    content = render([each_kind["IC50"]], "pdf")
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_an_environment_has_one_colour_everywhere(demo_result):
    colours = {
        chart.title: {
            layer.colour
            for layer in chart.legend
            if isinstance(layer, Area) and layer.label == "Posterior"
        }
        for chart in charts_of(demo_result)
        if chart.title.startswith(("Prior", "Stress response"))
    }
    by_environment = {}
    for title, colour in colours.items():
        by_environment.setdefault(title.split(", ")[1], set()).update(colour)
    assert [len(found) for found in by_environment.values()] == [1] * 4
    assert len(set.union(*by_environment.values())) == 4


def test_users_text_stays_text_throughout_the_report():
    table = screen(2).table
    data = measurements_of(
        table.assign(environment=table["drug"] + HOSTILE, drug=HOSTILE, cell_line=HOSTILE)
    )
    result = calibrated(replace(data, source=HOSTILE), particles=300, runs=2)
    report_zip(result, stream := io.BytesIO(), Page(), ["svg"])
    archive = zipfile.ZipFile(stream)
    page = archive.read("report.html").decode()
    assert "<img src=x" not in page and "&lt;img src=x" in page
    assert "http" not in page.replace("base64", "").split('src="data:')[0]
    assert all(
        name.count("/") <= 1 and ".." not in name and name.isascii() for name in archive.namelist()
    )
    first = next(name for name in archive.namelist() if name.endswith(".svg"))
    assert "=$a_b$ <img" in " ".join(ElementTree.fromstring(archive.read(first)).itertext())
    for name in (name for name in archive.namelist() if name.endswith(".csv")):
        numbers = pd.read_csv(archive.open(name), dtype=str, keep_default_na=False)
        assert not any(cell.startswith("=") for cell in numbers.to_numpy().ravel()), name
        assert set(numbers["simulated"]) == {"True"}


def test_the_methods_tell_what_was_really_used():
    data = replace(screen(1).excluding([0]), checksum="abc123", simulated=False)
    options = {
        "custom_priors": {"hill": {"low": 1, "high": 3}},
        "noise_variance": 0.05,
        "omitted_doses": [81],
    }
    result = calibrated(data, particles=200, runs=3, seed=17, options=options)
    text = methods_text(result)
    for words in (
        "abc123",
        "seed 17",
        "3 × 200 particles",
        "1 well had been excluded",
        "Hill coefficient: uniform from 1 to 3",
        "Noise variance: 0.05",
        "Omitted doses: 81",
        "Schönfeld",
        esl.__version__,
    ):
        assert words in text
    (chart, *_) = charts_of(result)
    assert "noise variance 0.05" in chart.provenance and not chart.simulated


def test_every_chart_renders_in_holoviews(small_result):
    layouts = esl.holoviews_figures(small_result)
    assert len(layouts) == len(charts_of(small_result))
    each_kind = {name.partition(":")[0]: layout for name, layout in layouts.items()}
    assert all(isinstance(one, hv.Layout) and hv.render(one) for one in each_kind.values())


@pytest.mark.parametrize("spread", ["sd", "sem"])
def test_a_conditions_own_figure_can_show_means(small_result, spread):
    fit = small_result.fits[0]
    (plot,) = fit_chart("Means", [fit], FigureStyle(spread=spread)).plots
    wells = fit.wells.drop(fit.outlier_wells.index)
    expected = (100 * wells["viability"]).groupby(wells["dose_uM"]).agg(spread.replace("sd", "std"))
    (bars,) = (one.y for one in plot.layers if isinstance(one, Line) and np.isnan(one.y).any())
    assert (bars[1::3] - bars[::3]) / 2 == pytest.approx(expected.to_numpy())
