"""A plate, written as each instrument's program lays it out.

A writer takes `reads`, which maps a wavelength to the plate's rows of values, and gives the file's
rows. None is a well that was not measured. The surrounding lines imitate the vendors' structure.
"""

import csv
import io

from tests.data.helpers import workbook

LETTERS = "ABCDEFGHIJKLMNOP"


def first(reads):
    return next(iter(reads.values()))


def named(plate):
    """Each measured well's name with two digits, and its value."""
    return {
        f"{letter}{column:02}": value
        for letter, row in zip(LETTERS, plate, strict=False)
        for column, value in enumerate(row, 1)
        if value is not None
    }


def grid(plate, corner="", number="{}", after=()):
    header = [corner, *(number.format(column + 1) for column in range(len(plate[0])))]
    return [header, *([letter, *row, *after] for letter, row in zip(LETTERS, plate, strict=False))]


def gen5_head(reads, plate="Plate 1"):
    return [
        [],
        ["Software Version", "3.11.19"],
        ["Experiment File Path:", "C:\\Data\\run.xpt"],
        ["Plate Number", plate],
        ["Date", "3/4/2025"],
        ["Time", "2:15:09 PM"],
        [],
        ["Procedure Details"],
        ["Read", "Viability"],
        ["", f"Wavelengths:  {', '.join(map(str, reads))}"],
        ["", "Read Speed: Normal,  Delay: 100 msec,  Measurements/Data Point: 8"],
        [],
    ]


def gen5(reads, plate="Plate 1"):
    samples = [[f"SPL{at}" for at in range(len(row))] for row in first(reads)]
    lines = [
        ["" if turn else LETTERS[at], *values[at], f"Viability:{wavelength}"]
        for at in range(len(samples))
        for turn, (wavelength, values) in enumerate(reads.items())
    ]
    layout = [["Layout"], *grid(samples, after=["Well ID"]), []]
    return [*gen5_head(reads, plate), *layout, ["Results"], grid(samples)[0], *lines]


def gen5_excel(reads):
    """The grids stand one column further right."""
    rows = gen5(reads)
    return [["", *row] if at > 11 and len(row) > 1 else row for at, row in enumerate(rows)]


def listed(reads):
    return [[well, *(named(v)[well] for v in reads.values())] for well in named(first(reads))]


def gen5_list(reads):
    rows = [["SPL1", *row] for row in listed(reads)]
    return [*gen5_head(reads), ["Results"], ["Well ID", "Well", *reads], *rows]


def gen5_across(reads):
    rows = [[wavelength, *named(plate).values()] for wavelength, plate in reads.items()]
    return [*gen5_head(reads), ["Results"], ["Well", *named(first(reads))], *rows]


def gen5_across_alone(reads):
    return gen5_across(reads)[len(gen5_head(reads)) :]


def gen5_list_alone(reads):
    rows = [["SPL1", *row] for row in listed(reads)]
    return [["Results"], [], ["Well ID", "Well", *(f"[Blanked {w}]" for w in reads)], *rows]


def softmax_head(reads, form, plate="Plate1"):
    rows, columns = len(first(reads)), len(first(reads)[0])
    top = next(at for at, row in enumerate(first(reads), 1) if row[1] is not None)
    settings = ["Plate:", plate, "1.3", form, "Endpoint", "Absorbance", "Raw", "FALSE", "1"]
    settings += [*[""] * 5, len(reads), " ".join(map(str, reads)), 1, columns, rows * columns, top]
    notes = [["Note:"], *[["Seed, treat and read."]] * 20, ["~End"]]
    return [["##BLOCKS= 3"], *notes, [*settings, rows]]


SOFTMAX_END = [
    ["~End"],
    ["Group: Unknowns"],
    ["Sample", "Wells", "Value"],
    ["01", "A1", 7],
    ["~End"],
]


def softmax(reads, plate="Plate1"):
    numbers = [*range(1, len(first(reads)[0]) + 1), ""]
    lines = [
        ["", "" if at else 24, *(cell for values in reads.values() for cell in (*values[at], ""))]
        for at in range(len(first(reads)))
    ]
    header = ["", "Temperature(¡C)", *numbers * len(reads)]
    return [*softmax_head(reads, "PlateFormat", plate), header, *lines, [], *SOFTMAX_END]


def softmax_columns(reads):
    lines = [row for plate in reads.values() for row in (["", 24, *named(plate).values()], [])]
    header = ["", "Temperature(¡C)", *named(first(reads))]
    return [*softmax_head(reads, "TimeFormat"), header, *lines, *SOFTMAX_END]


def envision_head(wavelength, plate=1):
    return [
        ["Plate information "],
        ["Plate", "Repeat", "Barcode", "Measured height", "Label", "Measurement date", ""],
        [plate, 1, "", 14, f"Absorbance @ {wavelength}(1)", "3/4/2025 2:15:09 PM", ""],
        [],
        ["Background information"],
        ["Plate", "Label", "Result", "Signal", ""],
        [plate, f"Absorbance @ {wavelength}", 0, 28000, ""],
        [],
    ]


def envision_end(reads):
    blank = [["- "] * len(row) for row in first(reads)]
    return [
        ["Basic assay information "],
        ["Assay ID: ", "", "", "", 12],
        [],
        ["Platemap:"],
        *grid(blank),
    ]


def envision(reads):
    rows = []
    for wavelength, plate in reads.items():
        header, *lines = grid(plate, number="{:02}", after=[""])
        title = [f"Results for Absorbance @ {wavelength}(1) - channel 1 (A)"]
        lines = [line for line in lines if line[2] is not None]
        rows += [*envision_head(wavelength), title, [*header, ""], *lines, []]
    return rows + envision_end(reads)


def envision_bare(reads):
    blocks = [[*envision_head(w), *([*row, ""] for row in plate), []] for w, plate in reads.items()]
    return [row for block in blocks for row in block] + envision_end(reads)


def victor(reads):
    labels = [text for w in reads for text in ("Time", f"Absorbance @ {w} (1.0s) (A)")]
    return [
        ["Plate", "Repeat", "Well", "Type", *labels],
        *(
            [
                1,
                1,
                well,
                "M",
                *(c for v in values for c in (f"00:{at // 60:02}:{at % 60:02}.25", v)),
            ]
            for at, (well, *values) in enumerate(listed(reads))
        ),
    ]


def tecan_label(wavelength):
    return [
        [f"Label: OD{wavelength}"],
        ["Mode", "", "", "", "Absorbance"],
        ["Measurement Wavelength", "", "", "", wavelength, "nm"],
        ["Start Time:", "04.03.2025 14:15:09"],
        [],
        ["", "Temperature: 24.1 °C"],
    ]


TECAN = [["Application: Tecan i-control"], ["Device: infinite 200Pro"], ["Time:", "14:15:02"], []]


def tecan(reads):
    parts = [
        [*tecan_label(w), *grid(plate, "<>"), [], ["End Time:", "14:16"]]
        for w, plate in reads.items()
    ]
    return TECAN + [row for part in parts for row in part]


def tecan_several_spots(reads):
    rows = list(TECAN)
    for wavelength, plate in reads.items():
        wells = [[well, value, 1, 5, 6] for well, value in named(plate).items()]
        rows += [*tecan_label(wavelength), ["Well", "Mean", "StDev", "0;1", "1;1"], *wells, []]
    return rows


def magellan(reads):
    header = [*(f"OD {wavelength}" for wavelength in reads), "Well positions", "Plate"]
    lines = [["0s"] * len(reads), ["24.8 °C"] * len(reads)]
    wells = [
        [*values, well, "" if at else "P7"] for at, (well, *values) in enumerate(listed(reads))
    ]
    return [header, *lines, *wells, ["Date of measurement: 2025-03-04"], ["run.mth"]]


def magellan_across(reads):
    lines = [[f"OD {wavelength}", *named(plate).values()] for wavelength, plate in reads.items()]
    return [["Well positions", *named(first(reads))], *lines, ["Date of measurement: 2025-03-04"]]


BMG = [
    ["User: USER", "Path: C:\\BMG\\Data", "Test run no.: 65"],
    ["Test name: MTT", "Date: 3/4/2025", "Time: 2:15:09 PM"],
    [],
    ["ID1: run 4"],
    ["Absorbance"],
    [],
]


def bmg(reads):
    parts = [[[f"Raw Data ({w})"], [], *grid(plate), []] for w, plate in reads.items()]
    return BMG + [row for part in parts for row in part]


def bmg_table(reads):
    header = ["Well Row", "Well Col", "Content", *(f"Raw Data ({w})" for w in reads)]
    return [*BMG, header, *([w[0], int(w[1:]), "Sample X1", *v] for w, *v in listed(reads))]


def skanit(reads):
    rows = [["Measurement results"], ["run.skax"], ["3/4/2025 2:15:09 PM"], [], ["Absorbance 1"]]
    for wavelength, plate in reads.items():
        samples = grid([["Un0001"] * len(row) for row in plate], "Sample")
        rows += [[f"Wavelength: {wavelength} nm"], [], ["Plate 1"], [], *grid(plate, "Abs"), []]
        rows += [*samples, []]
    return rows


def skanit_list(reads):
    return [
        ["Plate", "Well", "Group", "Type", "Sample", "Wavelength [nm]", "Abs", "Meas. Time [s]"],
        *(
            ["Plate 1", well, "Assay", "Unknown", f"Un{at:04}", wavelength, value, at]
            for wavelength, plate in reads.items()
            for at, (well, value) in enumerate(named(plate).items())
        ),
    ]


def incucyte(reads):
    rows = []
    for wavelength, plate in reads.items():
        rows += [["Vessel Name: run 4"], [f"Metric: Object count {wavelength}"], ["Notes:"], []]
        rows += [["Date Time", "Elapsed", *named(plate), "B2 (Std Err Img)"]]
        rows += [["3/4/2025 2:00:00 PM", 72, *named(plate).values(), 3], []]
    return rows


def incucyte_grids(reads):
    rows = []
    for wavelength, plate in reads.items():
        rows += [["Vessel Name: run 4"], [f"Metric: Object count {wavelength}"], []]
        rows += [["Time Stamp:", "3/4/2025 2:00:00 PM", "Elapsed:", 72, "hours"], [], *grid(plate)]
        rows += [[], ["Std Err Img"], *grid([[1] * len(row) for row in plate]), []]
    return rows


def titled_grids(reads):
    return [row for w, plate in reads.items() for row in ([f"{w} nm"], *grid(plate), [])]


def plain_list(reads):
    return [["Well", *(f"OD{wavelength}" for wavelength in reads)], *listed(reads)]


def among_notes(reads):
    """Bare blocks. They are found only if the whole plate was measured."""
    rows = [["MTT, 4 March"], ["Seeded", 3000, "per well"], ["Drug", "Dox", "stock", "10 mM"], []]
    for wavelength, plate in reads.items():
        rows += [["", "", f"{wavelength} nm"], *(["", "", *row] for row in plate), []]
    return [*rows, ["Mean", "", 5, 6, 7]]


# The writer, and the separator of its text or None for a workbook.
WRITERS = {
    gen5: "\t",
    gen5_excel: None,
    gen5_list: "\t",
    gen5_across: "\t",
    gen5_across_alone: "\t",
    gen5_list_alone: "\t",
    softmax: "\t",
    softmax_columns: "\t",
    envision: ",",
    envision_bare: ",",
    victor: "\t",
    tecan: None,
    tecan_several_spots: ",",
    magellan: None,
    magellan_across: "\t",
    bmg: ",",
    bmg_table: ";",
    skanit: None,
    skanit_list: "\t",
    incucyte: "\t",
    incucyte_grids: "\t",
    titled_grids: ",",
    plain_list: ",",
    among_notes: ",",
}


def saved(rows, separator="\t", encoding="utf-8"):
    if separator is None:
        return workbook(Results=rows)
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
    return text.getvalue().encode(encoding)
