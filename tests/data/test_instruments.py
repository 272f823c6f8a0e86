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


@pytest.mark.parametrize(
    "write", [kinetic_gen5, kinetic_tecan, kinetic_bmg, kinetic_softmax, kinetic_list]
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
