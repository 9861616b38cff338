"""Real processes that die, are interrupted or run in a cluster."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from PIL import Image

import otsu_cbo
from tests.support import CAMERA


@pytest.fixture
def many(tmp_path):
    folder = tmp_path / "many"
    folder.mkdir()
    for number in range(30):
        Image.fromarray(CAMERA[number::4, ::4]).save(folder / f"{number}.png")
    return folder


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def records():
    return len(list(Path("outputs/.otsu-cbo").glob("*.json")))


def test_a_dead_worker_costs_only_its_own_image(photos):
    fatal_size = otsu_cbo.segment(photos / "img1.png").pixels

    def deadly(histogram, thresholds):
        if histogram.counts.sum() == fatal_size:
            os.kill(os.getpid(), signal.SIGKILL)
        return thresholds.sum(axis=1)

    report = otsu_cbo.batch(photos, 1, methods=["cbo"], criterion=deadly, jobs=2)
    assert [bool(row["error"]) for row in report] == [True, False, False]
    assert "worker process died" in report.rows[0]["error"]


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_an_interrupted_batch_resumes(many, how):
    command = [sys.executable, "-m", "otsu_cbo", "batch", many, "--runs", "4", "--jobs", "2"]

    def as_in_a_terminal():
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal) as process:
        wait_for(lambda: records() >= 2)
        workers = psutil.Process(process.pid).children()
        for _ in range(2):
            os.killpg(process.pid, signal.SIGINT) if how == "ctrl-c" else process.kill()
            time.sleep(0.005)
        message = process.communicate(timeout=120)[1]

    def gone(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(lambda: all(map(gone, workers)))
    if how == "ctrl-c":
        assert (process.returncode, message.count("\n")) == (130, 1), message
        assert "--resume" in message
    finished = records()
    assert 2 <= finished < 30
    report = otsu_cbo.batch(many, runs=4, resume=True)
    assert (report.resumed, len(report.rows), report.failures) == (finished, 120, [])
    assert not list(Path("outputs").rglob("*partial"))


@pytest.fixture
def local_cluster():
    LocalCluster = pytest.importorskip("distributed").LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **options) as cluster:
        yield cluster


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_cluster_loses_no_row_when_a_worker_is_killed(many, local_cluster):
    victim = next(iter(local_cluster.workers.values())).pid
    command = [
        sys.executable,
        "-m",
        "otsu_cbo",
        "batch",
        many,
        "--runs",
        "4",
        "--scheduler",
        local_cluster.scheduler_address,
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        wait_for(lambda: records() >= 2)
        os.kill(victim, signal.SIGKILL)
        assert records() < 30
        assert process.wait(timeout=120) == 0
    table = pd.read_csv("outputs/report.csv")
    assert len(table) == 120
    expected = [otsu_cbo.segment(many / f"{number}.png", method="exact").psnr for number in range(30)]
    np.testing.assert_allclose(table[table.method == "exact"].psnr, expected)

    import dask.array as da

    with local_cluster.get_client():
        result = otsu_cbo.segment(da.from_array(CAMERA, 128), mask=CAMERA > 9)
        np.testing.assert_array_equal(result.image.compute(), otsu_cbo.segment(CAMERA, mask=CAMERA > 9).image)


def test_scheduler_without_dask(photos, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert cli("batch", photos, "--scheduler", "tcp://127.0.0.1:1").refused(1, "[dask]")


def test_progress_bar_on_a_terminal(photos):
    import pty

    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "otsu_cbo", "batch", photos]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    assert b"Thresholding" in shown
    assert b"3/3" in shown
