"""What the editor makes of files that the browser test does not have."""

import io

import openpyxl
import pytest

from dashboard.views.plate_editor import PlateEditor
from tests.dashboard.test_workspace import MAP, MONDAY, TUESDAY, Unattended
from tests.data.test_plate_map import grid, two_lines


@pytest.fixture
def opened(tmp_path, monkeypatch):
    monkeypatch.setenv("ESL_WORKSPACES", str(tmp_path))
    session = Unattended()
    editor = PlateEditor(session)
    session.param.watch(lambda _: editor.show(), "reading")

    def open_files(*files, **options):
        session.open_files(files)
        session.answer(**options)
        session.settle()
        return session, editor

    return open_files


def test_a_wrong_map_shows_its_error_and_can_be_replaced(opened):
    session, editor = opened(MONDAY, treatment_h=72, plate_map="Colour,Size\nred,3\n")
    assert "In the plate map" in session.reading.error and not editor.next_step(session.uploads[0])
    assert editor.layout.visible and editor._edit_button.visible
    editor._use_saved(*MAP)
    session.settle()
    assert len(session.measurements.table) == 80


def test_one_of_two_plates_is_edited_alone(opened):
    session, editor = opened(MONDAY, TUESDAY, MAP, treatment_h=72)
    editor._open(True)
    editor._all_plates.value = False
    editor._apply(lambda plate_map, wells: plate_map.naming(wells, "environment", "Hypoxia"))
    session.settle()
    places = session.measurements.table[["experiment", "environment"]].drop_duplicates()
    assert places.to_numpy().tolist() == [["monday", "Hypoxia"], ["tuesday", ""]]


def test_three_sheets_share_the_map_that_is_edited(opened):
    workbook, stream = openpyxl.Workbook(write_only=True), io.BytesIO()
    for day in (1, 2, 3):
        sheet = workbook.create_sheet(f"Experiment {day}")
        for line in grid("RLU", lambda r, c, day=day: two_lines(r, c) + day * c).splitlines():
            sheet.append(line.split(","))
    workbook.save(stream)
    session, editor = opened(("days.xlsx", stream.getvalue()), MAP, sheet="all", treatment_h=72)
    editor._open(True)
    editor._apply(lambda plate_map, wells: plate_map.marking(["A3"], "empty"))
    session.settle()
    assert len(session.measurements.table) == 3 * 79 and editor.tools.visible


def test_a_table_with_its_own_doses_is_shown_but_not_edited(opened):
    rows = [
        f"{row}{column},{dose},{level / (1 + dose)}"
        for row, level in zip("BCD", (90, 100, 110), strict=True)
        for column, dose in enumerate((0, 1, 3, 9), 2)
    ]
    table = ("table.csv", "\n".join(["Well,Dose (µM),Signal", *rows]).encode())
    _, editor = opened(table)
    assert not editor.tools.visible  # although a question is open
    _, editor = opened(table, treatment_h=72)
    assert editor.layout.visible and not editor._edit_button.visible
    assert "CV 10.0 %" in editor._key.content
    assert editor._grid.content["cells"][1][3][0] == "3\nµM"
