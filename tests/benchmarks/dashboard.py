"""The dashboard against a bare Panel page: the first plot, a slider's move, and Start."""

import re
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
# From a click to the second frame after the update in which the page says something.
AFTER_CLICK = """async ([button, words]) => {
  const start = performance.now();
  const said = () => [...Bokeh.documents[0].all_models].some(
    (one) => one.content?.includes?.(words));
  button.click();
  while (!said()) await new Promise((resolve) => setTimeout(resolve, 20));
  for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
  return performance.now() - start;
}"""


def load_ms(browser, address):
    context = browser.new_context(viewport={"width": 1366, "height": 768})
    context.add_init_script(FIRST_PLOT)
    page = context.new_page()
    page.goto(address)
    elapsed = page.evaluate("window.firstPlot")
    page.wait_for_timeout(1500)
    context.close()
    return elapsed


def move_ms(page, slider):
    times = []
    for move in range(30):
        times.append(page.evaluate(MOVE, [slider.element_handle(), 1 if move % 2 else -1]))
        page.wait_for_timeout(250)
    return median(times)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        chromium() as browser,
        serving(panel_serve(Path(__file__).with_name("bare_page.py")), folder) as bare_address,
        serving(panel_serve(ROOT / "dashboard" / "app.py"), folder) as address,
    ):
        # In turns, so that both meet the same machine. The first loads warm the servers.
        loads = [(load_ms(browser, bare_address), load_ms(browser, address)) for _ in range(9)]
        bare_load, load = map(median, zip(*loads[2:], strict=True))
        page = browser.new_page()
        page.goto(bare_address)
        bare_move = move_ms(page, page.locator(".noUi-handle"))
        page.close()
        visitor = Visitor(browser, address)
        slider = visitor.field("Threshold")
        move = move_ms(visitor.page, slider)

        def after_click(name, words):
            visitor.page.wait_for_timeout(2000)
            button = visitor.button(name).element_handle()
            return visitor.page.evaluate(AFTER_CLICK, [button, words])

        visitor.tab("Calibrate")
        visitor.text("For experts").click()
        visitor.type(re.compile("^Runs"), 32)  # long enough to outlast the moves
        first_picture = after_click("Start", "Provisional")
        visitor.tab("Explore", settle=False)
        busy_move = move_ms(visitor.page, slider)
        visitor.tab("Calibrate", settle=False)
        expect(visitor.text("Calibrating:")).to_be_visible(timeout=5000)
        stopping = after_click("Stop", "Stopped:")
    for name, ours, bare in (
        ("first plot", load, bare_load),
        ("slider to repaint", move, bare_move),
        ("the same while calibrating", busy_move, bare_move),
    ):
        print(f"{name:28} {ours:6.0f} ms, bare page {bare:4.0f} ms, ratio {ours / bare:.2f}")
    print(f"Start to first picture {first_picture:.0f} ms; Stop to stopped {stopping:.0f} ms")


if __name__ == "__main__":
    main()
