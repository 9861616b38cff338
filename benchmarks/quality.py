"""How often the swarms reach the true optimum: python -m benchmarks.quality"""

import argparse
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import skimage.data
from PIL import Image

from otsu_cbo import Histogram, Thresholding, Tsallis, find_thresholds, swarm_settings

from .common import SAMPLES, deepened, describe_machine, duration, print_header, print_row

# Photographs and micrographs that come inside scikit-image's package.
BUNDLED = (
    "astronaut", "brick", "camera", "cell", "chelsea", "clock", "coffee", "coins", "grass", "gravel",
    "hubble_deep_field", "immunohistochemistry", "moon", "page", "retina", "rocket", "text",
)  # fmt: skip

SEARCHES: dict[str, dict[str, Any]] = {
    "`cbo`": {"method": "cbo"},
    "`pso`": {"method": "pso"},
    "`cbo`, no polish": {"method": swarm_settings("cbo"), "plain": True},
    "`pso`, no polish": {"method": swarm_settings("pso"), "plain": True},
    "polish from the starting points": {"method": swarm_settings("cbo", max_steps=0)},
    "`cbo --plain`": {"method": "cbo", "plain": True},
    "`pso --plain`": {"method": "pso", "plain": True},
}


def photographs(folder: Path | None) -> list[np.ndarray]:
    if folder is not None:
        return [np.asarray(Image.open(path).convert("L")) for path in sorted(folder.iterdir())]
    images = [Image.fromarray(getattr(skimage.data, name)()) for name in BUNDLED] + [Image.open(SAMPLES / "lake.png")]
    return [np.asarray(image.convert("L")) for image in images]


def runs(histograms: Sequence[Histogram], levels: int, seeds: int, **options: Any) -> list[Thresholding]:
    return [find_thresholds(one, levels, seed=seed, **options) for one in histograms for seed in range(seeds)]


def hits_and_gap(results: Sequence[Thresholding]) -> str:
    return f"{np.mean([run.optimal for run in results]):.1%} ({np.mean([run.gap_db for run in results]):.4f})"


def otsu(images: Sequence[np.ndarray], seeds: int) -> None:
    counts = (2, 3, 4, 5, 10, 20)
    histograms = [Histogram.of(image) for image in images]
    print("Share of runs at the optimum (mean gap in dB)\n")
    print_header("Search", *(f"{levels} levels" for levels in counts), "Time at 5", "Evaluations at 5")
    for name, options in SEARCHES.items():
        results = {levels: runs(histograms, levels, seeds, **options) for levels in counts}
        seconds, evaluations = np.mean([(run.seconds, run.evaluations) for run in results[5]], axis=0)
        print_row([name, *map(hits_and_gap, results.values()), duration(seconds), f"{evaluations:,.0f}"])
    print()
    print_header("Deep versions, `cbo`, 5 levels", "At the optimum (mean gap)", "Worst gap")
    for dtype in (np.uint16, np.float32):
        results_deep = runs([Histogram.of(deepened(image, dtype)) for image in images], 5, seeds)
        print_row([dtype.__name__, hits_and_gap(results_deep), f"{max(run.gap_db for run in results_deep):.5f}"])


def enumerated(histogram: Histogram, criterion: str | Tsallis) -> float:
    """The best value over all triples of thresholds, from the criterion's definition."""
    p, g = histogram.counts / histogram.counts.sum(), histogram.values.astype(float)
    cuts = np.fromiter(itertools.chain.from_iterable(itertools.combinations(range(1, len(p)), 3)), np.int16).reshape(
        -1, 3
    )
    edges = np.pad(cuts, ((0, 0), (1, 1)), constant_values=((0, 0), (0, len(p)))).T

    def by_class(terms: np.ndarray) -> np.ndarray:
        sums = np.triu(np.tile(terms, (len(p), 1))).cumsum(axis=1)
        return sums[edges[:-1], edges[1:] - 1]

    weights = by_class(p)
    if isinstance(criterion, Tsallis):
        entropies = (1 - by_class(p**criterion.q) / weights**criterion.q) / (criterion.q - 1)
        return (entropies.sum(axis=0) + (1 - criterion.q) * entropies.prod(axis=0)).max()
    if criterion == "kapur":
        return (np.log(weights) - by_class(p * np.log(p)) / weights).sum(axis=0).max()
    if criterion == "cross-entropy":
        moments = by_class(p * (g + 1))
        return p @ ((g + 1) * np.log(g + 1)) - (moments * np.log(moments / weights)).sum(axis=0).max()
    gains = (by_class(p * g) ** 2 / weights).sum(axis=0)
    if criterion == "otsu":
        return gains.max() - (p @ g) ** 2
    return (gains * (1 - np.where(np.diff(g) == 1, p[:-1], 0)[cuts - 1].sum(axis=1))).max()


def criteria(images: Sequence[np.ndarray], seeds: int) -> None:
    histograms = [Histogram.of(image) for image in images]
    print_header("Criterion, 3 thresholds", "`cbo` matches enumeration", "On its worst image", "`pso`", "Time of `cbo`")
    for criterion in ("otsu", "kapur", "cross-entropy", Tsallis(), Tsallis(4), "valley"):
        best = np.array([enumerated(histogram, criterion) for histogram in histograms])[:, None]
        results = {method: runs(histograms, 3, seeds, method=method, criterion=criterion) for method in ("cbo", "pso")}
        values = {
            method: np.reshape([run.criterion_value for run in own], (-1, seeds)) for method, own in results.items()
        }
        cbo, pso = (np.isclose(found, best, rtol=1e-10, atol=0).mean(axis=1) for found in values.values())
        seconds = np.mean([run.seconds for run in results["cbo"]])
        print_row([criterion, f"{cbo.mean():.1%}", f"{cbo.min():.0%}", f"{pso.mean():.1%}", duration(seconds)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--folder", type=Path, help="a folder of 8-bit images to use in place of the built-in ones")
    parser.add_argument("--only", choices=("otsu", "criteria"))
    options = parser.parse_args()
    describe_machine()
    images = photographs(options.folder)
    print(f"{len(images)} images, {options.seeds} seeds each")
    for part in (otsu, criteria):
        if options.only in (None, part.__name__):
            print()
            part(images, options.seeds)


if __name__ == "__main__":
    main()
