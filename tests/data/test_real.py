"""Public measurements, against the values that their sources give."""

import pandas as pd
import pytest

from esl.data import ImportOptions, read_measurements
from esl.errors import InputError
from tests.data.helpers import look


def read(path, **options):
    return read_measurements(path, ImportOptions(**options))


def test_mckenna(real_data):
    reading = look((real_data / "mckenna_doxorubicin.csv").read_bytes())
    table = reading.measurements.table
    assert len(table) == 162
    assert list(reading.controls["median"]) == [7928.5, 7436.5, 11994.5]
    medians = table[table["dose_uM"] == 0.078125].groupby("treatment_h")["viability"].median()
    assert list(medians) == pytest.approx([0.65, 0.51, 0.32], abs=0.005)


def test_bae_celltiter(real_data):
    table = read(real_data / "bae_celltiter.csv", treatment_h=72, drug="DOX").table
    medians = table.groupby("dose_uM")["viability"].median()
    assert list(medians[[0.02, 0.025, 0.04]]) == pytest.approx([0.76, 0.52, 0.36], abs=0.005)


def test_bae_incucyte(real_data):
    options = {"dose_unit": "nM", "support_dose_unit": "uM", "response": "signal"}
    measurements = read(real_data / "bae_incucyte_wide.csv", **options)
    assert [condition.label for condition in measurements.conditions] == ["Dox + R", "NVB + R"]
    for condition in measurements.conditions:
        alone = measurements.wells(condition).query("dose_uM == 0 and treatment_h == 72")
        assert list(alone["support_dose_uM"]) == [1, 1, 1]
        assert alone["viability"].mean() == pytest.approx(0.91, abs=0.03)


def test_oneil_matrix_holds_the_means_of_the_table(real_data):
    long, matrix = (
        read(real_data / f"oneil_{name}.csv", treatment_h=96, response="inhibition").table
        for name in ("table", "matrix")
    )
    assert (len(long), len(matrix)) == (192, 48)
    keys = ["cell_line", "drug", "dose_uM", "support_dose_uM"]
    means = [table.groupby(keys)["viability"].mean() for table in (long, matrix)]
    pd.testing.assert_series_equal(*means, atol=1e-6)


def test_cellpyability_gives_its_authors_bliss_excess(real_data):
    table = read(real_data / "cellpyability_stats.csv", treatment_h=96, dose_unit="M").table
    viability = table.pivot(index="dose_uM", columns="support_dose_uM", values="viability")
    viability = viability.to_numpy()
    excess = viability[1:, :1] * viability[:1, 1:] - viability[1:, 1:]
    published = pd.read_csv(real_data / "cellpyability_bliss.csv", index_col=0).to_numpy()
    assert excess == pytest.approx(published[1:, 1:], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "count", "excluded"),
    [("x_y_rep", 18, []), ("x_y_with_strike", 18, [0.9, 0.6, 0.02]), ("x_error_y_sdn", 6, [])],
)
def test_prism_tables(real_data, name, count, excluded):
    options = {"treatment_h": 24, "dose_unit": "uM", "response": "viability"}
    table = read(real_data / f"prism_{name}.pzfx", **options).table
    assert len(table) == count
    assert list(table["viability"][table["excluded"]]) == excluded
    first = table.query("environment == 'Ya' and replicate == 1")
    assert first[["dose_uM", "viability"]].to_numpy().tolist() == [[1, 1], [2, 0.9], [3, 0.8]]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("prism_survival.pzfx", "no doses"),
        ("prism_comma_decimal.pzfx", "no doses"),
        ("cellpyability_bliss.csv", "synergy scores"),
    ],
)
def test_files_without_measurements_are_refused(real_data, name, words):
    with pytest.raises(InputError, match=words):
        read(real_data / name, treatment_h=24, dose_unit="uM", response="viability")


@pytest.mark.parametrize("name", ["ctb_days", "gray_repeats", "sarcoma_screen", "mckenna_courses"])
def test_ordinary_data_raise_no_doubt(real_data, name):
    assert read(real_data / f"{name}.csv", treatment_h=72).doubts == ()


def test_a_day_is_an_experiment_and_a_plate_is_not(real_data):
    measurements = read(real_data / "ctb_days.csv", treatment_h=72)
    assert (len(measurements.experiments), measurements.table["plate"].nunique()) == (3, 7)
