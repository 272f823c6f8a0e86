"""A session without a page: its files, its marks, and what a reload brings back."""

import queue
import shutil
from pathlib import Path

import pytest
from bokeh.document import Document

from dashboard.state import Session
from dashboard.workspace import Workspace
from esl.calibration.example import example_measurements
from esl.data.plate_map import maps_text
from esl.errors import InputError
from tests.data.test_plate_map import PLATE, USUAL, grid, two_lines

FROZEN = Path(__file__).parents[1] / "frozen"
MAP = ("plate-map.csv", maps_text({"": USUAL}).encode("utf-8-sig"))
MONDAY = ("monday.csv", PLATE.encode())
TUESDAY = ("tuesday.csv", grid("Luminescence", lambda r, c: two_lines(r, c) + c).encode())


class Unattended(Session):
    """Background work ends only in `settle`, so a test decides what overtakes what."""

    def __init__(self):
        super().__init__()
        self._tasks = queue.SimpleQueue()
        self.document = Document()
        self.workspace = Workspace("token")
        self.background(self._recover, self._restore)
        self.settle()

    def soon(self, callback):
        self._tasks.put(callback)

    def settle(self):
        while self.busy:
            self._tasks.get(timeout=120)()

    def answer(self, **options):
        self.change_options(lambda upload: upload.options.replacing(**options))

    def marked(self, mark):
        table = self.measurements.table
        return table.loc[table[mark], ["experiment", "well"]].to_numpy().tolist()


@pytest.fixture(autouse=True)
def workspaces(tmp_path, monkeypatch):
    monkeypatch.setenv("ESL_WORKSPACES", str(tmp_path))


@pytest.fixture
def session():
    session = Unattended()
    session.open_files([MONDAY, MAP, TUESDAY])
    session.answer(treatment_h=72)
    session.settle()
    return session


def test_a_workspace_of_version_1():
    shutil.copytree(FROZEN / "workspace-1", Workspace("token").folder)
    session = Unattended()
    (upload,) = session.uploads
    assert (upload.name, upload.options.treatment_h) == ("simulated.csv", 72)
    assert session.measurements.table["excluded"].tolist() == [False, True, False, False]
    assert [len(fit.wells) for fit in session.result.fits] == [3]


def test_a_workspace_of_version_2():
    shutil.copytree(FROZEN / "workspace-2", Workspace("token").folder)
    session = Unattended()
    assert session.measurements.experiments == ["monday", "tuesday"]
    assert len(session.measurements.table) == 160
    assert session.marked("excluded") == [["tuesday", "A3"]]
    assert session.marked("kept") == [["monday", "A4"]]
    assert session.preferences == {"example": [1, 2]}


def test_marks_follow_their_wells_through_changes_and_a_reload(session):
    session.toggle_wells([85])
    session.put_back([159])
    session.prefer(example=1)
    assert session.marked("excluded") == [["tuesday", "A8"]]
    session.change_uploads(lambda uploads: uploads[1:])
    session.answer(plate_map=maps_text({"": USUAL.marking(["A3", "A4"], "empty")}))
    session.add_files([MONDAY])
    session.settle()
    for one in (session, Unattended()):
        assert one.measurements.experiments == ["tuesday", "monday"]
        assert len(one.measurements.table) == 2 * 78
        assert one.marked("excluded") == [["tuesday", "A8"]]
        assert one.marked("kept") == [["tuesday", "H12"]]
        assert one.preferences == {"example": 1}


def test_quick_changes_all_count_and_a_refused_one_loses_none(session):
    seen = []
    session.answer(treatment_h=48)
    session.answer(growth_h=24)
    session.after_reading(lambda: seen.append(session.measurements.table.iloc[0]))
    assert not seen
    session.settle()
    assert (seen[0]["treatment_h"], seen[0]["growth_h"]) == (48, 24)
    session.answer(treatment_h=24)
    session.add_files([("copy.csv", MONDAY[1])])
    session.settle()
    assert "holds exactly what monday.csv does" in session.notice.text
    assert set(session.measurements.table["treatment_h"]) == {24} and len(session.uploads) == 2


def test_the_example_overtakes_a_slow_reading_and_survives_a_reload(session):
    session.answer(treatment_h=48)
    session.use(example_measurements())
    session.settle()
    for one in (session, Unattended()):
        assert one.measurements.checksum == example_measurements().checksum and not one.uploads


def test_an_experiment_joins_the_wells_of_a_result(session):
    session.toggle_wells([0])
    session.use(session.measurements)  # as opening a saved result does
    session.add_files([("friday.csv", grid("RLU", lambda r, c: two_lines(r, c) - c).encode()), MAP])
    session.answer(treatment_h=72)
    session.settle()
    for one in (session, Unattended()):
        assert one.measurements.experiments == ["monday", "tuesday", "friday"]
        assert one.marked("excluded") == [["monday", "A3"]]


def test_files_that_windows_will_not_delete(session, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "The file is being used by another process")

    with monkeypatch.context() as patch:
        patch.setattr("os.unlink", refuse)
        session.workspace.folder.joinpath("upload-stale").touch()
        patch.setattr(Workspace, "_write", lambda self, name, content: None)
        session.keep()
        assert session.notice is None
        session.forget()
        assert "in use by another program" in session.notice.text
    session.forget()
    assert not session.workspace.folder.exists()


def test_a_damaged_workspace_says_so(session):
    next(session.workspace.folder.glob("upload-*")).unlink()
    with pytest.raises(InputError, match="damaged"):
        session.workspace.state()
