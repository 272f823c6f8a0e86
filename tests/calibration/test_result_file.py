import io
import resource
import signal
import subprocess
import time
from dataclasses import replace

import arviz
import h5py
import pytest

import esl
from esl.calibration.result_file import read_result, result_bytes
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
    middle = content.index(small_result.fits[0].samples["hill"].tobytes()) + 40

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


COMMAND = ["calibrate", "screen.csv", "--out", "result.nc", "--particles", "1000", "--runs", "2"]


@pytest.fixture(scope="module")
def uninterrupted():
    return esl.samples(calibrated(screen(12), particles=1000, runs=2))


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "screen.csv").write_text(to_csv(tidy(screen(12))))
    return tmp_path


def check_resuming(folder, uninterrupted):
    saved = {path: esl.load_result(path).fits[0] for path in folder.glob("result.nc.partial/*.nc")}
    assert saved and not (folder / "result.nc").exists()
    assert "--resume" in run_esl(folder, *COMMAND, status=2).stderr
    assert "other settings" in run_esl(folder, *COMMAND, "--resume", "--seed", 1, status=2).stderr
    run_esl(folder, *COMMAND, "--resume")
    result = esl.load_result(folder / "result.nc")
    assert esl.samples(result).equals(uninterrupted)
    # The same timing shows that these were not calibrated again.
    assert {fit.sampling_seconds for fit in saved.values()} <= {
        fit.sampling_seconds for fit in result.fits
    }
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
    def leave_room_for_checkpoints_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    message = run_esl(folder, *COMMAND, status=2, preexec_fn=leave_room_for_checkpoints_only).stderr
    assert "Could not write result.nc" in message and "--resume" in message
    check_resuming(folder, uninterrupted)
