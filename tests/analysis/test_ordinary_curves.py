"""Outliers, inactive drugs, and which fits earn a warning."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import esl
from esl.analysis import verdicts
from esl.calibration.demo import paper_design
from esl.calibration.outliers import find_outliers
from esl.figures.dose_response import fit_chart
from esl.report.methods import methods_paragraph
from tests import studies
from tests.cases import calibrated, measurements_of, simulated, single_curve
from tests.studies import experiment, fitted


def summary_of(result):
    return esl.summarize(result)["conditions"][0]


def found_in(table):
    return find_outliers(measurements_of(table).table).tolist()


def test_spoiled_wells_are_named_marked_and_can_be_put_back():
    clean = experiment(1)
    spoiled = clean.assign(
        viability=clean["viability"].mask(clean.index == 1, 0.04).mask(clean.index == 25, 0.97)
    )
    result, truth = fitted(spoiled, 1000), summary_of(fitted(clean, 1000))["ic50_uM"][0]
    summary = summary_of(result)
    assert [well["viability"] for well in summary["outliers"]] == [0.04, 0.97]
    assert (
        "4.0 % at 12.3 nM" in summary["warnings"][0] and "97.0 % at 81 µM" in summary["warnings"][0]
    )
    assert summary["ic50_uM"][0] == pytest.approx(truth, rel=0.05)
    assert "Outlier, left out" in [entry.label for entry in fit_chart("", result.fits).legend]
    assert "omitted as outliers (2 of 27)" in methods_paragraph(result)
    back = calibrated(result.measurements.keeping([1]), particles=300, runs=1)
    assert back.fits[0].outlier_wells.index.tolist() == [25] and "1 put back" in methods_paragraph(
        back
    )
    kept = summary_of(fitted(spoiled, 1000, outliers="keep"))
    assert not kept["outliers"] and kept["ic50_uM"][0]["q97.5"] > 1.3 * truth["q97.5"]


@pytest.mark.parametrize("replicates", [1, 2])
def test_with_few_replicates_a_well_is_judged_by_the_curve(replicates):
    table = experiment(1, design=single_curve(11, replicates))
    assert found_in(table) == []
    for row, value in ((replicates, 0.03), (len(table) - 1, 1.0)):
        assert found_in(
            table.assign(viability=table["viability"].mask(table.index == row, value))
        ) == [row]


def test_honest_scatter_and_sharp_drops_are_no_outliers():
    noisy = [
        simulated(esl.Reduced(), single_curve(11, count), seed, 0.03)
        for seed in range(30)
        for count in (1, 2, 3, 6)
    ]
    assert sum(len(found_in(table)) for table in noisy) <= 0.002 * sum(map(len, noisy))
    assert (
        found_in(single_curve(8, 1).assign(viability=[1, 1.02, 0.97, 1, 1.03, 0.99, 1, 0.02])) == []
    )
    apart = pd.concat(
        experiment(name, fold, name, single_curve(9, 1))
        for name, fold in enumerate((1, 1, 1, 1, 8))
    )
    assert found_in(apart) == [] and found_in(apart.assign(experiment="")) != []


def test_an_inactive_drug_is_inactive_and_no_poor_fit():
    wander = np.repeat([1.0, 1.2, 1.3, 1.15, 0.9, 0.95, 1.25, 1.2, 1.1], 3) + np.tile(
        [0, 0.01, -0.01], 9
    )
    summary = summary_of(fitted(single_curve().assign(viability=wander)))
    assert (summary["verdict"], summary["inactive"], summary["warnings"]) == ("Inactive", True, [])
    # A drug that has its whole effect at the lowest dose is flat too.
    assert not summary_of(fitted(single_curve().assign(viability=wander / 2)))["inactive"]
    assert not summary_of(fitted(experiment(1)))["inactive"]


def test_two_doses_are_not_a_sound_curve():
    summary = summary_of(fitted(experiment(1, design=single_curve(2))))
    assert summary["verdict"] == "Too few doses" and "2 doses" in summary["warnings"][0]


def test_a_clean_curve_has_notes_but_no_warning():
    for seed in range(4):
        summary = summary_of(
            calibrated(measurements_of(experiment(1, seed=seed)), particles=300, runs=4)
        )
        assert (summary["verdict"], summary["warnings"]) == ("Sound", [])
        assert any("one experiment" in note for note in summary["notes"])


def test_doubts_of_the_import_show_in_the_verdict(small_result):
    doubted = replace(
        small_result, measurements=replace(small_result.measurements, doubts=("A dose of 1 M.",))
    )
    assert (summary_of(doubted)["verdict"], summary_of(doubted)["warnings"]) == (
        "Check the file",
        ["A dose of 1 M."],
    )


def test_the_estimated_top_does_not_hide_protection():
    design = paper_design().query("treatment_h == 24")
    table = simulated(esl.Reduced(), design, 0, 0.002)
    lifted = table.assign(
        viability=table["viability"] * np.where(table["support_dose_uM"] > 0, 1.2, 1)
    )
    assert "protective" in verdicts.warnings(fitted(lifted).fits[0])[0]
    assert not verdicts.warnings(fitted(table.assign(viability=1.15 * table["viability"])).fits[0])


def test_a_public_screen_fits_like_the_logistic_and_survives_spoiled_wells(real_data):
    data = esl.read_measurements(real_data / "sarcoma_screen.csv")
    rows = np.concatenate([data.wells(condition).index for condition in data.conditions[::5]])
    result = calibrated(replace(data, table=data.table.loc[rows]), particles=400, runs=1)
    quality, spoiled = studies.screen_quality(result), studies.spoiled_wells(result, 400)
    assert (quality["ratio"] <= 1.15).mean() >= 0.8  # 41 curves; the benchmark has all 204
    assert quality["warned"].mean() <= 0.2
    assert spoiled["named"].mean() >= 0.95 and (spoiled["moved"] < 1.1).mean() >= 0.9


@pytest.mark.parametrize("name", ["demo", "example"])
def test_the_bundled_data_have_no_outliers(name):
    data = esl.read_measurements(name)
    assert not any(len(find_outliers(data.wells(condition))) for condition in data.conditions)
