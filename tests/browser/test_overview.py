"""A screen's Results: the heat map, its table, and the way from there to a comparison."""

from playwright.sync_api import expect

import esl
from tests.screens import screen_result


def test_a_screen_opens_with_its_overview_and_a_click_shows_a_curve(visit, tmp_path):
    esl.save_result(screen_result(), tmp_path / "screen.nc")
    visitor = visit()
    visitor.tab("Data")
    visitor.upload(tmp_path / "screen.nc")
    expect(visitor.text("Of 12 curves, the drug is inactive in 1")).to_be_visible()
    expect(visitor.card("Dose-response curves: Other, Strong")).to_be_visible()
    visitor.settle()
    for title in ("Heat map: IC50", "All curves", "Dose-response curves"):
        expect(visitor.card(title)).to_be_in_viewport(ratio=1)
    table = visitor.card("All curves")
    table.locator(".tabulator-row", has_text="Parental").first.click()
    expect(visitor.card("Dose-response curves: Parental, Strong")).to_be_visible()
    visitor.field("Against").select_option(label="Parental")
    expect(visitor.text("chance alone would make")).to_be_visible()
    visitor.page.mouse.click(*visitor.place("", 2, 1))
    expect(visitor.text("times as resistant as Parental")).to_be_visible()
    expect(table.locator(".tabulator-selected")).to_contain_text("ResistantMild")
    visitor.click("Compare")
    expect(visitor.card("Fold changes")).to_be_visible()
    expect(visitor.card("Dose-response curves: Mild")).to_be_visible()
    expect(visitor.card("Potency").locator(".first")).to_have_count(12)  # all that are compared
