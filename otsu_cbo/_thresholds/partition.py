"""Class sizes, means and errors of one set of thresholds, from the histogram alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress, repeat
from operator import lt, mul, sub
from typing import Any

import numpy as np

from .._kernels import extension
from .._types import Array, Indices
from .bins import Bins
from .fixed import in_type
from .result import ClassSpread, ClassSummary


def cuts_of(tops: Array, thresholds: Array) -> Indices:
    """For each threshold, the number of bins at or below it."""
    below, comparable = in_type(thresholds, tops.dtype)
    cuts = tops.searchsorted(comparable, "right")
    return np.concatenate([np.zeros(below, dtype=np.intp), cuts]) if below else cuts


@dataclass(eq=False)
class Partition:
    """The lists have an entry for each class that ``occupied`` marks, with the meaning that it has in `Bins`.

    There are few classes, so Python's numbers are quicker than arrays; its integers also keep 64 bits whole. Errors
    are kept as root mean squares, which stay finite where their squares would not.
    """

    occupied: list[bool]
    dtype: np.dtype[Any]
    counts: list[Any]
    lows: list[Any]
    tops: list[Any]
    drops: list[float]
    spreads: list[float]

    def __post_init__(self) -> None:
        total = sum(self.counts)
        self._root_shares = [math.sqrt(count / total) for count in self.counts]
        self.error = math.hypot(*map(mul, self._root_shares, self.spreads))

    @classmethod
    def of(cls, classes: Bins, occupied: list[bool]) -> "Partition":
        assert classes.drops is not None
        assert classes.spreads is not None
        columns = classes.counts, classes.least_values(), classes.values, classes.drops, classes.spreads
        return cls(occupied, classes.values.dtype, *(column.tolist() for column in columns))

    @classmethod
    def at(cls, bins: Bins, cuts: Indices) -> "Partition":
        edges = [0, *cuts.tolist(), len(bins)]
        occupied = list(map(lt, edges, edges[1:]))
        starts = list(compress(edges, occupied))
        if extension.compiled is not None and bins.halves is not None:
            whole = bins.counts.dtype.kind != "f", bins.values.dtype.kind != "f"
            if columns := extension.compiled.class_columns(bins.weights, bins.halves, [*starts, edges[-1]], *whole):
                return cls(occupied, bins.values.dtype, *columns)
        return cls.of(bins.merged(np.array(starts, np.intp)), occupied)

    def means(self) -> list[float]:
        return list(map(sub, map(float, self.tops), self.drops))

    def between(self) -> float:
        """The standard deviation of the class means."""
        heaviest, roots = self.counts.index(max(self.counts)), self._root_shares
        offsets = self._half_misses(repeat(self.tops[heaviest]))
        mean = sum(map(mul, map(mul, offsets, roots), roots))
        return 2 * math.hypot(*map(mul, roots, map(sub, offsets, repeat(mean))))

    def summaries(self) -> tuple[tuple[ClassSummary, ...], tuple[ClassSpread, ...]]:
        """Each class's size and mean, and its range and standard deviation. Empty classes are included."""
        sizes = map(ClassSummary, self.counts, self.means())
        ranges = map(ClassSpread, self.lows, self.tops, self.spreads)
        return (
            tuple(next(sizes) if occupied else ClassSummary(0, None) for occupied in self.occupied),
            tuple(next(ranges) if occupied else ClassSpread() for occupied in self.occupied),
        )

    def psnr(self, data_range: float, paint: Array) -> float:
        """PSNR of the image painted with these values, one for each occupied class."""
        misses = 2 * math.hypot(*map(mul, self._root_shares, self._half_misses(paint.tolist())))
        return decibels(data_range, math.hypot(self.error, misses))

    def _half_misses(self, values: Iterable[Any]) -> list[float]:
        """Half of how far each value lies above its class's mean."""
        rows = zip(values, self.tops, self.drops)  # noqa: B905 (one value may be repeated without end)
        if self.dtype.kind == "f":
            return [float(value / 2 - top / 2) + drop / 2 for value, top, drop in rows]
        return [(value - top) / 2 + drop / 2 for value, top, drop in rows]


def decibels(amplitude: float, reference: float) -> float:
    if reference == 0:
        return math.inf
    return 20 * (math.log10(amplitude) - math.log10(reference)) if amplitude else -math.inf
