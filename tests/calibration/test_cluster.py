import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import esl
from esl.calibration import study
from esl.calibration.budget import MOST_USUAL_FITS
from esl.calibration.checkpoints import Checkpoints
from esl.calibration.executors import cluster_executor, local_executor
from esl.calibration.settings import Settings
from esl.calibration.study import LostWorkersError, run_study
from esl.data import tidy, to_csv
from tests.browser.driver import free_port
from tests.cases import calibrated, last, measurements_of, run_esl, screen


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1"
    ) as workers:
        yield workers


def test_the_command_line_on_a_cluster_equals_the_local_result(cluster, tmp_path):
    (tmp_path / "screen.csv").write_text(to_csv(tidy(screen(3))))
    for name, flags in (
        ("local.nc", []),
        ("remote.nc", ["--scheduler", cluster.scheduler_address]),
    ):
        run_esl(tmp_path, "calibrate", "screen.csv", "--out", name, "--particles", "500", *flags)
    local, remote = (
        esl.samples(esl.load_result(tmp_path / name)) for name in ("local.nc", "remote.nc")
    )
    assert local.equals(remote)


def test_a_killed_worker_loses_nothing_and_a_bad_condition_stops_nothing(cluster):
    # Thirty support doses are more than the model takes, which only a worker finds out.
    bad = screen(2).table.iloc[:30].assign(drug="bad", support_dose_uM=np.arange(1.0, 31))
    data, settings = (
        measurements_of(pd.concat([bad, screen(12).table])),
        {"particles": 500, "runs": 2},
    )
    with Client(cluster) as client, cluster_executor(cluster.scheduler_address) as executor:
        victim = next(iter(client.run(os.getpid).values()))
        for progress in run_study(data, Settings(**settings), executor=executor):
            if victim and progress.result.fits:
                assert len(progress.result.fits) < 12
                victim = os.kill(victim, signal.SIGKILL)
    assert [
        (one.drug, "30 support doses" in why) for one, why in progress.result.failures.items()
    ] == [("bad", True)]
    assert esl.samples(progress.result).equals(esl.samples(calibrated(data, **settings)))


def test_a_lost_scheduler_fails_no_condition_and_keeps_the_way_back(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "_MOST_UNDER_WAY", 2)  # or all might end before the scheduler does
    data, settings = screen(8), Settings(particles=500, runs=1)
    port, checkpoints = free_port(), Checkpoints(tmp_path / "partial")
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    flags = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", str(port), *flags])
    worker = subprocess.Popen([*dask, "worker", address, "--no-nanny", "--nthreads", "1", *flags])
    try:
        with Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(1)
        with pytest.raises(LostWorkersError), cluster_executor(address) as executor:
            for progress in run_study(data, settings, executor=executor, checkpoints=checkpoints):
                if progress.result.fits:
                    scheduler.kill()
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()
    kept = checkpoints.load(data, settings)
    assert not progress.result.failures and len(progress.result.fits) <= len(kept) < 8
    result = last(run_study(data, settings, checkpoints=checkpoints)).result
    assert esl.samples(result).equals(esl.samples(calibrated(data, particles=500, runs=1)))
    assert {fit.sampling_seconds for fit in kept.values()} < {
        fit.sampling_seconds for fit in result.fits
    }


def test_a_screen_in_processes_equals_one_on_a_thread(tmp_path):
    (tmp_path / "screen.csv").write_text(to_csv(tidy(screen(MOST_USUAL_FITS + 1))))
    flags = ["--workers", 2, "--runs", 1]
    run_esl(tmp_path, "calibrate", "screen.csv", "--out", "result.nc", *flags)
    with local_executor(1) as thread:
        alone = calibrated(esl.read_measurements(tmp_path / "screen.csv"), thread, runs=1)
    assert esl.samples(esl.load_result(tmp_path / "result.nc")).equals(esl.samples(alone))


def test_an_absent_scheduler_is_a_plain_error():
    with (
        pytest.raises(esl.InputError, match="No Dask scheduler"),
        cluster_executor(f"127.0.0.1:{free_port()}"),
    ):
        pass
