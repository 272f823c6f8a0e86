"""The Data tab. Every step waits for what the page shows, never for a length of time."""

import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import esl
from esl.calibration.result_file import read_result
from tests.data.test_plate_map import PLATE, USUAL, grid, two_lines

HOSTILE = "<img src=x onerror=alert(1)>$$a_b$$"
PASTE = """(box, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  box.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
}"""


def on_the_data_tab(visit):
    visitor = visit()
    visitor.tab("Data", settle=False)
    expect(visitor.button("Fit the curves")).to_be_visible()
    return visitor


def reload(visitor):
    visitor.page.reload()
    expect(visitor.text("Opened your earlier work")).to_be_visible()
    visitor.click("Close")
    visitor.tab("Data", settle=False)


def file(name, text):
    return {"name": name, "mimeType": "text/csv", "buffer": text.encode()}


def tidy_table(visitor):
    return pd.read_csv(io.BytesIO(visitor.download("Tidy CSV")), keep_default_na=False)


def well(visitor, name):
    return visitor.page.locator(f'td[title^="{name}:"]')


def select(visitor, first, last):
    well(visitor, first).drag_to(well(visitor, last))


def test_a_usual_plate_in_nine_actions_then_undone_saved_and_reused(visit, tmp_path):
    visitor = on_the_data_tab(visit)
    visitor.upload(file("monday.csv", PLATE))
    expect(visitor.text("what is in A1 to H12?")).to_be_visible()

    def series():
        visitor.field("Drug").fill("Dox")
        visitor.type("Top dose", 10)

    actions = [
        lambda: visitor.type("Cell line", "Parental"),
        lambda: select(visitor, "E1", "H12"),
        lambda: visitor.type("Cell line", "Resistant"),
        lambda: select(visitor, "A3", "H12"),
        series,
        lambda: select(visitor, "A2", "H2"),
        lambda: visitor.click("Controls"),
        lambda: select(visitor, "A1", "H1"),
        lambda: visitor.click("Blanks"),
    ]
    for action in actions:
        action()
    visitor.click("72 h")
    expect(visitor.text("80 treated wells in 2 conditions")).to_be_visible()
    expect(visitor.text("CV 0.0 %, Z′ 1.00 (4 wells)")).to_be_visible()
    expect(visitor.card("Measurements: Parental")).to_be_visible()

    # By keyboard: the last column is not used, and then it is again.
    well(visitor, "A11").click()
    for key in ["ArrowRight", *["Shift+ArrowDown"] * 7]:
        visitor.page.keyboard.press(key)
    visitor.button("Not used").press("Enter")
    expect(visitor.text("72 treated wells")).to_be_visible()
    assert len(visitor.plot_data("Viability (%)", "wells")) == 36
    visitor.page.get_by_role("grid", name="Plate").press("Control+z")
    expect(visitor.text("80 treated wells")).to_be_visible()

    saved = visitor.download("Save the map")
    (tmp_path / "map.csv").write_bytes(saved)
    (tmp_path / "plate.csv").write_text(PLATE)
    table = esl.read_measurements(
        tmp_path / "plate.csv", plate_map=str(tmp_path / "map.csv"), treatment_h=72
    ).table.set_index("well")
    assert len(pd.read_csv(tmp_path / "map.csv", skiprows=1)) == len(USUAL.wells)
    assert table.loc[["A3", "H4"], "viability"].tolist() == pytest.approx([1 / 101, 3 / 13], 1e-4)

    # A second day takes the map and the answers, and one day can go again.
    tuesday = grid("Luminescence", lambda row, column: 2 * two_lines(row, column))
    visitor.upload(file("tuesday.csv", tuesday), "Add another")
    expect(visitor.text("160 treated wells in 2 conditions and 2 experiments")).to_be_visible()
    expect(visitor.text("tuesday.csv was read with your earlier answers")).to_be_visible()
    visitor.click("A plate of one experiment")
    expect(visitor.text(re.compile("160 treated wells in 2 conditions$"))).to_be_visible()
    reload(visitor)
    expect(well(visitor, "H4")).to_have_text("3.33\nµM")
    visitor.click("Remove")
    expect(visitor.text("80 treated wells")).to_be_visible()
    expect(well(visitor, "A2")).to_have_attribute("title", "A2: Parental; Control; signal 2,100")


def test_pasting_correcting_excluding_and_reloading(visit):
    visitor = on_the_data_tab(visit)
    visitor.page.on("dialog", lambda dialog: visitor.problems.append("a script ran"))
    points = ((0.1, 0.98), (1, 0.8), (10, 0.4), (100, 0.1), (5, "OVRFLW"))
    rows = [f"{HOSTILE}\t{dose}\t48\t{value}" for dose, value in points]
    cells = "\n".join(["drug\tdose_uM\ttreatment_h\tviability", *rows])
    visitor.page.locator(".paste").locator("visible=true").evaluate(PASTE, cells)
    expect(visitor.text("OVRFLW")).to_be_visible()
    expect(visitor.card("Measurements")).to_contain_text(HOSTILE)
    assert visitor.plot_data("Viability (%)", "wells") == pytest.approx([98, 80, 40, 10])
    visitor.page.mouse.click(*visitor.place("Viability (%)", 10, 40))
    expect(visitor.text("1 excluded")).to_be_visible()
    reload(visitor)
    expect(visitor.text("4 treated wells in 1 condition, 1 excluded")).to_be_visible()
    visitor.click("Fit the curves")
    expect(visitor.text("Finished:")).to_be_visible()
    visitor.tab("Results", settle=False)
    result = read_result(io.BytesIO(visitor.download("Save the result file")), "")
    assert result.measurements.table["excluded"].tolist() == [False, False, True, False]
    assert len(result.fits[0].wells) == 3
    visitor.tab("Data", settle=False)
    visitor.text("What each column holds").click()
    visitor.field("drug").select_option(label="Cell line")
    assert set(tidy_table(visitor)["cell_line"]) == {HOSTILE}
    expect(visitor.text("1 excluded")).to_be_visible()
    visitor.click("Delete them now")
    expect(visitor.text("demo_simulated.csv")).to_be_visible()


def test_a_marked_block_then_an_outlier_and_the_question_about_replicates(visit):
    visitor = on_the_data_tab(visit)
    # Only inner wells were used, so nothing in the file says where they lay.
    rows = [f",{','.join(f'{two_lines(row, at):.1f}' for at in range(2, 7))}" for row in "BCD"]
    plate_map = "Well,Dose (µM)\n" + "".join(
        f"{row}{column},{dose}\n"
        for row in "BCD"
        for column, dose in enumerate((0, 10, 3.3, 1.1, 0.37), 2)
    )
    notes = "\n".join(["MTT on Monday,,,,,", "passage,12,,,,", ",,,,,", *rows, "looked fine,,,,,"])
    visitor.upload(file("notes.csv", notes))
    cells = visitor.page.get_by_role("grid", name="The file's cells").get_by_role("row")
    cells.nth(4).get_by_role("gridcell").nth(1).drag_to(cells.nth(6).get_by_role("gridcell").nth(5))
    visitor.field("Its top left well").fill("B2")
    visitor.click("These cells are the plate")
    expect(well(visitor, "D2")).to_have_attribute("title", "D2: not used; signal 1,050")
    visitor.upload(file("doses.csv", plate_map), "Open a map")
    visitor.click("72 h")
    expect(visitor.text("12 treated wells in 1 condition")).to_be_visible()

    wells = {
        (dose, replicate): 30 / (30 + dose) + replicate / 100
        for dose in (1, 3, 10, 30, 100, 300)
        for replicate in (1, 2, 3)
    } | {(1, 2): 0.04}
    rows = [f"{dose},72,{replicate},{value:.3f}" for (dose, replicate), value in wells.items()]
    visitor.upload(file("mtt.csv", "\n".join(["dose_uM,treatment_h,Replicate,viability", *rows])))
    expect(visitor.card("Far from the other wells")).to_contain_text("4.0 % at 1 µM")
    visitor.page.mouse.click(*visitor.place("Viability (%)", 1, 4))
    expect(visitor.text("4.0 % at 1 µM: put back")).to_be_visible()
    visitor.click("Separate experiments")
    expect(visitor.text("and 3 experiments")).to_be_visible()
    reload(visitor)
    expect(visitor.text("and 3 experiments")).to_be_visible()
    expect(visitor.button("Leave it out again")).to_be_visible()


def test_a_public_file_becomes_the_overlay_as_a_pdf_in_four_clicks(visit, real_data):
    visitor = on_the_data_tab(visit)
    visitor.upload(real_data / "bae_celltiter.csv")
    visitor.click("72 h")
    visitor.click("Fit the curves")
    visitor.click("See the answer")
    assert visitor.download("PDF").startswith(b"%PDF")


def test_bad_and_large_files(visit, tmp_path):
    visitor = on_the_data_tab(visit)
    assert visitor.download("Template").lstrip(b"\xef\xbb\xbf").startswith(b"cell_line")
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(201 * 10**6)
    visitor.upload(tmp_path / "huge.csv")
    expect(visitor.text("the limit is 200 MB")).to_be_visible()
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n\x1a\n")
    visitor.upload(tmp_path / "cut.nc")
    expect(visitor.text("cut short or damaged")).to_be_visible()
    # Past the 20 MB at which a single message would drop the connection.
    rows = "".join(
        f"line {row // 8 % 200},{2 ** (row % 8)},24,{1 - row % 8 / 8 + row / 1e6},{'x' * 900}\n"
        for row in range(25_000)
    )
    (tmp_path / "large.csv").write_text(f"cell line,dose_uM,treatment_h,viability,remark\n{rows}")
    visitor.upload(tmp_path / "large.csv")
    expect(visitor.text("25,000 treated wells")).to_be_visible()
    # This file takes a second to read again, and the download must not come before that.
    visitor.text("What each column holds").click()
    visitor.field("cell line").select_option(label="Environment")
    assert tidy_table(visitor)["environment"].nunique() == 200
