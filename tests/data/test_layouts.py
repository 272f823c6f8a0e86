import pytest

from esl.data import ImportOptions, read_measurements
from tests.data.helpers import asked, look, read, refusal, wells, workbook

KNOWN = {"treatment_h": 24, "response": "viability"}


@pytest.mark.parametrize(
    "headings",
    ["Rep 1,Rep 2", "1,2", "R1,R2", "Viability 1,Viability 2", "Viability,", "n=1,n=2", ","],
)
def test_replicates_across(headings):
    text = f"Dose (nM),{headings}\n10,90,80\n100,50,40"
    found = wells(text, "environment", "replicate", **KNOWN)
    assert found == [("", 1, 0.01, 0.9), ("", 2, 0.01, 0.8), ("", 1, 0.1, 0.5), ("", 2, 0.1, 0.4)]


@pytest.mark.parametrize(
    "header",
    [
        "Dose (µM)\tMCF-7\t\tPC-3\t",
        "Dose (µM)\tMCF-7_1\tMCF-7_2\tPC-3_1\tPC-3_2",
        "Dose (µM)\tMCF-7 rep A\tMCF-7 rep B\tPC-3 rep A\tPC-3 rep B",
        "\tMCF-7\t\tPC-3\t\nDose (µM)\tRep 1\tRep 2\tRep 1\tRep 2",
        "Dose (µM)\tMCF-7\t\tPC-3\t\n\t1\t2\t1\t2",
    ],
)
def test_pasted_groups_of_replicates(header):
    text = f"{header}\n1\t90\t80\t70\t60\n2\t50\t40\t30\t20".encode()
    table = read(text, across="cell_line", **KNOWN)
    assert list(table["cell_line"][:4]) == ["MCF-7", "MCF-7", "PC-3", "PC-3"]
    assert list(table["viability"]) == [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2]


@pytest.mark.parametrize(
    "names",
    [("Control", "Hypoxia"), ("A549", "HeLa"), ("Clone 1", "Clone 2"), ("Drug A", "Drug B")],
)
def test_conditions_across_have_their_own_controls(names):
    text = f"Dose (µM),{','.join(names)}\n0,200,100\n1,100,80"
    found = wells(text, "environment", treatment_h=1, response="signal")
    assert found == [(names[0], 1, 0.5), (names[1], 1, 0.8)]


def test_summaries_beside_replicates_are_not_wells():
    text = "Dose (µM),Rep1,Rep2,Mean,SD\n1,90,80,85,7\n2,50,40,45,7"
    assert list(read(text, **KNOWN)["viability"]) == [0.9, 0.8, 0.5, 0.4]


def test_times_or_second_doses_across():
    text = "Dose (µM),24 h,Day 2\n1,90,80"
    assert wells(text, "treatment_h", response="viability") == [(24, 1, 0.9), (48, 1, 0.8)]
    text = "Dox (µM),alone,+ Sora 500 nM\n1,90,80"
    assert wells(text, "support_drug", "support_dose_uM", **KNOWN) == [
        ("Sora", 0, 1, 0.9),
        ("Sora", 0.5, 1, 0.8),
    ]


def test_bare_numbers_across_are_asked_about():
    text = "Dose (µM),0,24,48\n0,100,100,100\n1,100,80,60"
    assert "across" in asked(text, response="viability")
    found = wells(text, "treatment_h", response="viability", across="treatment_h", time_unit="h")
    assert found == [(24, 1, 0.8), (48, 1, 0.6)]


def test_doses_across():
    text = "Dose (nM),0,10,100\nRep 1,200,100,50\nRep 2,200,120,60"
    found = wells(text, treatment_h=1, response="signal")
    assert found == [(0.01, 0.5), (0.1, 0.25), (0.01, 0.6), (0.1, 0.3)]


COURSE = """
    Time (h),Control,S 1,Dox 25,"Dox 25, S 1"
    0,10,10,10,10
    12,20,18,16,10
    24,40,36,20,OVRFLW
    """


def test_time_course():
    assert asked(COURSE) == {"dose_unit", "support_dose_unit", "response"}
    assert asked(COURSE, dose_unit="nM", response="signal") == {"support_dose_unit"}
    options = {"dose_unit": "nM", "support_dose_unit": "µM", "response": "signal"}
    assert wells(COURSE, "treatment_h", "growth_h", "support_dose_uM", **options) == [
        (12, 0, 1, 0, 0.9),
        (12, 0, 0, 0.025, 0.8),
        (12, 0, 1, 0.025, 0.5),
        (24, 0, 1, 0, 0.9),
        (24, 0, 0, 0.025, 0.5),
    ]
    reading = look(COURSE, **options)
    assert [condition.label for condition in reading.measurements.conditions] == ["Dox + S"]
    assert list(reading.dropped["row"]) == [2, 4]
    assert "'OVRFLW', not a number (under 'Dox 25, S 1')" in reading.dropped["reason"][1]


def test_stacked_matrices():
    block = "Drug1:,{},\nDrug2:,S,\nConcUnit:,nM,\n,0,500\n0,0,10\n100,20,{}\n"
    text = block.format("A", 60) + block.format("B", 70) + "\n" + block.format("A", 80)
    table = read(text, treatment_h=1, response="inhibition")
    both = table[(table["dose_uM"] == 0.1) & (table["support_dose_uM"] == 0.5)]
    assert both[["drug", "replicate"]].to_numpy().tolist() == [["A", 1], ["B", 1], ["A", 2]]
    assert list(both["viability"]) == pytest.approx([0.4, 0.3, 0.2])


def test_a_matrix_named_in_its_corner_and_a_row_without_a_dose():
    text = "Dox (nM) \\ Sora (µM),0,2\n0,200,180\n,150,140\n100,100,50"
    options = {"treatment_h": 1, "response": "signal"}
    assert wells(text, "drug", "support_drug", "support_dose_uM", **options) == [
        ("Dox", "Sora", 2, 0, 0.9),
        ("Dox", "Sora", 0, 0.1, 0.5),
        ("Dox", "Sora", 2, 0.1, 0.25),
    ]
    assert list(look(text, **options).dropped["row"]) == [3]


def grid(title, cell, rows=8, columns=12):
    body = [["ABCDEFGHIJKLMNOP"[r], *(cell(r, c) for c in range(columns))] for r in range(rows)]
    return [[title], ["", *range(1, columns + 1)], *body, []]


def pasted(rows):
    return "\n".join("\t".join(map(str, row)) for row in rows)


def signal(row, column):
    return 10 if column == 0 else 10 + 1200 / column


def label(row, column):
    return ["blank", "DMSO"][column] if column < 2 else f"Dox {column} nM"


INSTRUMENT = [["Reader", "Model 3"], ["Time", "12:00:00"], ["Wavelength (nm)", 570], []]


@pytest.mark.parametrize("shape", [(8, 12), (16, 24)])
def test_plate_with_a_map_of_labels(shape):
    plate = pasted(INSTRUMENT + grid("Luminescence", signal, *shape))
    assert asked(plate) == {"plate_map"}
    table = read(plate, treatment_h=1, plate_map=pasted(grid("", label, *shape)))
    assert len(table) == shape[0] * (shape[1] - 2)
    assert list(table["viability"]) == pytest.approx(list(0.001 / table["dose_uM"]))


def test_plate_maps_come_as_a_sheet_a_file_a_list_or_grids_below(tmp_path):
    plate, labels = INSTRUMENT + grid("Luminescence", signal), grid("Layout", label)
    expected = wells(pasted(plate + labels), "drug", treatment_h=1)
    assert expected[0] == ("Dox", 0.002, 0.5)
    assert wells(workbook(Results=plate, Layout=labels), "drug", treatment_h=1) == expected
    layers = grid("Dose (nM)", lambda r, c: c if c > 1 else label(r, c))
    layers += grid("Drug", lambda r, c: "Dox" * (c > 1))
    assert wells(pasted(plate + layers), "drug", treatment_h=1) == expected
    listed = [[f"{'ABCDEFGH'[r]}{c + 1:02}", label(r, c)] for r in range(8) for c in range(12)]
    (tmp_path / "map.xlsx").write_bytes(workbook(Map=[["Well", "Treatment"], *listed]))
    (tmp_path / "plate.txt").write_text(pasted(plate))
    options = ImportOptions(treatment_h=1, plate_map=str(tmp_path / "map.xlsx"))
    table = read_measurements(tmp_path / "plate.txt", options).table
    assert list(table["viability"]) == pytest.approx([well[2] for well in expected])
    # The dashboard's visitors must not be able to name a file on the server.
    assert "neither a file nor" in refusal(pasted(plate), plate_map=options.plate_map)


def test_a_list_of_wells_with_a_map_reports_unmapped_wells():
    plate_map = "Well,Dose (µM)\nA1,0\nA2,1"
    reading = look("Well,RLU\nA01,200\nA02,50\nA03,7", treatment_h=1, plate_map=plate_map)
    assert list(reading.measurements.table["viability"]) == [0.25]
    assert reading.dropped.to_numpy().tolist() == [[4, "the plate map has nothing for A3"]]


def test_several_grids_are_plates_only_if_they_say_so():
    def two(first, second):
        return pasted(grid(first, signal) + grid(second, lambda r, c: 2 * signal(r, c)))

    options = {"treatment_h": 1, "response": "signal", "plate_map": pasted(grid("", label))}
    assert asked(two("570", "650"), **options) == {"readout"}
    assert asked(two("Raw", "Corrected"), **options) == {"grid"}
    assert len(read(two("570", "650"), grid="2", **options)) == 80
    table = read(two("Plate 1", "Plate 2"), **options)
    assert list(table["viability"][80:]) == pytest.approx(list(table["viability"][:80]))
    options["treatment_h"] = None
    assert set(read(two("24 h", "48 h"), **options)["treatment_h"]) == {24, 48}


def test_cells_pasted_without_a_header_lose_no_row():
    text = "1\t90\t80\n2\t50\t40"
    assert asked(text, dose_unit="uM", **KNOWN) == {"columns"}
    found = wells(text, dose_unit="uM", columns={"dose": "column A"}, **KNOWN)
    assert found == [(1, 0.9), (1, 0.8), (2, 0.5), (2, 0.4)]


def test_a_row_of_totals_is_not_a_time_point():
    text = "Date,Time (h),Control,Dox 1 nM\n,-,-,-\nMay 3,24,20,10\nMay 4,48,40,10\nTotal,72,60,20"
    assert wells(text, "treatment_h", response="signal") == [(24, 0.001, 0.5), (48, 0.001, 0.25)]


@pytest.mark.parametrize("header", [",,1,2", ",0,,2", ",n/a,1,2", ",0,1,oops"])
@pytest.mark.parametrize("first", [True, False])
def test_a_matrix_with_a_gap_in_its_header_is_refused(header, first):
    block = "Drug1:,A\nDrug2:,B\nConcUnit:,uM\n{}\n0,100,90,80\n1,70,60,50\n"
    text = ("" if first else block.format(",0,1,2")) + block.format(header)
    assert "lacks a dose" in refusal(text, **KNOWN)


def test_a_column_can_be_added_to_those_of_a_wide_table():
    text = "Dose (µM),REH,SD\n1,90,80"
    assert wells(text, "environment", **KNOWN) == [("", 1, 0.9)]
    assert wells(text, "environment", values=["SD"], **KNOWN) == [("REH", 1, 0.9), ("SD", 1, 0.8)]
