from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.driver import Visitor, panel_serve, serving


@pytest.fixture(scope="module")
def visitor(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallery")
    with serving(panel_serve(Path(__file__).with_name("gallery.py")), folder) as address:
        visitor = Visitor(browser, address)
        visitor.page.get_by_role("tab", name="Calibrate").press("ArrowRight")
        visitor.page.keyboard.press("Enter")
        expect(visitor.card("Heat map").locator("canvas").first).to_be_visible()
        yield visitor
        visitor.context.close()
    assert not visitor.problems
    assert "Traceback" not in (folder / "server.log").read_text()


def test_a_heat_map_and_a_table_pick_each_other_by_mouse_and_keys(visitor):
    page, rows = visitor.page, visitor.card("Rows").locator(".tabulator-row")
    page.mouse.click(*visitor.place("Line", 7, 40))
    expect(visitor.text("[cell 2007]")).to_be_visible()
    expect(page.locator(".tabulator-selected")).to_contain_text("alert(1)> no. 2007.")
    page.get_by_placeholder("> or <").press_sequentially("> 1248")
    expect(rows).to_have_count(3)
    header = page.locator(".tabulator-col", has_text="Number")
    for order in ("ascending", "descending"):
        header.press("Enter")
        expect(header).to_have_attribute("aria-sort", order)
    visitor.settle()  # Tabulator redraws at a new height, and a redrawn row loses the focus
    rows.first.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(visitor.text("[cell 2007][row 2498]")).to_be_visible()
    page.get_by_placeholder("Search").fill("NO. 2497.")
    expect(rows).to_have_count(1)
    rows.first.click()
    expect(visitor.text("[cell 2007][row 2498][row 2497]")).to_be_visible()
    page.mouse.click(*visitor.place("Line", 7, 40))
    expect(visitor.text("[row 2497][cell 2007]")).to_be_visible()
    visitor.click("Draw again")
    page.mouse.click(*visitor.place("Line", 3, 0))
    expect(visitor.text("[cell 2007][cell 3]")).to_be_visible()
    expect(page.locator("img")).to_have_count(0)
    assert visitor.download("PDF", visitor.card("Heat map")).startswith(b"%PDF")


def test_a_long_table_is_whole_and_a_large_file_arrives_in_order(visitor):
    visitor.tab("Long")
    visitor.card("Long").get_by_placeholder("Search").fill("59999")
    expect(visitor.card("Long").locator(".first")).to_have_text(["59999"])
    assert visitor.download("Large") == b"".join(bytes([part]) * 10**6 for part in range(5))
