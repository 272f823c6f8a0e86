import io
import json
import re
import time

import pandas as pd
import pytest
from playwright.sync_api import expect

import esl
from dashboard.workspace import Workspace
from esl.analysis.words import displayed
from esl.data import Condition
from esl.models.published import published_conditions
from tests.browser.driver import PATIENCE_MS

VIABILITY = "Viability (%)"


def test_sliders_presets_pins_and_parameter_files(visit, tmp_path):
    visitor = visit()
    expect(visitor.text("IC50: 363 nM at 24 h")).to_be_visible()
    visitor.click("Pin curves")
    expect(visitor.text("Pinned 1")).to_be_visible()
    visitor.type("Threshold value", "36,46")
    expect(visitor.text("IC50: 3.63 µM at 24 h")).to_be_visible()
    visitor.type("Hill coefficient value", -1)
    expect(visitor.text("Type a number that is above 0")).to_be_visible()
    saved = visitor.download("Save")
    assert json.loads(saved)["threshold"] == 36.46
    numbers = pd.read_csv(io.BytesIO(visitor.download("CSV", visitor.card("Dose response"))))
    curve = numbers[(numbers["Kind"] == "model") & (numbers["Support dose (µM)"] == 0)]
    exact = esl.Reduced(threshold=36.46).viability(curve["Dose (µM)"], curve["Treatment (h)"], 72)
    assert curve[VIABILITY].to_numpy() == pytest.approx(100 * exact)
    visitor.click("Reset")
    expect(visitor.field("Threshold value")).to_have_value("3.646")
    for one in published_conditions()[1:]:
        visitor.field("Start from").select_option(
            label=f"Paper: {displayed(Condition(one.cell_line, one.environment)).label}"
        )
        expect(visitor.field("Threshold value")).to_have_value(f"{one.parameters['threshold']:g}")
    (tmp_path / "saved.json").write_bytes(saved)
    visitor.upload(tmp_path / "saved.json", "Load parameters")
    expect(visitor.field("Threshold value")).to_have_value("36.46")
    visitor.field("Model").select_option(index=2)
    expect(visitor.field("Clearance value")).to_be_visible()
    visitor.text("Add adaptation").click()
    expect(visitor.field("Hypoxia value")).to_be_visible()
    expect(visitor.text("are ESL's illustration")).to_be_visible()
    assert visitor.download("PDF", visitor.card("Stress and cell number")).startswith(b"%PDF")


def test_curves_follow_a_drag_and_keep_their_zoom(visit):
    visitor = visit()
    mouse = visitor.page.mouse
    mouse.move(*visitor.place(VIABILITY, 0.01, 120))
    mouse.down()
    mouse.move(*visitor.place(VIABILITY, 10, 10), steps=4)
    unzoomed = visitor.ranges(VIABILITY)
    mouse.up()
    visitor.settle()
    zoomed, canvas = (
        visitor.ranges(VIABILITY),
        visitor.card("Dose response").locator("canvas").first.element_handle(),
    )
    box, curves = visitor.field("Threshold").bounding_box(), set()
    mouse.move(box["x"] + 0.57 * box["width"], box["y"] + box["height"] / 2)
    mouse.down()
    for step in range(1, 5):
        mouse.move(box["x"] + (0.57 - 0.05 * step) * box["width"], box["y"] + box["height"] / 2)
        visitor.settle()
        curves.add(str(visitor.plot_data(VIABILITY, "lines")))
    mouse.up()
    assert len(curves) >= 3
    assert visitor.ranges(VIABILITY) == zoomed != unzoomed
    assert canvas.evaluate("element => element.isConnected")


def test_a_fitted_top_is_shown_and_the_sliders_survive_a_reload(
    visit, server, tmp_path, monkeypatch, small_result
):
    visitor, fit = visit(), small_result.fits[0]
    esl.save_result(small_result, tmp_path / "result.nc")
    visitor.tab("Data")
    visitor.upload(tmp_path / "result.nc")
    expect(visitor.page.get_by_role("tab", name="Results")).to_have_attribute(
        "aria-selected", "true"
    )
    visitor.tab("Explore")
    expect(visitor.field("Top of the curve value")).to_have_value(f"{fit.interval('top')[0]:.4g}")
    visitor.field("Start from").select_option(label="Estimates: drug 2")
    visitor.settle()
    changes = {"Top of the curve value": "1.5", "Hill coefficient value": "9", "Dose value": "0.25"}
    for label, value in changes.items():
        visitor.type(label, value)
    numbers = pd.read_csv(io.BytesIO(visitor.download("CSV", visitor.card("Dose response"))))
    assert numbers[VIABILITY][0] == pytest.approx(150, abs=0.1)
    # The sliders are written down after a pause.
    token = visitor.page.evaluate("sessionStorage.getItem('esl-workspace')")
    monkeypatch.setenv("ESL_WORKSPACES", str(server[1].with_name("workspaces")))
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not re.search(r'"dose\w*": 0.25\b', json.dumps(Workspace(token).preferences())):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    visitor.page.reload()
    visitor.loaded()
    for label, value in changes.items():
        expect(visitor.field(label)).to_have_value(value)
    assert "drug 2" in visitor.field("Start from").input_value()
