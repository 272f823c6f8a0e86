"""A file with one odd cell is read right, or refused with the place of that cell."""

import pytest

from esl.data.reading import plate_map_text
from tests.data.helpers import asked, look, read, refusal, wells, workbook

KNOWN = {"treatment_h": 48, "response": "viability"}
CORNER = "Dox (µM) \\ Sora (µM)"
SETTINGS = "Drug1:,Dox\nDrug2:,Sora\nConcUnit:,µM\n"
ROWS = "0,100,96,88\n0.1,81,62,45\n1,40,22,13\n"
MATRIX = f"{CORNER},0,5,10\n{ROWS}"


def plate(numbers, values="100,90,80,70,60", labels="DMSO,X 1 µM,X 2 µM,X 3 µM,X 4 µM"):
    return f"Signal\n,{numbers}\nA,{values}\nB,{values}\nMap\n,{numbers}\nA,{labels}\nB,{labels}\n"


@pytest.mark.parametrize("numbers", ["1,2,3,5,6", "1,3,4,5,6", "1,2,3,11,12"])
def test_a_plate_may_skip_columns(numbers):
    assert wells(plate(numbers), treatment_h=48) == [(1, 0.9), (2, 0.8), (3, 0.7), (4, 0.6)] * 2


def test_a_plate_s_column_without_a_number_must_be_empty():
    assert "Row 2 lacks the plate's column number in column E" in refusal(plate("1,2,3,,5"))
    spaced = "a,b,c,d,e\n" + plate("1,2,3,,5", "100,90,80,,60", "DMSO,X 1 µM,X 2 µM,,X 4 µM")
    assert wells(spaced, treatment_h=48) == [(1, 0.9), (2, 0.8), (4, 0.6)] * 2


def test_leaping_numbers_above_lettered_rows_are_doses():
    text = "Dose (µM),1,2,3,5,10\nA,90,80,70,60,50\nB,90,80,70,60,50\n"
    assert list(read(text, **KNOWN)["dose_uM"]) == [1, 2, 3, 5, 10] * 2


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (f"{CORNER},NaN,5,10\n{ROWS}", "row 1, column B, which has 'NaN'"),
        (f"{CORNER},n/a,5,10\n{ROWS}", "row 1, column B, which has 'n/a'"),
        (f"{CORNER},,5,10\n{ROWS}", "row 1, column B, which is empty"),
        (f"{CORNER},0,about 5,10\n{ROWS}", "row 1, column C"),
        (f"{SETTINGS},0,x,10\n{ROWS}", "row 4, column C"),
        (f"{SETTINGS},0,,10\n{ROWS}", "row 4, column C"),
        (f"{SETTINGS},0,5,10\n,100,96,88\n,81,62,45\n", "row 5, column A"),
        (f"HepG2\n{MATRIX}Hep3B\n,0,x,10\n{ROWS}", "row 7, column C"),
        (f"HepG2\n{MATRIX}Hep3B\n{ROWS}", "starts in row 7"),
    ],
)
def test_a_matrix_s_missing_dose_is_placed(text, place):
    assert place in refusal(text, **KNOWN)


def test_a_matrix_s_replicates_need_no_second_header():
    assert len(read(f"{MATRIX}Replicate 2\n{ROWS}", **KNOWN)) == 16


@pytest.mark.parametrize(
    ("corner", "drug"),
    [("Dose/µM", ""), ("Dox / µM", "Dox"), ("Dose (µM) \\ Replicate", ""), ("Dose (µM)/well", "")],
)
def test_a_slash_in_the_corner_need_not_mean_two_drugs(corner, drug):
    found = wells(f"{corner},1,2,3\n1,40,22,13\n2,30,20,10", "drug", "support_dose_uM", **KNOWN)
    assert found[:2] == [(drug, 0, 1, 0.4), (drug, 0, 1, 0.22)]


def test_a_corner_says_what_runs_across():
    lines = f"Dose (µM) \\ Cell line,231,468,MCF7\n{ROWS}"
    assert wells(lines, "cell_line", "drug", **KNOWN)[0] == ("231", "", 0.1, 0.81)
    course = "Time (h) \\ Dose (µM),0,1,10\n24,100,50,20\n48,100,40,10\n"
    assert wells(course, "treatment_h", response="viability")[-1] == (48, 10, 0.1)
    times = f"Dose (µM) \\ Time (days),1,3,7\n{ROWS}"
    table = read(times, response="viability", across="treatment_h")
    assert list(table["treatment_h"]) == [24, 72, 168] * 2


def test_headings_that_are_mostly_numbers_are_asked_about():
    assert asked(f"Dose (µM),0,x,10\n{ROWS}", **KNOWN) == {"across"}


@pytest.mark.parametrize("signals", [("2,000", "1,000.5", "500"), ("2.000", "1.000,5", "500")])
def test_one_plainly_grouped_number_settles_its_column(signals):
    rows = [("Dose (µM)", "Signal"), *zip("012", signals, strict=True)]
    for content in ("\n".join(map("\t".join, rows)), workbook(Data=rows)):
        assert wells(content, treatment_h=48) == [(1, 0.50025), (2, 0.25)]


def test_the_commonest_spelling_names_a_drug():
    text = "Drug,Dose (µM),Viability\nDOX,1,0.9\nDox.,2,0.8\nDox,3,0.7\nDox,4,0.6"
    measurements = look(text, **KNOWN).measurements
    assert set(measurements.table["drug"]) == {"Dox"}
    assert "'Dox.' was taken to be 'Dox'." in measurements.notices


def test_a_label_without_a_dose_is_warned_of():
    reading = look(plate("1,2,3,4,5", labels="DMSO,X 1 µM,X high,X 3 µM,37 ℃"), treatment_h=48)
    assert list(reading.measurements.table["dose_uM"]) == [1, 3, 1, 3]
    assert "No dose could be read from 'X high', '37 ℃'" in reading.warnings[0]


def test_a_character_that_is_not_text_is_placed():
    assert refusal("Dose (µM),Viability\n1,0.9\n2\0,0.8\n3,0.7").startswith("Row 3 has")


def test_a_fault_in_a_plate_map_s_file_is_placed_in_that_file():
    signals = "Signal\n,1,2,3\nA,9,8,7\nB,9,8,7"
    content = b"\n\n,,1,2,3,x,5\n,A,DMSO,X 1,X 2,X 3,X 4\n,B,DMSO,X 1,X 2,X 3,X 4"
    message = refusal(signals, plate_map=plate_map_text(content))
    assert "plate map: Row 3 lacks the plate's column number in column F" in message
    assert "below the header" in refusal(signals, plate_map=plate_map_text(b"Well,Dose"))
