import io
import json

import pandas as pd
import pytest
from playwright.sync_api import expect

import esl
from esl.models.published import published_conditions

VIABILITY = "Viability (%)"


def test_sliders_presets_pins_and_parameter_files(visit, tmp_path):
    visitor = visit()
    expect(visitor.text("IC50: 0.363 µM at 24 h")).to_be_visible()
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
        visitor.field("Start from").select_option(label=f"Paper: {one.label}")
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
