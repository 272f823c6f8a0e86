"""Simulated plates, each with one known fault or none."""

import math

import numpy as np
import pandas as pd
import pytest

from esl.data import ImportOptions, inspect
from esl.data.plate_quality import plate_quality, plate_warnings
from esl.data.plate_wells import ROW_LETTERS


def simulated_plate(seed, shape=(8, 12), edge=0.0, down=0.0, across=0.0, cv=0.05, tips=0.02):
    """Two lines, one above the other. Blanks stand in the last column, controls in the first and
    the last but one, and between them runs a dose series that kills nearly all cells.
    `tips` is the error that a multichannel pipette gives a whole row.
    """
    random = np.random.default_rng(seed)
    (rows, columns), (row, column) = shape, np.indices(shape).reshape(2, -1)
    kind = np.select(
        [column == columns - 1, np.isin(column, [0, columns - 2])], ["blank", "control"], "treated"
    )
    dose = np.where(kind == "treated", 100 / 3.0 ** (12 * column / columns), 0)
    lower = row >= rows / 2
    cells = np.where(lower, 30_000, 12_000) / (1 + dose / np.where(lower, 2, 0.3))
    outer = np.isin(row, [0, rows - 1]) | np.isin(column, [0, columns - 1])
    cells *= (1 + edge * outer) * (1 + down) ** (row / (rows - 1))
    cells *= (1 + across) ** (column / (columns - 2))
    cells *= np.exp(random.normal(0, cv, row.size) + random.normal(0, tips, rows)[row])
    return pd.DataFrame(
        {
            "well": [f"{ROW_LETTERS[r]}{c + 1}" for r, c in zip(row, column, strict=True)],
            "signal": cells * (kind != "blank") + random.normal(800, 60, row.size),
            "kind": kind,
            "cell_line": np.where(lower, "B", "A"),
            "environment": "",
            "dose": dose,
        }
    )


def faults(wells):
    quality = plate_quality(wells)
    return [name for name in ("edge", "down", "across") if getattr(quality, name).found]


def test_cv_and_z_prime_against_their_definitions():
    wells = pd.DataFrame(
        {
            "well": ["B2", "C2", "D2", "B3", "C3", "D3"],
            "signal": [90.0, 100, 110, 8, 10, 12],
            "kind": ["control"] * 3 + ["blank"] * 3,
            "cell_line": "HepG2",
            "environment": "",
        }
    )
    (controls,) = plate_quality(wells).controls
    assert controls == ("HepG2", 3, pytest.approx(0.1), pytest.approx(1 - 3 * 12 / 90))
    assert math.isnan(plate_quality(wells[:3]).controls[0].z_prime)
    assert math.isnan(plate_quality(wells[:2]).controls[0].cv)
    assert plate_quality(wells[:0]).warnings == []


def test_a_dose_series_is_no_drift_but_would_be_without_the_map():
    assert sum(bool(plate_quality(simulated_plate(seed)).warnings) for seed in range(40)) <= 1
    assert "across" in faults(simulated_plate(0).drop(columns="dose"))


@pytest.mark.parametrize("shape", [(8, 12), (16, 24)])
@pytest.mark.parametrize(
    ("fault", "change", "words"),
    [
        ("edge", -0.2, "outer wells read"),
        ("down", -0.35, "lower at the bottom"),
        ("across", 0.4, "higher at the right"),
    ],
)
def test_each_fault_is_found_measured_and_told_from_the_others(shape, fault, change, words):
    plates = [simulated_plate(seed, shape, **{fault: change}) for seed in range(8)]
    assert sum(faults(plate) == [fault] for plate in plates) >= 7
    measured = [getattr(plate_quality(plate), fault).change for plate in plates]
    assert np.log1p(measured).mean() == pytest.approx(np.log1p(change), abs=0.04)
    assert words in " ".join(plate_quality(plates[0]).warnings)


def test_a_spoiled_well_neither_makes_a_pattern_nor_hides_one():
    for edge, expected in ((0, []), (-0.2, ["edge"])):
        plate = simulated_plate(1, edge=edge)
        plate.loc[plate["well"].isin(["A1", "F9"]), "signal"] = 900
        assert faults(plate) == expected


def test_what_a_layout_cannot_show_is_not_judged():
    plate = simulated_plate(2, across=0.4)
    inner = plate[plate["well"].str.fullmatch("[B-G]([2-9]|1[01])")]
    quality = plate_quality(inner)
    assert math.isnan(quality.edge.change) and math.isnan(quality.across.change)
    assert math.isfinite(quality.down.change)


def test_scattered_controls_and_cells_that_did_not_grow():
    plate = simulated_plate(3, cv=0.4)
    assert "scatter widely" in plate_quality(plate[plate["kind"] != "blank"]).warnings[0]
    plate["signal"] = np.random.default_rng(0).normal(800, 60, len(plate))
    assert "hardly be told from the blanks" in plate_quality(plate).warnings[0]


def test_a_files_warnings_name_the_faulty_plate():
    plates = [
        simulated_plate(4).assign(plate="P1"),
        simulated_plate(5, edge=-0.2).assign(plate="P2"),
    ]
    table = pd.concat(plates).rename(columns={"kind": "type", "dose": "dose_uM"})
    reading = inspect(table.to_csv(index=False).encode(), "", ImportOptions(treatment_h=72))
    (warning,) = plate_warnings(reading.measurements.as_read)
    assert warning.startswith("Edge effect") and "(P2)" in warning
