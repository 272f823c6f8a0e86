import hashlib
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from esl.data import (
    ROLES,
    TIDY_COLUMNS,
    ImportOptions,
    Measurements,
    inspect,
    read_design,
    read_measurements,
    tidy,
    to_csv,
)
from esl.data.options import flag_of
from esl.data.sources import read_with_flags
from esl.errors import InputError
from esl.files import DATA
from tests.data.helpers import look, refusal

TEXT = b"Run 3\nConc,Value,Notes\n0,200,\n10,100,ok\n20,50,\n"


def test_answering_every_question_completes_the_reading():
    reading = inspect(TEXT, "C:\\lab\\run.csv")
    assert reading.layout == "long table"
    assert reading.columns == [("Conc", "dose"), ("Value", "response"), ("Notes", "ignore")]
    assert all(column.role in ROLES for column in reading.columns)
    assert reading.preview.loc[4, "C"] == "ok"
    options, answers = ImportOptions(), {"dose_unit": "nM", "treatment_h": 6, "response": "signal"}
    for question in reading.questions:
        assert (question.kind == "number") == (question.option == "treatment_h")
        assert "--" not in question.prompt
        options = options.answering(question, answers[question.option])
    reading = inspect(TEXT, "C:\\lab\\run.csv", options)
    assert reading.units == {"dose": "nM", "response": "raw signal"}
    assert list(reading.measurements.table["viability"]) == [0.5, 0.25]
    assert reading.measurements.source == "run.csv"
    assert reading.measurements.checksum == hashlib.sha256(TEXT).hexdigest()
    assert any("taken as 0 h" in notice for notice in reading.measurements.notices)


def test_one_message_names_every_flag_or_keyword(tmp_path):
    (path := tmp_path / "run.csv").write_bytes(TEXT)
    with pytest.raises(InputError, match=r"--dose-unit.*--treatment-h.*--response"):
        read_with_flags([path], ImportOptions())
    with pytest.raises(InputError, match=r"dose_unit='M' or.*treatment_h=.*response='via") as error:
        read_measurements(path)
    assert "--" not in str(error.value)
    with pytest.raises(InputError, match="Cannot read"):
        read_measurements(tmp_path / "absent.csv")


def test_options_survive_json_and_are_checked():
    options = ImportOptions(treatment_h=3).with_role("a", "dose").with_role("b", "ignore")
    assert ImportOptions(**json.loads(json.dumps(options.to_dict()))) == options
    assert all(option.doc and option.label for option in ImportOptions.declared())
    assert "above 0" in refusal(TEXT, treatment_h=float("nan"))
    assert "not a choice" in refusal(TEXT, response="growth")
    assert "not a known unit" in refusal(TEXT, dose_unit="mg")


def test_excluding_leaves_the_original_alone():
    measurements = look(TEXT, treatment_h=1, dose_unit="nM", response="signal").measurements
    fewer = measurements.excluding([0])
    assert len(fewer.wells(fewer.conditions[0])) == 1
    assert not measurements.table["excluded"].any()
    assert fewer.excluding([0], excluded=False).table.equals(measurements.table)
    assert list(tidy(measurements)) == [*TIDY_COLUMNS, "experiment", "plate", "well"]
    assert list(tidy(replace(fewer, simulated=True)))[-2:] == ["excluded", "simulated"]


NAMES = st.sampled_from(["=1+1", "'=x", "@a", "-5", "+", 'a,"b"', "$x_<b>$", "é;ü", "231", "NA x"])
POSITIVE = st.one_of(
    st.integers(-60, 25).map(lambda n: 2 ** (n / 2)), st.sampled_from([1.234, 78.125])
)


@settings(max_examples=40)
@given(
    rows=st.lists(
        st.tuples(NAMES, NAMES, NAMES, NAMES, *[POSITIVE] * 4, st.floats(-0.5, 3), st.booleans()),
        min_size=1,
        max_size=5,
    ),
    simulated=st.booleans(),
)
def test_tidy_output_reads_back_exactly(rows, simulated):
    table = pd.DataFrame(rows, columns=[*TIDY_COLUMNS[:8], "viability", "excluded"])
    table.insert(8, "replicate", range(3, 3 + len(table)))
    table = table.assign(experiment=table["drug"], plate=table["cell_line"], well=table["drug"])
    table = table.assign(control_doublings=table["growth_h"] - 1, kept=~table["excluded"])
    first = Measurements(table, simulated=simulated)
    again = look(to_csv(tidy(first)), confirm=True).measurements
    pd.testing.assert_frame_equal(again.table, first.table, check_exact=True)
    assert again.simulated == simulated


def test_formulas_stay_text_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=a": ["=1+1", "@b", "-c", "+d"], "b": [-1 / 3, "-2", None, "x\r=1"]})
    assert to_csv(frame) == "'=a,b\n'=1+1,-0.3333333333333333\n'@b,-2\n'-c,\n'+d,\"x\n=1\"\n"


def test_a_design_keeps_its_rows_columns_and_precision(tmp_path):
    path = tmp_path / "design.csv"
    path.write_text("id,dose_uM,treatment_h\n007,0.30000000000000004,24\nb,0,0\nc,1.125,6\n")
    assert read_design(path).to_dict("list") == {
        "id": ["007", "b", "c"],
        "dose_uM": [0.1 + 0.2, 0, 1.125],
        "treatment_h": [24, 0, 6],
        "support_dose_uM": [0, 0, 0],
        "growth_h": [0, 0, 0],
    }
    for text, words in (
        ("dose_uM,growth_h\n1,2", "no column treatment_h"),
        ("dose_uM\n1", "no column treatment_h"),
        ("dose_uM,treatment_h\n1,2\nx,2", "Row 3"),
        ("dose_uM,treatment_h\n1,-2", "negative"),
        ("dose,treatment_h\n1,2", "unit"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=words):
            read_design(path)


def test_the_template_is_no_measurement_until_it_is_filled_in():
    template = (DATA / "template.csv").read_text()
    assert "No treated well" in refusal(template)
    assert len(look(template.replace("your value (1 = control)", "0.5")).measurements.table) == 4


@pytest.mark.parametrize("name", ["reduced", "damped"])
def test_noisy_fractions_are_neither_clipped_nor_taken_for_per_cent(name):
    path = Path(__file__).parents[1] / "reference" / f"{name}.csv"
    expected = pd.read_csv(path, dtype=str).map(float)
    assert read_measurements(path).table[list(expected)].equals(expected)


def test_importing_is_light():
    heavy = {"python_calamine", "openpyxl", "charset_normalizer", "defusedxml", "scipy", "numba"}
    code = f"import sys, esl.data; print(*{heavy} & set(sys.modules))"
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()


def test_the_manual_s_examples_are_read():
    manual = (Path(__file__).parents[2] / "docs" / "input-files.md").read_text(encoding="utf-8")
    examples = re.findall(r"```csv\n(.*?)```", manual, re.DOTALL)
    readings = [look(text, treatment_h=48, response="signal") for text in examples]
    assert [(reading.layout, len(reading.measurements.table)) for reading in readings] == [
        ("wide table", 8),
        ("long table", 2),
        ("time course", 6),
        ("two-drug matrix", 8),
        ("plate grid", 2),
    ]
    assert all(flag_of(option.name) in manual for option in ImportOptions.declared())
