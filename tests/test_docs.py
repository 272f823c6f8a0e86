import os
import re
import shlex
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

import esl
from tests.browser.driver import ROOT, serving

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "(?:sh|python)")], ids=lambda page: page.name
)
def test_commands_and_snippets_run(page, tmp_path):
    printed = ""
    for command, language in ((["bash", "-ec"], "sh"), ([sys.executable, "-c"], "python")):
        script = "\n".join(blocks(page, language))
        done = subprocess.run(
            [*command, script],
            cwd=tmp_path,
            env=os.environ | {"PATH": PATH},
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    assert printed


@pytest.mark.parametrize(
    ("name", "expected"), [("README.md", "<title>ESL"), ("docs/hosting.md", "password")]
)
def test_the_commands_that_serve(name, expected, tmp_path):
    (block,) = blocks(ROOT / name, "sh server")
    words = shlex.split(block.replace("\\\n", "").rpartition("&&")[2])
    (tmp_path / "users.json").write_text('{"name": "word"}')
    swaps = {
        ".venv/bin/panel": str(Path(sys.executable).with_name("panel")),
        "dashboard/app.py": str(ROOT / "dashboard/app.py"),
    }
    with serving(
        [swaps.get(word, word) for word in words if word != "--show"], tmp_path
    ) as address:
        assert expected in urllib.request.urlopen(f"{address}app").read().decode()


def test_links_lead_somewhere_and_the_public_names_are_documented():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    manual = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in manual and getattr(esl, name) for name in esl.__all__)
