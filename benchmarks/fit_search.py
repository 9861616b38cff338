"""The swarm that `fit` uses, beside its rivals: python -m benchmarks.fit_search FOLDER

FOLDER is laid out as benchmarks/sets.py says. Tuning needs thousands of searches, so it runs on a regression model of
the merit, made from other examples than those that the searches are then compared on.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import otsu_cbo
from otsu_cbo._fitting.examples import Lesson, read_lesson, reduced
from otsu_cbo._fitting.search import SWARM, Search
from otsu_cbo._fitting.trials import Bench
from otsu_cbo._pipeline.opening import ReadOptions
from otsu_cbo.optimize import CBO, PSO, minimize

from .common import print_header, print_row
from .fitting import HARD_SETS, evenly_spread, median_and_range
from .sets import SETS

EVALUATIONS = 192
SEARCHED_PIXELS = 1 << 15
MODELLED_SETS = ("fibroblasts", "tissue", "brightfield", "oxide", "clouds", "sandstone")
MODELLED_TRIALS, TUNING_SEEDS = 500, 12
PARTICLE_SWARM = PSO(particles=16, inertia=0.5, personal_pull=1.5, social_pull=1.5, noise_floor=0.03, stall_steps=None)
SEARCHES = {
    "CBO-ME": SWARM,
    "With random selection": replace(SWARM, selection=0.3, min_particles=SWARM.particles // 2),
    "With the paper's drift, noise and alpha": CBO(particles=SWARM.particles, stall_steps=None),
    "PSO": PARTICLE_SWARM,
    "Random search": None,
}


class RememberingBench(Bench):
    """The searches share their trials, which saves time and changes no result."""

    def __init__(self) -> None:
        super().__init__(None)
        self.known = {}

    def trial(self, candidate, lesson):
        if candidate not in self.known:
            self.known[candidate] = super().trial(candidate, lesson)
        return self.known[candidate]


def lesson_of(folder: Path, name: str, offset: int) -> Lesson:
    """The usual three examples, or those that come ``offset`` places before them."""
    images = SETS[name].load(folder)
    examples = [images[number - offset] for number in evenly_spread(len(images))]
    lesson = read_lesson([one.image for one in examples], [one.truth for one in examples], ReadOptions(), None)
    return lesson.of([reduced(one, SEARCHED_PIXELS) for one in lesson.examples])


def searched(folder: Path, seeds: int, name: str) -> np.ndarray:
    """The best merit and the number of different candidates, for each search and seed."""
    lesson, bench, found = lesson_of(folder, name, 0), RememberingBench(), []
    with ThreadPoolExecutor(1) as threads:
        for swarm, seed in product(SEARCHES.values(), range(seeds)):
            search = Search(lesson, bench, threads)
            if swarm:
                search.run(EVALUATIONS, seed, None, swarm)
            else:
                space = search.space(None)
                points = np.random.default_rng(seed).random((EVALUATIONS, len(space.bounds)))
                search.tried(map(space.candidate, points))
            found.append((search.best.merit, len(search.trials)))
    return np.reshape(found, (len(SEARCHES), seeds, 2))


def print_searches(folder: Path, seeds: int, jobs: int | None) -> None:
    with ProcessPoolExecutor(jobs) as processes:
        found = np.array(list(processes.map(partial(searched, folder, seeds), HARD_SETS)))
    print_header("Search", "Merit on the examples", "Sets where it beats random search", "Different candidates")
    by_set = np.median(found[..., 0], axis=2)
    for number, name in enumerate(SEARCHES):
        merits, candidates = found[:, number].mean(axis=0).T
        wins = np.count_nonzero(by_set[:, number] > by_set[:, -1])
        print_row([name, median_and_range(merits, 2), wins, median_and_range(candidates, 0)])


def settings_to_tune() -> list[CBO | PSO]:
    """As many of each kind."""
    shared = [
        {"particles": particles, "noise_floor": floor, "stall_steps": None}
        for particles, floor in product((4, 8, 16, 32), (0.03, 0.1, 0.2))
    ]
    consensus = [
        CBO(drift=drift, noise=noise, alpha=alpha, alpha_schedule="fixed", **common)
        for common, drift, noise, alpha in product(shared, (0.01, 0.5, 1), (0.4, 0.8, 1.2), (2, 30))
    ]
    particle = [
        PSO(inertia=inertia, personal_pull=own, social_pull=best, **common)
        for common, inertia, own, best in product(shared, (0.2, 0.5, 0.73), (0.5, 1.5), (1, 1.5, 2))
    ]
    return [*consensus, *particle]


def modelled_merit(folder: Path, name: str) -> np.ndarray:
    """Of every candidate, with an axis for each setting."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    with ThreadPoolExecutor(1) as threads:
        search = Search(lesson_of(folder, name, 1), RememberingBench(), threads)
        space = search.space(None)
        points = np.random.default_rng(0).random((MODELLED_TRIALS, len(space.bounds)))
        merits = [max(trial.merit, 0) for trial in search.tried(map(space.candidate, points))]
    shape = [len(values) for values in space.axes.values() if len(values) > 1]
    model = HistGradientBoostingRegressor(min_samples_leaf=5, max_iter=40, learning_rate=0.2)
    model.fit((points * shape).astype(int), merits)
    return model.predict(np.indices(shape, np.uint8).reshape(len(shape), -1).T).reshape(shape)


def shortfalls(folder: Path, name: str) -> list[float]:
    """From the model's best merit: of each of the settings, and last of random search."""
    merits = modelled_merit(folder, name)
    shape, best = np.array(merits.shape), merits.max()

    def shortfall(points: np.ndarray) -> np.ndarray:
        return best - merits[*np.minimum(points * shape, shape - 1).astype(int).T]

    def mean_of(swarm: CBO | PSO) -> float:
        settings = replace(swarm, max_evaluations=EVALUATIONS, max_steps=EVALUATIONS)
        runs = (minimize(shortfall, [(0, 1)] * len(shape), method=settings, seed=seed) for seed in range(TUNING_SEEDS))
        return np.mean([run.value for run in runs])

    draws = np.random.default_rng(0).random((10 * TUNING_SEEDS, EVALUATIONS, len(shape)))
    return [*map(mean_of, settings_to_tune()), np.mean([shortfall(points).min() for points in draws])]


def print_tuning(folder: Path, jobs: int | None) -> None:
    with ProcessPoolExecutor(jobs) as processes:
        *means, of_random = np.mean(list(processes.map(partial(shortfalls, folder), MODELLED_SETS)), axis=0)
    ranked = sorted(zip(means, settings_to_tune(), strict=True), key=lambda pair: pair[0])
    print_header("Settings", "Points short of the model's best")
    for kind in (CBO, PSO):
        for mean, swarm in [pair for pair in ranked if isinstance(pair[1], kind)][:6]:
            changed = {name: value for name, value in vars(swarm).items() if value != getattr(kind(), name)}
            print_row([f"{kind.__name__} {changed}", f"{mean:.2f}"])
    print_row(["Random search", f"{of_random:.2f}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tune", action="store_true", help="rank the swarms' settings instead")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore", otsu_cbo.ThresholdWarning)
    if options.tune:
        print_tuning(options.folder, options.jobs)
    else:
        print_searches(options.folder, options.seeds, options.jobs)


if __name__ == "__main__":
    main()
