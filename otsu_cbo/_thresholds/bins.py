"""The occupied bins of a histogram: all that the solvers know of an image."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array, Floats, Indices

# Pooling many deep images would otherwise grow a histogram without end.
_MOST_POOLED_BINS = 1 << 19
_KEPT_BOUNDARIES = 1 << 16


def half_difference(a: Any, b: Any) -> Floats:
    """(a - b) / 2 as float64. Halving keeps it finite at the ends of the float range; 64-bit integers stay exact."""
    a, b = np.asarray(a), np.asarray(b)
    if a.itemsize <= 4 >= b.itemsize:
        return np.asarray((a.astype(float) - b) * 0.5)
    if a.dtype.kind in "iu" and a.dtype.itemsize == 8:
        distance = np.subtract(np.maximum(a, b).astype(np.uint64), np.minimum(a, b).astype(np.uint64))
        return np.asarray(np.where(a >= b, 0.5, -0.5) * distance)
    wide = np.promote_types(a.dtype, np.float64)
    return np.asarray(np.multiply(a, 0.5, dtype=wide) - np.multiply(b, 0.5, dtype=wide), dtype=np.float64)


@dataclass(eq=False)
class Bins:
    """Ascending bins, none of them empty.

    A bin holds one value, unless the data was binned. Then ``values`` is the largest value in each bin, ``drops`` is
    how far the bin's mean lies below that, ``spreads`` is the standard deviation within the bin, and ``lows``
    its least value.
    """

    counts: Array
    values: Array
    minimum: Any
    declared_range: float | None = None
    drops: Floats | None = None
    spreads: Floats | None = None
    lows: Array | None = None

    @classmethod
    def of_values(cls, counts: Array, values: Array, declared_range: float | None = None) -> "Bins":
        occupied = counts > 0
        if not occupied.all():
            counts, values = counts[occupied], values[occupied]
        return cls(counts, values, values[0] if values.size else None, declared_range)

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def total(self) -> float:
        return float(np.add.reduce(self.counts))

    @cached_property
    def weights(self) -> Floats:
        return self.counts.astype(float)

    @cached_property
    def halves(self) -> Floats | None:
        """Half of each value, where float64 holds these and their squares with room to spare."""
        return self.values.astype(float) * 0.5 if self.drops is None and self.values.itemsize <= 4 else None

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name in self.__dataclass_fields__}

    @property
    def binned(self) -> bool:
        return self.drops is not None

    @property
    def data_range(self) -> float:
        """The peak for PSNR."""
        if self.declared_range is not None:
            return self.declared_range
        return min(2 * float(half_difference(self.values[-1], self.minimum)), np.finfo(float).max)

    def half_offsets(self, index: Any, origin: Any) -> Floats:
        """Half the distance from the means of the bins ``origin`` to those of the bins ``index``."""
        if (halves := self.halves) is not None:
            return np.asarray(halves[index] - halves[origin])
        offsets = half_difference(self.values[index], self.values[origin])
        return offsets if self.drops is None else offsets - (self.drops[index] - self.drops[origin]) / 2

    def places(self) -> Floats:
        """Half of each bin's mean, from an origin that loses no precision."""
        return self.half_offsets(slice(None), self.median_bin()) if self.halves is None else self.halves

    def means(self) -> Floats:
        return self.values.astype(float) if self.drops is None else np.asarray(self.values.astype(float) - self.drops)

    def least_values(self) -> Array:
        return self.values if self.lows is None else self.lows

    def median_bin(self) -> int:
        running = self.counts.cumsum()
        return int(running.searchsorted(running[-1] / 2))

    def merged(self, starts: Indices) -> "Bins":
        """Join each run of bins, from one start to the next, into one bin."""
        tops = np.maximum.reduceat(self.values, starts)
        counts = np.add.reduceat(self.counts, starts)
        sizes = np.diff(starts, append=len(self))
        # Distances are taken within a run and scaled by its largest, so nothing cancels or overflows.
        below = half_difference(tops.repeat(sizes), self.values)
        if self.drops is not None:
            below += self.drops / 2
        units = np.maximum.reduceat(below if self.spreads is None else np.maximum(below, self.spreads), starts)
        units = np.ldexp(0.5, np.frexp(units)[1])
        unit_of_bin = units.repeat(sizes)
        below /= unit_of_bin
        drops = np.add.reduceat(below * self.counts, starts) / counts
        squares = np.square(below - drops.repeat(sizes))
        if self.spreads is not None:
            squares += np.square(self.spreads / 2 / unit_of_bin)
        spreads = np.sqrt(np.add.reduceat(squares * self.counts, starts) / counts)
        with np.errstate(over="ignore"):
            drops = np.minimum(drops * units * 2, np.finfo(float).max)
        lows = np.minimum.reduceat(self.least_values(), starts)
        return Bins(counts, tops, self.minimum, self.declared_range, drops, spreads * units * 2, lows)

    def __add__(self, other: "Bins") -> "Bins":
        if not len(self) or not len(other):
            return self if len(self) else other
        ranges = (self.declared_range, other.declared_range)
        declared = None if None in ranges else max(peak or 0 for peak in ranges)
        values = np.concatenate([self.values, other.values])
        counts = np.concatenate([self.counts, other.counts])
        if self.binned or other.binned:
            minimum = values.dtype.type(min(self.minimum, other.minimum))
            drops, spreads = np.concatenate([self._detail(), other._detail()], axis=1)
            lows = np.concatenate([self.least_values(), other.least_values()])
            pooled = _interleaved(Bins(counts, values, minimum, declared, drops, spreads, lows))
        else:
            pooled = Bins.of_values(*tally(counts, values), declared)
        return pooled if len(pooled) <= _MOST_POOLED_BINS else pooled._thinned()

    def _detail(self) -> Floats:
        return np.array([self.drops, self.spreads]) if self.binned else np.zeros((2, len(self)))

    def _thinned(self) -> "Bins":
        """Keep the widest gaps, which set outliers apart, and evenly spaced boundaries between them."""
        gaps = self.half_offsets(slice(1, None), slice(None, -1))
        widest = gaps.argpartition(-_KEPT_BOUNDARIES)[-_KEPT_BOUNDARIES:] + 1
        return self.merged(np.union1d(widest, np.arange(0, len(self), len(self) // _KEPT_BOUNDARIES)))


def tally(counts: Array, values: Array) -> tuple[Array, Array]:
    """Sort by value and add up the counts of equal values."""
    order = values.argsort(kind="stable")
    values = values[order]
    starts = run_starts(values)
    return np.add.reduceat(counts[order], starts), values[starts]


def run_starts(ordered: Array) -> Indices:
    """Where each run of equal entries begins."""
    begins = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=begins[1:])
    return begins.nonzero()[0]


def _interleaved(bins: Bins) -> Bins:
    """Order bins from different grids by their means, and join those that no threshold could part."""
    order = bins.means().argsort(kind="stable")
    drops, spreads = bins._detail()[:, order]
    lows = bins.least_values()[order]
    ordered = Bins(bins.counts[order], bins.values[order], bins.minimum, bins.declared_range, drops, spreads, lows)
    return ordered.merged(run_starts(np.maximum.accumulate(ordered.values)))
