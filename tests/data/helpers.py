"""Small files for the readers' tests, written as text."""

import io
from textwrap import dedent

import openpyxl

from esl.data import ImportOptions, inspect


def look(content, **options):
    content = dedent(content).lstrip("\n").encode() if isinstance(content, str) else content
    return inspect(content, "sample", ImportOptions(**options))


def read(content, **options):
    reading = look(content, **options)
    assert reading.measurements, (reading.error, reading.questions)
    return reading.measurements.table


def wells(content, *columns, **options):
    """The given columns, the dose and the viability of each well, rounded for comparison."""
    table = read(content, **options)[[*columns, "dose_uM", "viability"]]
    return [tuple(row) for row in table.round(9).itertuples(index=False)]


def asked(content, **options):
    reading = look(content, **options)
    assert reading.measurements is None
    return {question.option for question in reading.questions}


def refusal(content, **options):
    reading = look(content, **options)
    assert reading.measurements is None
    return reading.error


def workbook(merge=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    book.save(stream := io.BytesIO())
    return stream.getvalue()
