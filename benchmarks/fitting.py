"""Fit presets to a few images of each set, and score them on the others: python -m benchmarks.fitting FOLDER

FOLDER is laid out as benchmarks/sets.py says. Each fit has one thread, and as many run at once as there are cores.
"""

import argparse
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import otsu_cbo

from .common import print_header, print_row
from .sets import SETS, Example, score

HARD_SETS = ("letters", "fibroblasts", "tissue", "brightfield", "oxide", "clouds", "sandstone")
OTHER_SETS = ("documents", "nuclei", "sem")
UNLABELLED = 255
STROKED_SHARE = 0.02


def evenly_spread(count: int) -> list[int]:
    return [count // 6, count // 2, 5 * count // 6]


def strokes(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Short lines that start in each class in turn and stay within it. A mask becomes 0 and 2, to remain a mask."""
    classes = truth * np.uint8(2) if truth.dtype == bool else truth
    places = [np.argwhere(classes == number) for number in np.unique(classes)]
    painted = np.full(truth.shape, UNLABELLED, np.uint8)
    for _ in range(10_000):
        for own in places:
            row, column = own[rng.integers(len(own))]
            down, across = rng.normal(0, 15, 2)
            line = Image.new("1", truth.shape[::-1])
            ImageDraw.Draw(line).line([column, row, column + across, row + down], 1, width=3)
            painted[np.array(line) & (classes == classes[row, column])] = classes[row, column]
        if (painted != UNLABELLED).mean() >= STROKED_SHARE:
            break
    return painted


def mean_score(examples: list[Example], options: dict) -> float:
    found = (otsu_cbo.segment(one.image, method="exact", workers=1, **options) for one in examples)
    return float(np.mean([score(result, one.truth) for result, one in zip(found, examples, strict=True)]))


def fitted_score(folder: Path, kind: str, name: str, draw: int = 0) -> tuple[float, float]:
    """Of the fit and of the manual's recipe, on the images that were no examples."""
    warnings.simplefilter("ignore", otsu_cbo.ThresholdWarning)
    images, rng = SETS[name].load(folder), np.random.default_rng(draw)
    numbers = {"draws": rng.choice(len(images), 3, replace=False), "one": [len(images) // 2]}
    chosen = numbers.get(kind, evenly_spread(len(images)))
    examples = [images[number] for number in chosen]
    truths = [strokes(one.truth, rng) if kind == "strokes" else one.truth for one in examples]
    unlabelled = UNLABELLED if kind == "strokes" else None
    preset = otsu_cbo.fit([one.image for one in examples], truths, unlabelled=unlabelled, estimate=False, workers=1)
    others = [one for number, one in enumerate(images) if number not in chosen]
    return mean_score(others, {"preset": preset}), mean_score(others, SETS[name].recipe)


def print_fits(folder: Path, kind: str, draws: int) -> None:
    names = [*HARD_SETS, *(OTHER_SETS if kind in ("three", "draws") else ())]
    jobs = [(name, draw) for name in names for draw in range(draws if kind == "draws" else 1)]
    with ProcessPoolExecutor() as processes:
        found = list(processes.map(partial(fitted_score, folder, kind), *zip(*jobs, strict=True)))
    scores = np.reshape(found, (len(names), -1, 2))
    print_header(kind, "Fitted", "The recipe")
    for name, own in zip([*names, "Mean of the first seven"], [*scores, scores[: len(HARD_SETS)].mean(0)], strict=True):
        print_row([name, *map(median_and_range, own.T)])
    print()


def median_and_range(values: np.ndarray, digits: int = 1) -> str:
    spread = f" ({min(values):.{digits}f} to {max(values):.{digits}f})" if len(values) > 1 else ""
    return f"{np.median(values):.{digits}f}{spread}"


def print_times(folder: Path) -> None:
    """With the defaults, on three images that are mirrored out or cropped to half a megapixel."""
    print_header("Set", "Seconds")
    for name in ("fibroblasts", "tissue", "sandstone"):
        images = SETS[name].load(folder)
        examples = [images[number] for number in evenly_spread(len(images))]
        start = time.perf_counter()
        otsu_cbo.fit([squared(one.image) for one in examples], [squared(one.truth) for one in examples])
        print_row([name, f"{time.perf_counter() - start:.0f}"])


def squared(array: np.ndarray, side: int = 707) -> np.ndarray:
    return np.pad(array, [(0, side), (0, side), (0, 0)][: array.ndim], "symmetric")[:side, :side]


def main() -> None:
    parts = ("three", "draws", "one", "strokes", "time")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--repeats", type=int, default=3, help="draws of the examples")
    options = parser.parse_args()
    warnings.simplefilter("ignore", otsu_cbo.ThresholdWarning)
    for part in options.only:
        if part == "time":
            print_times(options.folder)
        else:
            print_fits(options.folder, part, options.repeats)


if __name__ == "__main__":
    main()
