"""Each value must reach its own well, however the file arranges and names the wells."""

import pytest

from tests.data.helpers import asked, look, refusal, wells

MAP = "Well,Dose (µM)\n" + "".join(f"{row}{at},{at - 1}\n" for row in "AB" for at in (1, 2, 3))
KNOWN = {"plate_map": MAP, "treatment_h": 72, "response": "signal"}
PLATE = [("A2", 1, 0.8), ("A3", 2, 0.4), ("B2", 1, 0.7), ("B3", 2, 0.3)]


def incucyte(*headings):
    values = "\t".join(str(40 - 10 * at) for at in range(len(headings)))
    header = "\t".join(["Date Time", "Elapsed", *headings])
    return f"Metric: Confluence\n\n{header}\n1/2/2025 9:00:00 AM\t24\t{values}\n"


def course(*headings):
    return incucyte(*headings) + "1/1/2025 9:00:00 AM\t0" + "\t5" * len(headings)


@pytest.mark.parametrize("separator", ["\t", ",", " ", "   "])
def test_a_grid_without_its_corner_is_not_shifted(separator):
    text = "1,2,3,4\nA,100,80,40,9\nB,100,70,30,9\n".replace(",", separator)
    assert wells(text, "well", **KNOWN) == PLATE


@pytest.mark.parametrize("separator", ["\t", ",", " "])
@pytest.mark.parametrize("ending", ["", "\n", "\n\n,,\n"])
def test_row_names_as_r_writes_them_are_no_doses(separator, ending):
    text = f'"Dose (uM)","Viability (%)"\n"1",0.1,90\n"2",10,20{ending}'.replace(",", separator)
    assert wells(text, treatment_h=72) == [(0.1, 0.9), (10, 0.2)]


def test_row_names_beside_doses_across_shift_nothing():
    text = "1 µM\t10 µM\nHeLa\t80\t20\nA549\t70\t10\n"
    found = wells(text, "environment", treatment_h=72, response="viability")
    assert found == [("HeLa", 1, 0.8), ("HeLa", 10, 0.2), ("A549", 1, 0.7), ("A549", 10, 0.1)]


def test_a_replicate_without_a_heading_is_no_row_name():
    text = "Dose (µM)\tViability (%)\n1\t80\t82\n2\t60\t62\n"
    assert wells(text, treatment_h=72) == [(1, 0.8), (1, 0.82), (2, 0.6), (2, 0.62)]


def test_a_grid_may_run_from_the_last_row_up():
    assert sorted(wells(",1,2,3\nB,100,70,30\nA,100,80,40\n", "well", **KNOWN)) == PLATE


def test_one_row_of_six_wells_is_a_grid():
    grid = "Time Stamp:\tnoon\tElapsed:\t{}\n\t1\t2\t3\t4\t5\t6\nA\t{}\t1\t1\t1\n"
    text = grid.format(0, "9\t9\t9") + grid.format(24, "100\t80\t40")
    assert wells(text, "well", plate_map=MAP) == PLATE[:2]


def test_rows_below_a_row_of_wells_are_readouts():
    text = "Well,A1,A2,A3,B1,B2,B3\n570,105,85,45,105,75,35\n690,5,5,5,5,5,5\n"
    assert asked(text, **KNOWN) == {"readout"}
    assert wells(text, "well", readout="570", reference_readout="690", **KNOWN) == PLATE


def test_rows_below_a_row_of_wells_may_be_plates_or_times():
    text = "Well,A1,A2,A3\n{},100,80,40\n{},10,7,3\n"
    assert wells(text.format("Plate 1", "Plate 2"), "plate", **KNOWN)[2] == ("Plate 2", 1, 0.7)
    assert wells(text.format("24 h", "48 h"), "treatment_h", **KNOWN)[2] == (48, 1, 0.7)


def test_cycles_below_a_row_of_wells_are_asked_about():
    text = "Cycle,A1,A2,A3\n1,90,90,90\n2,100,80,40\n"
    assert asked(text, **KNOWN) == {"grid"}
    assert wells(text, "well", grid="2", **KNOWN) == PLATE[:2]


def test_the_mean_of_a_group_of_wells_counts_once():
    text = course("A1,B1", "A2,B2", "A3,B3")
    assert wells(text, "well", plate_map=MAP) == [("A2,B2", 1, 0.75), ("A3,B3", 2, 0.5)]
    reading = look(text, plate_map=MAP)
    assert set(reading.warnings) <= set(reading.about_curves)
    assert set(reading.plates["well"]) == {"A1", "A2", "A3", "B1", "B2", "B3"}


def test_a_group_of_wells_must_have_one_content():
    assert "different contents" in refusal(course("A1,B1", "A2,A3"), plate_map=MAP)


@pytest.mark.parametrize(
    ("line", "headings"),
    [
        ("", ("DMSO 0.1% (B1,C1)", "Dox 1 µM (B2,C2)")),
        ("", ("DMSO (B1)", "1 µM Dox (B2)")),
        ("HeLa", ("HeLa DMSO 0.1% (B1)", "HeLa Dox 1 µM (B2)")),
        ("HeLa", ("DMSO 0.1% HeLa (3) (B1)", "Dox 1 µM HeLa (3) (B2)")),
    ],
)
def test_incucyte_labels_need_no_density(line, headings):
    found = wells(course(*headings), "cell_line", "environment", "drug")
    assert found == [(line, "", "Dox", 1, 0.75)]


def test_incucyte_asks_whether_cells_alone_are_the_controls():
    text = course("HeLa", "HeLa Dox 1 µM", "A549", "A549 Dox 1 µM")
    assert asked(text) == {"columns"}
    found = wells(text, "cell_line", columns={"control": "no compound"})
    assert found == [("HeLa", 1, 0.75), ("A549", 1, 0.5)]


@pytest.mark.parametrize(
    "text",
    ["Well,Signal\nA01,100\nB01,80\nAF48,40\n", "Row,Column,Signal\n1,1,100\n2,1,80\n32,48,40\n"],
)
def test_a_list_may_have_the_wells_of_a_plate_of_1536(text):
    plate_map = "Well,Dose (µM)\nA1,0\nB1,1\nAF48,2\n"
    found = wells(text, "well", plate_map=plate_map, treatment_h=72)
    assert found == [("B1", 1, 0.8), ("AF48", 2, 0.4)]


def test_a_block_of_1536_wells_is_refused_as_such():
    text = "\n".join(",".join(str(900 - 7 * at + row) for at in range(48)) for row in range(32))
    assert "1536 wells as a list" in refusal(text, **KNOWN)
