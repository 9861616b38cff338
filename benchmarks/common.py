"""What the benchmarks share: timing, tables, test images and child processes."""

import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from PIL import Image

from otsu_cbo._kernels import extension
from otsu_cbo._pixels.blocks import usable_cores

SAMPLES = Path(__file__).parent.parent / "sample_images"
COMMAND = [sys.executable, "-m", "otsu_cbo"]


def describe_machine(*packages: str) -> None:
    versions = ", ".join(f"{name} {version(name)}" for name in ("otsu-cbo", "numpy", *packages))
    loops = "NumPy" if extension.compiled is None else "compiled"
    print(
        f"{platform.machine()}, {usable_cores()} cores, {loops} loops, Python {platform.python_version()}, {versions}\n"
    )


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*headings: str) -> None:
    print_row(headings)
    print_row(["---"] * len(headings))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def median_times(calls: Sequence[Callable[[], object]], seconds: float) -> list[float]:
    """The calls take turns for about this long, so that a slow spell of the machine hits them alike."""
    times: list[list[float]] = [[] for _ in calls]
    deadline = time.perf_counter() + seconds
    while not times[0] or time.perf_counter() < deadline:
        for call, own in zip(calls, times, strict=True):
            turn_ends = time.perf_counter() + 0.1
            while True:
                started = time.perf_counter()
                call()
                own.append(time.perf_counter() - started)
                if time.perf_counter() > turn_ends:
                    break
    return [median(own) for own in times]


def enlarged(name: str, side: int, mode: str = "L") -> np.ndarray:
    with Image.open(SAMPLES / name) as image:
        return np.array(image.convert(mode).resize((side, side), Image.Resampling.BICUBIC))


def deepened(grey: np.ndarray, dtype: type) -> np.ndarray:
    """An 8-bit picture with noise in the added bits: over the full range as uint16, from 0 to 1 as floats."""
    fine = (grey + np.random.default_rng(0).random(grey.shape, dtype=np.float32)) / 256
    return np.minimum(fine * 65536, 65535).astype(dtype) if dtype is np.uint16 else fine.astype(dtype)


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def run_measured(command: Sequence[object], folder: Path, status: int = 0) -> Usage:
    """Wall time, and the peak resident memory of a process and its children together, sampled every 10 ms."""
    import psutil

    log, peak, started = folder / "stdout.txt", 0, time.perf_counter()
    with log.open("w") as out, psutil.Popen([str(word) for word in command], cwd=folder, stdout=out) as process:
        family, ticks = [process], 0
        while process.poll() is None:
            with suppress(psutil.Error):
                if ticks % 50 == 0:  # listing children is costly enough to slow them
                    family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            ticks += 1
            time.sleep(0.01)
    if process.returncode != status:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Usage(time.perf_counter() - started, peak / 1e6, log.read_text())
