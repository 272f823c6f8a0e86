import base64
import os
import time

import pytest

from dashboard import workspace as workspaces
from dashboard.components.drop_zone import DropZone
from dashboard.jobs import MOST_PARTICLES, Job, Queue
from dashboard.uploads import Upload
from dashboard.views.stream import pictures
from dashboard.workspace import Workspace
from esl import InputError, samples
from esl.calibration.demo import demo_measurements
from esl.calibration.example import example_measurements
from esl.calibration.run import attempt
from esl.calibration.settings import Settings
from tests.cases import calibrated, screen


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("ESL_WORKSPACES", str(tmp_path))
    return tmp_path


def started(data, settings, workspace=None, queue=None):
    return Job(data, settings, data.conditions, workspace, queue or Queue(1))


def test_a_stopped_job_goes_on_from_its_finished_conditions(monkeypatch):
    data, settings, workspace = screen(12), {"particles": 500, "runs": 1}, Workspace("token")

    def never_finishing_the_last(run, stop, watch):
        if run.condition == data.conditions[-1]:
            stop.wait()
        return attempt(run, stop, watch)

    monkeypatch.setattr("esl.calibration.study.attempt", never_finishing_the_last)
    first = started(data, Settings(**settings), workspace)
    while first.thread.is_alive() and not (first.latest and first.latest.result.fits):
        time.sleep(0.002)
    first.stop.set()
    first.thread.join()
    kept = Workspace("token").result().fits
    assert 0 < len(kept) < 12
    monkeypatch.setattr("esl.calibration.study.attempt", attempt)
    started(data, Settings(**settings), workspace).thread.join()
    assert samples(workspace.result()).equals(samples(calibrated(data, **settings)))
    assert {fit.sampling_seconds for fit in kept} < {
        fit.sampling_seconds for fit in workspace.result().fits
    }


def test_jobs_wait_their_turn():
    queue = Queue(1)
    long, *others = [started(screen(size), Settings(), queue=queue) for size in (50, 1, 1)]
    assert [job.place for job in (long, *others)] == [0, 1, 2]
    assert others[0].latest is None
    long.stop.set()
    others[1].thread.join()
    assert all(job.latest.fraction == 1 for job in others)


def test_limits_and_failures_become_messages():
    with pytest.raises(InputError, match="200,000 particles"):
        started(screen(1), Settings(particles=MOST_PARTICLES + 1))
    job = started(screen(1), Settings(reference_environment="air"))
    job.thread.join()
    assert "'air' is not among" in job.error


def test_a_workspace_needs_both_the_token_and_the_login(root):
    Workspace("../token", "one").keep_state({}, (Upload.of("a.csv", b"secret"),))
    assert Workspace("../token", "one").state()[1][0].content == b"secret"
    assert Workspace("../token", "other").state() == Workspace("guess", "one").state() == ({}, ())
    (folder,) = root.iterdir()
    assert folder.stat().st_mode & 0o077 == 0 and "token" not in folder.name


def test_only_expired_workspaces_are_removed(root):
    old, fresh = Workspace("old"), Workspace("fresh")
    old.keep_state({})
    fresh.keep_state({})
    (root / "other").mkdir()
    for folder in (old.folder, root / "other"):
        os.utime(folder, (0, time.time() - 8 * 86_400))
    workspaces.remove_expired()
    assert set(root.iterdir()) == {fresh.folder, root / "other"}


def test_no_upload_passes_the_limit_whatever_size_is_claimed(monkeypatch):
    received, replies = [], []
    monkeypatch.setattr(DropZone, "_send_msg", lambda self, reply: replies.append(reply))
    zone = DropZone(lambda name, content: received.append(content), limit=10)
    content = base64.b64encode(b"x" * 11)
    for claimed in (11, 5):
        zone._handle_msg({"files": [["a", claimed]], "start": 0, "content": content})
    assert received == [b"x" * 5] and "limit" in replies[0]["error"]


def test_a_study_that_outruns_the_page_still_has_its_opening_frames():
    job = started(screen(1), Settings(particles=100, runs=2))
    job.thread.join()
    steps = []
    while not job.ended:
        ((_, snapshot),) = job.next_frame().sampling
        steps.append(snapshot.progress)
    assert len(steps) >= 4 and steps == sorted(set(steps))


@pytest.mark.parametrize("measurements", [demo_measurements, example_measurements])
def test_a_study_that_outruns_the_page_still_streams_its_boxplots(measurements):
    job = started(measurements(), Settings(particles=100, runs=1))
    job.thread.join()
    streamed = []
    while not job.ended:
        progress = job.next_frame()
        fits = [*progress.result.fits, *progress.provisional]
        assert len({fit.condition for fit in fits}) == len(fits)
        *_, boxes = pictures(progress.result, fits, fits[-1])
        streamed.append(bool(boxes.chart) and boxes.provisional)
    assert sum(streamed) >= 2
