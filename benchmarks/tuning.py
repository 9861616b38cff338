"""Tune a swarm's settings for thresholding: python -m benchmarks.tuning cbo

The swarms and differential evolution get the same search, the cross-entropy method, at equal effort.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np

from otsu_cbo import Histogram, Thresholding, compare, find_thresholds, swarm_settings

from .optimisers import evolution
from .photographs import TUNING, bundled

# Each setting is searched on a logarithmic scale. A swarm stalls after patience * levels ** growth steps.
SHARED = {"noise_floor": (0.0005, 0.006), "independence": (0.03, 0.7), "patience": (0.3, 6), "growth": (0.6, 1.6)}
SHARED |= {"jumps": (0.1, 0.9), "restart_near": (0.1, 1)}
RANGES = {
    "cbo": SHARED | {"drift": (0.5, 1.8), "noise": (0.3, 1.2), "alpha": (20, 50_000), "selection": (0.003, 0.3)},
    "pso": SHARED | {"inertia": (0.05, 0.8), "personal_pull": (0.1, 2), "social_pull": (0.6, 2.5)},
    "evolution": {"population": (16, 128), "kept": (0.01, 0.7), "mutation": (0.1, 0.9), "dither": (0.05, 1)},
}
# Levels, evaluations and runs. Under the default budgets too many runs would succeed to tell candidates apart.
TRIALS = ((5, 3_000, 16), (10, 20_000, 16), (20, 150_000, 3))
GAP_FLOOR, MISS = 1e-4, 3e-4  # in dB; the second makes even the narrowest miss count


def changes(candidate: dict[str, float], levels: int) -> dict[str, Any]:
    own = dict(candidate)
    stall_steps = max(round(own.pop("patience") * levels ** own.pop("growth")), 2)
    return {"correlation": 1 - own.pop("independence"), "stall_steps": stall_steps} | own


def attempt(
    method: str, candidate: dict[str, float], histogram: Histogram, levels: int, budget: int, seed: int
) -> Thresholding:
    if method == "evolution":
        search = partial(evolution, settings=candidate)
    else:
        search = swarm_settings(method, **changes(candidate, levels))
    return compare(histogram, levels, methods=[search], budget=budget, polish=False, seed=seed).scores[0].best


def badness(method: str, candidate: dict[str, float], histograms: list[Histogram], seed: int) -> float:
    """The mean logarithm of the gap without the polish."""
    means = []
    for levels, budget, runs in TRIALS:
        found = (
            attempt(method, candidate, histograms[own % len(histograms)], levels, budget, own)
            for own in range(seed, seed + runs)
        )
        means.append(np.mean([np.log10(GAP_FLOOR + run.gap_db + MISS * (not run.optimal)) for run in found]))
    return float(np.mean(means))


def sweep_patience(method: str, histograms: list[Histogram]) -> None:
    """One law fits all level counts badly, so with the other settings in place each count gets a sweep of its own."""
    for levels, budget, seeds in ((3, 1_500, 12), (5, 4_000, 12), (10, 30_000, 6), (20, 150_000, 2)):
        cells = []
        for steps in (levels * factor for factor in (1, 2, 4, 8, 16)):
            settings = swarm_settings(method, max_evaluations=budget, stall_steps=steps)
            found = [
                find_thresholds(one, levels, method=settings, polish=False, seed=seed)
                for one in histograms
                for seed in range(seeds)
            ]
            hits, gap = np.mean([(run.optimal, run.gap_db) for run in found], axis=0)
            cells.append(f"{steps} steps {hits:.1%} ({gap:.4f} dB)")
        print(f"{levels} levels: {', '.join(cells)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", choices=RANGES)
    parser.add_argument("--generations", type=int, default=12)
    parser.add_argument("--candidates", type=int, default=20)
    parser.add_argument("--patience", action="store_true", help="sweep only the steps after which a swarm is replaced")
    options = parser.parse_args()
    images = bundled(TUNING)
    histograms = [Histogram.of(part) for image in images for part in (image, image[: len(image) // 2])]
    if options.patience:
        sweep_patience(options.method, histograms)
        return
    names, (low, high) = list(RANGES[options.method]), np.log(list(RANGES[options.method].values())).T
    rng, mean, spread = np.random.default_rng(0), (low + high) / 2, (high - low) / 3
    for generation in range(options.generations):
        points = rng.normal(mean, spread, (options.candidates, len(names))).clip(low, high)
        candidates = [dict(zip(names, np.exp(point).tolist(), strict=True)) for point in points]
        scores = np.array([badness(options.method, one, histograms, 19 * generation) for one in candidates])
        elite = points[scores.argsort()[: options.candidates // 4]]
        mean, spread = 0.3 * mean + 0.7 * elite.mean(axis=0), 0.7 * spread + 0.3 * elite.std(axis=0)
        settings = ", ".join(f"{name} {value:.3g}" for name, value in zip(names, np.exp(mean), strict=True))
        print(f"median {np.median(scores):.3f}, best {scores.min():.3f}: {settings}", flush=True)


if __name__ == "__main__":
    main()
