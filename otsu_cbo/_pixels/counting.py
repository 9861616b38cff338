"""Build an image's histogram: a table for 8 and 16 bits, distinct values or adaptive bins for wider types."""

from collections.abc import Iterable
from functools import partial
from operator import add
from typing import Any

import numpy as np

from .._errors import InputError
from .._kernels.pixels import count_multiples, count_values
from .._thresholds.bins import Bins, run_starts, tally
from .._types import Array
from .binning import adaptive_bins
from .fold import fold
from .raster import Raster

MOST_DISTINCT_VALUES = 1 << 16

# Counts and values while there are few enough; after that no counts, and only the least and greatest value.
_Distinct = tuple[Array | None, Array]


def count_pixels(raster: Raster) -> Bins:
    """The result has no bins if every pixel is ignored."""
    dtype = raster.dtype
    if dtype.kind != "f" and dtype.itemsize <= 2:
        counts = fold(raster, partial(count_values, itemsize=dtype.itemsize), add)
        # Signed values were counted by their bits, which puts the negative half last.
        shift = len(counts) // 2 * (dtype.kind == "i")
        counts = np.roll(counts, shift) if shift else counts
        (occupied,) = counts.nonzero()
        values = (occupied - shift if shift else occupied).astype(dtype)
        return Bins(counts[occupied], values, values[0] if len(values) else None, raster.peak)
    if raster.quantum:
        counts = fold(raster, partial(count_multiples, quantum=raster.quantum), add)
        return Bins.of_values(counts, (np.arange(len(counts)) * raster.quantum).astype(dtype))
    few, values = fold(raster, partial(_distinct_values, dtype), _merge_distinct)
    if dtype.itemsize > 8 and values.size:
        _check_extended(values[0], values[-1])
    if few is not None:
        return Bins.of_values(few, values)
    return adaptive_bins(raster, values[0], values[-1])


def _check_extended(least: Any, greatest: Any) -> None:
    """Distances are worked out in float64."""
    limits = np.finfo(np.float64)
    if max(-least, greatest) > limits.max or 0 < greatest - least < limits.tiny / limits.eps:
        raise InputError(f"the values run from {least!s} to {greatest!s}, beyond float64's range; rescale the image")


def _distinct_values(dtype: np.dtype[Any], blocks: Iterable[Array]) -> _Distinct:
    found: _Distinct = (np.empty(0, dtype=np.int64), np.empty(0, dtype=dtype))
    for block in blocks:
        if found[0] is None or (dtype.kind == "f" and _begins_with_too_many(block)):
            part: _Distinct = (None, np.array([block.min(), block.max()]))
        elif dtype.kind != "f" and int(block.max()) - int(least := block.min()) < MOST_DISTINCT_VALUES:
            counts = count_values([(block - least).astype(np.uint16)], 2)  # as Hounsfield units are
            part = counts[counts > 0], counts.nonzero()[0].astype(dtype) + least
        else:
            ordered = np.sort(block)
            starts = run_starts(ordered)
            many = len(starts) > MOST_DISTINCT_VALUES
            # Adding zero turns -0.0 into 0.0, so the result does not depend on which came first.
            part = (None, ordered[[0, -1]]) if many else (np.diff(starts, append=len(block)), ordered[starts] + 0)
        found = _merge_distinct(found, part)
    return found


def _begins_with_too_many(block: Array) -> bool:
    """Measured floats nearly all differ, which a far shorter sort shows."""
    start = block[: 5 * MOST_DISTINCT_VALUES // 4]
    return len(block) > 4 * len(start) and len(run_starts(np.sort(start))) > MOST_DISTINCT_VALUES


def _merge_distinct(first: _Distinct, second: _Distinct) -> _Distinct:
    values = np.concatenate([first[1], second[1]])
    if first[0] is not None and second[0] is not None:
        counts, values = tally(np.concatenate([first[0], second[0]]), values)
        if len(values) <= MOST_DISTINCT_VALUES:
            return counts, values
    return None, np.array([values.min(), values.max()])
