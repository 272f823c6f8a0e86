"""Results, the report and the slider, beside an earlier release in one run.

    python -m tests.benchmarks.against_release FOLDER [report] [sections] [slider]

FOLDER is a checkout of that release. The report needs ESL_REAL_DATA. Each version calibrates for
itself, with the same few particles, and that is not timed.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from statistics import median

import pandas as pd
import psutil

from tests.benchmarks.dashboard import MOVE
from tests.browser.driver import ROOT, Visitor, chromium, panel_serve, serving

CURVES = 60
# From a click to the last moment at which the server was busy or a plot was still unpainted.
OPENING = """async (control) => {
  const start = performance.now();
  const models = () => [...Bokeh.documents[0].all_models];
  const busy = () => models().some((one) => one.content?.includes?.('class="busy"'));
  const painting = () => [...Bokeh.index.all_views()].some(
    (view) => view.model.x_scale && view.el.offsetWidth && !view.has_finished());
  let [last, count] = [start, models().length];
  control.click();
  while (performance.now() - last < 4000) {
    const before = performance.now();
    await new Promise((resolve) => setTimeout(resolve, 50));
    const blocked = performance.now() - before > 250;
    if (blocked || busy() || painting() || count != models().length) last = performance.now();
    count = models().length;
  }
  return (last - start) / 1000;
}"""


def run(tree, folder, *arguments):
    """One command of that version: its wall time, CPU time and peak memory in GB."""
    start, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(tree)}
    command = [sys.executable, "-m", "esl", *arguments]
    process = subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def report(trees):
    screen = pd.read_csv(Path(os.environ["ESL_REAL_DATA"]) / "sarcoma_screen.csv")
    first = screen[screen.groupby(["cell_line", "drug"], sort=False).ngroup() < CURVES]
    for name, (tree, folder) in trees.items():
        first.to_csv(folder / "screen.csv", index=False)
        sampling = "--particles", "500", "--runs", "2"
        run(tree, folder, "calibrate", "screen.csv", *sampling, "--out", "screen.nc")
        wall, cpu, memory = run(tree, folder, "report", "screen.nc", "--out", "report")
        size = (folder / "report/report.html").stat().st_size / 1e6
        print(
            f"{name}: the report of {CURVES} curves took {wall:.0f} s, {cpu:.0f} s of CPU and "
            f"{memory:.2f} GB; {len(list(folder.glob('report/figures/*')))} figure files, and a "
            f"page of {size:.1f} MB",
            flush=True,
        )


def cpu_seconds():
    """Of the servers and the browser."""
    times = [child.cpu_times() for child in psutil.Process().children(recursive=True)]
    return sum(one.user + one.system for one in times)


def section_controls(visitor):
    """Each control that opens a part of Results, once the one before has been clicked."""
    page = visitor.page
    yield page.get_by_role("tab", name="Results")
    yield from visitor.shown(page.locator(".menu button")).all()[1:]
    for tab in visitor.shown(page.locator(".sections").get_by_role("tab")).all()[1:]:
        yield tab
        yield from visitor.shown(page.locator(".bk-btn-group button:not(.action *)")).all()[1:]


def sections(visitors):
    for name, visitor in visitors.items():
        times = {}
        for control in section_controls(visitor):
            label, before = control.inner_text(), cpu_seconds()
            wall = visitor.page.evaluate(OPENING, control.element_handle())
            times[label] = wall, cpu_seconds() - before
            print(f"  {label:28} {wall:5.1f} s, {times[label][1]:5.1f} s of CPU", flush=True)
        wall, cpu = map(max, zip(*times.values(), strict=True))
        print(f"{name}: the slowest section took {wall:.1f} s, and {cpu:.1f} s of CPU")


def slider(visitors):
    """In turns, so that both meet the same machine."""
    moves = {name: [] for name in visitors}
    for move in range(30):
        for name, visitor in visitors.items():
            handle, before = visitor.field("Threshold").element_handle(), cpu_seconds()
            wall = visitor.page.evaluate(MOVE, [handle, 1 if move % 2 else -1])
            visitor.page.wait_for_timeout(250)
            moves[name].append((wall, 1000 * (cpu_seconds() - before)))
    for name, times in moves.items():
        wall, cpu = map(median, zip(*times, strict=True))
        print(f"{name}: from the slider to the repaint {wall:.0f} ms, and {cpu:.0f} ms of CPU")


def in_the_browser(trees, parts):
    with ExitStack() as stack:
        browser, visitors = stack.enter_context(chromium()), {}
        for name, (tree, folder) in trees.items():
            run(tree, folder, "calibrate", "demo", "--particles", "2000", "--out", "demo.nc")
            command = panel_serve(tree / "dashboard" / "app.py")
            environment = {"PYTHONPATH": str(tree), "ESL_RESULT": str(folder / "demo.nc")}
            address = stack.enter_context(serving(command, folder, **environment))
            visitors[name] = Visitor(browser, address)
            visitors[name].click("Close")  # the notice that the result is open
        while _is_warming_up():
            pass
        for part in (slider, sections):
            if part.__name__ in parts:
                part(visitors)


def _is_warming_up():
    """A new server loads its kernels in the background."""
    before = cpu_seconds()
    time.sleep(3)
    return cpu_seconds() - before > 0.15


def main():
    release, *parts = sys.argv[1:]
    parts = set(parts or ("report", "sections", "slider"))
    with tempfile.TemporaryDirectory() as before, tempfile.TemporaryDirectory() as now:
        trees = {"release": (Path(release).resolve(), Path(before)), "now": (ROOT, Path(now))}
        if parts - {"report"}:
            in_the_browser(trees, parts)
        if "report" in parts:
            report(trees)


if __name__ == "__main__":
    main()
