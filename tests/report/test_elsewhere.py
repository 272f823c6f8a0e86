"""The Excel workbook and the Prism file, read back by other code than wrote them."""

import io
import xml.etree.ElementTree as ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest

import esl
from esl.calibration.example import example_measurements
from esl.report.prism import write_prism
from esl.report.workbook import write_workbook
from tests.cases import calibrated, measurements_of, screen

NAMES = {"cell_line": "=1+1", "environment": "#N/A", "drug": "<b>顺铂</b> & \x07"}


def written(write, result):
    stream = io.BytesIO()
    write(result, stream)
    stream.seek(0)
    return stream


@pytest.fixture(scope="module")
def study():
    """Three experiments, with one spoiled well and one excluded."""
    data = example_measurements()
    table = data.table[data.table["environment"] == data.table["environment"].iloc[0]].copy()
    table.loc[table["viability"].idxmin(), "viability"] = 1.5
    data = type(data)(table, simulated=True).excluding(table.index[:1])
    return calibrated(data, particles=300, runs=1)


def test_the_workbook_holds_the_results_as_numbers(study):
    sheets = pd.read_excel(written(write_workbook, study), None, engine="calamine")
    assert list(sheets) == ["Summary", "Comparisons", "Experiments", "Wells", "Curves", "Methods"]
    assert all(set(sheets[name]["Simulated"]) == {"yes"} for name in list(sheets)[:-1])
    wells, table = sheets["Wells"], study.measurements.table
    assert wells["Viability (%)"].to_numpy() == pytest.approx(100 * table["viability"])
    assert wells["Note"].iloc[0] == "excluded by you"
    assert wells["Note"][wells["Viability (%)"] == 150].item() == "outlier, left out"
    ratio = sheets["Comparisons"].set_index("Measure").loc["IC50 ratio"]
    assert ratio["Median"] == pytest.approx(esl.compare(study)["estimate"].item())
    assert len(sheets["Experiments"]) == 6
    for line, ic50 in sheets["Summary"].set_index("Cell line")["IC50"].items():
        curve = sheets["Curves"][sheets["Curves"]["Cell line"] == line]
        there = np.interp(np.log(ic50), np.log(curve["Dose"]), curve["Viability (%)"])
        assert there == pytest.approx(50, abs=3)


def columns_of(table):
    """Each data set's values by its title, shape (subcolumns, doses), and the doses."""

    def values(column):
        parts = column.iter("Subcolumn")
        return np.array([[float(cell.text or "nan") for cell in part] for part in parts])

    found = {column.findtext("Title"): values(column) for column in table.iter("YColumn")}
    return found, values(table.find("XColumn"))[0]


def test_the_prism_file_holds_wells_means_and_curves(study):
    root = ElementTree.parse(written(write_prism, study)).getroot()
    wells, means, curves = root.iter("Table")
    assert [ref.get("ID") for ref in root.find("TableSequence")] == ["Table0", "Table1", "Table2"]
    assert "simulated" in wells.findtext("Title")
    assert "150" in [cell.text for cell in wells.iter("d") if cell.get("Excluded")]
    for place, fit in enumerate(study.fits):
        found, doses = columns_of(wells)
        values = list(found.values())[place]
        assert np.sort(values[np.isfinite(values)]) == pytest.approx(
            np.sort(100 * fit.wells["viability"])
        )
        own = fit.wells.drop(fit.outlier_wells.index)
        expected = 100 * own.pivot_table("viability", "experiment", "dose_uM")
        assert list(columns_of(means)[0].values())[place] == pytest.approx(expected.to_numpy())
        assert doses == pytest.approx(expected.columns)
        found, grid = columns_of(curves)
        middle, upper, lower = list(found.values())[place]
        assert np.all((lower < middle) & (middle < upper))
        assert np.interp(doses, grid, middle) == pytest.approx(expected.mean().to_numpy(), abs=10)


def test_users_text_stays_text():
    result = calibrated(measurements_of(screen(1).table, **NAMES), particles=100, runs=1)
    book = openpyxl.load_workbook(written(write_workbook, result))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert [cell.value for cell in book["Wells"][2][:3]] == ["=1+1", "#N/A", "<b>顺铂</b> &  "]
    table = ElementTree.parse(written(write_prism, result)).find("Table")
    assert table.findtext("XColumn/Title").startswith("<b>顺铂</b> &")
    assert table.findtext("YColumn/Title") == "=1+1, #N/A"
