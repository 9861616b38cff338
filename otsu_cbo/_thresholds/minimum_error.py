"""Kittler and Illingworth's criterion: how badly a Gaussian for each class describes the histogram."""

import math

import numpy as np

from .._types import Floats, Indices
from .bins import Bins
from .objective import Separable
from .range_sums import RangeSums


class MinimumError(Separable):
    """1 + 2 sum of w log(s / w), for classes of share w and standard deviation s.

    A class of one value would have no spread, and so win without limit. Each value therefore stands for the grey step
    around it, which adds a twelfth of the step's square to every variance.
    """

    absolute_slack = 1e-10

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        halves = bins.half_offsets(slice(None), bins.median_bin())
        self._half_unit = float(np.abs(halves).max()) or 1.0
        places = halves / self._half_unit
        step = float(np.median(np.diff(places))) if self.size > 1 else 1.0
        self._least_variance = max(step**2 / 12, np.finfo(float).eps)
        shares = bins.counts / bins.counts.sum()
        terms = [shares, shares * places, shares * places**2]
        self._sums = RangeSums(self.size, lambda index, _: [term[index] for term in terms])

    def cost(self, start: Indices, stop: Indices) -> Floats:
        weight, moment, squares = self._sums(start, stop)
        variance = np.maximum(squares / weight - (moment / weight) ** 2, 0) + self._least_variance
        return np.asarray(weight * np.log(variance / weight**2))

    def value(self, cuts: Indices) -> float:
        return 1 - super().value(cuts) + 2 * (math.log(self._half_unit) + math.log(2))

    def energy(self, losses: Floats) -> Floats:
        return losses
