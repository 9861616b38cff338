"""How good a set of thresholds is, beside the optimum."""

import math
from typing import NamedTuple

import numpy as np

from .._types import Array, Floats, Indices
from .criteria import traits_of
from .partition import Partition, decibels
from .problem import ThresholdProblem
from .result import Thresholding


class Verdict(NamedTuple):
    """`Thresholding` has the same fields, and says what they mean."""

    effectiveness: float = 0.0
    gap_db: float | None = None
    optimal: bool | None = None
    criterion_value: float | None = None
    criterion_optimum: float | None = None


def judge(problem: ThresholdProblem, thresholds: Array, partition: Partition) -> Verdict:
    """``partition`` holds the classes that the thresholds make of the problem's values."""
    levels, cuts = problem.possible_levels(len(thresholds)), problem.cuts_at(thresholds)
    objective, optimum = problem.objective(levels), problem.optimum(levels)[0]
    if problem.log_floor is not None:
        partition = Partition.at(problem.bins, cuts)
    between = partition.between()
    effectiveness = (between / math.hypot(between, partition.error)) ** 2 if between else 0.0
    if optimum is None:
        return Verdict(effectiveness, criterion_value=objective.value(cuts))
    optimal = len(cuts) == levels
    if optimal and cuts.tolist() != optimum.tolist():
        found, least = objective.loss(np.array([cuts, optimum]))
        optimal = bool(found <= objective.tied_with(least))
    if not problem.traits.gap_in_db:
        return Verdict(effectiveness, None, optimal, objective.value(cuts), objective.value(optimum))
    best = partition if optimal else problem.best_partition(levels)
    gap = decibels(partition.error, best.error) if partition.error > best.error else 0.0
    best_between = best.between() if gap else between
    return Verdict(effectiveness, gap, gap == 0, between * between, best_between * best_between)


def convergence(problem: ThresholdProblem, trail: Indices) -> Floats:
    """For each set of cuts, the gap in dB under Otsu's criterion, and the criterion's value under any other."""
    objective = problem.objective(len(trail[0]))
    if not problem.traits.gap_in_db:
        distinct, which = np.unique(trail, axis=0, return_inverse=True)
        return np.asarray(np.array([objective.value(cuts) for cuts in distinct])[which])
    optimum = problem.optimum(len(trail[0]))[0]
    assert optimum is not None
    logs = objective.energy(objective.loss(np.vstack([optimum, trail])))
    assert logs is not None
    return np.asarray(np.maximum(logs[1:] - logs[0], 0) * 10 / math.log(10))


def settled_value(result: Thresholding) -> float | None:
    """The criterion's value, without the rounding errors that tell optimal results apart."""
    return result.criterion_optimum if result.optimal else result.criterion_value


def badness(result: Thresholding) -> float:
    """Orders results of one image by the criterion, best first. All optimal results are equal."""
    if result.gap_db is not None:
        return result.gap_db
    value = settled_value(result)
    if value is None:
        return math.inf
    return value if traits_of(result.criterion).lower_is_better else -value
