import os
import subprocess
import sys

from playwright.sync_api import expect

from tests.browser.driver import ROOT, Visitor, serving


def test_an_installed_wheel_works_outside_the_checkout(browser, tmp_path):
    site = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    subprocess.run([*pip, "--target", site, ROOT], check=True)
    environment = {"PYTHONPATH": str(site)}
    where = (
        "import dashboard, esl.files; print(dashboard.__file__, esl.files.DATA, esl.files.ASSETS)"
    )
    options = {"cwd": tmp_path, "env": os.environ | environment, "text": True}
    places = subprocess.check_output([sys.executable, "-c", where], **options).split()
    assert all(place.startswith(str(site)) for place in places)
    command = [sys.executable, str(site / "bin" / "esl")]
    subprocess.run(
        [*command, "calibrate", "demo", "--out", "demo.nc", "--particles", "100", "--runs", "1"],
        check=True,
        **options,
    )
    with serving([*command, "serve", "demo.nc", "--no-show"], tmp_path, **environment) as address:
        visitor = Visitor(browser, address)
        visitor.tab("Results")
        expect(visitor.card("Findings")).to_be_visible()
        assert visitor.download("PNG", visitor.card("Dose response")).startswith(b"\x89PNG")
        assert not visitor.problems
        visitor.context.close()
