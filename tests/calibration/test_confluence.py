import numpy as np
import pandas as pd
import pytest

import esl
from esl.analysis.confluence import assumes_growing_controls, confluence_note
from esl.analysis.predictive import rmse
from esl.calibration.confluence import CONFLUENCE_H, find_confluence, growing_time

DAYS = np.arange(1, 9)


def control_doublings(days, capacity):
    """By the framework's differential equation, for cells that double daily."""
    growth = esl.Growth(np.log(2), 0, 0, capacity, 3.0)
    table = esl.simulate_environment([esl.Phase("Growth", 24 * max(days))], growth)
    return np.interp(24 * days, table["hours"], np.log2(table["cells"]))


def wells_of(days, doublings):
    return pd.DataFrame(
        {"treatment_h": 24.0, "growth_h": 24.0 * days - 24, "control_doublings": doublings}
    )


def test_growing_time_is_the_log_of_generalized_logistic_growth():
    capacity = np.exp(2)
    ours = growing_time(DAYS, np.log2(capacity))
    assert ours == pytest.approx(control_doublings(DAYS, capacity), abs=0.01)


@pytest.mark.parametrize("days", [DAYS, DAYS[:3], DAYS[1:6:2]])
def test_steady_growth_is_rarely_taken_for_confluence(days):
    noisy = np.random.default_rng(0).normal(days, 0.15, (100, len(days)))
    assert sum(bool(find_confluence(wells_of(days, row))) for row in noisy) <= 2


def test_confluence_is_found_at_its_hour():
    noisy = np.random.default_rng(0).normal(control_doublings(DAYS, 16), 0.15, (20, 8))
    assert [find_confluence(wells_of(DAYS, row)) for row in noisy] == pytest.approx([96] * 20, 0.2)


def test_controls_that_hardly_grew_or_are_unknown_have_no_confluence():
    assert not find_confluence(wells_of(DAYS, np.minimum(0.3 * DAYS, 0.7)))
    assert not find_confluence(wells_of(DAYS, np.nan))


@pytest.fixture(scope="module")
def courses(real_data):
    return esl.read_measurements(real_data / "mckenna_courses.csv")


def test_real_courses_are_noticed_and_fitted_and_the_file_keeps_that(courses, tmp_path):
    esl.save_result(esl.calibrate(courses, particles=1000, runs=1), tmp_path / "result.nc")
    later = pd.DataFrame({"treatment_h": [24.0], "growth_h": 300.0})
    for fit in esl.load_result(tmp_path / "result.nc").fits:
        assert 80 < fit.fixed[CONFLUENCE_H] < 110
        assert rmse(fit) <= 0.095
        assert "The fit allows for that" in confluence_note(fit)
        assert not assumes_growing_controls(fit, later).any()


def test_ignoring_it_fits_worse_and_marks_the_forecasts(courses):
    fit = esl.calibrate(courses, particles=1000, runs=1, confluence="ignore").fits[1]
    assert rmse(fit) > 0.095
    assert "assumes that they went on" in confluence_note(fit)
    design = pd.DataFrame({"treatment_h": 24.0, "growth_h": [100.0, 300.0]})
    assert assumes_growing_controls(fit, design).tolist() == [False, True]
