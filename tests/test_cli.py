import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.main import get_command

import esl
from esl.cli import app
from esl.data import TIDY_COLUMNS, tidy, to_csv
from tests.cases import REFERENCE, run_esl, screen


def table_of(done):
    return pd.read_csv(io.StringIO(done.stdout))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    (folder / "screen.csv").write_text(to_csv(tidy(screen(2))))
    (folder / "priors.toml").write_text("[hill]\nlow = 0.5\nhigh = 4\n")
    done = run_esl(
        folder,
        "calibrate",
        "screen.csv",
        "--out",
        "result.nc",
        "--particles",
        500,
        "--runs",
        2,
        "--priors",
        "priors.toml",
    )
    assert not done.stdout and "100%" in done.stderr
    return folder


def test_every_command_has_help_with_an_example():
    for name, command in get_command(app).commands.items():
        assert command.help and command.epilog.startswith(f"Example: esl {name}")


def test_help_loads_no_plotting_library():
    log = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "esl", "--help"],
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded and not loaded & {"matplotlib", "bokeh", "holoviews", "panel", "numba"}


def test_data_prints_the_treated_wells(tmp_path):
    (tmp_path / "plate.csv").write_text("How much,Counts\n0,200\n10,100\n100,50\n")
    flags = [
        "--treatment-h",
        24,
        "--growth-h",
        72,
        "--dose-unit",
        "nM",
        "--response",
        "signal",
        "--drug",
        "X",
    ]
    table = table_of(run_esl(tmp_path, "data", "plate.csv", *flags, "--column", "dose=How much"))
    assert list(table) == [*TIDY_COLUMNS, "experiment", "plate", "well"]
    assert table[["drug", "dose_uM", "growth_h", "viability"]].to_numpy().tolist() == [
        ["X", 0.01, 72, 0.5],
        ["X", 0.1, 72, 0.25],
    ]


def test_simulate_matches_the_reference_at_full_precision(tmp_path):
    content = json.loads((REFERENCE / "forward.json").read_text())
    case = content["cases"][7]
    expected = pd.DataFrame(case["points"], columns=content["columns"])
    expected.drop(columns="viability").to_csv(tmp_path / "design.csv", index=False)
    (tmp_path / "p.json").write_text(json.dumps(case["parameters"]))
    table = table_of(
        run_esl(tmp_path, "simulate", "design.csv", "--model", "damped", "--parameters", "p.json")
    )
    assert list(table) == list(expected)
    assert np.abs(np.log(table["viability"] / expected["viability"])).max() < 1e-9


def test_summary_and_samples_agree(folder):
    condition = json.loads(run_esl(folder, "summary", "result.nc", "--json").stdout)["conditions"][
        1
    ]
    assert {
        "cell_line",
        "environment",
        "drug",
        "model",
        "log_evidence",
        "sampling_seconds",
        "rmse",
        "warnings",
    } <= set(condition)
    assert {"support_dose_uM", "treatment_h", "median", "q2.5", "q97.5"} <= set(
        condition["ic50_uM"][0]
    )
    table = table_of(run_esl(folder, "samples", "result.nc"))
    assert list(table)[:6] == [*TIDY_COLUMNS[:4], "run", "weight"] and len(table) == 2000
    own = table[table["drug"] == "drug 2"]
    assert own["weight"].sum() == pytest.approx(1) and own["hill"].between(0.5, 4).all()
    assert own["hill"].median() == pytest.approx(
        condition["parameters"]["hill"]["median"], rel=1e-3
    )
    assert "Hill coefficient" in run_esl(folder, "summary", "result.nc").stdout


def test_compare_prints_the_table_and_says_what_it_cannot(folder):
    done = run_esl(folder, "compare", "result.nc", "--by", "drug", "--reference", "drug 1")
    (row,) = table_of(done).to_dict("records")
    first, second = esl.summarize(esl.load_result(folder / "result.nc"))["conditions"]
    ratio = second["ic50_uM"][0]["median"] / first["ic50_uM"][0]["median"]
    assert row["estimate"] == pytest.approx(ratio, rel=0.02)
    assert (row["drug"], row["reference"], row["call"]) == ("drug 2", "drug 1", "one experiment")
    assert "repeat this" in done.stderr


def test_a_suggested_plan_can_be_predicted(folder):
    plan = run_esl(folder, "suggest", "result.nc", "--target", "ic50", "--wells", 3)
    (folder / "plan.csv").write_text(plan.stdout)
    predicted = table_of(run_esl(folder, "predict", "result.nc", "plan.csv"))
    assert predicted["viability"].to_numpy() == pytest.approx(
        table_of(plan)["expected_viability"].to_numpy()
    )


def test_report_writes_each_figure_with_its_numbers(folder):
    run_esl(folder, "report", "result.nc", "--out", "report", "--formats", "svg")
    figures = {path.stem for path in folder.glob("report/figures/*.svg")}
    assert len(figures) > 8 and figures < {
        path.stem for path in folder.glob("report/numbers/*.csv")
    }
    assert (folder / "report/report.html").read_text(encoding="utf-8").count(
        "data:image/svg"
    ) == len(figures)
    assert (
        "not an empty folder"
        in run_esl(folder, "report", "result.nc", "--out", "report", status=2).stderr
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("calibrate missing.csv --out new.nc", "Cannot read missing.csv"),
        ("calibrate screen.csv --out result.nc", "exists already"),
        ("calibrate screen.csv --out nowhere/new.nc", "does not exist"),
        ("calibrate screen.csv --out new.nc --model logistic", "no model 'logistic'"),
        ("calibrate screen.csv --out new.nc --priors screen.csv", "not valid TOML"),
        ("compare result.nc --by drug --reference aspirin", "no drug 'aspirin'"),
        ("summary screen.csv", "not an ESL result"),
        ("simulate screen.csv --model reduced --parameters priors.toml", "not a JSON file"),
        ("report result.nc --out new --baseline-line HeLa", "no cell line 'HeLa'"),
    ],
)
def test_a_mistake_exits_with_status_2_and_one_message(folder, arguments, words):
    done = run_esl(folder, *arguments.split(), status=2)
    assert not done.stdout and done.stderr.count("Error:") == 1 and words in done.stderr
    assert not list(folder.glob("new*"))


def test_real_doxorubicin_data(real_data, tmp_path):
    run_esl(tmp_path, "calibrate", real_data / "mckenna_doxorubicin.csv", "--out", "a.nc")
    run_esl(
        tmp_path, "calibrate", real_data / "bae_celltiter.csv", "--out", "b.nc", "--treatment-h", 72
    )
    mckenna, bae = (
        esl.summarize(esl.load_result(tmp_path / name))["conditions"][0]
        for name in ("a.nc", "b.nc")
    )
    assert mckenna["rmse"] <= 0.10
    assert bae["drug"] == "DOX" and 0.020 < bae["ic50_uM"][0]["median"] < 0.035
