import os
import re
import subprocess
import sys

import esl
from tests.browser.driver import ROOT, Visitor, serving


def test_an_installed_wheel_works_outside_the_checkout(browser, tmp_path, small_result):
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
    for package in ("esl", "dashboard"):
        sources = (path for path in (ROOT / package).rglob("*") if path.suffix in (".py", ".js"))
        assert all((site / path.relative_to(ROOT)).exists() for path in sources)
    command = [sys.executable, str(site / "bin" / "esl")]
    esl.save_result(small_result, tmp_path / "result.nc")
    with serving([*command, "serve", "result.nc", "--no-show"], tmp_path, **environment) as address:
        visitor = Visitor(browser, address)
        visitor.tab("Results")
        assert visitor.download("PNG", visitor.card(re.compile("Dose.response"))).startswith(
            b"\x89PNG"
        )
        assert not visitor.problems
        visitor.context.close()
