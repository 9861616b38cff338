"""Run a method on one histogram and judge its answer against the optimum."""

import bisect
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array, Floats, Indices, read_only
from .bins import Bins
from .criteria import MOST_ENTROPY_BINS, Criterion, bins_for, criterion_name, objective_for
from .exact import exact_cuts
from .fixed import MOST_LEVELS, uniform_thresholds
from .method import Method
from .objective import Objective, Separable
from .partition import Partition, cuts_of, decibels
from .result import ClassSummary, Thresholding
from .swarm import Search, search


@dataclass(frozen=True)
class Origin:
    """What a result needs to know of the image behind a histogram.

    ``recount`` counts the pixels again with bins that end at the given thresholds. ``nodata`` is a value that no class
    may be painted with.
    """

    shape: tuple[int, ...] | None = None
    notes: tuple[str, ...] = ()
    recount: Callable[[Array], Bins] | None = None
    nodata: Any = None


class _Yardstick:
    """The objective at one level count, and its optimum where one can be had."""

    def __init__(self, criterion: Criterion, bins: Bins, levels: int) -> None:
        self.objective: Objective = objective_for(criterion, bins, levels)
        self.levels = levels
        self.seconds = 0.0

    @cached_property
    def optimum(self) -> Indices | None:
        if not isinstance(self.objective, Separable):
            return None
        started = time.perf_counter()
        cuts = exact_cuts(self.objective, self.levels)
        self.seconds = time.perf_counter() - started
        return cuts

    def is_optimal(self, cuts: Indices) -> bool | None:
        if self.optimum is None:
            return None
        if len(cuts) != self.levels:
            return False
        found, best = self.objective.loss(np.array([cuts, self.optimum]))
        return bool(found <= self.objective.tied_with(best))


class Solver:
    """Keeps the optimum of the latest level count, so that many runs pay for it once."""

    def __init__(self, bins: Bins, criterion: Criterion, data_range: float | None, origin: Origin) -> None:
        self.bins = bins
        self.criterion = criterion
        self.origin = origin
        self.data_range = data_range or (bins.data_range if len(bins) else math.nan)
        self._searched = bins_for(criterion, bins)
        self._latest: _Yardstick | None = None

    def solve(self, levels: int, method: Method) -> Thresholding:
        return self.run(levels, method)[0]

    def run(self, levels: int, method: Method, trace: bool = False) -> tuple[Thresholding, Search | None]:
        """The result, and the course of the search if a swarm made it."""
        method.check_solves(self.criterion)
        if not len(self.bins):
            return self._nothing_counted(np.empty(0, self.bins.values.dtype), method.name, method.seed), None
        yardstick = self._yardstick(levels)
        notes = self._shortage(levels, yardstick.levels)
        started = time.perf_counter()
        found = None
        if method.name == "uniform" or not yardstick.levels:
            thresholds = uniform_thresholds(self.bins, yardstick.levels)
        elif method.settings is not None:
            found = search(yardstick.objective, yardstick.levels, method.settings, method.plain, method.seed, trace)
            thresholds = self.thresholds_at(found.cuts)
        else:
            assert yardstick.optimum is not None
            thresholds = self.thresholds_at(yardstick.optimum)
        seconds = yardstick.seconds if method.name == "exact" else time.perf_counter() - started
        result = replace(self.assess(thresholds, method.name, method.seed, notes), seconds=seconds)
        if found is not None:
            work = {"evaluations": found.run.evaluations, "iterations": found.run.iterations}
            result = replace(result, polish_evaluations=found.polish_evaluations, **work)  # type: ignore[arg-type]
        return result, found

    def reach(self, psnr: float, method: Method) -> Thresholding:
        """The method's result at the fewest levels with at least this PSNR."""
        if len(self._searched) < 2:
            return self.solve(1, method)
        most = min(MOST_LEVELS, len(self._searched) - 1)

        def within_reach(levels: int) -> bool:
            # No image with this many grey values beats Otsu's optimum, so lower counts need no trial.
            best = _Yardstick("otsu", self.bins, levels).optimum
            assert best is not None
            return decibels(self.data_range, Partition(self.bins, self.bins.values[best - 1]).error) >= psnr - 1e-3

        enough = 1
        while enough < most and not within_reach(enough):
            enough = min(2 * enough, most)
        first = bisect.bisect_left(range(enough), True, lo=enough // 2 + 1, key=within_reach)
        for levels in range(min(first, most), most + 1):
            if (result := self.solve(levels, method)).psnr >= psnr:
                return result
        raise InputError(
            f"a PSNR of {psnr:g} dB is out of reach: {most} levels give {result.psnr:.2f} dB; ask for less"
        )

    def uniform_psnr(self, levels: int) -> float:
        """The baseline that a result is shown beside."""
        if not len(self.bins):
            return math.nan
        thresholds = uniform_thresholds(self.bins, min(levels, len(self._searched) - 1))
        partition = Partition(self._bins_ending_at(thresholds), thresholds)
        return partition.psnr(self.data_range, self._paint(partition)[0])

    def thresholds_at(self, cuts: Indices) -> Array:
        return self._searched.values[cuts - 1]

    def standings(self, trail: list[Indices]) -> Floats:
        """For each set of cuts, the gap in dB under Otsu's criterion, and the criterion's value under any other."""
        yardstick = self._yardstick(len(trail[0]))
        if self.criterion != "otsu":
            return np.array([yardstick.objective.value(cuts) for cuts in trail])
        logs = yardstick.objective.energy(yardstick.objective.loss(np.array([yardstick.optimum, *trail])))
        assert logs is not None
        return np.asarray(np.maximum(logs[1:] - logs[0], 0) * 10 / math.log(10))

    def assess(self, thresholds: Array, method: str, seed: int, notes: tuple[str, ...] = ()) -> Thresholding:
        """Describe any thresholds."""
        if not len(self.bins):
            return self._nothing_counted(thresholds, method, seed)
        yardstick = self._yardstick(len(thresholds))
        partition = Partition(self._bins_ending_at(thresholds), thresholds)
        paint, paint_notes = self._paint(partition)
        between = partition.between()
        counts = partition.with_empty_classes(partition.classes.counts, 0).tolist()
        means = partition.with_empty_classes(partition.classes.means(), np.nan).tolist()
        return Thresholding(
            thresholds=read_only(thresholds.copy()),
            classes=tuple(
                ClassSummary(count, mean if count else None) for count, mean in zip(counts, means, strict=True)
            ),
            psnr=partition.psnr(self.data_range, paint),
            effectiveness=(between / math.hypot(between, partition.error)) ** 2 if between else 0.0,
            value_range=(self.bins.minimum.item(), self.bins.values[-1].item()),
            warnings=self.origin.notes + notes + yardstick.objective.notes + paint_notes,
            _paint=read_only(partition.with_empty_classes(paint, 0)),
            **self._standing(thresholds, partition, between, yardstick),
            **self._identity(method, seed),
        )

    def _standing(
        self, thresholds: Array, partition: Partition, between: float, yardstick: _Yardstick
    ) -> dict[str, Any]:
        """How the thresholds stand by the criterion, beside the optimum."""
        cuts = cuts_of(self._searched, thresholds)
        cuts = cuts[(np.diff(cuts, prepend=0) > 0) & (cuts < len(self._searched))]
        optimal, gap = yardstick.is_optimal(cuts), None
        optimum: float | None
        if self.criterion == "otsu":
            assert yardstick.optimum is not None
            best = partition if optimal else Partition(self.bins, self.thresholds_at(yardstick.optimum))
            gap = decibels(partition.error, best.error) if partition.error > best.error else 0.0
            optimal = gap == 0
            best_between = between if optimal else best.between()
            value, optimum = between * between, best_between * best_between
        else:
            value = yardstick.objective.value(cuts)
            optimum = None if yardstick.optimum is None else yardstick.objective.value(yardstick.optimum)
        return {"gap_db": gap, "optimal": optimal, "criterion_value": value, "criterion_optimum": optimum}

    def _identity(self, method: str, seed: int) -> dict[str, Any]:
        return {
            "method": method,
            "criterion": criterion_name(self.criterion),
            "seed": seed,
            "binned": self._searched.binned,
            "data_range": self.data_range,
            "shape": self.origin.shape,
            "dtype": self.bins.values.dtype,
        }

    def _nothing_counted(self, thresholds: Array, method: str, seed: int) -> Thresholding:
        """One slice or channel may be wholly ignored while the others are not."""
        return Thresholding(
            thresholds=read_only(thresholds.copy()),
            classes=(ClassSummary(0, None),) * (len(thresholds) + 1),
            psnr=math.nan,
            effectiveness=0.0,
            value_range=None,
            warnings=(*self.origin.notes, "every pixel is ignored, so there is nothing to threshold"),
            _paint=read_only(np.zeros(len(thresholds) + 1, self.bins.values.dtype)),
            gap_db=None,
            optimal=None,
            criterion_value=None,
            criterion_optimum=None,
            **self._identity(method, seed),
        )

    def _yardstick(self, levels: int) -> _Yardstick:
        levels = min(levels, len(self._searched) - 1)
        if self._latest is None or self._latest.levels != levels:
            self._latest = _Yardstick(self.criterion, self._searched, levels)
        return self._latest

    def _shortage(self, asked: int, possible: int) -> tuple[str, ...]:
        if possible == asked:
            return ()
        if not possible:
            return ("the image is constant, so it has no thresholds and one class",)
        cause = f"the image has only {possible + 1} distinct values"
        if self._searched is not self.bins:
            cause = f"only {possible + 1} of {MOST_ENTROPY_BINS} equal bins are occupied (ignore any far outliers)"
        return (f"{cause}, so it gets {possible} of the {asked} thresholds asked for",)

    def _bins_ending_at(self, thresholds: Array) -> Bins:
        """A threshold inside a bin would put the whole bin on one side."""
        if self.bins.binned and self.origin.recount and not np.isin(thresholds, self.bins.values).all():
            return self.origin.recount(thresholds)
        return self.bins

    def _paint(self, partition: Partition) -> tuple[Array, tuple[str, ...]]:
        paint, nodata = partition.paint(), self.origin.nodata
        if nodata is None or not (clash := paint == nodata).any():
            return paint, ()
        if paint.dtype.kind == "f":
            paint[clash] = np.nextafter(paint[clash], 1 if nodata == 0 else 0)
        else:
            paint[clash] = int(nodata) + (-1 if nodata == np.iinfo(paint.dtype).max else 1)
        return paint, (f"a class mean equals the nodata value {nodata}, so that class is painted one step off",)
