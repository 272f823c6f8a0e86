import io
import resource
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import arviz
import h5py
import pytest

import esl
from esl import files
from esl.calibration.budget import MOST_USUAL_FITS, as_asked, with_budget
from esl.calibration.checkpoints import Checkpoints
from esl.calibration.result_file import read_result, result_bytes
from esl.calibration.settings import Settings
from esl.data import tidy, to_csv
from tests.cases import ESL, calibrated, run_esl, screen


def test_everything_comes_back(tmp_path):
    data = replace(
        screen(2).excluding([3]), source="µ <b>.csv", checksum="abc", notices=("A notice.",)
    )
    result = calibrated(
        data,
        particles=300,
        runs=2,
        seed=7,
        options={"custom_priors": {"hill": {"low": 1, "high": 3}}},
    )
    result = replace(result, annotations={"cyp": [["A", "B", 1.0, 0.1]]})
    esl.save_result(result, tmp_path / "result.nc")
    again = esl.load_result(tmp_path / "result.nc")
    assert again.measurements.table.equals(data.table)
    assert again.measurements.table["excluded"].sum() == 1
    assert vars(again.measurements)["notices"] == data.notices
    assert (again.settings, again.versions, again.annotations) == (
        result.settings,
        result.versions,
        result.annotations,
    )
    assert esl.samples(again).equals(esl.samples(result))
    assert esl.summarize(again) == esl.summarize(result)
    assert again.fits[0].priors["hill"] == "uniform from 1 to 3"


def test_a_condition_opens_in_arviz(small_result, tmp_path):
    esl.save_result(small_result, tmp_path / "result.nc")
    one = (
        arviz.from_netcdf(tmp_path / "result.nc").posterior.to_dataset()
        if arviz.__version__ >= "1"
        else arviz.from_netcdf(tmp_path / "result.nc").posterior
    )
    one = one.sel(condition="drug 2")
    assert one["hill"].dims == ("chain", "draw")
    mean = arviz.summary(one, round_to="none").loc["hill", "mean"]
    assert mean == pytest.approx(small_result.fits[1].samples["hill"].mean())


def test_a_file_is_never_replaced_unasked(small_result, tmp_path):
    path = tmp_path / "result.nc"
    path.write_text("precious")
    with pytest.raises(esl.InputError, match="exists already"):
        esl.save_result(small_result, path)
    assert path.read_text() == "precious"
    esl.save_result(small_result, path, overwrite=True)
    assert [file.name for file in tmp_path.iterdir()] == ["result.nc"]


def edited(content, change):
    buffer = io.BytesIO(content)
    with h5py.File(buffer, "r+") as file:
        change(file)
    return buffer.getvalue()


def test_truncated_foreign_damaged_and_newer_files(small_result, tmp_path):
    content, other = result_bytes(small_result), tmp_path / "other.nc"
    other.write_bytes(content)
    middle = content.index(small_result.fits[0].samples["hill"].astype("f4").tobytes()) + 40

    def link_elsewhere(file):
        del file["posterior"]
        file["posterior"] = h5py.ExternalLink(str(other), "posterior")

    for broken, words in (
        (content[: len(content) // 2], "cut short"),
        (b"", "cut short"),
        (content[:middle] + b"\0\1\2\3" + content[middle + 4 :], "damaged"),
        (edited(content, link_elsewhere), "damaged"),
        (b"dose,viability\n1,2\n", "not an ESL result"),
        (edited(content, lambda file: file.attrs.pop("format")), "not an ESL result"),
        (edited(content, lambda file: file.attrs.update(format_version=99)), "newer ESL"),
    ):
        with pytest.raises(esl.InputError, match=words):
            read_result(io.BytesIO(broken), "result.nc")


def test_a_screen_is_small_and_keeps_its_weights(tmp_path):
    result = esl.calibrate(screen(MOST_USUAL_FITS + 1))
    summary = esl.summarize(replace(result, fits=result.fits[:1]))
    assert (summary["runs"], summary["particles"]) == result.fits[0].weights.shape == (2, 1000)
    esl.save_result(result, path := tmp_path / "result.nc")
    assert path.stat().st_size < 100_000 * len(result.fits)
    assert esl.samples(esl.load_result(path)).equals(esl.samples(result))
    weights = arviz.from_netcdf(path).sample_stats["weight"]
    assert weights.sum(["chain", "draw"]).to_numpy() == pytest.approx(1)


def test_the_budget_fills_in_only_what_was_left_open():
    def budget(size, **asked):
        settings = with_budget(Settings(**asked), screen(size))
        assert as_asked(settings) == Settings(**asked)
        return settings.runs, settings.particles

    assert budget(2) == (3, 4000)
    assert budget(30, particles=7000) == (2, 7000)
    assert budget(30, runs=5) == (5, 1000)
    assert budget(30, method="paper") == (4, 10_000)


def test_a_file_that_is_open_elsewhere_is_waited_for_and_then_named(tmp_path, monkeypatch):
    """Windows raises PermissionError for these."""
    path, refusals, replace_file = tmp_path / "table.csv", [1], Path.replace

    def refusing(*paths, **_):
        if refusals:
            raise PermissionError(refusals.pop(), "in use")
        return replace_file(*paths)

    def write(text):
        with files.atomic_write(path, overwrite=True) as scratch:
            scratch.write_text(text)

    monkeypatch.setattr(files, "_PAUSES_SECONDS", (0, 0))
    monkeypatch.setattr(Path, "replace", refusing)
    write("first")
    refusals += [1] * 10
    with pytest.raises(esl.InputError, match=r"table\.csv: it is open in another program"):
        write("second")
    assert [one.read_text() for one in tmp_path.iterdir()] == ["first"]
    monkeypatch.setattr(Path, "unlink", refusing)
    with pytest.raises(esl.InputError, match="Could not delete"):
        files.remove(path)


COMMAND = ["calibrate", "screen.csv", "--out", "result.nc", "--particles", "1000", "--runs", "2"]


@pytest.fixture(scope="module")
def uninterrupted():
    return esl.samples(calibrated(screen(12), particles=1000, runs=2))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "screen.csv").write_text(to_csv(tidy(screen(12))))
    return tmp_path


def check_resuming(folder, uninterrupted):
    saved = [fit for path in folder.glob("*.partial/*.nc") for fit in esl.load_result(path).fits]
    assert saved and not (folder / "result.nc").exists()
    assert "--resume" in run_esl(folder, *COMMAND, status=2).stderr
    assert "other settings" in run_esl(folder, *COMMAND, "--resume", "--seed", 1, status=2).stderr
    run_esl(folder, *COMMAND, "--resume")
    result = esl.load_result(folder / "result.nc")
    assert esl.samples(result).equals(uninterrupted)
    # The same timing shows that these were not calibrated again.
    assert {fit.sampling_seconds for fit in saved} <= {fit.sampling_seconds for fit in result.fits}
    assert {path.name for path in folder.iterdir()} == {"screen.csv", "result.nc"}


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_resuming_after_an_interruption(folder, uninterrupted, sent, status):
    process = subprocess.Popen(
        [*ESL, *COMMAND],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not any(folder.glob("result.nc.partial/*.nc")):
        time.sleep(0.005)
    process.send_signal(sent)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    check_resuming(folder, uninterrupted)


def test_resuming_after_a_full_disk(folder, uninterrupted):
    whole = len(
        result_bytes(
            calibrated(esl.read_measurements(folder / "screen.csv"), particles=1000, runs=2)
        )
    )

    def leave_room_for_checkpoints_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (whole - 1000, whole - 1000))

    message = run_esl(folder, *COMMAND, status=2, preexec_fn=leave_room_for_checkpoints_only).stderr
    assert "Could not write result.nc" in message and "--resume" in message
    check_resuming(folder, uninterrupted)


def test_resuming_a_partial_result_beside_a_truncated_checkpoint(folder, uninterrupted):
    data = esl.read_measurements(folder / "screen.csv")
    whole = calibrated(data, particles=1000, runs=2)
    failed = {fit.condition: "The calibration broke down." for fit in whole.fits[9:]}
    partial = replace(whole, fits=whole.fits[:9], failures=failed, annotations={"note": 1})
    esl.save_result(partial, folder / "result.nc")
    checkpoints = Checkpoints(folder / "result.nc.partial")
    for fit in whole.fits[9:11]:
        checkpoints.add(fit, data, whole.settings)
        checkpoints.save()
    cut = checkpoints.files()[0]
    cut.write_bytes(cut.read_bytes()[:20_000])
    assert "other settings" in run_esl(folder, *COMMAND, "--resume", "--seed", 1, status=2).stderr
    run_esl(folder, *COMMAND, "--resume")
    result = esl.load_result(folder / "result.nc")
    assert esl.samples(result).equals(uninterrupted)
    assert (result.failures, result.annotations) == ({}, {"note": 1})
    before, after = ({fit.sampling_seconds for fit in one.fits} for one in (whole, result))
    assert len(before & after) == 10
