"""Readings that no assay gives, and the kinds of file that used to lead to them."""

import pytest

from tests.data.helpers import asked, look, read, wells

VIABILITY = (0.95, 0.8, 0.5, 0.2, 0.1)
DOSES = (0.001, 0.01, 0.1, 1, 10)


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("dose_uM,DMSO,signal", DOSES, [0.1] * 5, (950, 800, 500, 200, 99)), "'DMSO' was"),
        (table("Dose (M),viability", DOSES, VIABILITY), "µ of µM"),
        (table("dose_uM,viability", [d / 1e6 for d in DOSES], VIABILITY), "may be in M"),
        (table("dose_uM,viability,treatment_h", DOSES, VIABILITY, [45000] * 5), "a date"),
        (table("dose_uM,viability", range(1, 10), [0.5, 0.4, *["OVRFLW"] * 7]), "OVRFLW"),
        (table("well,dose_uM,viability", ["A1"] * 24, [1] * 24, [0.5] * 24), "wavelengths"),
    ],
)
def test_the_impossible_stops_until_it_is_confirmed_and_then_stays_a_doubt(text, cause):
    (question,) = look(text, treatment_h=72).questions
    assert question.option == "confirm" and cause in question.prompt
    (doubt,) = look(text, treatment_h=72, confirm=True).measurements.doubts
    assert cause in doubt


def test_a_lost_micro_sign_can_be_put_right_but_true_molar_doses_stay():
    for doses in (DOSES, [dose / 1e6 for dose in DOSES]):
        found = read(table("Dose (M),viability", doses, VIABILITY), treatment_h=72, dose_unit="uM")
        assert list(found["dose_uM"]) == pytest.approx(DOSES)


def test_a_rising_curve_is_doubted_but_an_inactive_drug_is_not():
    rising, flat = VIABILITY[::-1], (1.02, 0.97, 1.1, 0.99, 1.04)
    for values, doubts in ((rising, 1), (flat, 0), (VIABILITY, 0)):
        data = look(table("dose_uM,viability", DOSES, values), treatment_h=72).measurements
        assert len(data.doubts) == doubts


@pytest.mark.parametrize("header", ["DMSO (%)", "DMSO (%v/v)", "Vehicle (µL)", "Final DMSO conc"])
def test_the_solvent_is_neither_control_nor_dose(header):
    text = f"Dose (nM),{header},Luminescence\n0,0.1,1000\n100,0.1,500"
    assert wells(text, treatment_h=72) == [(0.1, 0.5)]


@pytest.mark.parametrize(
    ("unit", "doses", "questions"),
    [
        ("M", (1e-9, 1e-8, 1e-7, 1e-6, 1e-5), True),
        ("µM", DOSES, True),
        ("nM", (20, 40, 60, 80, 100), True),
        ("M", (-9, -8, -7, -6, -5), False),
        ("nM", (0.1, 0.58, 1.05, 1.53, 2), False),
    ],
)
def test_linear_doses_under_a_log_title_are_asked_about(unit, doses, questions):
    text = table(f"Log conc ({unit}),viability", doses, VIABILITY)
    assert (look(text, treatment_h=72).measurements is None) == questions
    if questions:
        assert asked(text, treatment_h=72) == {"dose_scale"}
        found = read(text, treatment_h=72, dose_scale="linear")["dose_uM"]
        assert list(found / found[0]) == pytest.approx([dose / doses[0] for dose in doses])


def test_dispensed_doses_become_the_levels_that_were_meant():
    dispensed = (0.998, 1, 1.002, 9.98, 10.02, 10, 11)
    text = table("dose_uM,support_dose_uM,viability", dispensed, dispensed, [0.5] * 7)
    found = read(text, treatment_h=72)
    assert list(found["dose_uM"]) == list(found["support_dose_uM"]) == [1, 1, 1, 10, 10, 10, 11]
    dense = [round(1.015**step, 4) for step in range(20)]
    assert (
        list(read(table("dose_uM,viability", dense, [0.5] * 20), treatment_h=1)["dose_uM"]) == dense
    )


@pytest.mark.parametrize(
    "times",
    [
        ("0:01:10", "0:01:12.25", "0:01:14.25", "0:01:16", "0:01:18"),
        ["14:32:10"] * 5,
        ["0:00:00"] * 5,
        ("0 s", "2 s", "4 s", "6 s", "8 s"),
    ],
)
def test_the_reader_s_clock_is_no_treatment_time(times):
    text = table("Time,dose_uM,viability", times, DOSES, VIABILITY)
    assert list(read(text, treatment_h=72)["treatment_h"]) == [72] * 5
    assert asked(text) == {"treatment_h"}


def test_a_duration_may_be_written_like_a_clock():
    text = table("Time,dose_uM,viability", ["72:00:00"] * 5, DOSES, VIABILITY)
    assert list(read(text)["treatment_h"]) == [72] * 5


def test_a_decimal_mark_is_asked_about_only_where_it_matters():
    text = "dose_uM\tsignal\n0\t2.000\n{}\t{}"
    assert wells(text.format(1, "1.500"), treatment_h=72) == [(1, 0.75)]
    assert asked(text.format(1, "500"), treatment_h=72) == {"decimal"}
    assert asked(text.format("1.250", "1.500"), treatment_h=72) == {"decimal"}


@pytest.mark.parametrize("unit", ["┢M", "\ufffdM", "?g/L", "\ue000M"])
def test_an_unknown_sign_is_never_dropped_from_a_unit(unit):
    assert asked(f"Dose ({unit}),viability\n0.01,0.5", treatment_h=72) == {"dose_unit"}


def test_a_count_of_dead_cells_is_a_doubt_but_a_mild_stimulation_is_not():
    def doubts(*counts):
        text = table("dose_uM,signal", (0, *DOSES), (100, *counts))
        return look(text, treatment_h=72, response="signal").measurements.doubts

    assert "count dead cells" in doubts(100, 110, 200, 400, 480)[0]
    assert not doubts(100, 110, 130, 160, 180)
