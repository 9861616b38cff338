"""Criteria without an exact solver: the swarms beside the polish, at equal evaluations."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from otsu_cbo import Histogram, swarm_settings
from otsu_cbo._thresholds.criteria import objective_for
from otsu_cbo._thresholds.objective import Objective
from otsu_cbo._thresholds.polish import polish
from otsu_cbo._thresholds.swarm import Cube, default_budget, swarm_search
from otsu_cbo.optimize import CBO, PSO

from .common import print_header, print_row


def swarm(settings: CBO | PSO, polished: bool, objective: Objective, levels: int, seed: int) -> np.ndarray:
    return swarm_search(objective, levels, settings, polished, seed, trace=False).cuts


def polish_alone(objective: Objective, levels: int, seed: int) -> np.ndarray:
    """From random starts until the budget is spent. The last start may overdraw it."""
    cube, rng, left, found = Cube(objective, levels), np.random.default_rng(seed), default_budget(levels), []
    while left > 0:
        (cuts,), work = polish(objective, cube.cuts_at(np.sort(rng.random((1, levels)))))
        left -= work
        found.append(cuts)
    return found[objective.loss(np.array(found)).argmin()]


RIVALS: dict[str, Callable[[Objective, int, int], np.ndarray]] = {
    "CBO-ME": partial(swarm, swarm_settings("cbo"), False),
    "PSO": partial(swarm, swarm_settings("pso"), False),
    "PSO without jumps or near restarts": partial(swarm, swarm_settings("pso", jumps=0, restart_near=0), False),
    "The polish alone": polish_alone,
    "CBO-ME, then the polish": partial(swarm, swarm_settings("cbo"), True),
}


def whole_criteria(images: Sequence[np.ndarray], seeds: int) -> None:
    print("Share of runs at the best value that any run found (median shortfall, in parts per million)\n")
    print_header("Criterion", "Levels", *RIVALS)
    for criterion in ("tsallis", "valley"):
        for levels in (5, 10, 20):
            shortfalls = []
            for image in images:
                objective = objective_for(criterion, Histogram.of(image)._bins, levels)
                cuts = [
                    [rival(objective, levels, seed) for seed in range(-(-seeds // 10))] for rival in RIVALS.values()
                ]
                losses = np.array([objective.loss(np.array(own)) for own in cuts])
                shortfalls.append((losses - losses.min()) / abs(losses.min()))
            cells = (f"{np.mean(own < 1e-12):.0%} ({1e6 * np.median(own):,.0f})" for own in np.hstack(shortfalls))
            print_row([criterion, levels, *cells])
