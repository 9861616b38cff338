"""Find thresholds by the chosen method."""

import bisect
import time
from typing import NamedTuple

from .._types import Array
from .bins import Bins
from .criteria import OTSU
from .method import Method
from .partition import Partition, decibels
from .problem import ThresholdProblem
from .swarm import SwarmSearch, swarm_search


class Found(NamedTuple):
    """Thresholds before anyone has judged them, and how they were come by."""

    thresholds: Array
    method: str
    seed: int
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    swarm: SwarmSearch | None = None


def search(problem: ThresholdProblem, asked: int, method: Method, trace: bool = False) -> Found:
    """A swarm is handed the objective alone, so it cannot see the problem's optimum."""
    levels, notes = problem.possible_levels(asked), problem.shortage(asked)
    if not levels:
        return Found(problem.counted.values[:0], method.name, method.seed, notes=notes)
    if method.name == "exact":
        cuts, seconds = problem.optimum(levels)
        assert cuts is not None
        return Found(problem.thresholds_at(cuts), method.name, method.seed, seconds, notes)
    objective, started = problem.objective(levels), time.perf_counter()
    if method.settings is None:
        thresholds, swarm = problem.uniform(levels), None
    else:
        swarm = swarm_search(objective, levels, method.settings, method.polished, method.seed, trace)
        thresholds, notes = problem.thresholds_at(swarm.cuts), notes + swarm.notes
    return Found(thresholds, method.name, method.seed, time.perf_counter() - started, notes, swarm)


def fewest_levels_for(psnr: float, bins: Bins, data_range: float, most: int) -> int:
    """No image with so many grey values beats Otsu's optimum, so lower counts than this need no trial."""
    otsu = ThresholdProblem(bins, OTSU.name)

    def within_reach(levels: int) -> bool:
        best = otsu.optimum(levels)[0]
        assert best is not None
        return decibels(data_range, Partition.at(bins, best).error) >= psnr - 1e-3

    enough = 1
    while enough < most and not within_reach(enough):
        enough = min(2 * enough, most)
    return min(bisect.bisect_left(range(enough), True, lo=enough // 2 + 1, key=within_reach), most)
