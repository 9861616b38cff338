"""The steps that mend labels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._filters.cleaning import Evidence, outvoted, without_small_holes, without_small_regions
from .._filters.floats import as_floats
from .._filters.tiles import Space
from .._pixels.raster import Raster
from .._thresholds.partition import Partition
from .._thresholds.problem import ThresholdProblem
from .._types import Array

# In standard deviations. Classes further apart than this would leave no label in doubt, even a lone one.
_CLEAREST_SEPARATION = 4


@dataclass(frozen=True, eq=False)
class Cut:
    """How some labels came about: ``thresholds`` cut the ``prepared`` image, whose histogram ``problem`` holds."""

    prepared: Raster
    space: Space
    problem: ThresholdProblem
    thresholds: Array
    foreground: tuple[int, ...] | None


Cleaning: TypeAlias = Callable[[Any, Cut, Any], Any]
"""From labels, their cut and the step's setting to better labels."""


def outvote_doubtful(labels: Any, cut: Cut, strength: float) -> Any:
    evidence = _evidence(cut.problem, cut.thresholds)
    if evidence is None:
        return labels
    return outvoted(labels, as_floats(cut.prepared), cut.space, evidence, strength)


def fill_small_holes(labels: Any, cut: Cut, size: int) -> Any:
    return without_small_holes(labels, cut.space, cut.foreground or (len(cut.thresholds),), size)


def merge_small_regions(labels: Any, cut: Cut, size: int) -> Any:
    return without_small_regions(labels, cut.space, size)


def _evidence(problem: ThresholdProblem, thresholds: Array) -> Evidence | None:
    """That of Gaussian classes of equal spread, each pair of which meets at its threshold. None for a single class."""
    cuts = problem.cuts_at(thresholds)
    if not len(cuts):
        return None
    partition = Partition.at(problem.bins, cuts)
    tops = problem.bins.values.astype(float)
    lows = problem.bins.least_values().astype(float)

    # A threshold is the last value of its class. The classes really meet halfway to the next.
    given = problem.on_scale(thresholds)
    following = lows.take(tops.searchsorted(given, "right"), mode="clip")
    borders = np.where(np.isin(given, tops[cuts - 1]), given / 2 + following / 2, given)

    means = np.array(partition.means())
    class_below = (means.searchsorted(borders) - 1).clip(0, len(cuts) - 1)
    gaps = np.diff(means)[class_below]
    spread = np.maximum(partition.error, gaps / _CLEAREST_SEPARATION)
    return Evidence(borders, gaps / spread / spread, problem.log_floor)
