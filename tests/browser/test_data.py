import io
import re

import pytest
from playwright.sync_api import expect

from esl.calibration.result_file import read_result
from tests.browser.test_calibrate import svg_text

HOSTILE = "<img src=x onerror=alert(1)>$$a_b$$"
PASTE = """(box, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  box.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
}"""


@pytest.mark.parametrize(
    ("name", "answers", "section", "title", "words"),
    [
        ("bae_celltiter.csv", {}, "Overview", "Dose response", "DOX (µM)"),
        (
            "oneil_matrix.csv",
            {"inhibition": re.compile("viability.*inhibition", re.IGNORECASE)},
            "Synergy",
            "Bliss excess",
            "MK-1775 (µM)",
        ),
    ],
)
def test_public_files_from_upload_to_figure(visit, real_data, name, answers, section, title, words):
    visitor = visit()
    visitor.tab("Data")
    visitor.upload(real_data / name)
    asking = visitor.card("The file does not say")
    for answer in answers:
        asking.locator("select").first.select_option(label=answer)
        expect(asking.locator("select")).to_have_count(0)
    asking.locator("input").first.fill("72")
    visitor.page.keyboard.press("Enter")
    visitor.click("Go on to Calibrate")
    visitor.calibrate()
    visitor.click("See all results")
    visitor.click(section)
    assert words in svg_text(visitor.download("SVG", visitor.card(title)))


def test_pasting_correcting_excluding_and_reloading(visit):
    visitor = visit()
    visitor.page.on("dialog", lambda dialog: visitor.problems.append("a script ran"))
    visitor.tab("Data")
    rows = [
        f"{HOSTILE}\t{dose}\t48\t{value}\t{value / 2}"
        for dose, value in ((0.1, 0.98), (1, 0.8), (10, 0.4), (100, 0.1))
    ]
    cells = "\n".join(
        [
            "drug\tdose_uM\ttreatment_h\tviability\tsecond look",
            *rows,
            f"{HOSTILE}\t5\t48\tOVRFLW\t1",
        ]
    )
    visitor.page.locator(".paste").locator("visible=true").evaluate(PASTE, cells)
    expect(visitor.card("Rows left out")).to_contain_text("OVRFLW")
    expect(visitor.card("Measurements")).to_contain_text(HOSTILE)
    assert visitor.plot_data("Viability (%)", "wells") == pytest.approx([98, 80, 40, 10])
    visitor.page.mouse.click(*visitor.place("Viability (%)", 10, 40))
    expect(visitor.text("1 excluded")).to_be_visible()
    visitor.page.reload()
    visitor.loaded()
    visitor.tab("Data")
    expect(visitor.text("4 treated wells in 1 condition, 1 excluded")).to_be_visible()
    visitor.click("Go on to Calibrate")
    visitor.calibrate()
    visitor.tab("Results")
    result = read_result(io.BytesIO(visitor.download("Save the result file")), "")
    assert result.measurements.table["excluded"].tolist() == [False, False, True, False]
    assert len(result.fits[0].wells) == 3
    visitor.tab("Data")
    visitor.field("drug").select_option(label="Cell line")
    visitor.settle()
    assert f"\n{HOSTILE},,," in visitor.download("Tidy CSV").decode()
    expect(visitor.text("1 excluded")).to_be_visible()
    visitor.click("Delete them now")
    expect(visitor.text("demo_simulated.csv")).to_be_visible()


def test_bad_and_large_files(visit, tmp_path):
    visitor = visit()
    visitor.tab("Data")
    assert visitor.download("Template").lstrip(b"\xef\xbb\xbf").startswith(b"cell_line")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(201 * 10**6)
    visitor.upload(tmp_path / "huge.csv")
    expect(visitor.text("the limit is 200 MB")).to_be_visible()
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n\x1a\n")
    visitor.upload(tmp_path / "cut.nc")
    expect(visitor.text("cut short or damaged")).to_be_visible()
    # Past the 20 MB at which a single message would drop the connection.
    rows = "".join(f"{2 ** (row % 8)},24,0.5,{'x' * 900}\n" for row in range(25_000))
    (tmp_path / "large.csv").write_text(f"dose_uM,treatment_h,viability,remark\n{rows}")
    visitor.upload(tmp_path / "large.csv")
    expect(visitor.text("25,000 treated wells")).to_be_visible()
