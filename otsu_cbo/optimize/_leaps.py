"""Two ways out of a local optimum, which both methods share: jumps, and restarts near the best point."""

import numpy as np

from .._types import Floats
from ._problem import Problem

# As shares of each axis's bounds. For thresholds among 256 grey values they are half a value and one.
SHORTEST_JUMP = 0.002
_NEAR_SPREAD = 0.005


def with_jumps(points: Floats, centres: Floats, share: float, problem: Problem, rng: np.random.Generator) -> Floats:
    """A share of the points is replaced by their centres, with one run of neighbouring coordinates shifted.

    Most runs are short. Every order of magnitude is equally likely for the shift, up to the bounds over the run's
    length.
    """
    if not share:
        return points
    dimensions = points.shape[1]
    chance, for_length, for_place, for_shift = rng.random((len(points), 4)).T
    lengths = np.floor((dimensions + 1) ** (for_length * for_length))
    firsts = np.floor(for_place * (dimensions - lengths + 1))
    signed = 2 * for_shift - 1
    shifts = np.copysign(SHORTEST_JUMP * (SHORTEST_JUMP * lengths) ** -np.abs(signed), signed)
    places = np.arange(dimensions) - firsts[:, None]
    is_in_run = (places >= 0) & (places < lengths[:, None])
    landings = centres + np.where(is_in_run, shifts[:, None] * (problem.high - problem.low), 0)
    return np.where(chance[:, None] < share, landings, points)


def fresh_swarms(
    count: int, size: int, best: Floats, share_near: float, problem: Problem, rng: np.random.Generator
) -> Floats:
    """Starting points. A share of the swarms gathers around the ``best`` point, with one coordinate drawn anew."""
    if not share_near:
        return problem.starting_points("uniform", count, size, rng)
    extent, swarms = problem.high - problem.low, []
    for _ in range(count):
        points = problem.low + extent * rng.random((size, len(best)))
        if rng.random() < share_near:
            centre, axis = best.copy(), rng.integers(len(best))
            centre[axis] = points[0, axis]
            points = centre + _NEAR_SPREAD * extent * rng.standard_normal(points.shape)
        swarms.append(points)
    return problem.place(np.concatenate(swarms))
