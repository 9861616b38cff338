"""How often the swarms reach the true optimum, on pictures that they were not tuned on: python -m benchmarks.quality"""

import argparse
import itertools
from collections.abc import Sequence
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from otsu_cbo import Histogram, Thresholding, Tsallis, find_thresholds, swarm_settings
from otsu_cbo._thresholds.swarm import default_budget

from .common import deepened, describe_machine, duration, print_header, print_row
from .photographs import held_out
from .whole_criteria import whole_criteria

# Each search, and whether it is so slow that it gets a fifth of the seeds.
SEARCHES: dict[str, tuple[dict[str, Any], bool]] = {
    "`cbo`": ({}, False),
    "`cbo --no-polish`": ({"polish": False}, False),
    "`pso`": ({"method": "pso"}, True),
    "`pso --no-polish`": ({"method": "pso", "polish": False}, True),
    "The polish alone": ({"method": swarm_settings("cbo", max_steps=0)}, False),
    "`cbo --plain`": ({"plain": True}, True),
    "`pso --plain`": ({"method": "pso", "plain": True}, True),
}
_PUBLISHED = {"drift": 0.01, "noise": 0.8, "alpha": 10}
_NEVER = 10**9
_WITHOUT_LEAPS = {"jumps": 0, "restart_near": 0}
_BARE = _WITHOUT_LEAPS | {"noise_floor": 0, "correlation": 0, "stall_steps": _NEVER}
# With so sharp a consensus, all weight lies on the best particle.
_WITHOUT_CONSENSUS = {"alpha": 1e30, "selection": 0}
CHANGES: dict[str, dict[str, Any]] = {
    "Published drift, noise and alpha": _BARE | _PUBLISHED,
    "Tuned, with restarts, a floor and correlated noise": _WITHOUT_LEAPS,
    "+ jumps": {"restart_near": 0},
    "+ restarts near the best: the default": {},
    "The default without jumps": {"jumps": 0},
    "The default without restarts": {"stall_steps": _NEVER},
    "The default without the floor": {"noise_floor": 0},
    "The default without correlation": {"correlation": 0},
    "The default without random selection": {"selection": 0},
    "Nor the Gibbs mean: the best particle in its place": _WITHOUT_CONSENSUS,
    "Nor memory": _WITHOUT_CONSENSUS | {"memory": False},
}


def runs(histograms: Sequence[Histogram], levels: int, seeds: int, **options: Any) -> list[Thresholding]:
    return [find_thresholds(one, levels, seed=seed, **options) for one in histograms for seed in range(seeds)]


def hits_and_gap(results: Sequence[Thresholding]) -> str:
    return f"{np.mean([run.optimal for run in results]):.1%} ({np.mean([run.gap_db for run in results]):.4f})"


def otsu(images: Sequence[np.ndarray], seeds: int) -> None:
    counts = (2, 3, 4, 5, 10, 20)
    histograms = [Histogram.of(image) for image in images]
    print("Share of runs at the optimum (mean gap in dB)\n")
    print_header("Search", *(f"{levels} levels" for levels in counts), "Time at 5", "Time at 20")
    print_row(["Budget of the defaults", *(f"{default_budget(levels):,}" for levels in counts), "", ""])
    for name, (options, slow) in SEARCHES.items():
        results = {levels: runs(histograms, levels, -(-seeds // 5) if slow else seeds, **options) for levels in counts}
        times = (duration(median(run.seconds for run in results[levels])) for levels in (5, 20))
        print_row([name, *map(hits_and_gap, results.values()), *times])


def deep(images: Sequence[np.ndarray], seeds: int) -> None:
    print_header("Deep versions, 5 levels", "Type", "At the optimum (mean gap)", "Within 0.001 dB", "Worst gap")
    for dtype in (np.uint16, np.float32):
        histograms = [Histogram.of(deepened(image, dtype)) for image in images]
        for name in ("`cbo`", "`cbo --no-polish`"):
            results = runs(histograms, 5, seeds, **SEARCHES[name][0])
            gaps = np.array([run.gap_db for run in results])
            print_row(
                [name, dtype.__name__, hits_and_gap(results), f"{(gaps <= 0.001).mean():.1%}", f"{gaps.max():.5f}"]
            )


def changes(images: Sequence[np.ndarray], seeds: int) -> None:
    """What each setting contributes, without the polish."""
    histograms, seeds = [Histogram.of(image) for image in images], -(-seeds // 5)
    print_header("Without the polish", "5 levels", "10 levels", "20 levels")
    methods = {name: swarm_settings("cbo", **changed) for name, changed in CHANGES.items()}
    methods["PSO with the same help"] = swarm_settings("pso")
    methods["PSO without jumps or near restarts"] = swarm_settings("pso", **_WITHOUT_LEAPS)
    for name, settings in methods.items():
        results = (runs(histograms, levels, seeds, method=settings, polish=False) for levels in (5, 10, 20))
        print_row([name, *map(hits_and_gap, results)])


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
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--folder", type=Path, help="a folder of further 8-bit images")
    parser.add_argument("--only", choices=("otsu", "deep", "changes", "criteria", "whole_criteria"))
    options = parser.parse_args()
    describe_machine()
    images = held_out(options.folder)
    print(f"{len(images)} images, {options.seeds} seeds each")
    for part in (otsu, deep, changes, criteria, whole_criteria):
        if options.only in (None, part.__name__):
            print()
            part(images, options.seeds)


if __name__ == "__main__":
    main()
