import io
import json
import xml.etree.ElementTree as ElementTree

import openpyxl
import pytest
from PIL import Image
from playwright.sync_api import expect

import esl
from tests.cases import calibrated, screen


def svg_texts(content):
    return [text.strip() for text in ElementTree.fromstring(content).itertext() if text.strip()]


def test_a_style_reaches_every_export_and_outlasts_a_reload(visit, tmp_path):
    esl.save_result(calibrated(screen(3), particles=100, runs=1), tmp_path / "three.nc")
    visitor = visit()
    page = visitor.page
    visitor.tab("Data")
    visitor.upload(tmp_path / "three.nc")
    expect(visitor.card("Dose-response curves")).to_be_visible()
    visitor.tab("Export")
    visitor.field("Width").select_option(label="85 mm")
    expect(visitor.field("Dose unit")).to_have_value("Automatic")
    visitor.field("Dose unit").select_option(label="nM")
    for part in ("Conditions, names and colours", "Axis ranges", "Edit titles and labels"):
        visitor.text(part).click()
    visitor.field("Draw only").select_option(label="drug 3")
    visitor.field("Also draw").select_option(label="drug 1")
    visitor.settle()
    page.get_by_role("button", name="Up", exact=True).last.click()
    for placeholder, text in (("drug 1", "Cisplatin"), ("Viability", "Survival"), ("to", "250")):
        visitor.settle()
        page.get_by_placeholder(placeholder, exact=True).last.fill(text)
        page.keyboard.press("Enter")
    visitor.settle()
    page.locator("input[type=color]").first.fill("#aa00aa")
    visitor.settle()
    style = json.loads(visitor.download("Save style"))
    assert [label[-6:] for label in style["conditions"]] == ["drug 1", "drug 3"]
    assert style["ranges"] == {"Viability (%)": [None, 250]}

    page.reload()
    visitor.loaded()
    visitor.tab("Results")
    card = visitor.card("Dose-response curves")
    figure = visitor.download("SVG", card)
    texts = svg_texts(figure)
    assert {"Survival (%)", "200"} <= set(texts) and any("(nM)" in text for text in texts)
    assert [text.partition(" (n")[0] for text in texts if "(n =" in text] == ["Cisplatin", "drug 3"]
    assert b"#aa00aa" in figure
    assert Image.open(io.BytesIO(visitor.download("PNG", card))).width == pytest.approx(1004, abs=1)
    visitor.tab("Export")
    expect(visitor.field("Dose unit")).to_have_value("nM")
    visitor.click("Reset style")
    assert "Viability (%)" in svg_texts(visitor.download("SVG"))
    assert (
        len(openpyxl.load_workbook(io.BytesIO(visitor.download("Excel workbook")))["Summary"]["A"])
        == 4
    )
    assert ElementTree.fromstring(visitor.download("Prism file")).tag == "GraphPadPrismFile"
