"""Otsu's criterion: the least within-class variance."""

import math
from functools import cached_property
from typing import cast

import numpy as np

from .._kernels import extension
from .._types import Floats, Indices
from .bins import Bins
from .narrowing import SMALL_WINDOW, narrowed_windows
from .objective import Separable, prefix_sums
from .range_sums import RangeSums

_TINY = np.finfo(float).tiny
_SLACK = 4e-15


def otsu_objective(bins: Bins, levels: int) -> Separable:
    """Prefix sums where they are accurate enough, which is nearly always."""
    quick = Otsu(bins) if extension.compiled is None else CompiledOtsu(bins)
    accurate = quick.least_share() > 1e-12 and quick.error_floor(levels) > 1e-8 * quick.total
    return quick if accurate else WideRangeOtsu(bins, levels)


class Otsu(Separable):
    """A class costs minus its weight times its squared mean, read from prefix sums of centred values."""

    monge = True
    relative_slack = 0.0

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        self.total = self._total()
        self.absolute_slack = _SLACK * self.total

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Floats]:
        """The prefix sums of the weights and of the moments, and each bin's offset."""
        offsets = self.bins.half_offsets(slice(None), self.bins.median_bin())
        # A power of two scales without rounding, so integer data keeps exact sums.
        offsets = np.ldexp(offsets, -math.frexp(max(-offsets[0], offsets[-1]))[1])
        return prefix_sums(self.bins.counts), prefix_sums(self.bins.counts * offsets), offsets

    def _squares(self) -> Floats:
        return np.asarray(self.bins.counts * self._tables[2] * self._tables[2])

    def _total(self) -> float:
        return float(self._squares().cumsum()[-1])

    def cost(self, start: Indices, stop: Indices) -> Floats:
        weights, moments, _ = self._tables
        moment = moments[stop] - moments[start]
        moment *= moment
        moment /= weights[start] - weights[stop]
        return moment

    def energy(self, losses: Floats) -> Floats:
        return np.log(self.total + losses)

    def least_share(self) -> float:
        return float(self.bins.counts.min() / self.bins.total)

    def error_floor(self, levels: int) -> float:
        """A lower bound on the squared error: of 2 (d + 1) runs of bins, d thresholds can split only d."""
        runs = 2 * (levels + 1)
        return sum(sorted(self._run_errors(runs))[: runs - levels]) if self.size >= runs else 0.0

    def _run_errors(self, runs: int) -> list[float]:
        edges = np.arange(runs + 1) * self.size // runs
        return list(np.add.reduceat(self._squares(), edges[:-1]) + self.cost(edges[:-1], edges[1:]))

    def windows(self, levels: int) -> tuple[list[int], list[int]]:
        low, high = super().windows(levels)
        if self.size <= SMALL_WINDOW:
            return low, high
        lows, highs = narrowed_windows(*self._tables, np.array(low), np.array(high), margin=1e-11 * self.total)
        return lows.tolist(), highs.tolist()


class CompiledOtsu(Otsu):
    """The same sums, kept where the compiled searches read them."""

    def __init__(self, bins: Bins) -> None:
        self.compiled = extension.compiled.OtsuSums(bins.weights, bins.places(), _SLACK)
        super().__init__(bins)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats, Floats]:
        return cast(tuple[Floats, Floats, Floats], self.compiled.tables())

    def _total(self) -> float:
        return float(self.compiled.total)

    def loss(self, cuts: Indices) -> Floats:
        return np.asarray(self.compiled.loss(cuts))

    def least_share(self) -> float:
        return float(self.compiled.least_share())

    def _run_errors(self, runs: int) -> list[float]:
        return list(self.compiled.run_errors(runs))


class WideRangeOtsu(Separable):
    """A class costs its squared error, measured from a value inside it, so a far outlier costs no precision."""

    monge = True

    def __init__(self, bins: Bins, levels: int) -> None:
        super().__init__(bins)
        # Some gap of this size lies inside a class, and gaps vastly wider are cut whatever their exact size.
        gaps = np.sort(bins.half_offsets(slice(1, None), slice(None, -1)))
        exponent = np.frexp(gaps[max(len(gaps) - 1 - levels, 0)])[1] if gaps.size else 0

        def terms(index: Indices, origin: Indices) -> list[Floats]:
            with np.errstate(over="ignore"):
                offsets = np.ldexp(bins.half_offsets(index, origin), -exponent).clip(-1e120, 1e120)
            weights = bins.counts[index].astype(float)
            return [weights, weights * offsets, weights * offsets**2]

        self._sums = RangeSums(self.size, terms)

    def cost(self, start: Indices, stop: Indices) -> Floats:
        weight, moment, square = self._sums(start, stop)
        return np.maximum(square - moment * (moment / weight), 0)

    def energy(self, losses: Floats) -> Floats:
        return np.log(losses + _TINY)
