"""Move thresholds away from where the criterion has put them."""

import numpy as np

from .._types import Array
from .partition import Partition
from .problem import ThresholdProblem


def shifted(problem: ThresholdProblem, thresholds: Array, fraction: float) -> Array:
    """Each by that part of the distance between its two classes' means, on the scale of the search."""
    cuts = problem.cuts_at(thresholds)
    if len(cuts) < len(thresholds) or not len(cuts):
        return thresholds
    half_means = np.array(Partition.at(problem.bins, cuts).means()) / 2
    with np.errstate(over="ignore"):
        moved = problem.on_scale(thresholds) + 2 * fraction * np.diff(half_means)
        moved = moved if problem.log_floor is None else np.exp(moved)
    # Like any threshold found, each is then the last value of its class, and no class is empty.
    order = np.arange(len(cuts))
    moved_cuts = np.maximum(problem.counted.values.astype(float).searchsorted(np.sort(moved), "right"), 1)
    spare = np.minimum(np.maximum.accumulate(moved_cuts - order), len(problem.counted) - len(cuts))
    return np.asarray(problem.counted.values[spare + order - 1])
