"""An array that another library keeps on disk in chunks, such as a Zarr array or an HDF5 data set."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from .._types import Array
from .lazy_array import Box, LazyArray
from .spool import Spool

_BLOCK_BYTES = 32 << 20


def lazy_chunks(
    shape: tuple[int, ...], dtype: np.dtype[Any], chunks: Sequence[int] | None, read: Callable[[Box], Array]
) -> LazyArray:
    """Passes go plane by plane, and would unpack deep chunks over and over. Those are copied to a temporary file."""
    sides = [min(side, length) for side, length in zip(chunks or [1] * len(shape), shape, strict=True)]
    array = LazyArray(shape, dtype, read, row_step=(1, *sides)[-2])
    planes = math.prod(sides[:-2])
    if (
        planes == 1
        or planes * math.prod(shape[-2:]) * dtype.itemsize <= _BLOCK_BYTES
        or array.nbytes <= 2 * _BLOCK_BYTES
    ):
        return array

    @cache
    def copy() -> LazyArray:
        spool = Spool(shape, dtype)
        for box in _blocks(shape, sides, _BLOCK_BYTES // dtype.itemsize):
            spool[box] = read(box)
        return spool.lazy()

    return replace(array, read=lambda box: copy().read(box), row_step=1)


def _blocks(shape: tuple[int, ...], chunk: list[int], size: int) -> list[Box]:
    """Whole chunks, as many together as fit into ``size`` values."""
    sides = list(chunk)
    for axis in reversed(range(len(shape))):
        sides[axis] = min(sides[axis] * max(size // math.prod(sides), 1), shape[axis])
    spans = (
        [slice(start, min(start + side, length)) for start in range(0, length, side)]
        for side, length in zip(sides, shape, strict=True)
    )
    return list(product(*spans))
