"""A plate written in each layout reads back the same, and a damaged copy never reads wrong."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from esl.data.outcome import UNFORESEEN
from esl.data.reading import plate_map_text
from tests.data import exports
from tests.data.exports import WRITERS, grid, named, saved
from tests.data.helpers import asked, look, read, refusal, workbook

ANY_WRITER = st.sampled_from(list(WRITERS))


def plate(seed, shape=(8, 12), border=0, scale=1.0):
    values = (
        np.random.default_rng(seed).uniform(0.7, 1.3, shape) / np.arange(1, shape[1] + 1) ** 0.5
    )
    inner = (slice(border, shape[0] - border), slice(border, shape[1] - border))
    rows = np.full(shape, None)
    rows[inner] = (scale * values[inner]).round(4)
    return rows.tolist()


def plate_map(shape):
    """Column 2 is the control, and the dose in µM is the column's number."""
    labels = ["", "DMSO", *(f"Dox {column} µM" for column in range(3, shape[1])), ""]
    return saved(grid([labels] * shape[0])).decode()


KNOWN = {"treatment_h": 72, "response": "signal", "plate_map": plate_map((8, 12))}


def signals(reading):
    found = reading.plates.dropna(subset="signal")
    return {
        f"{w[0]}{int(w[1:]):02}": v for w, v in zip(found["well"], found["signal"], strict=True)
    }


def viabilities(values):
    """The right answer, from the plate itself."""
    wells = named(values)
    control = np.median([value for well, value in wells.items() if well[1:] == "02"])
    treated = range(3, len(values[0]))
    return {f"{w[0]}{int(w[1:])}": v / control for w, v in wells.items() if int(w[1:]) in treated}


def by_well(table):
    assert table["well"].is_unique
    assert list(table["dose_uM"]) == [int(well[1:]) for well in table["well"]]
    return dict(zip(table["well"], table["viability"], strict=True))


@settings(max_examples=40)
@given(
    write=ANY_WRITER,
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(8, 12), (16, 24)]),
    border=st.sampled_from([0, 1]),
    scale=st.sampled_from([1, 50_000]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_a_plate_reads_back_the_same(write, seed, shape, border, scale, encoding):
    values = plate(seed, shape, 0 if write is exports.among_notes else border, scale)
    content = saved(write({570: values}), WRITERS[write], encoding)
    reading = look(content)
    assert [question.option for question in reading.questions] == ["plate_map"]
    assert signals(reading) == named(values)


@pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)
def test_two_wavelengths_are_asked_about_and_one_can_be_subtracted(write):
    measured, reference = plate(1), plate(2, scale=0.05)
    content = saved(write({570: measured, 690: reference}), WRITERS[write])
    reading = look(content)
    assert [question.option for question in reading.questions] == ["readout", "plate_map"]
    assert signals(reading) == named(measured)
    assert len(reading.readouts) == 2
    reading = look(content, readout=reading.readouts[0], reference_readout="690")
    difference = (np.array(measured) - np.array(reference)).tolist()
    assert signals(reading) == pytest.approx(named(difference))
    # Only an imager has times that count. A reader's clock must never become one.
    assert reading.plates["elapsed_h"].notna().any() == write.__name__.startswith("incucyte")


def damaged(rows, row, column, damage):
    """The rows with one cell changed, or cut off before that row if the damage is None."""
    if damage is None:
        return rows[:row]
    return [*rows[:row], [*rows[row][:column], damage, *rows[row][column + 1 :]], *rows[row + 1 :]]


@settings(max_examples=15)
@given(write=ANY_WRITER, damage=st.sampled_from(["", "oops", "#REF!", None]), data=st.data())
def test_a_damaged_copy_is_refused_or_has_no_wrong_well(write, damage, data):
    """A cell becomes a word or empty, or the file ends early. Lost wells must be reported."""
    values = plate(3)
    rows = write({570: values})
    row = data.draw(st.sampled_from([at for at, cells in enumerate(rows) if cells]))
    rows = damaged(rows, row, data.draw(st.integers(0, len(rows[row]) - 1)), damage)
    reading = look(saved(rows, WRITERS[write] or "\t"), **KNOWN)
    assert reading.error != UNFORESEEN
    if reading.measurements:
        assert signals(reading).items() <= named(values).items()
        lost = len(viabilities(values)) - len(reading.measurements.table)
        reasons = " ".join(reading.dropped["reason"])
        assert not lost or reading.warnings or "response" in reasons or "error" in reasons
    else:
        assert reading.error or reading.questions


@pytest.mark.parametrize("write", [exports.gen5, exports.softmax])
def test_each_plate_of_a_file_has_its_own_controls(write):
    rows = write({570: plate(1)}, "Plate 1") + write({570: plate(1, scale=3)}, "Plate 2")
    table = read(saved(rows), **KNOWN)
    for name in ("Plate 1", "Plate 2"):
        found = by_well(table[table["plate"] == name])
        assert found == pytest.approx(viabilities(plate(1)), rel=1e-3)
    mixed = saved(write({570: plate(1)}, "Plate 1") + write({600: plate(1)}, "Plate 2"))
    assert "'Plate 2' has no read-out" in " ".join(look(mixed, readout="570", **KNOWN).warnings)
    only = "Plate,Well,Dose (µM)\nPlate 2,A2,0\nPlate 2,A3,3"
    assert list(read(saved(rows), **KNOWN | {"plate_map": only})["plate"]) == ["Plate 2"]


def kinetic_gen5(times, plates):
    lines = [[time, 37, *named(one).values()] for time, one in zip(times, plates, strict=True)]
    header = ["Time", "T° 570", *named(plates[0])]
    return [*exports.gen5_head([570]), ["570"], [], header, *lines, ["0:00:00"]]


def kinetic_tecan(times, plates):
    seconds = [3600 * int(time[:-6]) + 60 * int(time[-5:-3]) for time in times]
    header = [["Cycle Nr.", 1, 2], ["Time [s]", *seconds], ["Temp. [°C]", 37, 37]]
    wells = exports.listed(dict(enumerate(plates)))
    return [*exports.TECAN, *exports.tecan_label(570), *header, *wells]


def kinetic_bmg(times, plates):
    written = [f"{time[:-6]} h {time[-5:-3]} min" for time in times]
    wells = [[well, "Sample X1", *v] for well, *v in exports.listed(dict(enumerate(plates)))]
    header = [["Well", "Content", *["Raw Data (570)"] * 2], ["", "Time", *written]]
    return [*exports.BMG, *header, *wells]


def kinetic_softmax(times, plates):
    rows = exports.softmax({570: plates[0]})
    rows[23][4] = "Kinetic"
    rows[34:34] = exports.softmax({570: plates[1]})[25:34]
    rows[25][0], rows[34][0] = times
    return rows


def kinetic_list(times, plates):
    pairs = zip(times, plates, strict=True)
    return [["Well", "Time", "OD"], *([w, t, v] for t, one in pairs for w, v in named(one).items())]


def kinetic_tecan_spots(times, plates):
    """Several reads in each well. Each well has its own clock."""
    seconds = [3600 * int(time[:-6]) + 60 * int(time[-5:-3]) for time in times]
    rows = [*exports.TECAN, *exports.tecan_label(570)]
    for at, (well, *means) in enumerate(exports.listed(dict(enumerate(plates)))):
        rows += [["Cycles / Well"], [well, 1, 2], ["Time [s]", *(time + at for time in seconds)]]
        rows += [["Temp. [°C]", 37, 37], ["Mean", *means], ["StDev", 1, 1], ["0;1", 5, 6], []]
    return rows


def kinetic_bmg_steps(times, plates):
    rows = list(exports.BMG)
    for cycle, (time, one) in enumerate(zip(times, plates, strict=True), 1):
        rows += [[f"Cycle {cycle} ({time[:-6]} h {time[-5:-3]} min  - Inj. only)"], []]
        rows += [["1. Raw Data (570)"], *grid(one), [], ["2. Volume 1"], *grid(plate(9)), []]
    return rows


def kinetic_victor(times, plates):
    rows = [["Plate", "Repeat", "Well", "Type", "Time", "CPS"]]
    for repeat, (time, one) in enumerate(zip(times, plates, strict=True), 1):
        rows += [[1, repeat, well, "M", time, value] for well, value in named(one).items()]
    return rows


@pytest.mark.parametrize(
    "write",
    [
        *(kinetic_gen5, kinetic_tecan, kinetic_tecan_spots, kinetic_bmg, kinetic_bmg_steps),
        *(kinetic_softmax, kinetic_victor, kinetic_list),
    ],
)
def test_cycles_are_times_in_the_drug_only_if_they_span_hours(write):
    plates = [plate(1), plate(2)]
    table = read(saved(write(["24:00:00", "48:30:00"], plates)), **KNOWN | {"treatment_h": None})
    assert by_well(table[table["treatment_h"] == 48.5]) == pytest.approx(viabilities(plates[1]))
    brief = saved(write(["0:00:00", "0:30:00"], plates))
    (question,) = look(brief, **KNOWN).questions
    table = read(brief, **KNOWN | {question.option: question.choices[-1]})
    assert by_well(table) == pytest.approx(viabilities(plates[1]))
    assert set(table["treatment_h"]) == {72}


def test_softmax_s_reduced_values_are_another_read_out():
    rows = exports.softmax({570: plate(1)})
    rows[34:34] = [["", "", *range(1, 13)], *(["", "", *row] for row in plate(2))]
    assert look(saved(rows)).readouts == ("570 nm", "Reduced")
    assert signals(look(saved(rows), readout="reduced")) == named(plate(2))


def test_a_victor_s_second_sheet_is_no_second_plate():
    sheets = {"List ; Plates 1 - 1": exports.victor({570: plate(1)}), "Plate": plate(1)}
    assert by_well(read(workbook(**sheets), **KNOWN)) == pytest.approx(viabilities(plate(1)))


def test_a_layout_sheet_without_doses_leads_to_the_question_for_a_map():
    layout = grid([[f"Un{10 * row + at:04}" for at in range(12)] for row in range(8)])
    sheets = {"Absorbance 1_01": exports.skanit({570: plate(1)}), "Layout definitions": layout}
    assert asked(workbook(**sheets), treatment_h=72) == {"plate_map"}


def test_gen5_s_layout_names_blanks_and_samples():
    rows = [*exports.gen5_head([570]), ["Layout"], ["", 1, 2, 3, 4]]
    for letter in "AB":
        rows += [[letter, "BLK", "CTL1", "SPL1:1", "SPL1:2", "Well ID"]]
        rows += [["", "", "", 10, 1, "Conc/Dil"], ["", "", "", "Cisplatin", "Cisplatin", "Name"]]
    rows += [[], ["Results"], *grid([[10, 110, 30, 90]] * 2, after=["570"])]
    assert asked(saved(rows), treatment_h=72) == {"dose_unit"}
    table = read(saved(rows), treatment_h=72, dose_unit="µM")
    assert table[["drug", "dose_uM", "viability"]][:2].to_numpy().tolist() == [
        ["Cisplatin", 10, 0.2],
        ["Cisplatin", 1, 0.8],
    ]


@pytest.mark.parametrize("well", [" (B{})", ""])
def test_incucyte_s_labels_in_any_order(well):
    labels = ["DMSO 0.1%,A549 (3) 1.5K / well", "Dox 10 nM DMSO 0.1% A549 (3) 1.5K / well"]
    labels += ["A549 (3) 1.5K / well Dox 10 nM Sora 2 µM"]
    header = [label + well.format(at) for at, label in enumerate(labels, 2)]
    rows = [["Date Time", "Elapsed", *header], ["3/4/2025 2:00:00 PM", 48, 80, 40, 20]]
    table = read(saved(rows))
    columns = ["cell_line", "drug", "dose_uM", "support_dose_uM", "treatment_h", "viability"]
    assert table[columns].to_numpy().tolist() == [
        ["A549", "Dox", 0.01, 0, 48, 0.5],
        ["A549", "Dox", 0.01, 2, 48, 0.25],
    ]


def test_incucyte_s_own_plate_map():
    def well(column, compound, amount, unit):
        drug = f'<wellItem type="Compound" concentration="{amount}" concentrationUnits="{unit}">'
        drug += f'<referenceItem description="{compound}"/></wellItem>'
        cells = '<wellItem type="CellType"><referenceItem description="HeLa"/></wellItem>'
        return f'<well row="1" col="{column}"><items>{drug}{cells}</items></well>'

    wells = well(1, "DMSO", 0.1, "%") + well(2, "Dox", 30, "nM") + '<well row="0" col="0"/>'
    text = plate_map_text(f"<plateMap><wells>{wells}</wells></plateMap>".encode())
    table = read("Well,Count\nB2,80\nB3,20\nB4,1", treatment_h=1, plate_map=text)
    assert table[["cell_line", "drug", "dose_uM", "viability"]].to_numpy().tolist() == [
        ["HeLa", "Dox", 0.03, 0.25]
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (saved(exports.gen5_head([570])), "export of BioTek Gen5, but no wells"),
        (saved(exports.TECAN + exports.tecan_label(570)), "export of Tecan i-control, but no"),
        ("Dear colleague,\nhere it is", "No wells with values"),
        (saved(exports.softmax({570: plate(1)})).replace(b"Endpoint", b"Well Scan"), "well scan"),
        (b"\x0bBinary File\x01\x00\x0fProtocolAndData", "SoftMax Pro's own data file"),
        (b"\xd0\xcf\x11\xe0" + bytes(99) + b"Gen5ExperimentID", "Gen5's own"),
        (saved([*grid(plate(1, (16, 24))), ["Q", 1, 2, 3]]), "up to 384 wells"),
    ],
    ids=range(7),
)
def test_a_refusal_names_the_true_cause(content, words):
    assert words in refusal(content, **KNOWN)


def test_a_read_out_that_the_file_lacks_is_refused():
    content = saved(exports.bmg({570: plate(1), 690: plate(2)}), ",")
    assert "'Raw Data (570)', 'Raw Data (690)'" in refusal(content, readout="450", **KNOWN)
    assert "own reference" in refusal(content, readout="570", reference_readout="570", **KNOWN)


def softmax_group(name, doses, values, plates=None):
    """Rows A and B of the columns from 2 on, one sample for each column."""
    rows = [[f"Group: {name}"], ["Sample", "Concentration (µM)", "Wells", "Values", "MeanValue"]]
    rows[1] += ["WellPlateName"] * bool(plates)
    for column, dose in doses.items():
        for at, letter in enumerate("AB"):
            said = ["", ""] if at else [f"{column:02}", dose]
            rows.append(
                [*said, f"{letter}{column}", values[at][column - 1], "" if at else 5, plates]
            )
    return [*rows, [], ["Group Summaries"], ["~End"]]


@pytest.mark.parametrize("with_plate", [True, False])
def test_softmax_s_groups_are_a_plate_map(with_plate):
    values = [[9, 100, 80, 20]] * 2
    rows = exports.softmax({570: values}) if with_plate else [["##BLOCKS= 2"]]
    rows = rows[: -len(exports.SOFTMAX_END) + 1] if with_plate else rows
    rows += softmax_group("Control", {2: ""}, values) + softmax_group("Dox", {3: 1, 4: 10}, values)
    table = read(saved(rows), treatment_h=72)
    assert table[["drug", "well", "dose_uM", "viability"]].sort_values("well").values.tolist() == [
        ["Dox", "A3", 1, 0.8],
        ["Dox", "A4", 10, 0.2],
        ["Dox", "B3", 1, 0.8],
        ["Dox", "B4", 10, 0.2],
    ]


def test_softmax_s_groups_must_name_their_plate_if_there_are_several():
    values = [[9, 100, 80, 20]] * 2
    plates = [row for name in "12" for row in exports.softmax({570: values}, f"P{name}")[:-4]]

    def groups(plate):
        doses = {"Control": {2: ""}, "Dox": {3: 1}}
        return [row for name in doses for row in softmax_group(name, doses[name], values, plate)]

    assert asked(saved(plates + groups(None)), treatment_h=72) == {"plate_map"}
    assert list(read(saved(plates + groups("P2")), treatment_h=72)["plate"]) == ["P2", "P2"]


def test_a_row_of_faint_wells_is_no_header():
    values = plate(1)
    values[3][:3] = [1, 2, 3]
    assert signals(look(saved(exports.softmax({570: values})))) == named(values)


def test_a_softmax_plate_of_1536_wells_is_refused():
    rows = exports.softmax({570: plate(1)})
    rows[23][18] = 1536
    assert "up to 384 wells" in refusal(saved(rows), **KNOWN)


def test_a_whole_plate_without_its_header_is_read():
    rows = exports.softmax({570: plate(1)})
    assert signals(look(saved(rows[:24] + [row[1:] for row in rows[25:33]]))) == named(plate(1))


@pytest.mark.parametrize(
    ("names", "warned"),
    [(["HeLa", "A549"], True), (["24 h", "72 h"], True), (["Plate1", "Plate2"], False)],
)
def test_plates_whose_names_differ_are_not_pooled_silently(names, warned):
    rows = [row for name in names for row in exports.softmax({570: plate(1)}, name)]
    assert ("share one plate map" in " ".join(look(saved(rows), **KNOWN).warnings)) == warned


def test_envision_s_cycles_are_no_replicate_plates():
    rows = []
    for cycle in (1, 2):
        rows += [["Plate information"], ["Plate", "Repeat", "Barcode", "Meas", "Kinetics"]]
        rows += [[1, 1, "", "Meas A", cycle], [], ["Results for Meas A"], *grid(plate(cycle)), []]
    assert look(saved(rows, ",")).readouts == ("Meas A, cycle 1", "Meas A, cycle 2")
    assert signals(look(saved(rows, ","), readout="cycle 2")) == named(plate(2))


@pytest.mark.parametrize("shape", [(8, 12), (16, 24)])
def test_envision_s_inner_wells_keep_their_places_in_a_spreadsheet(shape):
    values = plate(1, shape, border=2)
    head = exports.envision_head(570)
    head[-2][-1] = "De=USLum Ex=N/A Em=N/A"
    rows = [*head, *values, [], [], ["Basic assay information"]]
    assert signals(look(saved(rows, None))) == named(values)
    del rows[len(head)]  # now nothing says where row A is
    assert look(saved(rows, None), **KNOWN).measurements is None


def test_tecan_s_narrow_parts_of_a_plate():
    part = [["<>", 2, 3], ["B", 100, 40], ["C", 100, 60]]
    table = read(saved(exports.TECAN + exports.tecan_label(570) + part), **KNOWN)
    assert by_well(table) == {"B3": 0.4, "C3": 0.6}


def test_gen5_s_lists_beside_its_layout_are_read_once():
    layout = [["Layout"], ["", 1, 2, 3]]
    for letter in "AB":
        layout += [[letter, "CTL1", "DOX:1", "DOX:2", "Well ID"], ["", "", 1, 10, "Conc/Dil"]]
    wells = [["", well, value] for well, value in named([[100, 80, 20]] * 2).items()]
    lists = [[], ["570"], ["Well ID", "Well", 570], *wells]
    lists += [[], ["Blank"], ["Well ID", "Well", 570, "Blank"], *([*row, 1] for row in wells)]
    content = saved(exports.gen5_head([570]) + layout + lists)
    table = read(content, treatment_h=72, dose_unit="µM", readout="570")
    assert table[["dose_uM", "viability"]].values.tolist() == [[1, 0.8], [10, 0.2]] * 2


def test_an_instrument_s_settings_are_no_table():
    rows = exports.gen5_head([570])
    rows.insert(8, ["Plate Type", "96 WELL PLATE"])
    rows += [["Results"], ["", 1, 2, 3, 4], ["B", 9, 100, 80, 20, 570]]
    assert by_well(read(saved(rows), **KNOWN)) == {"B3": 0.8, "B4": 0.2}


def test_means_of_replicates_are_warned_of():
    rows = [*exports.BMG, ["Average over replicates based on Raw Data (570)"], *grid(plate(1))]
    assert "look surer" in " ".join(look(saved(rows, ","), **KNOWN).warnings)


def test_incucyte_s_times_in_days():
    rows = [["Date Time", "Elapsed (days)", "B2", "B3"], ["3/4/2025 2:00:00 PM", 2, 80, 40]]
    assert list(read(saved(rows), plate_map=KNOWN["plate_map"])["treatment_h"]) == [48]


def test_each_density_of_incucyte_s_plate_map_has_its_own_controls():
    def well(column, compound, density):
        drug = '<wellItem type="Compound" concentration="1" concentrationUnits="µM">'
        drug += f'<referenceItem description="{compound}"/></wellItem>'
        cells = f'<wellItem type="CellType" seedingDensity="{density}" seedingDensityUnits="K">'
        cells += '<referenceItem description="HeLa"/></wellItem>'
        return f'<well row="1" col="{column}"><items>{drug}{cells}</items></well>'

    wells = well(1, "DMSO", 2) + well(2, "Dox", 2) + well(3, "DMSO", 8) + well(4, "Dox", 8)
    wells += '<well row="1" col="5"><items/></well>'
    text = plate_map_text(f"<plateMap><wells>{wells}</wells></plateMap>".encode())
    table = read("Well,Count\nB2,20\nB3,10\nB4,80\nB5,60\nB6,1", treatment_h=1, plate_map=text)
    assert table[["environment", "viability"]].values.tolist() == [["2 K", 0.5], ["8 K", 0.75]]


def test_plates_side_by_side_are_offered_as_such():
    content = saved([left + right for left, right in zip(plate(1), plate(2), strict=True)], ",")
    (question,) = look(content, **KNOWN).questions
    assert question.choices[0] == "A1:L8,M1:X8"


def test_bmg_s_own_lists_keep_their_chromatics_apart():
    rows = [["Testname: CTG"], ["Date: 01/02/2025  Time: 10:11:12"], ["ID1: run 4  ID2:"]]
    for number in (1, 2):
        rows += [[f"Chromatic: {number}"], ["Cycle: 1"], ["Time [s]: 0"]]
        rows += [*named(plate(number)).items(), []]
    assert signals(look(saved(rows, ";"), readout="Chromatic: 2")) == named(plate(2))


@pytest.mark.parametrize(("well", "control"), [("", "Control"), (": B{}", "DMSO 0.1%")])
def test_incucyte_s_labels_without_cells_and_its_table_of_errors(well, control):
    labels = [label + well.format(at) for at, label in enumerate([control, "Dox 10 nM"], 2)]
    header, when = ["Date Time", "Elapsed", *labels], ["3/4/2025 2:00:00 PM", 48]
    rows = [["Metric: Confluence"], [], header, [*when, 80, 20]]
    table = read(saved([*rows, [], ["Std Err Img"], header, [*when, 1, 3]]))
    assert table[["drug", "dose_uM", "viability"]].values.tolist() == [["Dox", 0.01, 0.25]]


def test_row_letters_added_to_a_softmax_plate_change_nothing():
    rows = exports.softmax({570: plate(1)})
    for row, letter in zip(rows[25:33], "ABCDEFGH", strict=True):
        row[0] = letter
    assert signals(look(saved(rows, None))) == named(plate(1))


def test_an_incucyte_column_that_is_not_understood_is_reported():
    header = ["Date Time", "Elapsed", "Control", "Dox 10 nM", "the other one"]
    reading = look(saved([["Metric: Confluence"], header, ["3/4/2025 2:00 PM", 48, 80, 20, 5]]))
    assert "names no dose" in " ".join(reading.dropped["reason"])


def test_envision_s_column_numbers_are_no_wells():
    rows = [*exports.envision_head(570), *(row[1:] for row in grid(plate(1)))]
    assert signals(look(saved(rows, ","))) == named(plate(1))
