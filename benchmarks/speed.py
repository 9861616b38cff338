"""Time otsu-cbo beside its peers in one run: python -m benchmarks.speed"""

import argparse
import compileall
import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import psutil
from ckmeans_1d_dp import ckmeans
from skimage.filters import threshold_multiotsu

import otsu_cbo

from . import scenes
from .common import SAMPLES, deepened, describe_machine, duration, enlarged, median_times, print_header, print_row

PEER_SCRIPT = """
import sys
import numpy as np
from skimage import color, filters, io, util
grey = util.img_as_ubyte(color.rgb2gray(io.imread(sys.argv[1])))
labels = np.digitize(grey, filters.threshold_multiotsu(grey, classes=3))
io.imsave("peer.png", (labels * 127).astype(np.uint8))
"""
BATCH_SCRIPT = """
import pathlib, cv2
pathlib.Path("masks").mkdir(exist_ok=True)
for path in sorted(pathlib.Path("images").iterdir()):
    grey = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    cv2.imwrite(f"masks/{path.name}", cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[1])
"""
PRESETS = {
    "document": (scenes.page, {}),
    "nuclei": (scenes.nuclei, {}),
    "phases": (scenes.phases, {"classes": 3}),
}


class Race(NamedTuple):
    """``limit`` is the target for our time over the peer's."""

    work: str
    ours: Callable[[], object]
    peer_name: str
    peer: Callable[[], object]
    limit: float


def large_images(_: Path) -> Iterator[Race]:
    exact, default = partial(otsu_cbo.segment, levels=5, method="exact"), partial(otsu_cbo.segment, levels=5)
    large, colour = tiled("camera.png", "L"), tiled("lake.png", "RGB")
    deep, floats = deepened(large, np.uint16), deepened(large, np.float32)
    opencv = partial(cv2.threshold, thresh=0, maxval=255, type=cv2.THRESH_OTSU)
    yield Race("25 MP uint8, `exact`", partial(exact, large), "OpenCV", partial(opencv, large), 0.65)
    yield Race("25 MP uint8", partial(default, large), "OpenCV", partial(opencv, large), 0.8)
    yield Race("25 MP uint16", partial(default, deep), "OpenCV", partial(opencv, deep), 1)
    yield Race(
        "25 MP RGB", partial(default, colour), "OpenCV", lambda: opencv(cv2.cvtColor(colour, cv2.COLOR_RGB2GRAY)), 1
    )
    yield Race("25 MP float32", partial(default, floats), "scikit-image", partial(three_classes, floats), 0.2)


def small_calls(_: Path) -> Iterator[Race]:
    exact = partial(otsu_cbo.segment, levels=5, method="exact")
    camera = enlarged("camera.png", 512)
    tile = camera[::8, ::8].copy()
    yield Race("64 x 64 tile, `exact`", partial(exact, tile), "scikit-image", partial(three_classes, tile), 0.8)
    small, five = partial(otsu_cbo.find_thresholds, camera, 4), partial(threshold_multiotsu, camera, classes=5)
    yield Race("`camera`, 4 thresholds, `exact`", partial(small, method="exact"), "scikit-image", five, 1 / 7000)
    yield Race("`camera`, 4 thresholds", small, "scikit-image", five, 1 / 1300)

    deep = deepened(enlarged("camera.png", 5000), np.uint16)
    counts, values = np.bincount(deep.ravel(), minlength=65536) + 1, np.arange(65536)
    solve = partial(otsu_cbo.find_thresholds, otsu_cbo.Histogram(counts), 5, method="exact")
    cluster = partial(ckmeans, values.astype(float), 6, y=counts.astype(float))
    if solve().thresholds.tolist() != np.flatnonzero(np.diff(cluster().cluster)).tolist():
        raise SystemExit("otsu-cbo and ckmeans-1d-dp disagree")
    yield Race("65,536 bins, 5 thresholds, `exact`", solve, "ckmeans-1d-dp", cluster, 1.5)


def presets(_: Path) -> Iterator[Race]:
    for work, preset, peer_name, peer, limit in (
        ("`document`, 3,500 x 2,480 uint8", "document", "OpenCV", scenes.page_in_opencv, 3),
        ("`nuclei`, 2,048 x 2,048 uint16", "nuclei", "OpenCV", scenes.nuclei_in_opencv, 1),
        ("`phases`, 256^3 uint16", "phases", "SciPy, scikit-image", scenes.phases_in_scipy, 1),
    ):
        make, options = PRESETS[preset]
        image = make()
        ours = partial(otsu_cbo.segment, image, preset=preset, **options)
        yield Race(work, ours, peer_name, partial(peer, image), limit)


def commands(scratch: Path) -> Iterator[Race]:
    # As pip does for the peers. An editable install may have no bytecode, and be compiled on every run.
    compileall.compile_dir(Path(otsu_cbo.__file__).parent, quiet=1)
    run = partial(subprocess.run, cwd=scratch, check=True, capture_output=True)
    command = [Path(sys.executable).with_name("otsu-cbo"), "segment", SAMPLES / "lake.png", "--levels", "5"]
    script = [sys.executable, "-c", PEER_SCRIPT, SAMPLES / "lake.png"]
    yield Race(
        "The whole command on `lake.png`", partial(run, command), "scikit-image script", partial(run, script), 0.7
    )

    (scratch / "images").mkdir()
    pictures = [enlarged(path.name, 512) for path in sorted(SAMPLES.glob("*.png"))]
    for number in range(300):
        picture = np.roll(pictures[number % len(pictures)], number, axis=1)
        cv2.imwrite(str(scratch / "images" / f"{number}.png"), picture)
    batch = [command[0], "batch", "images", "--method", "cbo", "--classes", "2"]
    loop = [sys.executable, "-c", BATCH_SCRIPT]
    yield Race("`batch` on 300 PNGs", partial(run, batch), "OpenCV loop", partial(run, loop), 2)


RACES = {group.__name__: group for group in (large_images, small_calls, presets, commands)}


def tiled(name: str, mode: str) -> np.ndarray:
    """8 by 12 copies. An enlarged picture would be smooth, and runs of equal values slow OpenCV's count."""
    picture = enlarged(name, 512, mode)
    return np.tile(picture, (8, 12, 1)[: picture.ndim])


def three_classes(image: np.ndarray) -> np.ndarray:
    return np.digitize(image, threshold_multiotsu(image, classes=3))


def ratio(share: float) -> str:
    return f"1/{1 / share:,.0f}" if share < 0.05 else f"{share:.2f}"


def one_round(seconds: float, only: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for race in chain.from_iterable(RACES[group](Path(scratch)) for group in only):
            race.ours(), race.peer()  # so that neither is timed while it imports
            print(json.dumps([race.work, race.peer_name, race.limit, *median_times([race.ours, race.peer], seconds)]))


def race_peers(rounds: int, seconds: float, only: list[str]) -> None:
    """Each round is a process of its own, since times vary more between processes than within one."""
    command = [sys.executable, "-m", "benchmarks.speed", "--round", "--seconds", str(seconds), "--only", *only]
    psutil.cpu_times_percent()  # the next call reports on the time since this one
    outputs = [subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines() for _ in range(rounds)]
    print_header("Work", "Time", "Peer", "Peer's time", "Ratio (range)", "Target")
    for lines in zip(*outputs, strict=True):
        (work, *_), (peer, *_), (limit, *_), ours, theirs = zip(*map(json.loads, lines), strict=True)
        shares = np.divide(ours, theirs)
        spread = f"{ratio(np.median(shares))} ({ratio(shares.min())} to {ratio(shares.max())})"
        verdict = f"{ratio(limit)}, {'met' if np.median(shares) <= limit else 'missed'}"
        print_row([work, duration(np.median(ours)), peer, duration(np.median(theirs)), spread, verdict])
    if stolen := getattr(psutil.cpu_times_percent(), "steal", 0):
        print(f"\nThe host took {stolen}% of this virtual machine's time, which slows work on two threads most.")


def growth_and_memory(seconds: float) -> None:
    print_header("Type", "10 MP", "100 MP", "Ratio (target 12)", "Memory beside the labels at 100 MP (target 64 MB)")
    grey = enlarged("camera.png", 10_000)
    makers = {
        "uint8": lambda: grey,
        "uint16": lambda: deepened(grey, np.uint16),
        "int32": lambda: deepened(grey, np.uint16).astype(np.int32) * 30_000 + grey[::-1],
        "float32": lambda: deepened(grey, np.float32),
        "RGB": lambda: enlarged("lake.png", 10_000, "RGB"),
    }
    for name, make in makers.items():
        image = make()
        calls = [partial(otsu_cbo.segment, part, method="exact") for part in (image[::10].copy(), image)]
        small, large = median_times(calls, seconds)
        tracemalloc.start()
        labels = otsu_cbo.segment(image).labels
        extra = tracemalloc.get_traced_memory()[1] - labels.nbytes
        tracemalloc.stop()
        print_row([name, duration(small), duration(large), f"{large / small:.1f}", f"{extra / 1e6:.0f} MB"])


def growth_of_presets(seconds: float) -> None:
    print_header("Preset", "Pixels", "Time", "Of a tenth", "Ratio (target 12)", "Bytes a pixel (target 12)")
    for preset, (make, options) in PRESETS.items():
        small = make(*{"document": (1750, 1240), "nuclei": (1024,), "phases": (119,)}[preset])
        large = make(*{"document": (5534, 3921), "nuclei": (3238,), "phases": (256,)}[preset])
        usual = make()
        segment = partial(otsu_cbo.segment, preset=preset, **options)
        tenth, whole = median_times([partial(segment, small), partial(segment, large)], 3 * seconds)
        tracemalloc.start()
        segment(usual)
        per_pixel = tracemalloc.get_traced_memory()[1] / usual.size
        tracemalloc.stop()
        times = [duration(whole), duration(tenth), f"{whole / tenth:.1f}"]
        print_row([f"`{preset}`", f"{large.size / 1e6:.0f} MP", *times, f"{per_pixel:.1f}"])


def most_levels() -> None:
    print_header("254 levels, 16 bits", "Time", "Gap (dB)")
    deep = deepened(enlarged("camera.png", 2000), np.uint16)
    for method, plain in (
        ("uniform", False),
        ("exact", False),
        ("cbo", False),
        ("pso", False),
        ("cbo", True),
        ("pso", True),
    ):
        started = time.perf_counter()
        gap = otsu_cbo.segment(deep, 254, method=method, plain=plain).gap_db
        print_row([f"`{method}`" + ", plain" * plain, duration(time.perf_counter() - started), f"{gap:.3f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.5, help="time to spend on each row in each round")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=[*RACES, "growth"], default=[*RACES, "growth"])
    parser.add_argument("--round", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.round:
        one_round(options.seconds, options.only)
        return
    describe_machine("pillow", "scikit-image", "opencv-python-headless", "ckmeans-1d-dp")
    if groups := [group for group in options.only if group in RACES]:
        race_peers(options.rounds, options.seconds, groups)
    if "growth" in options.only:
        print()
        growth_and_memory(options.seconds)
        print()
        growth_of_presets(options.seconds)
        print()
        most_levels()


if __name__ == "__main__":
    main()
