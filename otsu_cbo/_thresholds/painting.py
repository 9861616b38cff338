"""The grey value that stands for each class in the segmented image."""

from typing import Any

import numpy as np

from .._types import Array
from .partition import Partition


def class_values(partition: Partition, nodata: Any) -> tuple[Array, tuple[str, ...]]:
    """The mean of each occupied class in the image's type, and a warning if one had to give way to ``nodata``."""
    paint = _rounded_means(partition)
    if nodata is None or not (clash := paint == nodata).any():
        return paint, ()
    if paint.dtype.kind == "f":
        paint[clash] = np.nextafter(paint[clash], 1 if nodata == 0 else 0)
    else:
        paint[clash] = int(nodata) + (-1 if nodata == np.iinfo(paint.dtype).max else 1)
    return paint, (f"a class mean equals the nodata value {nodata}, so that class is painted one step off",)


def _rounded_means(partition: Partition) -> Array:
    tops, drops, dtype = partition.tops, partition.drops, partition.dtype
    if dtype.kind == "f":
        return np.asarray((np.array(tops, dtype) - np.array(drops)).astype(dtype))
    # Rounding from an even base sends halves to even.
    rows = zip(tops, drops, partition.lows, strict=True)
    return np.array([max(top - top % 2 + round(top % 2 - drop), low) for top, drop, low in rows], dtype)
