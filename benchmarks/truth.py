"""The presets beside other tools, against ground truth: python -m benchmarks.truth FOLDER

FOLDER holds documents, nuclei and sem, each with pairs NAME.png and NAME_truth.png whose class 0 is the darker.
Peers are tuned on the even images of a set, as the presets were, and every method is scored on both halves.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path

import doxapy
import numpy as np
from PIL import Image
from scipy import ndimage
from skimage import filters

import otsu_cbo

from .common import describe_machine, duration, median_times, print_header, print_row

Cut = Callable[[np.ndarray], np.ndarray]
# Each set's preset, and the classes whose Dice scores are averaged.
SETS = {"documents": ("document", (0,)), "nuclei": ("nuclei", (1,)), "sem": ("phases", (0, 1))}


def ours(image: np.ndarray, **options: object) -> np.ndarray:
    return otsu_cbo.segment(image, 1, **options).labels


def whole_image(threshold: Callable, image: np.ndarray) -> np.ndarray:
    return image > threshold(image)


def sauvola(image: np.ndarray, **settings: float) -> np.ndarray:
    return image > filters.threshold_sauvola(image, **settings)


def isauvola(image: np.ndarray, **settings: float) -> np.ndarray:
    grey = image if image.dtype == np.uint8 else (image / image.max() * 255).astype(np.uint8)
    binary, method = np.empty_like(grey), doxapy.Binarization(doxapy.Binarization.Algorithms.ISAUVOLA)
    method.initialize(np.ascontiguousarray(grey))
    method.to_binary(binary, settings)
    return binary > 0


def helped(cut: Cut, sigma: float, turned: bool, image: np.ndarray) -> np.ndarray:
    """After smoothing. The local methods look for dark objects, so they may have the image turned over."""
    image = ndimage.gaussian_filter(image, sigma) if sigma else image
    return ~cut(np.iinfo(image.dtype).max - image) if turned else cut(image)


def peers(turned: bool) -> Iterator[tuple[str, Cut, dict[str, Cut]]]:
    """Each peer at its defaults, and the settings to tune it among."""
    for name, threshold in (("Otsu", filters.threshold_otsu), ("Li", filters.threshold_li)):
        cut = partial(whole_image, threshold)
        yield name, cut, {f"sigma {sigma}": partial(helped, cut, sigma, False) for sigma in (0, 0.7, 1.5, 3)}
    for name, local, key in (("Sauvola", sauvola, "window_size"), ("ISauvola", isauvola, "window")):
        grid = product((0, 0.7), (15, 31, 75, 151), (0.02, 0.05, 0.1, 0.2, 0.3))
        yield (
            name,
            partial(helped, local, 0, turned),
            {
                f"sigma {sigma}, window {window}, k {k}": partial(
                    helped, partial(local, **{key: window, "k": k}), sigma, turned
                )
                for sigma, window, k in grid
            },
        )


def scores(cut: Cut, pairs: list[tuple[np.ndarray, np.ndarray]], classes: tuple[int, ...]) -> np.ndarray:
    def dice(labels: np.ndarray, truth: np.ndarray) -> float:
        masks = [(labels == number, truth == number) for number in classes]
        return np.mean([200 * (found & true).sum() / (found.sum() + true.sum()) for found, true in masks])

    return np.array([dice(cut(image), truth) for image, truth in pairs])


def load(folder: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    truths = sorted(folder.glob("*_truth.png"))
    return [
        tuple(np.array(Image.open(path)) for path in (truth.with_name(truth.name.replace("_truth", "")), truth))
        for truth in truths
    ]


def accuracy(folder: Path) -> None:
    for name, (preset, classes) in SETS.items():
        pairs = load(folder / name)
        print_header(f"{name}, {len(pairs)} images", "Mean", "Worst", "Even half", "Odd half")
        methods = {f"`--preset {preset}`": partial(ours, preset=preset)}
        for peer, default, grid in peers(turned=name == "nuclei"):
            best = max(grid, key=lambda settings, grid=grid: scores(grid[settings], pairs[::2], classes).mean())
            methods |= {peer: default, f"{peer}, tuned: {best}": grid[best]}
        for method, cut in methods.items():
            own = scores(cut, pairs, classes)
            print_row(
                [method, *(f"{value:.2f}" for value in (own.mean(), own.min(), own[::2].mean(), own[1::2].mean()))]
            )
        print()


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
    pages = [image for image, _ in load(folder / "documents")]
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
