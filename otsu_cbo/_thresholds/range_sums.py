"""Sums over any range of bins without subtraction (a disjoint sparse table).

The difference of two prefix sums loses every digit once an outlier has entered both. Here a range is the sum of two
pieces that start from a bin inside it, so only its own bins take part. Building takes O(L log L), a query O(1).
"""

from collections.abc import Callable, Sequence

import numpy as np

from .._types import Floats, Indices


class RangeSums:
    def __init__(self, size: int, terms: Callable[[Indices, Indices], Sequence[Floats]]) -> None:
        """``terms(bins, origins)`` gives the quantities to sum. They may be measured from the bins ``origins``."""
        depth = (size - 1).bit_length()
        slots = np.arange(1 << depth)
        bins = np.minimum(slots, size - 1)
        own = np.array(terms(bins, bins))
        self._width = len(slots)
        table = np.empty((len(own), depth + 1, self._width))
        table[:, 0] = own / 2  # a range of one bin reads this entry twice
        for level in range(depth):
            middles = np.minimum((slots >> level | 1) << level, size - 1)
            halves = np.array(terms(bins, middles)).reshape(len(own), -1, 2, 1 << level)
            halves[:, :, 0] = halves[:, :, 0, ::-1].cumsum(axis=-1)[..., ::-1]
            halves[:, :, 1] = halves[:, :, 1].cumsum(axis=-1)
            table[:, level + 1] = halves.reshape(len(own), -1)
        self._table = table.reshape(len(own), -1)

    def __call__(self, start: Indices, stop: Indices) -> list[Floats]:
        """Each quantity's sum over the bins from ``start`` up to but excluding ``stop``."""
        last = stop - 1
        row = np.frexp(start ^ last)[1] * self._width
        left, right = row + start, row + last
        return [sums[left] + sums[right] for sums in self._table]
