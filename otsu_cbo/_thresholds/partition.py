"""Class sizes, means and errors of one set of thresholds, from the histogram alone."""

import math

import numpy as np

from .._types import Array, Flags, Indices
from .bins import Bins, half_difference
from .fixed import in_type
from .result import ClassSpread, ClassSummary


def cuts_of(tops: Array, thresholds: Array) -> Indices:
    """For each threshold, the number of bins at or below it."""
    below, comparable = in_type(thresholds, tops.dtype)
    return np.concatenate([np.zeros(below, dtype=np.intp), tops.searchsorted(comparable, side="right")])


class Partition:
    """Errors are kept as root mean squares, which stay finite where their squares would not."""

    def __init__(self, classes: Bins, occupied: Flags) -> None:
        """``classes`` has one bin for each class that ``occupied`` marks."""
        self.classes, self.occupied = classes, occupied
        assert self.classes.drops is not None
        assert self.classes.spreads is not None
        self._drops, self._spreads = self.classes.drops, self.classes.spreads
        self._root_shares = np.sqrt(self.classes.counts / self.classes.counts.sum())
        self.error = math.hypot(*(self._root_shares * self._spreads))

    @classmethod
    def at(cls, bins: Bins, cuts: Indices) -> "Partition":
        edges = np.concatenate([[0], cuts, [len(bins)]])
        occupied = edges[1:] > edges[:-1]
        return cls(bins.merged(edges[:-1][occupied]), occupied)

    def between(self) -> float:
        """The standard deviation of the class means."""
        offsets = self.classes.half_offsets(slice(None), self.classes.median_bin())
        return 2 * math.hypot(*(self._root_shares * (offsets - offsets @ self._root_shares**2)))

    def summaries(self) -> tuple[tuple[ClassSummary, ...], tuple[ClassSpread, ...]]:
        """Each class's size and mean, and its range and standard deviation. Empty classes are included."""
        classes = self.classes
        columns = (classes.counts, classes.means(), classes.least_values(), classes.values, self._spreads)
        rows = zip(*(column.tolist() for column in columns), strict=True)
        full = [next(rows) if occupied else (0, None, None, None, None) for occupied in self.occupied.tolist()]
        return tuple(ClassSummary(*row[:2]) for row in full), tuple(ClassSpread(*row[2:]) for row in full)

    def psnr(self, data_range: float, paint: Array) -> float:
        """PSNR of the image painted with these values, one for each occupied class."""
        misses = 2 * (half_difference(paint, self.classes.values) + self._drops / 2)
        return decibels(data_range, math.hypot(self.error, *(self._root_shares * misses)))


def decibels(amplitude: float, reference: float) -> float:
    if reference == 0:
        return math.inf
    return 20 * (math.log10(amplitude) - math.log10(reference)) if amplitude else -math.inf
