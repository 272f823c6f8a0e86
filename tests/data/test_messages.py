"""A message points to a flag on the command line, and to a menu in the dashboard."""

import re
from pathlib import Path

import pytest

import esl.data
from dashboard.views.import_form import point_to_menu
from esl.cli import inputs
from esl.errors import InputError
from tests.data.helpers import look

ROLES_MENU = "What each column holds"


@pytest.mark.parametrize(
    ("text", "options", "flag", "menu"),
    [
        ("Dose (µM),Signal\n1,900\n2,800", {}, "--response", "The values are"),
        ("Dose (µM),Notes\n1,a\n2,b", {}, "--column", ROLES_MENU),
        ("A (µM),B (µM),C (µM),Signal\n1,1,1,9\n2,2,2,8", {}, "--column", ROLES_MENU),
        ("Dose (µM),Signal\n1,900", {"encoding": "ascii"}, "--encoding", "Text encoding"),
        (",1,2,3\nA,DMSO,X 1,X 2\nB,DMSO,X 1,X 2", {}, "--plate-map", "as its plate map."),
        (
            "Dose (µM),HepG2,Hep3B\n1,0.9,0.8\n2,0.5,0.4",
            {"response": "viability"},
            "--across",
            "The columns differ in",
        ),
    ],
)
def test_each_place_names_its_own_remedy(text, options, flag, menu, tmp_path, capsys):
    options = options | {"treatment_h": 48}
    reading = look(text, **options)
    messages = (reading.error, *reading.warnings, *reading.notices)
    page = " ".join(reading.with_remedy(message, point_to_menu) for message in messages)
    assert menu in page
    assert flag not in page
    (path := tmp_path / "run.csv").write_text(text, encoding="utf-8")
    try:
        measurements = inputs._read([str(path)], options | {"columns": None})
    except InputError as error:
        printed = str(error)
    else:
        printed = capsys.readouterr().err
        # These go into the result file, which the dashboard opens too.
        assert flag not in " ".join(measurements.notices)
    assert f"Use {flag}" in printed
    assert "under '" not in printed


def test_the_example_is_printed_and_read(capsys):
    inputs.demo(example=True)
    printed = look(capsys.readouterr().out).measurements
    assert printed.table.equals(inputs._read(["example"], {"columns": None}).table)
    assert len(printed.experiments) == 3 and printed.simulated


def test_no_reader_spells_out_a_flag():
    sources = Path(esl.data.__file__).parent.rglob("*.py")
    spelling = [path.name for path in sources if re.search("--[a-z]", path.read_text("utf-8"))]
    assert spelling == ["options.py"]
