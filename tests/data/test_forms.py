import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from esl.data.numbers import parse_number
from esl.data.outcome import UNFORESEEN
from tests.data.helpers import asked, look, read, refusal, wells


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,5", 0.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("12\xa0345,6", 12345.6),
        ("1'234.5", 1234.5),
        ("−6.5", -6.5),
        ("1,5E-03", 0.0015),
        ("2 x 10^-3", 0.002),
        ('="0.5"', 0.5),
        ("36:30:00", 36.5),
    ],
)
def test_spellings_of_numbers(text, value):
    assert parse_number(text).value == value


@pytest.mark.parametrize(
    "cell", ["n/a", "OVRFLW", "#DIV/0!", ">100", "1-2", "inf", "1e999", "3 4", "10²", "5 Mar", ""]
)
def test_a_cell_that_is_no_number_is_dropped_and_reported(cell):
    reading = look(f"dose_uM;viability\n1;0.5\n\n2;{cell}\n3;0.2", treatment_h=1)
    assert list(reading.measurements.table["dose_uM"]) == [1, 3]
    assert list(reading.dropped["row"]) == [4]
    assert any("row 4" in notice and cell in notice for notice in reading.measurements.notices)


@pytest.mark.parametrize(
    "text",
    [
        "Dose [M],viability\n1e-7,0.5",
        "DOSE_MM,VIABILITY\n0.0001,0.5",
        "Conc. (μmol/L),viability\n0.1,0.5",
        "doseNanomolar,viability\n100,0.5",
        "dose,viability\n100000 pM,0.5",
        "dose,unit,viability\n100,nM,0.5",
        "dose,viability\n(nM),%\n100,50",
        "log[M],viability\n-7,0.5",
        '"log10(dose, µM)",viability\n-1,0.5',
        "-log[M],viability\n7,0.5",
        "Dose N M,viability\n100,0.5",
        "dose_uM,% inhibition\n0.1,50",
        "dose_uM,viability\n0.1,50 %",
        "dose_uM,% of control\n0.1,50",
        "sep=;\ndose_uM;viability\n0,1;0,5",
        "dose_uM  viability\n   0.1  0.5",
    ],
)
def test_units_wherever_they_stand(text):
    assert wells(text, treatment_h=1) == [(0.1, 0.5)]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("dose,response\n1,50", {"dose_unit", "treatment_h", "response"}),
        ("Dose (?M),treatment_h,viability\n1,1,0.5", {"dose_unit"}),
        ("Dose (10^-6 M),treatment_h,viability\n1,1,0.5", {"dose_unit"}),
        ("dose,treatment_h,viability\n1 nM,1,0.5\n2,1,0.5", {"dose_unit"}),
        ("dose_uM,treatment_h,loss of viability\n1,1,0.5", {"response"}),
        ("dose_uM,time,viability\n1,3,0.5", {"time_unit"}),
        ("dose_uM,treatment_h,viability (%)\n1,1,0.5", {"response_scale"}),
        ("dose_uM,treatment_h,viability\n1,1,6", {"response_scale"}),
        ("dose_uM,treatment_h,viability\n1,1,25000", {"response"}),
        ("dose_uM,treatment_h,viability\n-2,1,0.9\n-1,1,0.5", {"dose_scale"}),
        ("dose_uM;treatment_h;signal\n0;1;1.226\n1;1;827", {"decimal"}),
        ("dose_uM\ttreatment_h\tsignal\n0\t1\t1,226\n1\t1\t827", {"decimal"}),
    ],
)
def test_what_cannot_be_known_is_asked(text, options):
    assert asked(text) == options


def test_thousands_follow_the_rest_of_the_table_or_the_answer():
    assert wells("dose_uM;signal\n0;1.600\n0,5;800", treatment_h=1) == [(0.5, 0.5)]
    text = "dose_uM;signal\n0;1,600\n1;800"
    assert wells(text, treatment_h=1, decimal="point") == [(1, 0.5)]
    assert wells(text, treatment_h=1, decimal="comma") == [(1, 500)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dose_uM,viability\n1,0.9\n2,0,5", "Row 3 has 3 cells"),
        ("dose_uM,viability\n1,0.9\n-2,0.5", "Row 3 has the dose '-2'"),
        ("dose (mg/kg),viability\n1,0.9", "body weight"),
        ("dose,viability\n1 nM,0.9\n2 ng/ml,0.5", "Row 3"),
        ('dose_uM,viability,note\n1,0.9,"a\n2,0.5,b\n3,0.4,"c', "Row 2 has a quotation mark"),
        ("dose_uM,viability,excluded\n1,0.9,maybe", "Row 2 has 'maybe'"),
        ("dose_uM,viability", "no measurements"),
        ("Dear colleague,\nhere it is", "No doses"),
        ("", "empty"),
    ],
)
def test_faults_name_their_cause_and_row(text, words):
    assert words in refusal(text, treatment_h=1, dose_unit="uM")


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([0.9, 0.5], "Too few doses"),
        ([1, 0.98, 1.02, 0.95], "No response"),
        ([1.9, 1, 0.5, 0.1], "well above 100 %"),
        ([0.05, 0.3, 0.6, 0.9], "rises with the dose"),
    ],
)
def test_warnings(values, words):
    rows = [f"{dose},{value}" for dose, value in enumerate(values, 1)]
    (warning,) = look("\n".join(["dose_uM,viability", *rows]), treatment_h=1).warnings
    assert words in warning


@settings(max_examples=25)
@given(
    doses=st.lists(st.integers(1, 10**6), min_size=2, max_size=6, unique=True),
    unit=st.sampled_from([("nM", 1e-3), ("µM", 1), ("uM", 1), ("mM", 1e3), ("pM", 1e-6)]),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str, str.lower, str.title]),
    titles=st.sampled_from([[], [["Dose response, run 3"], []], [["Time", "12:00"], ["By", "K"]]]),
    wide=st.booleans(),
)
def test_every_form_gives_the_same_numbers(
    doses, unit, separator, mark, encoding, line_end, case, titles, wide
):
    def number(value):
        return f"{value:.2f}".replace(".", mark)

    signals = [(0, 2000, 2000), *((dose / 100, dose % 997, dose % 89) for dose in doses)]
    dose = f"{case('Dose')} ({unit[0]})"
    rows = [
        [dose, case("Signal")],
        [],
        *([number(d), number(s)] for d, *both in signals for s in both),
    ]
    if wide:
        rows = [[dose, case("Signal 1"), case("Signal 2")], *([*map(number, s)] for s in signals)]
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator=line_end).writerows(
        titles + rows
    )
    table = read(text.getvalue().encode(encoding), treatment_h=1)
    assert list(table["dose_uM"][::2]) == pytest.approx([dose / 100 * unit[1] for dose in doses])
    assert list(table["viability"]) == [s / 2000 for _, *both in signals[1:] for s in both]


CELLS = ["", "0", "1", "2", "3", "0,5", "-1", "A", "B", "DMSO", "blank", "n/a", "Dox 1 nM", "5*"]
CELLS += ["dose_uM", "conc2", "viability", "signal", "time", "well", "drug", "Rep 1", "Drug2:", '"']


@settings(max_examples=120)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=7),
    header=st.sampled_from(["", "dose_uM\tsignal\t\t\n", "time (h)\t0\t1\t2\n", "\t1\t2\t3\n"]),
    noise=st.one_of(st.just(b""), st.binary(max_size=4)),
)
def test_any_cells_give_measurements_or_questions_or_an_error(rows, header, noise):
    content = (header + "\n".join(map("\t".join, rows))).encode() + noise
    reading = look(content, treatment_h=1, dose_unit="uM", response="signal")
    assert reading.error != UNFORESEEN
    assert [*map(bool, (reading.measurements, reading.questions, reading.error))].count(True) == 1
