import io
import zipfile

import pytest
import xlwt

from esl.data import limits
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
