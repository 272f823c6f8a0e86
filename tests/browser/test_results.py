"""The main job in a real browser: from a lab's file to the fold resistance and its two figures."""

import re

import pandas as pd
from playwright.sync_api import expect

from esl.files import EXAMPLE_FILE

OVERLAY, FOLDS = "Dose-response curves", "Fold changes"


def is_on_the_first_screen(visitor, locator):
    box = locator.bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= visitor.page.viewport_size["height"]


def answer_to(visitor, file):
    """Two clicks after the drop."""
    visitor.tab("Data")
    visitor.upload(file)
    expect(visitor.text(file.name)).to_be_visible()
    visitor.click("Fit the curves")
    visitor.click("See the answer")
    expect(visitor.card(FOLDS).locator("canvas").first).to_be_visible()
    visitor.settle()


def test_the_answer_fits_the_first_screen_and_follows_the_menus(visit):
    visitor = visit()
    answer_to(visitor, EXAMPLE_FILE)
    said = visitor.text(
        re.compile(r"Normoxia: Resistant is [34]\.\d times as resistant as Parental")
    )
    parts = (
        said,
        visitor.text("The fits can be trusted"),
        visitor.card(OVERLAY),
        visitor.card(FOLDS),
    )
    assert all(is_on_the_first_screen(visitor, part) for part in parts)
    assert visitor.download("PDF", visitor.card(OVERLAY)).startswith(b"%PDF")
    expect(visitor.page.get_by_role("tab", name="Drug combinations")).to_have_count(0)
    visitor.field("Compare").select_option(label="Environments")
    expect(visitor.text("would probably settle")).to_be_visible()
    assert b"Hypoxia vs Normoxia" in visitor.download("CSV", visitor.card(FOLDS))
    visitor.tab("IC50s and statistics")
    expect(visitor.card("Comparisons by environment").get_by_text("t-test p")).to_be_visible()
    expect(visitor.card("Each experiment")).to_be_visible()
    visitor.page.reload()
    visitor.loaded()
    visitor.tab("Results")
    expect(visitor.text("would probably settle")).to_be_visible()


def test_two_lines_of_a_public_file_are_compared_and_both_figures_exported(
    visit, real_data, tmp_path
):
    repeats = pd.read_csv(real_data / "gray_repeats.csv")
    repeats[repeats["drug"] == "Docetaxel"].to_csv(file := tmp_path / "docetaxel.csv", index=False)
    first, second, third = repeats.query("drug == 'Docetaxel'")["cell_line"].unique()
    answer_to(visitor := visit(), file)
    visitor.field("Against").select_option(label=third)
    expect(visitor.text(re.compile(f"{first}.* {third}"))).to_be_visible()
    visitor.settle()
    visitor.shown(visitor.page.locator(".choices")).first.click()
    visitor.shown(visitor.page.locator(".choices__item--choice", has_text=second)).first.click()
    expect(visitor.card(OVERLAY).get_by_text(first)).to_have_count(0)
    expect(visitor.text(re.compile(rf"{second}.* {third}.*95 % interval"))).to_be_visible()
    for name in (OVERLAY, FOLDS):
        assert second.encode() in visitor.download("SVG", visitor.card(name))
