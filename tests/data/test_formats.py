import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from esl.data import limits
from esl.data.formats.text import text_sheet
from esl.data.outcome import UNFORESEEN
from tests.data.helpers import asked, look, read, refusal, wells, workbook

ROWS = [["Dose (nM)", "Viability"], [100, 1.125], [1000, 0.25]]
EXPECTED = [(0.1, 1.125), (1, 0.25)]


def test_xlsx_and_xls():
    assert wells(workbook(Data=ROWS), treatment_h=1) == EXPECTED
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, values in enumerate(ROWS):
        for column, value in enumerate(values):
            sheet.write(row + 2, column + 1, value)
    book.save(stream := io.BytesIO())
    assert wells(stream.getvalue(), treatment_h=1) == EXPECTED


def test_a_sheet_is_chosen_only_if_no_other_could_be_meant():
    assert wells(workbook(Notes=[["By K"]], Empty=[], Data=ROWS), treatment_h=1) == EXPECTED
    content = workbook(First=ROWS[:2], Second=ROWS)
    assert asked(content, treatment_h=1) == {"sheet"}
    assert look(content).sheets == ("First", "Second")
    assert wells(content, treatment_h=1, sheet="second") == EXPECTED
    assert "'First', 'Second'" in refusal(content, sheet="Third")


def test_merged_cells_hold_for_their_rows_and_formulas_are_not_run():
    rows = [["Cell line", *ROWS[0]], ["HepG2", 1, 0.5], [None, 2, 0.4], [None, 3, "=1/4"]]
    reading = look(workbook(merge=["A2:A4"], Data=rows), treatment_h=1)
    assert list(reading.measurements.table["cell_line"]) == ["HepG2", "HepG2"]
    assert list(reading.dropped["row"]) == [4]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Zelllinie Müller", "cp1252"), ("Клетки печени", "cp1251")]
)
def test_a_guessed_encoding_is_named_and_can_be_stated(name, encoding):
    content = f"cell_line,dose_uM,viability\n{name},1,0.5".encode(encoding)
    assert any(encoding in warning for warning in look(content, treatment_h=1).warnings)
    assert read(content, treatment_h=1, encoding=encoding)["cell_line"][0] == name


def column(tag, title, *subcolumns):
    return f"<{tag}><Title>{title}</Title>{''.join(subcolumns)}</{tag}>"


def subcolumn(*values, marks=""):
    return f"<Subcolumn {marks}>{''.join(f'<d>{value}</d>' for value in values)}</Subcolumn>"


def prism(*columns, kind='YFormat="replicates"'):
    table = f"<Table {kind}><Title>Data</Title>{''.join(columns)}</Table>"
    return f'<GraphPadPrismFile xmlns="urn:prism">{table}</GraphPadPrismFile>'


X = column("XColumn", "log[Dox], M", subcolumn(-7, -6))
KNOWN = {"treatment_h": 1, "response": "viability"}


def test_prism_in_a_style_sheet_with_excluded_and_empty_parts():
    document = prism(
        X,
        column("YColumn", "WT", subcolumn("90,5", ""), subcolumn(80, 40, marks='Excluded="1"')),
        column(
            "YColumn", "", "<Subcolumn/>", subcolumn(70, 30).replace("<d>", '<d Excluded="1">', 1)
        ),
        "<YColumn><Title/><Subcolumn/></YColumn>",
    )
    wrapped = f'<?xml version="1.0"?><xsl:stylesheet xmlns:xsl="urn:x">{document}</xsl:stylesheet>'
    assert wells(wrapped, "drug", "environment", "excluded", **KNOWN) == [
        ("Dox", "WT", False, 0.1, 0.905),
        ("Dox", "WT", True, 0.1, 0.8),
        ("Dox", "Data set B", True, 0.1, 0.7),
        ("Dox", "WT", True, 1, 0.4),
        ("Dox", "Data set B", False, 1, 0.3),
    ]


def test_prism_errors_and_counts_are_not_replicates():
    means = column("YColumn", "WT", subcolumn(90, 40), subcolumn(5, 5), subcolumn(3, 3))
    assert wells(prism(X, means, kind='YFormat="SDN"'), **KNOWN) == [(0.1, 0.9), (1, 0.4)]


def test_xml_entities_are_not_expanded(tmp_path):
    (secret := tmp_path / "secret.txt").write_text("private")
    for entity in ('"private"', f'SYSTEM "{secret.as_uri()}"'):
        document = prism(X, column("YColumn", "&e;", subcolumn(90, 40)))
        assert "entities" in refusal(f"<!DOCTYPE a [<!ENTITY e {entity}>]>{document}", **KNOWN)


def rewritten(content, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)), zipfile.ZIP_DEFLATED)
    return out.getvalue()


def test_entities_in_a_workbook_are_not_expanded():
    def declare(part):
        return b'<!DOCTYPE a [<!ENTITY e "private">]>' * (b"NAME" in part) + part.replace(
            b"NAME", b"&e;"
        )

    content = rewritten(workbook(Data=[["drug", *ROWS[0]], ["NAME", 1, 0.5]]), declare)
    assert "private" not in look(content, treatment_h=1).preview.to_string()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (workbook(Data=ROWS)[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (prism(X)[:-30], "cut short"),
        (b"%PDF-1.7", "not a table"),
        (bytes(range(256)), "not a table"),
        ("<html><table></table></html>", "web page"),
    ],
    ids=range(6),
)
def test_damaged_and_foreign_files(content, words):
    assert words in refusal(content)


def test_limits_are_above_real_use():
    assert limits.MAX_FILE_BYTES >= 50 * 2**20
    limits.check_shape(1_000_001, 20)


def test_too_large_a_file_is_refused(monkeypatch):
    assert "limit is 200 MB" in refusal(bytes(limits.MAX_FILE_BYTES + 1))
    assert "rows, and the limit" in refusal(b"1,2\n" * (limits.MAX_ROWS + 1))
    assert "columns, and the limit" in refusal(b"1," * limits.MAX_COLUMNS + b"1")
    far = rewritten(workbook(Data=ROWS), lambda part: part.replace(b'r="B3"', b'r="XFD1048576"'))
    assert "and the limit" in refusal(far)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10**6)
    assert "Unpacked" in refusal(rewritten(workbook(Data=ROWS), lambda part: part + b" " * 10**6))


def styled(rows, **formats):
    """A workbook whose cells, by their address, have a number format or the font Symbol."""
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=rows)))
    for address, style in formats.items():
        if style == "Symbol":
            book.active[address].font = openpyxl.styles.Font(name=style)
        else:
            book.active[address].number_format = style
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_only_a_format_that_multiplies_by_100_is_per_cent():
    rows = [["Dose (µM)", "Viability (%)"], [1, 0.9], [2, 0.805], [3, 70], [4, 60]]
    content = styled(rows, B2="0%", B3="0.0%;[Red]-0.0%", B4='0"%"', B5="0\\%")
    assert wells(content, treatment_h=1) == [(1, 0.9), (2, 0.805), (3, 0.7), (4, 0.6)]


def test_a_whole_cell_in_the_symbol_font():
    rows = [["Dose", "Unit", "Viability"], [1, "mM", 0.9], [1, "mM", 0.1]]
    assert wells(styled(rows, B2="Symbol"), treatment_h=1) == [(1, 0.9), (1000, 0.1)]


def test_an_old_workbook_s_formats_fonts_and_errors():
    book, symbol = xlwt.Workbook(), xlwt.easyfont("name Symbol")
    sheet = book.add_sheet("Data")
    sheet.write_rich_text(0, 0, ["Dose (", ("m", symbol), ("M)", xlwt.easyfont("name Arial"))])
    sheet.write(0, 1, "% inhibition")
    sheet.write(0, 2, "Growth time (h)")
    for row, value in enumerate((0.1, 0.5, 3.2), 1):
        sheet.write(row, 0, row)
        sheet.write(row, 1, value, xlwt.easyxf(num_format_str="0%"))
    sheet.write(1, 2, 24)
    sheet.write(2, 2, 24)
    sheet.row(3).set_cell_error(2, "#N/A!")
    book.save(stream := io.BytesIO())
    assert wells(stream.getvalue(), treatment_h=1) == [(1, 0.9), (2, 0.5)]


def test_a_plate_map_s_merged_cells_hold_for_all_their_wells():
    lines = [["Cell line"], ["", 1, 2, 3], ["A", "HeLa"], ["B"]]
    doses = [["Dose (µM)"], ["", 1, 2, 3], ["A", 0, 1, 2], ["B", 0, 1, 2]]
    signal = [["Signal"], ["", 1, 2, 3], ["A", 10, 8, 4], ["B", 10, 6, 2]]
    content = workbook(merge=["B3:D4"], Data=lines + doses + signal)
    assert [well[0] for well in wells(content, "cell_line", treatment_h=1)] == ["HeLa"] * 4


@pytest.mark.parametrize("encoding", ["gbk", "cp932", "cp949", "cp950"])
def test_a_unit_s_micro_sign_picks_the_encoding(encoding):
    assert wells("Dose (μM),Viability\n1,0.5".encode(encoding), treatment_h=1) == [(1, 0.5)]


def prism10(values, sets, **table):
    """`sets` describes the X column, then each data set."""
    table |= {
        "uid": "T",
        "format": "xy",
        "xDataSet": "0",
        "dataSets": [*map(str, range(1, len(sets)))],
    }
    parts = {
        "document.json": {"sheets": {"data": ["S"]}},
        "data/sheets/S/sheet.json": {"title": "Dox", "table": table},
        **{f"data/sets/{uid}.json": described for uid, described in enumerate(sets)},
        "data/sets/titles.json": {"format": "text"},
    }
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, json.dumps(part))
        archive.writestr("data/tables/T/data.csv", values)
    return stream.getvalue()


LOG_X = {"title": {"string": "log[Dox], M"}}
PAIRS = {"dataFormat": "y_replicates", "replicatesCount": 2}


def test_prism_10_with_row_titles_and_an_excluded_value():
    struck = {"cellAttributes": [{"rows": "1~1", "attributes": ["EXCLUDED"]}]}
    ranges = [{"range": "0", "replicate": {}}, {"range": "1", "replicate": struck}]
    sets = [LOG_X, {"title": "WT", "replicate ranges": ranges}, {"title": "KO\r2"}]
    content = prism10(
        ',-7,"90,5",80,70,\n,-6,50,40,30,\n', sets, rowTitlesDataSet="titles", **PAIRS
    )
    assert wells(content, "drug", "environment", "excluded", **KNOWN) == [
        ("Dox", "WT", False, 0.1, 0.905),
        ("Dox", "WT", False, 0.1, 0.8),
        ("Dox", "KO 2", False, 0.1, 0.7),
        ("Dox", "WT", False, 1, 0.5),
        ("Dox", "WT", True, 1, 0.4),
        ("Dox", "KO 2", False, 1, 0.3),
    ]


def test_prism_10_s_errors_and_counts_are_not_replicates():
    content = prism10(
        "-7,90,5,3,80,5,3\n", [LOG_X, {"title": "a"}, {"title": "b"}], dataFormat="y_sd_n"
    )
    assert wells(content, "environment", **KNOWN) == [("a", 0.1, 0.9), ("b", 0.1, 0.8)]


def test_prism_10_is_refused_if_damaged_or_too_large(monkeypatch):
    assert "Prism 10 file is damaged" in refusal(prism10("-7,90,80,70\n", [LOG_X, {}], **PAIRS))
    assert "Prism 10 file is damaged" in refusal(prism10("-7,90,80\n", [LOG_X, []], **PAIRS))
    assert "rows, and the limit" in refusal(prism10("\n" * (limits.MAX_ROWS + 1), [LOG_X, {}]))
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 10**6)
    assert "Unpacked, the Prism file" in refusal(prism10(" " * 10**6, [LOG_X, {}]))


@settings(max_examples=15)
@given(place=st.floats(0, 1), byte=st.binary(max_size=1), is_prism=st.booleans())
def test_a_damaged_archive_is_refused_or_reads_right(place, byte, is_prism):
    whole = prism10("100,1.125\n1000,0.25\n", [{"title": "Dose (nM)"}, {}])
    whole = whole if is_prism else styled(ROWS, B2="0%", B3="0%")
    at = int(place * len(whole))
    content = whole[:at] + byte + whole[at + 1 :]
    reading = look(content, **KNOWN)
    assert reading.error != UNFORESEEN
    assert reading.error or wells(content, **KNOWN) == EXPECTED


def test_short_notes_above_a_wide_row_are_read():
    """pandas before 3.1 fails on about a fifth of these, if it is left to fill the short rows."""
    for seed in range(40):
        random = np.random.default_rng(seed)
        notes = ["note"[: random.integers(5)] for _ in range(random.integers(1, 30))]
        sheet = text_sheet("\n".join([*notes, *["\t".join(["0.5"] * 96)] * 2]))
        assert sheet.cells.loc[len(notes) + 2].tolist() == ["0.5"] * 96
