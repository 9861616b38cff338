"""The manual's recipes beside other tools, against ground truth: python -m benchmarks.truth FOLDER

FOLDER is laid out as benchmarks/sets.py says. Peers are tuned on the even images of each set.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import cv2
import doxapy
import numpy as np
from scipy import ndimage
from skimage import filters

import otsu_cbo

from .common import describe_machine, duration, median_times, print_header, print_row
from .sets import SETS, Example, dice, score

Cut = Callable[[np.ndarray], np.ndarray]
"""From a grey image to its bright pixels."""

PAGES = ("documents", "letters")
TWO_CLASSES = (*PAGES, "nuclei", "fibroblasts", "sem", "tissue", "brightfield", "clouds")
DARK_OBJECTS = (*PAGES, "tissue", "brightfield")
WHOLE_IMAGE = {
    "Otsu": filters.threshold_otsu,
    "Li": filters.threshold_li,
    "Triangle": filters.threshold_triangle,
    "Yen": filters.threshold_yen,
}
POOR, GOOD = 60, 85


def ours(image: np.ndarray, **options: object) -> np.ndarray:
    return otsu_cbo.segment(image, 1, **options).labels


def whole_image(threshold: Callable, image: np.ndarray) -> np.ndarray:
    return image > threshold(image)


def sauvola(image: np.ndarray, window: int, k: float) -> np.ndarray:
    return image > filters.threshold_sauvola(image, window, k)


def isauvola(image: np.ndarray, **settings: float) -> np.ndarray:
    binary, method = np.empty_like(image), doxapy.Binarization(doxapy.Binarization.Algorithms.ISAUVOLA)
    method.initialize(np.ascontiguousarray(image))
    method.to_binary(binary, settings)
    return binary > 0


def over_closing(image: np.ndarray, window: int) -> np.ndarray:
    flat = image / np.maximum(cv2.morphologyEx(image, cv2.MORPH_CLOSE, np.ones((window, window))), 1)
    return flat > filters.threshold_otsu(flat)


def top_hat(image: np.ndarray, window: int, power: float) -> np.ndarray:
    flat = cv2.morphologyEx(image, cv2.MORPH_TOPHAT, np.ones((window, window))) ** power
    return flat > filters.threshold_otsu(flat)


def smoothed(cut: Cut, sigma: float, image: np.ndarray) -> np.ndarray:
    return cut(cv2.GaussianBlur(image, (0, 0), sigma) if sigma else image)


def tried(cut: Callable, sigmas: tuple[float, ...], **grid: tuple[float, ...]) -> list[Cut]:
    settings = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    return [partial(smoothed, partial(cut, **own), sigma) for sigma in sigmas for own in settings]


def peers(name: str) -> Iterator[tuple[str, list[Cut]]]:
    """Each with the settings to tune it among."""
    yield "Plain Otsu", [partial(whole_image, filters.threshold_otsu)]
    for title, threshold in WHOLE_IMAGE.items():
        yield title, tried(partial(whole_image, threshold), (0, 0.7, 1.5, 3))
    if name in DARK_OBJECTS:
        yield "Two lines", tried(over_closing, (0, 0.7, 1.5), window=(11, 17, 25, 41, 75))
    else:
        yield "Two lines", tried(top_hat, (0, 0.7, 1.5), window=(41, 75, 151), power=(0.5, 0.75, 1.0))
    if name in PAGES:
        for title, local in (("Sauvola", sauvola), ("ISauvola", isauvola)):
            yield title, tried(local, (0, 0.7), window=(31, 75, 151), k=(0.05, 0.1, 0.2, 0.3))


def peer_scores(cut: Cut, examples: list[Example], dark: bool) -> np.ndarray:
    return np.array([dice(cut(one.grey) != dark, one.truth) for one in examples])


def summary(scores: np.ndarray) -> str:
    return f"{scores.mean():.1f} ({scores.min():.0f})"


def accuracy(folder: Path) -> None:
    columns = ["Plain Otsu", *WHOLE_IMAGE, "Two lines", "Sauvola", "ISauvola"]
    print_header("Set", "Recipe", "Its odd half", *columns)
    results = []
    for name, image_set in SETS.items():
        examples = image_set.load(folder)
        found = [otsu_cbo.segment(one.image, **image_set.recipe) for one in examples]
        own = np.array([score(result, one.truth) for result, one in zip(found, examples, strict=True)])
        results += [(value, bool(result.warnings)) for value, result in zip(own, found, strict=True)]
        cells = dict.fromkeys(columns, "")
        if name in TWO_CLASSES:
            scored = partial(peer_scores, dark=name in DARK_OBJECTS)
            for peer, cuts in peers(name):
                best = max(cuts, key=lambda cut, even=examples[::2], scored=scored: scored(cut, even).mean())
                cells[peer] = summary(scored(best, examples))
        else:
            plain = {key: value for key, value in image_set.recipe.items() if key != "preset"}
            scores = [score(otsu_cbo.segment(one.grey, **plain), one.truth) for one in examples]
            cells["Plain Otsu"] = summary(np.array(scores))
        print_row([f"{name}, {len(examples)}", summary(own), f"{own[1::2].mean():.1f}", *cells.values()])
    poor = [warned for value, warned in results if value < POOR]
    good = [warned for value, warned in results if value > GOOD]
    print(f"\nUnder {POOR}: {poor.count(False)} of {len(poor)} have no warning.")
    print(f"Over {GOOD}: {good.count(True)} of {len(good)} have one.")


def volumes(_: Path) -> None:
    """Three equal phases with means 1000, 1700 and 2400, noise 250, and a wave of gain from 0.75 to 1.25."""
    print_header("Grain, in voxels", "`--preset phases --classes 3` (range of 5)", "Without steps")
    for grain in (2, 4, 8):
        shares = []
        for rng in map(np.random.default_rng, range(5)):
            field = ndimage.gaussian_filter(rng.normal(size=(64, 96, 96)), grain)
            gain = 1 + 0.25 * np.sin(np.tensordot(rng.uniform(0.02, 0.04, 3), np.indices(field.shape), 1))
            truth = np.digitize(field, np.quantile(field, [1 / 3, 2 / 3]))
            volume = rng.normal((1000 + 700 * truth) * gain, 250)
            shares.append(
                [(otsu_cbo.segment(volume, 2, preset=preset).labels == truth).mean() for preset in ("phases", None)]
            )
        print_row(
            [grain, *(f"{np.median(own):.1%} ({own.min():.1%} to {own.max():.1%})" for own in np.transpose(shares))]
        )


def speed(folder: Path) -> None:
    pages = [one.image for one in SETS["documents"].load(folder)]
    calls = [lambda cut=cut: [cut(page) for page in pages] for cut in (partial(ours, preset="document"), isauvola)]
    times, megapixels = np.array([median_times(calls, 0) for _ in range(5)]), sum(page.size for page in pages) / 1e6
    shares = times[:, 0] / times[:, 1]
    print_header("`--preset document`, a megapixel", "ISauvola", "Ratio (range of 5)")
    print_row(
        [
            *map(duration, np.median(times, axis=0) / megapixels),
            f"{np.median(shares):.2f} ({shares.min():.2f} to {shares.max():.2f})",
        ]
    )
    print()
    print_header("Window", "2 MP", "20 MP", "Ratio")
    page = np.pad(pages[0], [(0, 4500)] * 2, "symmetric")
    for window in (None, 15, 101, 501):
        calls = [
            partial(ours, page[:side, :side].copy(), preset="document", flatten_size=window) for side in (1414, 4472)
        ]
        small, large = median_times(calls, 4)
        print_row([window or "estimated", duration(small), duration(large), f"{large / small:.1f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=("accuracy", "volumes", "speed"))
    options = parser.parse_args()
    warnings.simplefilter("ignore", otsu_cbo.ThresholdWarning)
    describe_machine("scikit-image", "doxapy")
    for part in (accuracy, volumes, speed):
        if options.only in (None, part.__name__):
            part(options.folder)
            print()


if __name__ == "__main__":
    main()
