"""How fast the selection rule empties a swarm, and which of its parts does it.

The rule is replayed on the variances of a run without selection, so every variant sees the same course.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from otsu_cbo._types import Floats
from otsu_cbo.optimize import CBO, minimize

from ._problems import Trial
from ._report import Row


def record_variances(trial: Trial, settings: CBO) -> dict[str, Floats]:
    """The variance of the positions and of the personal bests, at the start and after each step."""
    bests, best_values = np.zeros((settings.particles, len(trial.bounds))), np.full(settings.particles, np.inf)
    variances = []

    def watched(points: Floats) -> Floats:
        values = trial(points)
        better = values < best_values
        bests[better], best_values[better] = points[better], values[better]
        variances.append((points.var(axis=0).sum(), bests.var(axis=0).sum()))
        return values

    minimize(watched, trial.bounds, method=settings, clip=False, seed=trial.seed)
    return dict(zip(("positions", "bests"), np.array(variances).T, strict=True))


def replay(variances: Floats, particles: int, mu: float, *, floor: bool, ratchet: bool) -> Floats:
    """The swarm's size after each step, with no lower limit.

    With the ratchet, every fall of the variance counts and no rise does, as printed. Without it, a fall counts only
    where it goes below the lowest variance so far.
    """
    course = variances if ratchet else np.minimum.accumulate(variances)
    sizes = [float(particles)]
    for change in np.minimum(np.diff(course) / course[:-1], 0):
        size = sizes[-1] * (1 + mu * change)
        sizes.append(math.floor(size) if floor else size)
    return np.array(sizes)


def drain_rows(trials: Sequence[Trial], settings: CBO, mu: float) -> Iterator[Row]:
    """Medians over the trials at their last step."""
    records = [record_variances(trial, settings) for trial in trials]
    variants = {
        "printed": (True, True),
        "no_floor": (False, True),
        "no_ratchet": (True, False),
        "neither": (False, False),
    }
    for source in ("positions", "bests"):
        courses = [record[source] for record in records]
        row: dict[str, object] = {
            "variance_of": source,
            "step": settings.max_steps,
            "growth": median(course[-1] / course[0] for course in courses),
            "falls_percent": median(100 * (np.diff(course) < 0).mean() for course in courses),
        }
        for name, (floor, ratchet) in variants.items():
            sizes = (replay(course, settings.particles, mu, floor=floor, ratchet=ratchet)[-1] for course in courses)
            row[f"size_{name}"] = round(median(sizes))
        yield row
