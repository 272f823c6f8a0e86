import io
import re
import xml.etree.ElementTree as ElementTree
import zipfile

from playwright.sync_api import expect

from esl.calibration.result_file import read_result
from esl.data import tidy, to_csv
from tests.cases import screen

# Notes, at every frame, the cards that are marked provisional and the shape of a violin then.
WATCH = """() => {
  window.seen = { violins: new Set(), cards: new Set() };
  const words = ({ data, children }) =>
    (data?.content ?? "") + (children?.map?.(words).join("") ?? "");
  const look = () => {
    requestAnimationFrame(look);
    const models = [...Bokeh.documents[0].all_models];
    const marked = models
      .filter((model) => model.css_classes?.includes?.("sheet"))
      .map(words)
      .filter((html) => html.includes("Provisional"));
    for (const html of marked) seen.cards.add(html.match(/<h3>([^:<]*)/)[1]);
    const violin = models.find((model) => model.title?.text == "Stress penalty");
    const sources = violin?.renderers.map((one) => one.data_source);
    const shape = sources?.find((one) => one.name == "areas").data.y[1];
    if (marked.length && shape) seen.violins.add(String(shape));
  };
  look();
}"""


def svg_text(content):
    root = ElementTree.fromstring(content)
    assert root.tag.endswith("svg")
    return " ".join(root.itertext())


def calibrate_tab(visit, **typed):
    visitor = visit()
    visitor.tab("Calibrate")
    if typed:
        visitor.text("For experts").click()
    for label, value in typed.items():
        visitor.type(re.compile(f"^{label.replace('_', ' ')}"), value)
    return visitor


def upload_screen(visitor, folder, conditions):
    (folder / "screen.csv").write_text(to_csv(tidy(screen(conditions))))
    visitor.upload(folder / "screen.csv")
    expect(visitor.text("screen.csv")).to_be_visible()


def test_real_data_from_upload_to_figure(visit, real_data):
    visitor = calibrate_tab(visit)
    visitor.upload(real_data / "mckenna_doxorubicin.csv")
    expect(visitor.text("162 treated wells")).to_be_visible()
    visitor.calibrate()
    text = svg_text(visitor.download("SVG", visitor.card("Fitted curves")))
    assert "MDA-MB-231" in text and "Simulated" not in text and "Provisional" not in text
    visitor.click("Send to Explore")
    expect(visitor.field("Start from")).to_have_value(re.compile("MDA-MB-231"))
    expect(visitor.text(re.compile(r"IC50: [\d.]+ [nµ]M at 6 h"))).to_be_visible()


def test_the_demo_streams_every_kind_of_plot_and_fills_the_papers_sections(visit):
    visitor = calibrate_tab(visit, Particles=2000, Runs=2)
    visitor.page.evaluate(WATCH)
    visitor.calibrate()
    kinds = {"Fitted curves", "Prior and posterior", "Correlations", "Significance of differences"}
    assert set(visitor.page.evaluate("[...seen.cards]")) == kinds
    assert visitor.page.evaluate("seen.violins.size") >= 3
    expect(visitor.text("Provisional")).to_have_count(0)
    visitor.click("See the answer")
    visitor.tab("Drug combinations")
    expect(visitor.card("Bliss excess")).to_be_visible()
    visitor.tab("The paper's analyses")
    for topic, title in (
        ("Parameters", "Marginal posteriors"),
        ("Significance", "Significance of differences"),
        ("Correlations", "All correlations"),
        ("Stress response", "Fitted Hill curves"),
        ("Rates", "CYP expression"),
    ):
        visitor.click(topic)
        expect(visitor.card(title)).to_be_visible()
    visitor.type("HepG2, Normal", 4000)
    visitor.click("Plot against CYP")
    figure = visitor.download("SVG", visitor.card("against CYP expression"))
    assert "Simulated data" in svg_text(figure)
    visitor.tab("What to measure next")
    assert visitor.download("CSV", visitor.card("Plan:")).count(b"\n") == 7


def test_looking_at_a_running_screen_queueing_stopping_and_reloading(visit, tmp_path):
    first, second = calibrate_tab(visit, Particles=10_000, Runs=2), calibrate_tab(visit)
    upload_screen(first, tmp_path, 100)
    first.click("Start")
    expect(first.text(re.compile(r"Calibrating: \d+ of 100"))).to_be_visible()
    second.click("Start")
    expect(second.text("number 1 in the queue")).to_be_visible()
    second.click("Stop")
    expect(second.text("Stopped: no condition")).to_be_visible()
    expect(first.card("Heat map").locator("canvas").first).to_be_visible()
    first.page.mouse.click(*first.place("Rank", 0, 19, settle=False))
    expect(first.field("Show")).to_have_value(re.compile(r"drug \d+"))
    first.tab("Explore", settle=False)
    first.type("Threshold value", 36.46)
    expect(first.text("IC50: 3.63 µM")).to_be_visible()
    first.tab("Calibrate", settle=False)
    first.click("Stop")
    stopped = first.text(re.compile(r"Stopped: \d+ of 100")).inner_text()
    finished = int(re.search(r"\d+", stopped)[0])
    assert 1 <= finished < 100
    for visitor in (first, second):
        visitor.page.reload()
        visitor.loaded()
    expect(first.text("Opened your earlier work on screen.csv")).to_be_visible()
    first.tab("Results")
    assert len(read_result(io.BytesIO(first.download("Save the result file")), "").fits) == finished
    second.tab("Results")
    expect(second.text("No result yet")).to_be_visible()


def test_a_mistake_is_a_message_and_a_saved_result_restores_every_tab(visit, tmp_path):
    first = calibrate_tab(visit, Seed=5, Particles=200, Noise_variance=3)
    upload_screen(first, tmp_path, 1)
    first.click("Start")
    expect(first.text("must lie between 0 and 0.5")).to_be_visible()
    first.type(re.compile("^Noise variance"), 0.01)
    first.calibrate()
    first.tab("Results")
    (tmp_path / "saved.nc").write_bytes(first.download("Save the result file"))
    visitor = visit()
    visitor.tab("Data")
    visitor.upload(tmp_path / "saved.nc")
    expect(visitor.card("Dose-response curves")).to_be_visible()
    visitor.tab("Data")
    expect(visitor.text("27 treated wells")).to_be_visible()
    visitor.tab("Explore")
    expect(visitor.field("Start from")).to_have_value(re.compile("drug 1"))
    visitor.tab("Calibrate")
    visitor.text("For experts").click()
    expect(visitor.field(re.compile("^Seed"))).to_have_value("5")
    visitor.tab("Export")
    names = zipfile.ZipFile(io.BytesIO(visitor.download("Download all"))).namelist()
    assert {"report.html", "methods.txt", "results.xlsx"} < set(names)
