"""The criteria beside Otsu's, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_positive
from .._types import Array, Floats, Indices
from .bins import Bins, half_difference, run_starts
from .objective import Objective, Separable, prefix_sums
from .otsu import otsu_objective
from .range_sums import RangeSums

CRITERIA = ("otsu", "kapur", "cross-entropy", "tsallis", "valley")
SEPARABLE = CRITERIA[:3]
MOST_ENTROPY_BINS = 4096


@dataclass(frozen=True)
class Tsallis:
    """The Tsallis entropy criterion with entropic index ``q`` (above 0, at most 20, and not 1)."""

    q: float = 0.8

    def __post_init__(self) -> None:
        if check_positive("q", self.q) > 20:
            raise InputError(f"q is {self.q!r}; give at most 20, since higher powers leave the range of floats")
        if self.q == 1:
            raise InputError("q is 1, where Tsallis entropy is Kapur's; give another q, or use the criterion kapur")


@dataclass(frozen=True)
class Custom:
    """A user's function from the bins and an (N, d) array of thresholds to N scores; higher is better."""

    score: Callable[[Bins, Array], ArrayLike]


Criterion: TypeAlias = str | Tsallis | Custom


def criterion_name(criterion: object) -> str:
    return criterion if isinstance(criterion, str) else "tsallis" if isinstance(criterion, Tsallis) else "custom"


def bins_for(criterion: Criterion, bins: Bins) -> Bins:
    """Entropy counts bins and ignores their values, so deep data gets bins of equal width."""
    if criterion_name(criterion) not in ("kapur", "tsallis") or len(bins) <= MOST_ENTROPY_BINS:
        return bins
    offsets = bins.half_offsets(slice(None), 0)
    places = np.minimum(offsets / offsets[-1] * MOST_ENTROPY_BINS, MOST_ENTROPY_BINS - 1).astype(np.intp)
    return bins.merged(run_starts(places))


def objective_for(criterion: Criterion, bins: Bins, levels: int) -> Objective:
    if isinstance(criterion, Custom):
        return _Custom(bins, criterion)
    if isinstance(criterion, Tsallis):
        return _Tsallis(bins, criterion.q)
    if criterion == "tsallis":
        return _Tsallis(bins, Tsallis().q)
    if criterion == "otsu":
        return otsu_objective(bins, levels)
    return _Kapur(bins) if criterion == "kapur" else _Valley(bins) if criterion == "valley" else _CrossEntropy(bins)


class _Kapur(Separable):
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


class _CrossEntropy(Separable):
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


class _Tsallis(Objective):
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


class _Valley(Objective):
    """Ng's valley emphasis: the sum of w m^2, times one minus the shares of the pixels that lie on a threshold."""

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


class _Custom(Objective):
    def __init__(self, bins: Bins, criterion: Custom) -> None:
        super().__init__(bins)
        self._score = criterion.score

    def loss(self, cuts: Indices) -> Floats:
        scores = np.asarray(self._score(self.bins, self.bins.values[cuts - 1]), dtype=float)
        if scores.shape != (len(cuts),):
            raise InputError(
                f"the criterion returned shape {scores.shape} for thresholds of shape {cuts.shape}; it must return "
                "one score for each row"
            )
        return np.where(np.isfinite(scores), -scores, np.inf)
