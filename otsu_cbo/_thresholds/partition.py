"""Class sizes, means and errors of one set of thresholds, from the histogram alone."""

import math
from itertools import compress
from operator import lt, mul, sub
from typing import Any

import numpy as np

from .._types import Array, Indices
from .bins import Bins
from .fixed import in_type
from .result import ClassSpread, ClassSummary


def cuts_of(tops: Array, thresholds: Array) -> Indices:
    """For each threshold, the number of bins at or below it."""
    below, comparable = in_type(thresholds, tops.dtype)
    cuts = tops.searchsorted(comparable, side="right")
    return np.concatenate([np.zeros(below, dtype=np.intp), cuts]) if below else cuts


class Partition:
    """Errors are kept as root mean squares, which stay finite where their squares would not."""

    def __init__(self, classes: Bins, occupied: list[bool]) -> None:
        """``classes`` has one bin for each class that ``occupied`` marks."""
        self.classes, self.occupied = classes, occupied
        assert classes.drops is not None
        assert classes.spreads is not None
        # There are few classes, so Python's numbers are quicker than arrays. Its integers also keep 64 bits whole.
        self._counts, self._tops, self._drops = classes.counts.tolist(), classes.values.tolist(), classes.drops.tolist()
        self._spreads, total = classes.spreads.tolist(), sum(self._counts)
        self._root_shares = [math.sqrt(count / total) for count in self._counts]
        self.error = math.hypot(*map(mul, self._root_shares, self._spreads))

    @classmethod
    def at(cls, bins: Bins, cuts: Indices) -> "Partition":
        edges = [0, *cuts.tolist(), len(bins)]
        occupied = list(map(lt, edges, edges[1:]))
        return cls(bins.merged(np.array(list(compress(edges, occupied)), np.intp)), occupied)

    def between(self) -> float:
        """The standard deviation of the class means."""
        heaviest = self._counts.index(max(self._counts))
        offsets = self._half_misses([self._tops[heaviest]] * len(self._tops))
        mean = sum(offset * root * root for offset, root in zip(offsets, self._root_shares, strict=True))
        return 2 * math.hypot(
            *[root * (offset - mean) for offset, root in zip(offsets, self._root_shares, strict=True)]
        )

    def summaries(self) -> tuple[tuple[ClassSummary, ...], tuple[ClassSpread, ...]]:
        """Each class's size and mean, and its range and standard deviation. Empty classes are included."""
        sizes = map(ClassSummary, self._counts, map(sub, map(float, self._tops), self._drops))
        ranges = map(ClassSpread, self.classes.least_values().tolist(), self._tops, self._spreads)
        return (
            tuple([next(sizes) if occupied else ClassSummary(0, None) for occupied in self.occupied]),
            tuple([next(ranges) if occupied else ClassSpread() for occupied in self.occupied]),
        )

    def psnr(self, data_range: float, paint: Array) -> float:
        """PSNR of the image painted with these values, one for each occupied class."""
        misses = 2 * math.hypot(*map(mul, self._root_shares, self._half_misses(paint.tolist())))
        return decibels(data_range, math.hypot(self.error, misses))

    def _half_misses(self, values: list[Any]) -> list[float]:
        """Half of how far each value lies above its class's mean."""
        rows = zip(values, self._tops, self._drops, strict=True)
        if self.classes.values.dtype.kind == "f":
            return [float(value / 2 - top / 2) + drop / 2 for value, top, drop in rows]
        return [(value - top) / 2 + drop / 2 for value, top, drop in rows]


def decibels(amplitude: float, reference: float) -> float:
    if reference == 0:
        return math.inf
    return 20 * (math.log10(amplitude) - math.log10(reference)) if amplitude else -math.inf
