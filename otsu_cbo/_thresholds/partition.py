"""Class sizes, means and errors of one set of thresholds, from the histogram alone."""

import math
from typing import Any

import numpy as np

from .._types import Array, Indices
from .bins import Bins, half_difference
from .fixed import in_type


def cuts_of(bins: Bins, thresholds: Array) -> Indices:
    """For each threshold, the number of bins at or below it."""
    below, comparable = in_type(thresholds, bins.values.dtype)
    return np.concatenate([np.zeros(below, dtype=np.intp), bins.values.searchsorted(comparable, side="right")])


class Partition:
    """Errors are kept as root mean squares, which stay finite where their squares would not."""

    def __init__(self, bins: Bins, thresholds: Array) -> None:
        edges = np.concatenate([[0], cuts_of(bins, thresholds), [len(bins)]])
        self.occupied = np.diff(edges) > 0
        self.classes = bins.merged(edges[:-1][self.occupied])
        assert self.classes.drops is not None
        assert self.classes.spreads is not None
        self._drops, self._spreads = self.classes.drops, self.classes.spreads
        self._root_shares = np.sqrt(self.classes.counts / self.classes.counts.sum())
        self.error = math.hypot(*(self._root_shares * self._spreads))

    def between(self) -> float:
        """The standard deviation of the class means."""
        offsets = self.classes.half_offsets(slice(None), self.classes.median_bin())
        return 2 * math.hypot(*(self._root_shares * (offsets - offsets @ self._root_shares**2)))

    def paint(self) -> Array:
        """The mean of each occupied class, rounded to the image's type."""
        tops = self.classes.values
        if tops.dtype.kind == "f":
            return np.asarray((tops - self._drops).astype(tops.dtype))
        # Python's integers keep 64-bit values whole. Rounding from an even base sends halves to even.
        least = int(self.classes.minimum)
        pairs = zip(tops.tolist(), self._drops.tolist(), strict=True)
        return np.array([max(top - top % 2 + round(top % 2 - drop), least) for top, drop in pairs], dtype=tops.dtype)

    def psnr(self, data_range: float, paint: Array) -> float:
        """PSNR of the image painted with these values, one for each occupied class."""
        misses = 2 * (half_difference(paint, self.classes.values) + self._drops / 2)
        return decibels(data_range, math.hypot(self.error, *(self._root_shares * misses)))

    def with_empty_classes(self, per_occupied: Array, fill: Any) -> Array:
        full = np.full(len(self.occupied), fill, dtype=per_occupied.dtype)
        full[self.occupied] = per_occupied
        return full


def decibels(amplitude: float, reference: float) -> float:
    if reference == 0:
        return math.inf
    return 20 * (math.log10(amplitude) - math.log10(reference)) if amplitude else -math.inf
