"""A real server and a real Chromium, for the browser tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
CHROMIUM = os.environ.get("ESL_CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
PATIENCE_MS = 1000 * float(os.environ.get("ESL_BROWSER_SECONDS", 150))  # for any one step
expect.set_options(timeout=PATIENCE_MS)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def panel_serve(script=ROOT / "dashboard" / "app.py", *flags):
    return [sys.executable, "-m", "panel", "serve", str(script), "--address", "127.0.0.1", *flags]


@contextmanager
def serving(command, folder, **environment):
    """Yields the address. What the server prints goes to `server.log` in the folder."""
    port = free_port()
    environment = os.environ | {"ESL_WORKSPACES": str(Path(folder) / "workspaces")} | environment
    with (Path(folder) / "server.log").open("w") as log:
        server = subprocess.Popen(
            [*command, "--port", str(port)], env=environment, stdout=log, stderr=log, cwd=folder
        )
        try:
            for _ in range(1200):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0 or server.poll() is not None:
                        break
                time.sleep(0.1)
            assert server.poll() is None, (Path(folder) / "server.log").read_text()
            yield f"http://localhost:{port}/"
        finally:
            server.kill()
            server.wait()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


class Visitor:
    """One browser profile with one tab. `problems` collects errors and outside requests."""

    def __init__(self, browser, address, size=(1366, 768), context=None):
        viewport = {"width": size[0], "height": size[1]}
        self.context = context or browser.new_context(viewport=viewport)
        self.page, self.problems = self.context.new_page(), []
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("request", self._check)
        self.page.goto(address)
        self.loaded()

    def _check(self, request):
        if not request.url.startswith(("http://localhost:", "blob:", "data:")):
            self.problems.append(request.url)

    def loaded(self):
        expect(self.card("Stress and cell number").locator("canvas").first).to_be_visible()

    def shown(self, locator):
        return locator.locator("visible=true")

    def text(self, words):
        return self.shown(self.page.get_by_text(words)).first

    def field(self, label):
        return self.shown(self.page.get_by_label(label, exact=isinstance(label, str))).first

    def card(self, title):
        heading = self.page.locator("h3", has_text=title)
        return self.shown(self.page.locator(".sheet", has=heading)).first

    def button(self, name, within=None):
        return self.shown((within or self.page).get_by_role("button", name=name, exact=True)).first

    def click(self, name):
        self.button(name).click()

    def tab(self, name, settle=True):
        tab = self.page.get_by_role("tab", name=name)
        tab.click()
        expect(tab).to_have_attribute("aria-selected", "true")
        if settle:
            self.settle()

    def settle(self):
        """Wait until the server has dealt with all that was done so far, and the page shows it."""
        for _ in range(2):  # the second time for what the page asks for once it has painted
            asked = self.page.evaluate(f"() => ++{_LINK}.asked")
            self.page.wait_for_function(f"(asked) => {_LINK}.answered >= asked", arg=asked)
            expect(self.page.locator(".busy")).to_have_count(0)
            self.page.wait_for_function(_PAINTED)

    def type(self, label, text):
        self.field(label).fill(str(text))
        self.field(label).press("Enter")

    def upload(self, file, prompt="Drop a file here"):
        zone = self.shown(self.page.locator(".drop", has_text=prompt)).first
        zone.locator("input").set_input_files(file)

    def download(self, name, within=None):
        with self.page.expect_download() as started:
            self.button(name, within).click()
        return Path(started.value.path()).read_bytes()

    def calibrate(self):
        self.click("Start")
        expect(self.text("Finished:")).to_be_visible()

    def plot_data(self, y_label, source):
        """The y values that the first visible plot with this axis label has in one data source."""
        return self.page.evaluate(
            f"""([label, name]) => {{
              const view = ({_PLOT})(label);
              const sources = view.model.renderers.map((one) => one.data_source);
              const {{ data }} = sources.find((one) => one.name == name);
              return Array.from(data.y ?? data.ys, (row) => (row.length ? Array.from(row) : row));
            }}""",
            [y_label, source],
        )

    def ranges(self, y_label):
        """The ends of that plot's two axes."""
        return self.page.evaluate(
            f"""(label) => {{
              const {{ x_range, y_range }} = ({_PLOT})(label).model;
              return [x_range.start, x_range.end, y_range.start, y_range.end];
            }}""",
            y_label,
        )

    def place(self, y_label, x, y, settle=True):
        """Where on the screen that plot draws a point, once it has stopped moving."""
        if settle:
            self.settle()
        return self.page.evaluate(
            f"""([label, x, y]) => {{
              const view = ({_PLOT})(label);
              const box = view.el.getBoundingClientRect();
              return [box.x + view.frame.x_scale.compute(x), box.y + view.frame.y_scale.compute(y)];
            }}""",
            [y_label, x, y],
        )


_LINK = '[...Bokeh.documents[0].all_models].find((one) => one.class_name == "Visitor").data'
_PAINTED = """() => [...Bokeh.index.all_views()].every(
  (view) => !view.model.x_scale || !view.el.offsetWidth || view.has_finished())"""
_PLOT = """(label) => [...Bokeh.index.all_views()].find(
  (view) => view.model.left?.[0]?.axis_label == label && view.el.offsetWidth)"""
