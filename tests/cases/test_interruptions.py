"""Outputs under a second run, and under signals."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from otsu_cbo import batch
from tests.support import LAKE

# The command, with an encoder that stops halfway until it is signalled.
STALLING = """
import time
from otsu_cbo.__main__ import main
from otsu_cbo._files.writing import simple
simple.write_png = lambda image, file: (file.write(b"half"), print("writing", flush=True), time.sleep(600))
main()
"""


def test_a_second_batch_into_the_folder_is_refused(cli, photos):
    seconds = []
    batch(photos, methods="exact", progress=lambda *_: seconds.append(cli("batch", photos, "-m", "uniform")))
    assert all(second.refused(1, "another batch", "--out-dir") for second in seconds)
    assert seconds
    assert cli("batch", photos, "-m", "exact", "--resume").status == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_no_partial_file_outlives_the_next_run(name):
    def run_again():
        subprocess.run([sys.executable, "-m", "otsu_cbo", "segment", LAKE, "-o", "other.png"], check=True)

    with subprocess.Popen(
        [sys.executable, "-c", STALLING, "segment", LAKE, "-o", "a.png"], stdout=subprocess.PIPE
    ) as one:
        assert one.stdout.readline() == b"writing\n"
        run_again()
        assert len(list(Path().glob(".*"))) == 1  # a live run's file is left alone
        one.send_signal(getattr(signal, name))
    if name == "SIGKILL":
        run_again()
    assert one.returncode == {"SIGTERM": 143, "SIGKILL": -9}[name]
    assert [path.name for path in Path().iterdir()] == ["other.png"]
