"""Measure the classes of a label image from the pixels, where no histogram can tell."""

from functools import partial
from operator import add
from typing import Any

import numpy as np

from .._kernels.pixels import count_labelled
from .._thresholds.bins import Bins, half_difference, run_starts
from .._thresholds.partition import Partition
from .._types import Array
from .fold import fold_labelled
from .labelling import IGNORED
from .raster import Raster

_LARGEST_TABLE = 1 << 19


def measure_classes(raster: Raster, labels: Any, count: int) -> Partition:
    """The grey values under each of ``count`` labels. Some pixel must be counted."""
    if raster.dtype.kind != "f" and count << 8 * raster.dtype.itemsize <= _LARGEST_TABLE:
        rows = [_rows_of_table(fold_labelled(raster, labels, partial(count_labelled, count=count), add), raster.dtype)]
    else:
        rows = fold_labelled(raster, labels, partial(_block_rows, count), add)
    numbers, counts, lows, highs, drops, spreads = (np.concatenate(column) for column in zip(*rows, strict=True))
    order = numbers.argsort(kind="stable")
    pieces = Bins(counts[order], highs[order], lows.min(), None, drops[order], spreads[order], lows[order])
    return Partition.of(pieces.merged(run_starts(numbers[order])), (np.bincount(numbers, minlength=count) > 0).tolist())


def _rows_of_table(table: Array, dtype: np.dtype[Any]) -> tuple[Array, ...]:
    """A row for each pair of a label and a value. That is far quicker than `_block_rows`, and as exact."""
    (present,) = table.ravel().astype(bool).nonzero()
    numbers, patterns = np.divmod(present, table.shape[1])
    values, none = patterns.astype(dtype), np.zeros(len(present))
    return numbers, table.ravel()[present], values, values, none, none


def _block_rows(count: int, grey: Array, labels: Array) -> list[tuple[Array, ...]]:
    """The classes present, with their sizes, least and greatest values, and drops and spreads as in `Bins`."""
    counted = labels != IGNORED
    grey, owners = grey[counted], labels[counted].astype(np.intp)
    sizes = np.bincount(owners, minlength=count)
    lows, highs = np.full(count, grey.max(initial=0), grey.dtype), np.full(count, grey.min(initial=0), grey.dtype)
    np.minimum.at(lows, owners, grey)
    np.maximum.at(highs, owners, grey)
    # Measured down from each class's top, in units of its range, so that nothing cancels or overflows.
    units = np.maximum(half_difference(highs, lows), np.finfo(float).tiny)
    below = half_difference(highs[owners], grey) / units[owners]
    mean, square = (np.bincount(owners, terms, count) / np.maximum(sizes, 1) for terms in (below, below * below))
    columns = (
        np.arange(count),
        sizes,
        lows,
        highs,
        mean * units * 2,
        np.sqrt(np.maximum(square - mean**2, 0)) * units * 2,
    )
    return [tuple(column[sizes > 0] for column in columns)]
