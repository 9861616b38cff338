"""One histogram under one criterion: what the searches work on, and what their answers are judged by."""

import time

import numpy as np

from .._types import Array, Floats, Indices
from .bins import Bins
from .criteria import MOST_ENTROPY_BINS, Criterion, bins_for, objective_for, traits_of
from .exact import exact_cuts
from .fixed import uniform_thresholds
from .logarithms import on_log_scale
from .objective import Objective, Separable
from .partition import Partition, cuts_of


class ThresholdProblem:
    """Keeps the objective and the optimum of the latest level count, so that many runs pay for them once.

    ``bins`` are those that a threshold can lie between, which a criterion may have made coarser than ``scaled``.
    Those are the ``counted`` ones on the scale of the search. Thresholds are always in the image's units.
    """

    def __init__(self, counted: Bins, criterion: Criterion, log: bool = False) -> None:
        self.counted, self.criterion = counted, criterion
        self.traits = traits_of(criterion)
        self.log_floor: float | None
        self.scaled, tops, self.log_floor = (
            on_log_scale(counted) if log and len(counted) else (counted, counted.values, None)
        )
        self.bins = bins_for(criterion, self.scaled)
        self._tops = tops if self.bins is self.scaled else tops[self.scaled.values.searchsorted(self.bins.values)]
        self._most_levels = len(self.bins) - 1
        self._objective: dict[int, Objective] = {}
        self._optimum: dict[int, tuple[Indices | None, float]] = {}
        self._best: dict[int, Partition] = {}

    def possible_levels(self, asked: int) -> int:
        return max(min(asked, self._most_levels), 0)

    def objective(self, levels: int) -> Objective:
        if levels not in self._objective:
            self._objective = {levels: objective_for(self.criterion, self.bins, levels)}
        return self._objective[levels]

    def optimum(self, levels: int) -> tuple[Indices | None, float]:
        """The best cuts, if the criterion has an exact solver, and the seconds that they took."""
        if levels not in self._optimum:
            objective, started = self.objective(levels), time.perf_counter()
            cuts = exact_cuts(objective, levels) if isinstance(objective, Separable) else None
            self._optimum = {levels: (cuts, time.perf_counter() - started)}
        return self._optimum[levels]

    def best_partition(self, levels: int) -> Partition:
        if levels not in self._best:
            cuts = self.optimum(levels)[0]
            assert cuts is not None
            self._best = {levels: Partition.at(self.bins, cuts)}
        return self._best[levels]

    def thresholds_at(self, cuts: Indices) -> Array:
        return self._tops[cuts - 1]

    def on_scale(self, values: Array) -> Floats:
        """Values of the image as the search sees them."""
        wide = values.astype(float)
        return wide if self.log_floor is None else np.log(np.maximum(wide, self.log_floor))

    def uniform(self, levels: int) -> Array:
        thresholds = uniform_thresholds(self.scaled, levels)
        return thresholds if self.log_floor is None else np.exp(thresholds)

    def cuts_at(self, thresholds: Array) -> Indices:
        """Without those that would leave a class empty."""
        return np.array(sorted({*cuts_of(self._tops, thresholds).tolist()} - {0, len(self.bins)}), np.intp)

    def shortage(self, asked: int) -> tuple[str, ...]:
        """A warning if there are too few values for this many thresholds."""
        possible = self.possible_levels(asked)
        if possible == asked or not len(self.bins):
            return ()
        if not possible:
            return ("the image is constant, so it has no thresholds and one class",)
        cause = f"the image has only {possible + 1} distinct values"
        if len(self.bins) < len(self.scaled):
            cause = f"only {possible + 1} of {MOST_ENTROPY_BINS} equal bins are occupied (ignore any far outliers)"
        return (f"{cause}, so it gets {possible} of the {asked} thresholds asked for",)
