"""Bins for data with too many distinct values to keep.

The first pass cuts the range into equal bins. While one bin holds too much of the error that binning can cause, every
bin is cut again between its own least and greatest value, in proportion to (count * width^2)^(1/3), which is how an
optimal quantiser spreads its thresholds. An outlier thus ends alone in a bin and costs one more pass. The bins depend
on the values alone, not on their order or on how the image is chunked.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._kernels.pixels import tally_equal, tally_floats
from .._thresholds.bins import Bins, half_difference
from .._thresholds.fixed import in_type
from .._types import Array, Floats, Indices
from .fold import fold
from .raster import Raster

_BINS_PER_PASS = 1 << 14
_LARGEST_SHARE = 1 / 4096
_NO_WIDTH = np.finfo(float).tiny


class _Grid(NamedTuple):
    """Bin i holds the values above ``tops[i - 1]`` up to ``tops[i]``; none of them is below ``floors[i]``."""

    floors: Array
    tops: Array

    def half_widths(self) -> Floats:
        return np.maximum(half_difference(self.tops, self.floors), _NO_WIDTH)


class _Tally(NamedTuple):
    """For each bin: its count, least and greatest value, and the sums of t and t^2, with t from 0 to 1 across it."""

    counts: Indices
    lows: Array
    highs: Array
    sums: Floats


def adaptive_bins(raster: Raster, least: np.generic, greatest: np.generic) -> Bins:
    grid, tally = _first_pass(raster, least, greatest)
    while True:
        counts, lows, highs = (column[tally.counts > 0] for column in tally[:3])
        if not len(counts) or (lows.min(), highs.max()) != (least, greatest):
            raise InputError(
                "the image's values changed while it was read; save or persist() it first, and let any writing end"
            )
        risks = np.cbrt(counts) * np.cbrt(half_difference(highs, lows)) ** 2
        if risks.max() <= _LARGEST_SHARE * risks.sum():
            return _as_bins(grid, tally)
        pieces = np.maximum(np.ceil(risks / risks.sum() * _BINS_PER_PASS), 1).astype(np.intp)
        grid = _subdivide(lows, highs, pieces)
        tally = fold(raster, partial(_count, grid), _merge)


def _first_pass(raster: Raster, least: np.generic, greatest: np.generic) -> tuple[_Grid, _Tally]:
    """In double precision, a float32's bin can simply be worked out, and need not be looked up."""
    if raster.dtype != np.float32:
        grid = _subdivide(np.array([least]), np.array([greatest]), np.array([_BINS_PER_PASS]))
        return grid, fold(raster, partial(_count, grid), _merge)
    low = float(least.item())
    width = (greatest.item() - low) / _BINS_PER_PASS or 1
    edges = low + width * np.arange(_BINS_PER_PASS + 1)
    return _Grid(edges[:-1], edges[1:]), fold(raster, partial(_count_equal, low, width), _merge)


def _count_equal(least: float, width: float, blocks: Iterable[Array]) -> _Tally:
    bins = tally_equal(blocks, least, width, _BINS_PER_PASS)
    return _Tally(bins["count"], bins["least"], bins["greatest"], np.array([bins["sum"], bins["squares"]]))


def recount(raster: Raster, bins: Bins, thresholds: Array) -> Bins:
    """Count again, with the bins also cut at ``thresholds``."""
    inside = in_type(thresholds, raster.dtype)[1]
    tops = np.union1d(bins.values, inside[(inside >= bins.minimum) & (inside < bins.values[-1])])
    grid = _Grid(np.concatenate([[bins.minimum], tops[:-1]]), tops)
    return _as_bins(grid, fold(raster, partial(_count, grid), _merge))


def _subdivide(lows: Array, highs: Array, pieces: Indices) -> _Grid:
    place = np.arange(pieces.sum()) - (pieces.cumsum() - pieces).repeat(pieces) + 1
    low, high, share = lows.repeat(pieces), highs.repeat(pieces), place / pieces.repeat(pieces)
    half_step = half_difference(high, low) * np.where(share < 1, share, 0)
    if low.dtype.kind == "f":
        inner = (low + half_step + half_step).astype(low.dtype)
        # An inner edge that rounded up to the top would leave two neighbouring floats together for ever.
        inner = np.where(inner < high, inner, low)
    else:
        inner = (low.astype(np.uint64) + (2 * half_step).astype(np.uint64)).astype(low.dtype)
    tops, first = np.unique(np.where(share < 1, inner, high), return_index=True)
    return _Grid(np.maximum(low[first], np.concatenate([lows[:1], tops[:-1]])), tops)


def _count(grid: _Grid, blocks: Iterable[Array]) -> _Tally:
    size, widths = len(grid.tops), grid.half_widths()
    if (table := tally_floats(blocks, grid.floors, grid.tops, widths)) is not None:
        lows, highs = table[1:3].astype(grid.tops.dtype)
        return _Tally(table[0].astype(np.int64), lows, highs, table[3:])
    tally = _Tally(np.zeros(size, dtype=np.int64), grid.tops.copy(), grid.floors.copy(), np.zeros((2, size)))
    for block in blocks:
        ordered = np.sort(block)
        stops = ordered.searchsorted(grid.tops, side="right")
        counts = np.diff(stops, prepend=0)
        used = counts.nonzero()[0]
        counts, stops = counts[used], stops[used]
        starts = stops - counts
        tally.counts[used] += counts
        tally.lows[used] = np.minimum(tally.lows[used], ordered[starts])
        tally.highs[used] = np.maximum(tally.highs[used], ordered[stops - 1])
        across = half_difference(ordered, grid.floors[used].repeat(counts)) / widths[used].repeat(counts)
        tally.sums[:, used] += [np.add.reduceat(across, starts), np.add.reduceat(across * across, starts)]
    return tally


def _merge(first: _Tally, second: _Tally) -> _Tally:
    lows, highs = np.minimum(first.lows, second.lows), np.maximum(first.highs, second.highs)
    return _Tally(first.counts + second.counts, lows, highs, first.sums + second.sums)


def _as_bins(grid: _Grid, tally: _Tally) -> Bins:
    used = tally.counts > 0
    counts, lows, highs = (column[used] for column in tally[:3])
    mean, square = tally.sums[:, used] / counts
    widths, extents = grid.half_widths()[used], half_difference(highs, lows)
    # Held within what the bin really spans, so a bin of one value is exact however wide its place in the grid.
    drops = (half_difference(highs, grid.floors[used]) - mean * widths).clip(0, extents)
    spreads = np.minimum(np.sqrt(np.maximum(square - mean**2, 0)) * widths, extents / 2)
    return Bins(counts, highs, lows[0], None, 2 * drops, 2 * spreads, lows)
