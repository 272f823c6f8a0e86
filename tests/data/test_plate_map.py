"""A map that is built by edits must give the reader the same wells, and read back unchanged."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import esl
from esl.data import ImportOptions, inspect
from esl.data.plate_map import DIRECTIONS, PlateMap, Series, maps_of, maps_text


def block(rows, columns):
    return [f"{row}{column}" for row in rows for column in columns]


def grid(title, signal):
    """A 96-well plate as a reader writes it. `signal` is a function of the row and the column."""
    lines = [title, "," + ",".join(map(str, range(1, 13)))]
    for row in "ABCDEFGH":
        lines.append(",".join([row, *(f"{signal(row, column):.4f}" for column in range(1, 13))]))
    return "\n".join(lines) + "\n"


def two_lines(row, column):
    """Blanks in column 1, controls in 2, then 10 µM falling threefold. The IC50s are 0.1 and 1."""
    level, ic50 = (1000, 0.1) if row in "ABCD" else (3000, 1.0)
    dose = 10 / 3 ** (column - 3) if column > 2 else 0
    return 50 + (column > 1) * level / (1 + dose / ic50)


PLATE = grid("Luminescence", two_lines)
USUAL = (
    PlateMap()
    .naming(block("ABCD", range(1, 13)), "cell_line", "Parental")
    .naming(block("EFGH", range(1, 13)), "cell_line", "Resistant")
    .dosing(block("ABCDEFGH", range(3, 13)), Series("Dox", [10]))
    .marking(block("ABCDEFGH", [2]), "control")
    .marking(block("ABCDEFGH", [1]), "blank")
)


def read(text, plates=PLATE):
    options = ImportOptions(treatment_h=72, response="signal", plate_map=text)
    return inspect(plates.encode(), "plate.csv", options)


def test_a_saved_map_gives_the_known_viabilities(tmp_path):
    (tmp_path / "plate.csv").write_text(PLATE)
    (tmp_path / "map.csv").write_text(maps_text({"plate 1": USUAL}), "utf-8-sig")
    table = esl.read_measurements(
        tmp_path / "plate.csv", plate_map=str(tmp_path / "map.csv"), treatment_h=72
    ).table
    assert len(table) == 80 and set(table["drug"]) == {"Dox"}
    ic50 = table["cell_line"].map({"Parental": 0.1, "Resistant": 1.0}).to_numpy(float)
    assert table["viability"].to_numpy() == pytest.approx(
        1 / (1 + table["dose_uM"].to_numpy() / ic50), abs=1e-5
    )


def test_the_frozen_map_of_version_1(request):
    text = (request.config.rootpath / "tests/frozen/plate-map-1.csv").read_text("utf-8")
    assert maps_of(read(text).plate_map, ["plate 1"]) == {"plate 1": USUAL}
    assert "newer" in read(text.replace("version 1", "version 2")).error


@pytest.mark.parametrize(
    ("direction", "expected"),
    [
        ("left to right", {"B2": 8, "B3": 4, "B5": 2, "C2": 8}),
        ("right to left", {"B2": 2, "B3": 4, "B5": 8, "C2": 2}),
        ("top to bottom", {"B2": 8, "B3": 8, "B5": 8, "C2": 4}),
        ("bottom to top", {"B2": 4, "B3": 4, "B5": 4, "C2": 8}),
    ],
)
def test_directions(direction, expected):
    assert Series("", [8], "µM", 2, direction).over(expected) == expected


def typed(doses, factor="3", wells_per_dose=1, drug="Dox"):
    series = Series.typed(drug, doses, "µM", factor, "left to right", wells_per_dose)
    return [held.dose for held in PlateMap().dosing(block("A", range(1, 5)), series).wells.values()]


def test_typed_doses():
    assert typed("100 nM", "1:10") == ["100 nM", "10 nM", "1 nM", "0.1 nM"]
    assert typed("2,5", "2", wells_per_dose=2) == ["2.5 µM", "2.5 µM", "1.25 µM", "1.25 µM"]
    assert typed("100, 30, 10, 0") == ["100 µM", "30 µM", "10 µM", ""]
    assert typed("5", "1") == ["5 µM"] * 4


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"doses": ""}, "top dose as a number"),
        ({"doses": "-1"}, "top dose as a number"),
        ({"doses": "1,000"}, "two ways"),
        ({"doses": "1 mM, 3 µM"}, "one unit"),
        ({"doses": "10, 3, 1"}, "3 doses, but the selected wells have room for 4"),
        ({"doses": "10", "factor": "0.5"}, "dilution factor"),
        ({"doses": "10", "factor": ""}, "dilution factor"),
        ({"doses": "10", "drug": "DMSO"}, "names a control"),
    ],
)
def test_slips_in_the_form_are_refused(fields, words):
    with pytest.raises(esl.InputError, match=words):
        typed(**fields)


def test_a_second_drug_makes_a_matrix_with_each_drug_alone():
    wells = block("BCD", [2, 11, 12])
    matrix = PlateMap().dosing(wells, Series("Dox", [0, 1, 10], "nM"))
    matrix = matrix.dosing(wells, Series("Sora", [5, 2, 0], direction="top to bottom"), second=True)
    table = read(maps_text({"": matrix})).measurements.table.set_index("well")
    doses = table[["dose_uM", "support_dose_uM"]]
    assert doses.loc[["B12", "C2", "D11"]].to_numpy().tolist() == [[0.01, 5], [0, 2], [0.001, 0]]
    assert matrix["D2"].kind == "control" and len(table) == 8


def test_plates_of_one_file_can_differ():
    plates = grid("Plate 1", two_lines) + grid("Plate 2", two_lines)
    names = list(read(None, plates).plates["plate"].unique())
    maps = {names[0]: USUAL, names[1]: USUAL.naming(USUAL.wells, "environment", "Hypoxia")}
    reading = read(maps_text(maps), plates)
    assert maps_of(reading.plate_map, names) == maps
    assert reading.measurements.table["environment"].tolist() == [""] * 80 + ["Hypoxia"] * 80


@pytest.mark.parametrize(
    "text",
    [
        ",1,2,3\nA,blank,DMSO,Dox 100 nM\nB,blank,DMSO,Dox 30 nM\n",
        "Well,Drug,Dose (nM),Time (h)\nA1,blank,,48\nA2,DMSO,0,48\nA3,Dox,100,48\nB3,Dox,30,24\n"
        "B2,DMSO,0,24\nB1,blank,,24\n",
        "Plate,Well,Treatment\nP7,A1,blank\nP7,A2,DMSO\nP7,A3,Dox 1 µM\n"
        "P7,B3,Dox 2 µM\nP7,C2,Day 0\n",
        "Well,Type,log dose (M)\nA1,blank,\nA2,control,\nA3,,-7\nB3,,-7.5\n",
    ],
)
def test_a_users_own_map_means_the_same_after_the_editor(text):
    before = read(text)
    after = read(maps_text(maps_of(before.plate_map, ["plate 1"])))
    numbers = ["dose_uM", "treatment_h", "growth_h", "viability", "control_doublings"]
    assert len(before.measurements.table) == 2
    assert np.allclose(*(one.measurements.table[numbers] for one in (before, after)), 1e-5, 0, True)


_WELLS = st.builds(
    block,
    st.sets(st.sampled_from("ABCDEFGH"), min_size=1, max_size=3).map(sorted),
    st.sets(st.integers(1, 12), min_size=1, max_size=4).map(sorted),
)
_NAME = st.sampled_from(["HepG2", "=A1+1", 'a, "b"', "低氧", "+ serum", "# 4"])
_SERIES = st.builds(
    Series,
    _NAME,
    st.floats(1e-3, 1e4).map(lambda top: [top]),
    st.sampled_from(["nM", "µM", "M"]),
    st.floats(1, 10),
    st.sampled_from(DIRECTIONS),
)
_EDIT = st.one_of(
    st.tuples(st.just("marking"), _WELLS, st.sampled_from(["control", "blank", "start", "empty"])),
    st.tuples(st.just("naming"), _WELLS, st.sampled_from(["cell_line", "environment"]), _NAME),
    st.tuples(st.just("dosing"), _WELLS, _SERIES, st.booleans()),
)


@settings(max_examples=15, derandomize=True, deadline=None, phases=[Phase.generate])
@given(st.lists(_EDIT, max_size=5))
def test_any_map_reads_back_unchanged_even_if_unfinished(edits):
    plate_map = PlateMap()
    for name, *arguments in edits:
        plate_map = getattr(plate_map, name)(*arguments)
    reading = read(maps_text({"plate 1": plate_map}))
    assert reading.plate_map is not None
    assert maps_of(reading.plate_map, ["plate 1"]) == {"plate 1": plate_map}
