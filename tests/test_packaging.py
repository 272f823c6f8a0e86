import os
import subprocess
import sys
import urllib.request

from tests.browser.driver import ROOT, serving


def test_an_installed_wheel_works_outside_the_checkout(tmp_path):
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
        page = urllib.request.urlopen(address).read().decode()
    assert "Paper: Hep3B2" in page and ".slider" in page and "send_msg" in page
