"""Otsu's criterion with a preference for the histogram's valleys."""

import numpy as np

from .._types import Floats, Indices
from .bins import Bins, half_difference
from .objective import Objective, prefix_sums


class ValleyEmphasis(Objective):
    """Ng's valley emphasis: the sum of w m^2, times one minus the shares of the pixels that lie on a threshold."""

    is_rough = True

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        means = bins.means()
        self._unit = float(np.abs(means).max()) or 1.0
        shares = bins.counts / bins.counts.sum()
        self._lightest = shares.min()
        self._weights = prefix_sums(shares)
        self._moments = prefix_sums(shares * (means / self._unit))
        # Where an empty grey level follows a value, the threshold can rest there at no cost.
        gaps = half_difference(bins.values[1:], bins.values[:-1])
        level = gaps.min(initial=np.inf) if bins.values.dtype.kind == "f" else 0.5
        self._on_threshold = np.where((gaps / 1.5 > level) & (not bins.binned), 0, shares[:-1])

    def loss(self, cuts: Indices) -> Floats:
        edges = self.edges(cuts)
        gains = np.diff(self._moments[edges]) ** 2 / np.maximum(np.diff(self._weights[edges]), self._lightest)
        return np.asarray(gains.sum(axis=1) * (self._on_threshold[cuts - 1].sum(axis=1) - 1))

    def value(self, cuts: Indices) -> float:
        return super().value(cuts) * self._unit * self._unit
