"""One small file for each kind of export that is easy to misread. All numbers are made up."""

from pathlib import Path

import pytest

from tests.data.helpers import asked, look, read, refusal, wells

CASES = Path(__file__).with_name("cases")
MAP = (CASES / "map.csv").read_text()
MAPPED = {"plate_map": MAP, "response": "signal"}
USUAL = MAPPED | {"treatment_h": 72}
DOSES = [0.001, 0.01, 0.1, 1, 10]
# Rows A to C of plate.csv, over the median of their controls.
PLATE = {
    f"{letter}{column}": (dose, signal / 1000)
    for letter, signals in (
        ("A", (950, 800, 500, 200, 100)),
        ("B", (940, 780, 480, 190, 90)),
        ("C", (960, 820, 520, 210, 110)),
    )
    for column, (dose, signal) in enumerate(zip(DOSES, signals, strict=True), 2)
}


def case(name):
    return (CASES / name).read_bytes()


def by_well(name, hours=72, **options):
    found = wells(case(name), "treatment_h", "well", **options)
    at_the_time = [row[1:] for row in found if row[0] == hours]
    assert len({well for well, *_ in at_the_time}) == len(at_the_time)
    return {well: (dose, viability) for well, dose, viability in at_the_time}


@pytest.mark.parametrize(
    "name",
    [
        "plate.csv",
        "list-clock-time.xlsx",
        "list-plate-cell-empty.csv",
        "grid-bare.csv",
        "grid-col-headers.csv",
        "grid-without-labels.csv",
        "softmax-grid.txt",
        "softmax-wells-across.txt",
        "row-and-column.csv",
    ],
)
def test_the_plate_in_each_layout(name):
    found = wells(case(name), "treatment_h", "well", **USUAL)
    assert sorted(found) == sorted((72, well, *values) for well, values in PLATE.items())


def test_columns_that_were_named_by_hand_give_the_same_plate():
    columns = {"well": "Well positions", "response": "Raw data"}
    assert by_well("list-plate-cell-empty.csv", columns=columns, **USUAL) == PLATE


def test_a_mean_is_no_replicate():
    reading = look(case("mean-column.csv"), treatment_h=72, across="replicate")
    assert list(reading.measurements.table["viability"][:2]) == pytest.approx([0.98, 0.94])
    assert len(reading.measurements.table) == 10
    assert any("'% Inhibition Avg' holds the mean" in notice for notice in reading.notices)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("list-time-blocks.csv", MAPPED),
        ("incucyte-per-image.txt", MAPPED),
        ("incucyte-long-labels.csv", {"columns": {"control": "no compound"}}),
    ],
)
def test_time_courses(name, options):
    assert len(read(case(name), **options)) == 30
    assert by_well(name, 24, **options)["A4"] == (0.1, 0.75)
    assert by_well(name, 72, **options) == PLATE


def test_wells_without_a_compound_are_asked_about():
    (question,) = look(case("incucyte-long-labels.csv"), response="signal").questions
    assert (question.role, question.choices) == ("control", ("no compound",))
    table = read(case("incucyte-long-labels.csv"), columns={"control": "no compound"})
    assert set(zip(table["cell_line"], table["drug"], strict=True)) == {("HeLa", "Dox")}


def test_an_afternoon_is_no_picomolar_dose():
    assert len(read(case("incucyte-afternoon.txt"), **MAPPED)) == 10
    assert by_well("incucyte-afternoon.txt", 24, **MAPPED)["A2"] == (0.001, 0.975)
    assert by_well("incucyte-afternoon.txt", 72, **MAPPED)["A4"] == (0.1, 0.5)


def test_two_wavelengths():
    name = "list-two-wavelengths.csv"
    (question,) = look(case(name), **USUAL).questions
    assert (question.option, question.choices) == ("readout", ("570", "690"))
    assert by_well(name, readout="570", **USUAL)["A2"][1] == pytest.approx(1 / 1.05)
    assert by_well(name, readout="570 nm", reference_readout="690", **USUAL) == PLATE


def test_gen5_s_read_outs_and_layout():
    assert asked(case("gen5-two-readouts.txt"), **USUAL) == {"readout"}
    assert by_well("gen5-two-readouts.txt", readout="LUM:Lum", **USUAL) == PLATE
    assert asked(case("gen5-two-readouts.txt"), readout="LUM:Lum") == {"plate_map"}
    assert by_well("gen5-own-layout.txt", treatment_h=72, dose_unit="nM") == PLATE


def test_envision_skips_rows():
    found = by_well("envision-skipped-rows.csv", **USUAL)
    assert len(found) == 10
    assert found["A2"][1] == pytest.approx(950 / 1010)
    assert found["C2"][1] == pytest.approx(960 / 1010)


def test_a_solvent_is_no_control():
    expected = list(zip(DOSES, (0.95, 0.8, 0.5, 0.2, 0.1), strict=True))
    assert wells(case("solvent-column.csv"), treatment_h=72) == expected


@pytest.mark.parametrize(("solvent", "ignore"), [(0, ()), (0.1, ()), (0.1, ["TR: DMSO (%v/v)"])])
def test_a_map_with_a_solvent(solvent, ignore):
    plate_map = case("map-with-solvent.csv").decode().replace(",250,0,", f",250,{solvent},")
    options = {"plate_map": plate_map, "response": "signal", "ignore": ignore}
    assert by_well("plate.csv", 24, **options) == PLATE
    assert set(read(case("plate.csv"), **options)["drug"]) == {"Doxorubicin"}


def test_prism_10():
    found = wells(case("prism10.prism"), treatment_h=72, response="viability")
    assert (len(found), found[:2]) == (10, [(0.001, 0.95), (0.001, 0.94)])


def test_multiples_of_an_ic50():
    assert "own doses" in refusal(
        case("multiples-of-ic50.csv"), treatment_h=72, response="viability"
    )


@pytest.mark.parametrize("name", ["symbol_font.xlsx", "word_symbol_mu.csv", "gbk_mu.csv"])
def test_a_micro_sign_in_disguise(name):
    assert list(read(case(name))["dose_uM"]) == DOSES


def test_a_chinese_name_and_prism_s_fonts_and_line_breaks():
    assert set(read(case("gbk_mu.csv"))["environment"]) == {"低氧"}
    table = read(case("symbol_font.pzfx"), treatment_h=72, response="viability")
    assert sorted(set(table["dose_uM"])) == [0.01, 0.1, 1, 10, 100]
    table = read(case("title_br.pzfx"), response="viability")
    assert set(zip(table["environment"], table["treatment_h"], strict=True)) == {
        ("HepG2", 48),
        ("HepG2", 72),
    }


@pytest.mark.parametrize("name", ["pct_inhib.xlsx", "pct_outlier.xlsx"])
def test_excel_s_per_cent_format(name):
    assert list(read(case(name))["viability"][:5]) == pytest.approx([0.97, 0.85, 0.5, 0.2, 0.05])


def test_a_merged_response_is_one_well():
    reading = look(case("merged_value.xlsx"))
    assert list(reading.measurements.table["viability"]) == [0.97, 0.85, 0.5, 0.2, 0.05]
    assert any("merged" in notice for notice in reading.notices)


def test_error_cells():
    reading = look(case("errors_growth.xlsx"))
    assert list(reading.measurements.table["dose_uM"]) == [0.01, 0.1, 100]
    assert "Left out row 5: 'Growth time (h)' has the error #N/A." in reading.measurements.notices
    (question,) = look(case("errors_heading.xlsx"), treatment_h=72, response="viability").questions
    assert "cell C1" in question.prompt
    assert "no stored values" in refusal(case("formula_nocache.xlsx"))
