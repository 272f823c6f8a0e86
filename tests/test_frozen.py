"""Files as each version of each format saved them. They must open whole in every later release."""

import json
from pathlib import Path

import pytest

import esl
from esl.api import build_settings
from esl.calibration.settings import read_toml
from esl.models.parameter_file import parameters_from_json

FROZEN = Path(__file__).parent / "frozen"


def test_a_result():
    result, expected = (
        esl.load_result(FROZEN / "result-1.nc"),
        json.loads((FROZEN / "result-1.json").read_text()),
    )
    assert result.measurements.table["viability"].sum() == pytest.approx(expected["viability"])
    assert result.measurements.table["excluded"].sum() == 1 and result.measurements.simulated
    assert (result.settings.seed, result.versions["esl"]) == (3, "1.0.0")
    assert result.annotations == {"cyp": [["HepG2", "HC0", 4000, 0]]}
    assert result.fits[1].reference == result.fits[0].condition
    assert esl.samples(result)[list(expected["means"])].mean().to_dict() == pytest.approx(
        expected["means"]
    )
    assert [one["model"] for one in esl.summarize(result)["conditions"]] == ["damped"] * 2


def test_a_result_of_version_1_is_one_experiment_in_micromolar():
    data = esl.load_result(FROZEN / "result-1.nc").measurements
    assert data.experiments == [""] and set(data.table["dose_unit"]) == {"µM"}
    assert data.as_read.empty and not data.doubts and not data.table["kept"].any()


def test_a_result_of_version_2():
    result = esl.load_result(FROZEN / "result-2.nc")
    expected, data = json.loads((FROZEN / "result-2.json").read_text()), result.measurements
    assert data.simulated and data.doubts == ("A doubt.",)
    assert data.table["viability"].sum() == pytest.approx(expected["viability"])
    assert [list(data.table.index[data.table[flag]]) for flag in ("excluded", "kept")] == [[1], [2]]
    assert set(data.table["dose_unit"]) == {"µg/mL"} and data.table["dose"].max() == 300
    assert data.table["control_doublings"].between(1.8, 2.2).all()
    assert data.as_read["kind"].value_counts().to_dict() == {
        "treated": 48,
        "control": 8,
        "blank": 8,
    }
    assert data.as_read["value"].sum() == expected["signal"]
    samples = esl.samples(result).query("cell_line == 'Parental'").groupby("experiment")
    for experiment, means in expected["means"].items():
        assert samples.get_group(experiment)[list(means)].mean().to_dict() == pytest.approx(means)
    # The resistant line was simulated with five times the IC50.
    (change,) = esl.compare(result).to_dict("records")
    assert (change["experiments"], change["paired"]) == (2, True)
    assert change["estimate"] == pytest.approx(5, rel=0.25)


def test_parameters():
    content = (FROZEN / "parameters-1.json").read_text()
    model = parameters_from_json(content, "file")
    assert (model.key, model.support_doses, model.protection_1, model.hill) == (
        "protective",
        (5,),
        0.4,
        2.5,
    )
    with pytest.raises(esl.InputError, match="newer"):
        parameters_from_json(content.replace('"version": 1', '"version": 2'), "file")


def test_priors_and_settings():
    choices = read_toml(FROZEN / "settings-1.toml") | {"priors": FROZEN / "priors-1.toml"}
    settings = build_settings(esl.read_measurements("demo"), **choices)
    options = settings.options_for("HepG2")
    assert (settings.particles, options.priors, options.omitted_doses) == (500, "paper", (0.001,))
    assert options.custom_priors == {"hill": {"low": 0.5, "high": 4, "scale": "log"}}
