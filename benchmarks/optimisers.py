"""Other libraries' optimisers in the form that ``methods=`` takes."""

import numpy as np
from scipy.optimize import differential_evolution

# From benchmarks/tuning.py. ``kept`` is the share of thresholds that a trial takes from its parent.
TUNED_EVOLUTION = {"population": 40, "kept": 0.15, "mutation": 0.46, "dither": 0.67}


def evolution(f, bounds, budget, seed, settings=TUNED_EVOLUTION):
    """SciPy's differential evolution, restarted until the budget ends it."""
    rng, population = np.random.default_rng(seed), round(settings["population"])
    while True:
        differential_evolution(
            lambda points: f(points.T),
            bounds,
            init=np.sort(rng.random((population, len(bounds)))),
            maxiter=budget,
            mutation=(settings["mutation"], settings["mutation"] + settings["dither"]),
            recombination=1 - settings["kept"],
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        )


def cma_es(f, bounds, budget, seed):
    """Each restart doubles the population."""
    import cma

    rng, population = np.random.default_rng(seed), 16
    while True:
        options = {"popsize": population, "seed": rng.integers(1, 2**31), "verbose": -9}
        search = cma.CMAEvolutionStrategy(np.sort(rng.random(len(bounds))), 0.1, options)
        while not search.stop():
            points = search.ask()
            search.tell(points, f(points).tolist())
        population *= 2


def from_mealpy(kind, f, bounds, budget, seed):
    from mealpy import FloatVar

    problem = {"obj_func": f, "bounds": FloatVar(*np.transpose(bounds)), "minmax": "min", "log_to": None}
    return kind(epoch=budget // 50, pop_size=50).solve(problem, seed=seed).solution


def grey_wolves(f, bounds, budget, seed):
    from mealpy import GWO

    return from_mealpy(GWO.OriginalGWO, f, bounds, budget, seed)


def whales(f, bounds, budget, seed):
    from mealpy import WOA

    return from_mealpy(WOA.OriginalWOA, f, bounds, budget, seed)


def bee_colony(f, bounds, budget, seed):
    from mealpy import ABC

    return from_mealpy(ABC.OriginalABC, f, bounds, budget, seed)
