import io
import re
import xml.etree.ElementTree as ElementTree
import zipfile

import pytest
from PIL import Image
from playwright.sync_api import expect

from esl.calibration.result_file import read_result
from esl.data import tidy, to_csv
from esl.report.catalogue import SECTIONS
from tests.cases import screen

# Notes, at every frame, the cards that are marked provisional and the shape of a violin then.
WATCH = """() => {
  window.seen = { violins: new Set(), cards: new Set() };
  const look = () => {
    requestAnimationFrame(look);
    const models = [...Bokeh.documents[0].all_models];
    const marked = models
      .map((model) => model.content)
      .filter((html) => html?.includes?.("Provisional"));
    for (const html of marked) seen.cards.add(html.match(/<h3>([^:<]*)/)[1]);
    const violin = models.find((model) => model.title?.text == "Stress penalty");
    const sources = violin?.renderers.map((one) => one.data_source);
    const shape = sources?.find((one) => one.name == "areas").data.x[1];
    if (marked.length && shape) seen.violins.add(String(shape));
  };
  look();
}"""


def svg_text(content):
    root = ElementTree.fromstring(content)
    assert root.tag.endswith("svg")
    return " ".join(root.itertext())


def upload_screen(visitor, folder, conditions):
    (folder / "screen.csv").write_text(to_csv(tidy(screen(conditions))))
    visitor.upload(folder / "screen.csv")
    expect(visitor.text("screen.csv")).to_be_visible()


def test_real_data_from_upload_to_figure(visit, real_data):
    visitor = visit()
    visitor.tab("Calibrate")
    visitor.upload(real_data / "mckenna_doxorubicin.csv")
    expect(visitor.text("162 treated wells")).to_be_visible()
    visitor.page.evaluate(WATCH)
    visitor.calibrate()
    assert visitor.page.evaluate("seen.violins.size") >= 3
    text = svg_text(visitor.download("SVG", visitor.card("Fitted curves")))
    assert "MDA-MB-231" in text and "Simulated" not in text and "Provisional" not in text
    visitor.click("Send to Explore")
    expect(visitor.field("Start from")).to_have_value(re.compile("MDA-MB-231"))
    expect(visitor.text(re.compile(r"IC50: 0\.\d+ µM at 6 h"))).to_be_visible()


def test_the_demo_streams_every_kind_of_plot_and_fills_every_section(visit):
    visitor = visit()
    visitor.tab("Calibrate")
    visitor.page.evaluate(WATCH)
    visitor.calibrate()
    kinds = {"Fitted curves", "Prior and posterior", "Correlations", "Significance of differences"}
    assert set(visitor.page.evaluate("[...seen.cards]")) == kinds
    expect(visitor.page.get_by_text("Provisional")).to_have_count(0)
    visitor.click("See all results")
    titles = (
        "Findings",
        "Fold changes",
        "Interaction",
        "HSA excess",
        "Fit check",
        "Marginal posteriors",
        "Differences",
        "All correlations",
        "Fitted Hill curves",
        "CYP expression",
    )
    for section, title in zip(SECTIONS, titles, strict=True):
        visitor.click(section)
        expect(visitor.card(title)).to_be_visible()
    visitor.type("HepG2, HC0", 4000)
    visitor.click("Plot against CYP")
    assert "Simulated data" in svg_text(
        visitor.download("SVG", visitor.card("against CYP expression"))
    )
    visitor.click("What to measure next")
    assert visitor.download("CSV", visitor.card("Plan:")).count(b"\n") == 7


def test_stopping_queueing_reloading_and_strangers(visit, tmp_path):
    first, second = visit(), visit()
    first.tab("Calibrate")
    second.tab("Calibrate")
    upload_screen(first, tmp_path, 200)
    first.click("Start")
    second.click("Start")
    expect(second.text("number 1 in the queue")).to_be_visible()
    second.click("Stop")
    expect(second.text("Stopped: no condition")).to_be_visible()
    expect(first.text(re.compile(r"Calibrating: ([2-9]|\d\d) of 200"))).to_be_visible()
    first.tab("Explore", settle=False)
    first.type("Threshold value", 36.46)
    expect(first.text("IC50: 3.63 µM")).to_be_visible()
    first.tab("Calibrate", settle=False)
    first.click("Stop")
    finished = int(
        re.search(r"\d+", first.text(re.compile(r"Stopped: \d+ of 200")).inner_text())[0]
    )
    assert 2 <= finished < 200
    for visitor in (first, second):
        visitor.page.reload()
        visitor.loaded()
    expect(first.text("Opened your earlier work on screen.csv")).to_be_visible()
    first.tab("Results")
    assert len(read_result(io.BytesIO(first.download("Save the result file")), "").fits) == finished
    second.tab("Results")
    expect(second.text("No result yet")).to_be_visible()


def test_a_mistake_in_the_settings_shows_as_a_message(visit):
    visitor = visit()
    visitor.tab("Calibrate")
    visitor.text("Method and sampler").click()
    visitor.type("Fixed noise variance", 3)
    visitor.click("Start")
    expect(visitor.text("must lie between 0 and 0.5")).to_be_visible()
    expect(visitor.button("Start")).to_be_enabled()


def test_a_saved_result_restores_every_tab_and_exports(visit, tmp_path):
    first = visit()
    first.tab("Calibrate")
    upload_screen(first, tmp_path, 1)
    first.text("Method and sampler").click()
    first.type("Seed", 5)
    first.calibrate()
    first.tab("Results")
    (tmp_path / "saved.nc").write_bytes(first.download("Save the result file"))
    visitor = visit()
    visitor.tab("Data")
    visitor.upload(tmp_path / "saved.nc")
    expect(visitor.card("Findings")).to_be_visible()
    visitor.tab("Data")
    expect(visitor.text("27 treated wells")).to_be_visible()
    visitor.tab("Explore")
    expect(visitor.field("Start from")).to_have_value(re.compile("drug 1"))
    visitor.tab("Calibrate")
    visitor.text("Method and sampler").click()
    expect(visitor.field("Seed")).to_have_value("5")
    visitor.tab("Export")
    visitor.field("Panel B").select_option(label="Explore: Stress response")
    visitor.field("Width").select_option(label="85 mm")
    visitor.field("PNG and TIFF").select_option(label="600 dpi")
    visitor.text("Edit titles and labels").click()
    visitor.settle()
    visitor.page.get_by_placeholder("Viability", exact=True).fill("Survival")
    visitor.page.keyboard.press("Enter")
    visitor.settle()
    assert {"A", "B", "Survival"} <= set(svg_text(visitor.download("SVG")).split())
    assert Image.open(io.BytesIO(visitor.download("TIFF"))).width == pytest.approx(
        85 / 25.4 * 600, abs=1
    )
    assert {"report.html", "methods.txt"} < set(
        zipfile.ZipFile(io.BytesIO(visitor.download("Download all"))).namelist()
    )
