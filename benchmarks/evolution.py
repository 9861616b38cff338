"""SciPy's differential evolution as a rival, in the swarms' cube and with their sorting and restarts."""

import numpy as np
from scipy.optimize import differential_evolution

from otsu_cbo._thresholds.objective import Objective
from otsu_cbo._thresholds.swarm import Cube

# From benchmarks/tuning.py.
TUNED = {"population": 40, "kept": 0.15, "mutation": 0.46, "dither": 0.67}


def evolve(objective: Objective, levels: int, budget: int, seed: int, settings: dict[str, float] = TUNED) -> np.ndarray:
    """The best cuts. ``kept`` is the share of thresholds that a trial takes from its parent."""
    cube, rng, found = Cube(objective, levels), np.random.default_rng(seed), []
    population = round(settings["population"])
    while budget >= 2 * population:
        result = differential_evolution(
            lambda points: objective.loss(cube.cuts_at(np.sort(points.T))),
            [(0, 1)] * levels,
            init=np.sort(rng.random((population, levels))),
            maxiter=budget // population - 1,
            mutation=(settings["mutation"], settings["mutation"] + settings["dither"]),
            recombination=1 - settings["kept"],
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )
        budget -= (result.nit + 1) * population
        found.append((result.fun, result.x))
    return cube.cuts_at(np.sort(min(found, key=lambda ending: ending[0])[1]))
