"""Hand-made sheets: a plate pasted as a bare block among notes, and lists with odd lines."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.data.exports import grid, named, saved
from tests.data.helpers import asked, look, read, refusal, wells
from tests.data.test_instruments import KNOWN, plate, signals

NOTES = [["MTT, 4 March"], ["Cell line", "HeLa"], ["Dox (µM)"], ["Seeded", 3000], ["Time", "48 h"]]


def shifted(rows, columns):
    return [[*[""] * columns, *row] for row in rows]


@settings(max_examples=25)
@given(
    above=st.lists(st.sampled_from([*NOTES, []]), max_size=4),
    below=st.lists(st.sampled_from([*NOTES, []]), max_size=3),
    left=st.integers(0, 3),
    shape=st.sampled_from([(8, 12), (16, 24)]),
    labels=st.sampled_from(["none", "letters", "numbers", "both as numbers"]),
    aside=st.sampled_from([[], ["bubble in D4"], ["", 0.5]]),
    separator=st.sampled_from([",", "\t", None]),
)
def test_a_block_is_found_wherever_it_stands(above, below, left, shape, labels, aside, separator):
    values = plate(4, shape)
    header, *lettered = grid(values)
    rows = {
        "none": values,
        "letters": lettered,
        "numbers": [header[1:], *values],
        "both as numbers": [header, *([at, *row] for at, row in enumerate(values, 1))],
    }[labels]
    rows = [[*row, *(aside if at == 3 else [])] for at, row in enumerate(rows)]
    reading = look(saved([*above, *shifted(rows, left), *below], separator))
    assert [question.option for question in reading.questions] == ["plate_map"]
    assert signals(reading) == named(values)


def test_a_found_block_is_reported_with_its_range():
    reading = look(saved([["Run 4"], [], *shifted(plate(1), 2)]), **KNOWN)
    assert reading.blocks == ("C3:N10",)
    assert "The cells C3:N10 were read as a plate, with well A1 top left." in reading.notices


def test_a_block_that_touches_other_numbers_is_asked_about():
    content = saved([*plate(1), plate(2)[0]])  # a row of means below
    (question,) = look(content, **KNOWN).questions
    assert (question.option, question.choices[:2]) == ("block", ("A1:L8", "A2:L9"))
    assert signals(look(content, block="a1:l8")) == named(plate(1))


def test_inner_wells_are_placed_by_the_map_or_by_the_user():
    inner = [row[1:-1] for row in plate(1)[1:-1]]
    content, expected = saved([["Run 4"], *inner]), named(plate(1, border=1))
    (question,) = look(content, **KNOWN).questions
    assert question.choices == ("A2:J7", "A2:J7@B2")
    assert signals(look(content, block=question.choices[1])) == expected
    same_shape = "Well,Dose (µM)\nB2,0\nG11,1"
    assert signals(look(content, **KNOWN | {"plate_map": same_shape})) == expected


def test_numbers_left_of_the_numbered_columns_are_no_wells():
    rows = [["", *range(1, 13)], *([3**at, *row] for at, row in enumerate(plate(1)))]
    assert signals(look(saved(rows), **KNOWN)) == named(plate(1))


def test_a_plate_s_first_row_is_no_row_of_doses():
    content = saved([["Run 4"], *plate(1, border=1)], ",")
    assert asked(content, **KNOWN) == {"block"}
    assert asked(content, treatment_h=72) == {"columns"}


def test_a_reader_s_list_with_added_doses_is_an_ordinary_table():
    text = "Well positions,Raw data,Dose (nM)\nA1,200,0\nA2,100,10\nA3,50,100"
    assert wells(text, treatment_h=1) == [(0.01, 0.5), (0.1, 0.25)]


def test_several_blocks_are_plates_if_they_say_so_or_the_user_does():
    def two(first, second):
        return saved([[first], *plate(1), [], [second], *plate(2)])

    assert list(look(two("Plate 1", "Plate 2")).plates["plate"].unique()) == ["Plate 1", "Plate 2"]
    assert asked(two("Raw", "Less the blank"), **KNOWN) == {"grid"}
    assert signals(look(two("Raw", "Less the blank"), grid="2")) == named(plate(2))
    assert len(read(two("a", "b"), block="A2:L9, A12:L19", **KNOWN)) == 2 * 8 * 9


def test_a_marked_range_may_include_the_plate_s_letters_and_numbers():
    assert signals(look(saved(grid(plate(1))), block="$A$1:$M$9")) == named(plate(1))


@pytest.mark.parametrize(
    ("block", "words"),
    [("C5", "not a range"), ("X50:Z60", "no numbers"), ("A1:L8@P2", "do not fit")],
)
def test_a_wrong_range_is_refused(block, words):
    assert words in refusal(saved(plate(1)), block=block)


DOSES = [0, 1, 2, 4, 8, 16, 32, 64]


@pytest.mark.parametrize(
    "rows",
    [
        [["Dose (µM)", "HeLa"], *([d, *row[1:]] for d, row in zip(DOSES, plate(1), strict=True))],
        [["Dose (µM)", *range(1, 13)], *([d, *r] for d, r in zip(DOSES, plate(1), strict=True))],
        [["DMSO", *(f"Dox {dose} µM" for dose in range(1, 12))], *plate(1)],
        [["Dose"], *([f"{d} µM", *row] for d, row in zip(DOSES, plate(1), strict=True))],
    ],
    ids=["doses down", "numbered replicates", "treatments across", "doses with units"],
)
def test_a_table_of_eight_by_twelve_numbers_stays_a_table(rows):
    reading = look(saved(rows), treatment_h=1, response="signal")
    assert (reading.layout, reading.blocks) == ("wide table", ())
    assert reading.measurements


SMALL = {"treatment_h": 1, "response": "signal", "plate_map": "Well,Dose (µM)\nA1,0\nA2,1\nA3,2"}


@pytest.mark.parametrize(
    "text",
    [
        "A1,200\nA2,100\nA3,50",
        "Name,Value\nA - 1,200\nA - 2,100\nA - 3,50\nTotal,350",
        "Row,Column,Nuclei\n1,1,200\n1,2,100\n1,3,50",
        "Well,Field,Count\nA1,1,150\nA1,2,250\nA2,1,90\nA2,2,110\nA3,1,50",
        "Well,Time,Signal\nA1,14:02:11,200\nA2,14:02:12,100\nA3,14:02:13,50",
    ],
    ids=["no header", "odd names", "numbered rows", "fields", "time of day"],
)
def test_lists_of_wells(text):
    assert wells(text, "treatment_h", **SMALL) == [(1, 1, 0.5), (1, 2, 0.25)]


def test_a_list_that_repeats_its_wells_is_never_pooled_unasked():
    text = "Well,Signal\nA1,200\nA2,100\nA3,50\nA1,20\nA2,16\nA3,4"
    assert asked(text, **SMALL) == {"grid"}
    assert wells(text, grid="all", **SMALL) == [(1, 0.5), (2, 0.25), (1, 0.8), (2, 0.2)]
    assert wells(text, grid="2", **SMALL) == [(1, 0.8), (2, 0.2)]


@pytest.mark.parametrize(
    "text",
    [
        "Dose (µM),570 nm,690 nm\n0,1.1,0.1\n1,0.7,0.2",
        "Dose (µM),OD570,OD690\n0,1.1,0.1\n1,0.7,0.2",
        "Dose (µM),Wavelength,OD\n0,570,1.1\n1,570,0.7\n0,690,0.1\n1,690,0.2",
    ],
)
def test_wavelengths_beside_doses_are_read_outs(text):
    known = {"treatment_h": 1, "response": "signal"}
    assert asked(text, **known) == {"readout"}
    assert wells(text, readout="570", reference_readout="690", **known) == [(1, 0.5)]


@pytest.mark.parametrize("heading", ["Viability (mean)", "Average viability", "Mittelwert", ""])
def test_a_column_of_means_under_any_heading(heading):
    rows = [[dose, 90 - dose, 70 - 3 * dose, 80 - 2 * dose] for dose in (1, 2, 4, 8)]
    content = saved([["Dose (µM)", "Viability 1", "Viability 2", heading], *rows])
    assert list(read(content, treatment_h=1)["viability"][:3]) == [0.89, 0.67, 0.88]


def test_an_imager_s_list_with_a_map_that_names_the_medium():
    text = """Column,Row,Nuclei / mm^2,Area [mm^2],Size [um^2],Cell count
        1
        Timespan (h):, 0.0000
        2,B,1,5,700,100
        3,B,1,5,700,100
        4,B,1,5,700,100
        2,C,1,5,700,100
        3,C,1,5,700,100
        2
        Timespan (h):, 48.5
        2,B,1,5,700,400
        3,B,1,5,700,100
        4,B,1,5,700,40
        2,C,1,5,700,400
        3,C,1,5,700,200"""
    plate_map = """Well,Date,FBS (%v/v),Dox (nM),Treatment Time (hr)
        A01,null,,,
        B02,3/4/2025,10,0,24
        B03,3/4/2025,10,100,24"""
    reading = look(text, plate_map=plate_map, readout="Cell count")
    columns = ["drug", "support_drug", "experiment", "treatment_h", "growth_h", "viability"]
    assert reading.measurements.table[columns].to_numpy().tolist() == [
        ["Dox", "", "", 24, 24.5, 0.25]
    ]
    assert not any("shifted" in warning for warning in reading.warnings)


def test_a_map_s_compounds_may_be_numbers():
    plate_map = "Well,Compound,Dose (µM)\nA1,,0\nA2,101,1\nA3,102,1"
    found = wells("Well,Signal\nA1,200\nA2,100\nA3,50", "drug", **SMALL | {"plate_map": plate_map})
    assert found == [("101", 1, 0.5), ("102", 1, 0.25)]


def test_a_map_from_a_newer_version_is_refused():
    saved_map = "# ESL plate map, version {}\n" + SMALL["plate_map"]
    text = "Well,Signal\nA1,200\nA2,100"
    assert wells(text, **SMALL | {"plate_map": saved_map.format(1)}) == [(1, 0.5)]
    assert "newer ESL" in refusal(text, **SMALL | {"plate_map": saved_map.format(2)})


def test_a_map_carries_all_that_a_well_can_hold():
    plate_map = """\
        Well,Type,Cell line,Environment,Drug,Dose,Unit,Drug 2,Dose 2,Second unit
        A1,blank,,,,,,,,
        A2,control,HeLa,Hypoxia,,,,,,
        A3,treated,HeLa,Hypoxia,Dox,30,nM,Sora,2,µM"""
    text = "Well,Signal\nA1,10\nA2,110\nA3,50"
    columns = ("cell_line", "environment", "drug", "support_drug", "support_dose_uM")
    found = wells(text, *columns, treatment_h=1, plate_map=plate_map)
    assert found == [("HeLa", "Hypoxia", "Dox", "Sora", 2, 0.03, 0.4)]
