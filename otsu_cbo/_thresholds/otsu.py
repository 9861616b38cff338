"""Otsu's criterion: the least within-class variance."""

import math

import numpy as np

from .._kernels import extension
from .._types import Floats, Indices
from .bins import Bins
from .narrowing import narrowed_windows
from .objective import Separable, prefix_sums
from .range_sums import RangeSums

_TINY = np.finfo(float).tiny
_SLACK = 4e-15


def otsu_objective(bins: Bins, levels: int) -> Separable:
    """Prefix sums where they are accurate enough, which is nearly always."""
    if bins.counts.min() > 1e-12 * bins.total:
        quick = Otsu(bins)
        if quick.error_floor(levels) > 1e-8 * quick.total:
            return quick
    return WideRangeOtsu(bins, levels)


class Otsu(Separable):
    """A class costs minus its weight times its squared mean, read from prefix sums of centred values."""

    monge = True
    relative_slack = 0.0
    weights: Floats
    moments: Floats
    total: float

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        offsets = bins.half_offsets(slice(None), bins.median_bin())
        # A power of two scales without rounding, so integer data keeps exact sums.
        self.offsets = np.ldexp(offsets, -math.frexp(max(-offsets[0], offsets[-1]))[1])
        if extension.compiled is not None:
            self.compiled = sums = extension.compiled.OtsuSums(bins.weights, self.offsets, _SLACK)
            self.weights, self.moments, self.total = sums.table[0], sums.table[1], sums.total
        else:
            moments = bins.counts * self.offsets
            self.weights, self.moments = prefix_sums(bins.counts), prefix_sums(moments)
            self._squares = moments * self.offsets
            self.total = float(self._squares.cumsum()[-1])
        self.absolute_slack = _SLACK * self.total

    def cost(self, start: Indices, stop: Indices) -> Floats:
        moment = self.moments[stop] - self.moments[start]
        moment *= moment
        moment /= self.weights[start] - self.weights[stop]
        return moment

    def energy(self, losses: Floats) -> Floats:
        return np.log(self.total + losses)

    def error_floor(self, levels: int) -> float:
        """A lower bound on the squared error: of 2 (d + 1) runs of bins, d thresholds can split only d."""
        runs = 2 * (levels + 1)
        if self.size < runs:
            return 0.0
        if self.compiled is not None:
            return float(sum(sorted(self.compiled.run_errors(runs))[: runs - levels]))
        edges = np.arange(runs + 1) * self.size // runs
        errors = np.add.reduceat(self._squares, edges[:-1]) + self.cost(edges[:-1], edges[1:])
        return float(np.sort(errors)[: runs - levels].sum())

    def windows(self, levels: int) -> tuple[Indices, Indices]:
        low, high = super().windows(levels)
        return narrowed_windows(self.weights, self.moments, self.offsets, low, high, margin=1e-11 * self.total)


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
