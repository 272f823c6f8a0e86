"""Columns whose meaning only their cells show: days, and the lab's marks on spoiled wells."""

import pytest

from tests.data.helpers import look, read, wells


def by_day(days, header="", cells=""):
    rows = [f"{day},{dose},{value}{cells}" for day in days for dose, value in ((1, 80), (10, 30))]
    return "\n".join([f"Day,Dose (uM),Viability (%){header}", *rows])


def marked(header, sound, spoiled):
    rows = [f"0.1,90,{sound}", f"1,60,{sound}", f"1,2,{spoiled}", f"10,20,{sound}"]
    return "\n".join([f"Dose (uM),Viability (%),{header}", *rows])


@pytest.mark.parametrize("days", [(1, 2), (1, 2, 3)])
def test_days_that_count_from_one_are_times_with_a_doubt(days):
    reading = look(by_day(days))
    assert set(reading.measurements.table["treatment_h"]) == {24 * day for day in days}
    assert "role Experiment" in reading.doubts[0]


@pytest.mark.parametrize(
    "options",
    [
        {"time_unit": "days"},
        {"columns": {"elapsed_h": "Day"}},
        {"columns": {"experiment": "Day"}, "treatment_h": 48},
    ],
)
def test_either_answer_ends_the_doubt_about_the_days(options):
    reading = look(by_day((1, 2)), **options)
    assert reading.measurements and not reading.doubts


@pytest.mark.parametrize("days", [(3,), (1, 3, 5), (2, 3)])
def test_other_days_are_times_without_a_doubt(days):
    assert not look(by_day(days)).doubts


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [(",Treatment time (h)", ",72", {}), (",Time (h)", ",72", {}), ("", "", {"treatment_h": 72})],
)
def test_days_beside_a_longer_treatment_are_experiments(header, cells, options):
    table = read(by_day((1, 2), header, cells), **options)
    assert list(table["experiment"]) == ["1", "1", "2", "2"]
    assert set(table["treatment_h"]) == {72}


def test_days_that_end_with_the_treatment_leave_it_open():
    assert look(by_day((1, 2, 3), ",Treatment time (h)", ",72")).doubts


def test_days_after_a_washout_stay_times():
    table = read(by_day((1, 2, 3), ",Treatment time (h)", ",24"))
    assert set(table["growth_h"]) == {0, 24, 48}


def test_a_time_point_may_be_written_as_a_day():
    table = read("Time point,Dose (uM),Viability (%)\nDay 2,1,80\nD5,1,40")
    assert list(table["treatment_h"]) == [48, 120]


@pytest.mark.parametrize(
    "marks",
    [
        ("Outlier", "FALSE", "TRUE"),
        ("is_outlier", "0", "1"),
        ("Exclude", "", "x"),
        ("Masked", "no", "yes"),
        ("Include", "yes", "no"),
        ("Valid", "1", "0"),
        ("qc_flag", "PASS", "FAIL"),
        ("Flag", "", "outlier"),
    ],
)
def test_wells_marked_as_spoiled_are_excluded(marks):
    assert list(read(marked(*marks), treatment_h=72)["excluded"]) == [False, False, True, False]


@pytest.mark.parametrize(
    "marks", [("Flag", "0", "1"), ("Flag", "", "edge"), ("Comment", "", "air bubble")]
)
def test_an_unclear_mark_is_named_and_can_be_given_its_role(marks):
    reading = look(marked(*marks), treatment_h=72)
    assert not reading.measurements.table["excluded"].any()
    assert any(f"'{marks[0]}' says '{marks[2]}' in row 4" in text for text in reading.warnings)
    table = read(marked(*marks), treatment_h=72, columns={"excluded": marks[0]})
    assert list(table["excluded"]) == [False, False, True, False]


@pytest.mark.parametrize("marks", [("Outlier", "0", "0"), ("QC", "ok", "ok"), ("Notes", "", "new")])
def test_a_column_without_marks_gives_no_warning(marks):
    reading = look(marked(*marks), treatment_h=72)
    assert set(reading.warnings) <= set(reading.about_curves)


def test_marks_in_a_wide_table_are_no_responses():
    text = "Dose (uM),Rep 1,Rep 2,Outlier\n0.1,90,92,0\n1,3,4,1\n10,20,22,0"
    found = wells(text, "excluded", treatment_h=72, response="viability")
    assert [excluded for excluded, *_ in found] == [False, False, True, True, False, False]


def test_a_plate_map_may_mark_wells():
    plate_map = "Well,Dose (uM),Masked\nA1,0,\nA2,1,yes\nA3,10,\n"
    table = read("Well,Signal\nA1,100\nA2,3\nA3,20", plate_map=plate_map, treatment_h=72)
    assert list(table["excluded"]) == [True, False]
