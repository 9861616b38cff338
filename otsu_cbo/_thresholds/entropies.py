"""The criteria that come from information theory."""

import numpy as np

from .._types import Floats, Indices
from .bins import Bins, half_difference
from .objective import Objective, Separable, prefix_sums
from .range_sums import RangeSums


class KapurEntropy(Separable):
    """The sum of the classes' entropies, in nats."""

    absolute_slack = 1e-11

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        counts = bins.counts.astype(float)
        self._lightest = counts.min()
        self._weights = prefix_sums(counts)
        self._logs = prefix_sums(counts * np.log(counts))

    def cost(self, start: Indices, stop: Indices) -> Floats:
        weight = np.maximum(self._weights[stop] - self._weights[start], self._lightest)
        return np.asarray((self._logs[stop] - self._logs[start]) / weight - np.log(weight))

    def energy(self, losses: Floats) -> Floats:
        return losses


class CrossEntropy(Separable):
    """Li and Lee's sum of g log(g / class mean) over pixels, for grey levels g that are never negative."""

    monge = True

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        whole = bins.values.dtype.kind != "f"
        middle = bins.median_bin()
        origin = min(bins.minimum, bins.values.dtype.type(0))
        if origin < 0:
            self.notes = (f"cross-entropy takes no negative values, so grey levels count up from {origin}",)
        halves = half_difference(bins.values, origin) + whole / 2 - (0 if bins.drops is None else bins.drops / 2)
        if halves[middle] <= 0:
            middle = min(middle + 1, self.size - 1)
        self._half_unit = float(halves[middle]) or 1.0
        # Levels relative to a typical one: the divergence is then small wherever the data is close together.
        with np.errstate(over="ignore"):
            relative = (bins.half_offsets(slice(None), middle) / self._half_unit).clip(-1, 1e200)
        shares = bins.counts / bins.counts.sum()
        terms = [shares, shares * relative, shares * _divergence(relative)]
        self._sums = RangeSums(self.size, lambda index, _: [term[index] for term in terms])

    def cost(self, start: Indices, stop: Indices) -> Floats:
        weight, moment, divergence = self._sums(start, stop)
        return np.where(stop - start > 1, np.maximum(divergence - weight * _divergence(moment / weight), 0), 0)

    def value(self, cuts: Indices) -> float:
        return -super().value(cuts) * self._half_unit * 2

    def energy(self, losses: Floats) -> Floats:
        return np.log(losses + np.finfo(float).tiny)


def _divergence(u: Floats) -> Floats:
    """(1 + u) log(1 + u) - u, by its series where the two terms would cancel."""
    small = u.clip(-1e-3, 1e-3)
    series = small * small * (1 / 2 - small * (1 / 6 - small * (1 / 12 - small / 20)))
    return np.where(u == small, series, (1 + u) * np.log1p(np.maximum(u, -1 + 1e-16)) - u)


class TsallisEntropy(Objective):
    """The sum of the classes' Tsallis entropies plus (1 - q) times their product."""

    def __init__(self, bins: Bins, q: float) -> None:
        super().__init__(bins)
        self._q = q
        shares = bins.counts / bins.counts.sum()
        self._sums = RangeSums(self.size, lambda index, _: [shares[index], shares[index] ** q])

    def loss(self, cuts: Indices) -> Floats:
        edges = self.edges(cuts)
        weight, powers = self._sums(edges[:, :-1], edges[:, 1:])
        with np.errstate(all="ignore"):
            entropies = (1 - powers / weight**self._q) / (self._q - 1)
            return np.asarray(-entropies.sum(axis=1) - (1 - self._q) * entropies.prod(axis=1))


class YenCorrelation(Separable):
    """Yen, Chang and Chang's sum over the classes of -log(sum of (p / w)^2)."""

    absolute_slack = 1e-11

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        shares = bins.counts / bins.counts.sum()
        self._sums = RangeSums(self.size, lambda index, _: [shares[index], shares[index] ** 2])

    def cost(self, start: Indices, stop: Indices) -> Floats:
        weight, squares = self._sums(start, stop)
        return np.asarray(np.log(squares / weight / weight))

    def energy(self, losses: Floats) -> Floats:
        return losses
