"""The one loop that runs every method and variant."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._errors import check_choice, check_whole
from ._cbo import consensus_swarms
from ._problem import Changing, Objective, Problem, Projection
from ._pso import ParticleSwarms
from ._result import History, Progress, Result, Stop
from ._settings import CBO, PSO
from ._swarms import Swarms


def minimize(
    f: Objective | Changing,
    bounds: ArrayLike,
    *,
    method: str | CBO | PSO = "cbo",
    start: str | ArrayLike = "uniform",
    clip: bool = True,
    project: Projection | None = None,
    seed: int = 0,
    callback: Callable[[Progress], bool | None] | None = None,
) -> Result:
    """Minimise a vectorised function with one or more swarms.

    Parameters
    ----------
    f
        Scores an (N, d) array of candidates with N values, and must not modify it. A NaN or infinite value marks a
        candidate as unusable. Wrap an objective that differs at each step in `Changing`.
    bounds
        A (low, high) pair for each of the d dimensions.
    method
        ``"cbo"``, ``"pso"``, or a `CBO` or `PSO` settings object.
    start
        ``"uniform"`` within the bounds, standard ``"normal"``, or an array of shape (particles, d) or
        (swarms, particles, d).
    clip
        Keep particles within the bounds. If false, the bounds only set the starting positions and velocities.
    project
        Maps an (N, d) array to feasible points, after clipping and before scoring.
    seed
        The same seed repeats the run.
    callback
        Gets a `Progress` at the start and after each step. Returning true stops the run.

    Returns
    -------
    Result
        The best point scored and its value, the last consensus, the cost of the run and why it stopped.

    References
    ----------
    G. Borghi, S. Grassi and L. Pareschi, "Consensus based optimization with memory effects: random selection and
    applications", arXiv 2301.13242.

    J. Kennedy and R. Eberhart, "Particle swarm optimization", Proceedings of ICNN'95 (1995).

    Examples
    --------
    >>> result = minimize(lambda x: ((x - 1) ** 2).sum(axis=1), [(-5, 5)] * 3)
    >>> result.point.round(3).tolist()
    [1.0, 1.0, 1.0]
    """
    if not isinstance(method, CBO | PSO):
        method = CBO() if check_choice("method", method, ("cbo", "pso")) == "cbo" else PSO()
    rng = np.random.default_rng(check_whole("seed", seed, 0))
    problem = Problem(f, bounds, clip, project, method.max_evaluations or math.inf)
    dimensions = problem.low.size
    points = problem.starting_points(start, method.swarms, method.particles or min(100, 10 * dimensions), rng)
    swarms = (
        consensus_swarms(problem, points, method, rng)
        if isinstance(method, CBO)
        else ParticleSwarms(problem, points, method, rng)
    )
    max_steps = 200 * dimensions if method.max_steps is None else method.max_steps

    step, in_play = 0, len(points)
    log: list[tuple[float, int, int]] = []
    while True:
        log.append((swarms.best_value, in_play, problem.evaluations))
        if callback is not None and callback(_progress(swarms, step)):
            stop = Stop.CALLBACK
        elif not swarms.in_play:
            stop = Stop.STALLED
        elif problem.evaluations >= problem.budget:
            stop = Stop.MAX_EVALUATIONS
        elif step >= max_steps:
            stop = Stop.MAX_STEPS
        else:
            step, in_play = step + 1, swarms.in_play
            if problem.changing:
                problem.begin_step(step)
            swarms.step(step)
            continue
        history = History(*(np.array(column) for column in zip(*log, strict=True)))
        return Result(
            **vars(_progress(swarms, step)),
            weighted_iterations=float(history.particles.sum() / len(points)),
            stop=stop,
            history=history,
            swarm_points=np.array([*swarms.leaders, *(point for _, point in swarms.finished)]),
        )


def _progress(swarms: Swarms, step: int) -> Progress:
    best = int(swarms.leader_values.argmin())
    value, point, consensus = float(swarms.leader_values[best]), swarms.leaders[best], swarms.consensus(best)
    if swarms.best_value < value:
        value, point, consensus = swarms.best_value, swarms.best_point, swarms.best_point
    return Progress(point.copy(), value, consensus.copy(), swarms.problem.evaluations, step)
