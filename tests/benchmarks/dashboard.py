"""The dashboard against a bare Panel page: the first plot, a slider's move, and Start."""

import tempfile
from pathlib import Path
from statistics import median

from playwright.sync_api import expect

from tests.browser.driver import ROOT, Visitor, chromium, panel_serve, serving

# Resolves at the first frame in which a plot has painted its curves.
FIRST_PLOT = """
window.firstPlot = new Promise((resolve) => {
  const look = () => {
    const views = window.Bokeh?.index?.all_views ? [...Bokeh.index.all_views()] : [];
    const plot = views.find((view) => view.model.renderers?.length && view.model.x_scale);
    if (plot?.has_finished()) requestAnimationFrame(() => resolve(performance.now()));
    else setTimeout(look, 5);
  };
  look();
});
"""
# From moving the slider to the first frame after the plot has repainted with new data.
MOVE = """async ([slider, step]) => {
  const plot = [...Bokeh.index.all_views()].find((view) => view.model.x_scale);
  const source = plot.model.renderers.find((one) => one.data_source.name == "lines").data_source;
  const start = performance.now();
  const painted = new Promise((resolve) => {
    const changed = () => {
      source.properties.data.change.disconnect(changed);
      const done = () => {
        plot.repainted.disconnect(done);
        requestAnimationFrame(resolve);
      };
      plot.repainted.connect(done);
    };
    source.properties.data.change.connect(changed);
  });
  if (slider.type == "range") {
    slider.value = Number(slider.value) + step * slider.step;
    slider.dispatchEvent(new Event("input"));
  } else {
    const key = step > 0 ? "ArrowRight" : "ArrowLeft";
    slider.dispatchEvent(new KeyboardEvent("keydown", { key }));
  }
  await painted;
  return performance.now() - start;
}"""
# From a click to the first frame in which the page says something and every plot has painted.
AFTER_CLICK = """async ([button, words]) => {
  const start = performance.now();
  const said = () => [...Bokeh.documents[0].all_models].some(
    (one) => one.content?.includes?.(words));
  const painted = () => [...Bokeh.index.all_views()].every(
    (view) => !view.model.x_scale || !view.el.offsetWidth || view.has_finished());
  button.click();
  while (!(said() && painted())) await new Promise((resolve) => setTimeout(resolve, 20));
  await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""


def load_ms(browser, address):
    times = []
    for _ in range(8):
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.add_init_script(FIRST_PLOT)
        page = context.new_page()
        page.goto(address)
        times.append(page.evaluate("window.firstPlot"))
        page.wait_for_timeout(1500)
        context.close()
    return median(times[3:])  # the first loads warm the server


def move_ms(page, slider):
    times = []
    for move in range(30):
        times.append(page.evaluate(MOVE, [slider.element_handle(), 1 if move % 2 else -1]))
        page.wait_for_timeout(250)
    return median(times)


def main():
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        with serving(panel_serve(Path(__file__).with_name("bare_page.py")), folder) as address:
            bare_load, page = load_ms(browser, address), browser.new_page()
            page.goto(address)
            bare_move = move_ms(page, page.locator(".noUi-handle"))
            page.close()
        with serving(panel_serve(ROOT / "dashboard" / "app.py"), folder) as address:
            load, visitor = load_ms(browser, address), Visitor(browser, address)
            slider = visitor.field("Threshold")
            move = move_ms(visitor.page, slider)
            visitor.tab("Calibrate")
            visitor.text("Method and sampler").click()
            visitor.type("Runs", 32)  # long enough to outlast the moves
            visitor.settle()
            visitor.page.wait_for_timeout(2000)
            first_picture = visitor.page.evaluate(
                AFTER_CLICK, [visitor.button("Start").element_handle(), "Provisional"]
            )
            visitor.tab("Explore", settle=False)
            busy_move = move_ms(visitor.page, slider)
            visitor.tab("Calibrate", settle=False)
            expect(visitor.text("Calibrating:")).to_be_visible(timeout=5000)
            visitor.page.wait_for_timeout(2000)
            stopping = visitor.page.evaluate(
                AFTER_CLICK, [visitor.button("Stop").element_handle(), "Stopped:"]
            )
    for name, ours, bare in (
        ("first plot", load, bare_load),
        ("slider to repaint", move, bare_move),
        ("the same while calibrating", busy_move, bare_move),
    ):
        print(f"{name:28} {ours:6.0f} ms, bare page {bare:4.0f} ms, ratio {ours / bare:.2f}")
    print(f"Start to first picture {first_picture:.0f} ms; Stop to stopped {stopping:.0f} ms")


if __name__ == "__main__":
    main()
