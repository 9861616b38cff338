"""From an image's samples to the floats that filters work on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._pixels.blocks import Index
from .._pixels.lazy_array import box_of
from .._pixels.raster import Raster
from .._pixels.spool import Spool
from .._types import Array, Flags
from .tiles import Filter, Space


@dataclass(frozen=True, eq=False)
class FloatView:
    """An image in memory, of which each piece becomes floats as it is asked for. That spares a copy of the whole."""

    raster: Raster
    dtype: np.dtype[Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.raster.shape

    def __getitem__(self, index: Index) -> Array:
        return without_ignored(*self.raster.grey(index), self.dtype)


def as_floats(raster: Raster) -> Any:
    """The grey values, as float32 where that holds them. A file's are spooled, and a Dask array's are lazy."""
    dtype = np.float32 if np.can_cast(raster.dtype, np.float32) else np.float64
    if not raster.distributed and not raster.streamed:
        return FloatView(raster, np.dtype(dtype))
    return converted(raster, partial(_grey_floats, dtype), dtype, "Reading")


def in_full(values: Any) -> Any:
    """An array of any kind, where no filter has made one of a `FloatView`."""
    return values[()] if isinstance(values, FloatView) else values


def converted(raster: Raster, convert: Callable[[Raster], Array], dtype: Any, activity: str) -> Any:
    """A value for each pixel: in memory, in a temporary file, or in a Dask array, as the image is."""
    if raster.distributed:
        from .._pixels.distributed import map_chunks

        return map_chunks(raster, convert, dtype)
    if not raster.streamed:
        alone = replace(raster, workers=1)
        step = Filter(activity, lambda box: convert(alone.part(box)), [0] * len(raster.shape), dtype, placed=True)
        return Space.of(raster).apply(step)
    # A file is read once and in order. Tiles then come from the spool, where any box is cheap.
    spool = Spool(raster.shape, dtype)
    for index, slab in raster.slabs(activity):
        box = box_of(index, raster.shape)
        spool[box] = converted(slab, convert, dtype, activity).reshape([side.stop - side.start for side in box])
    return spool.lazy()


def _grey_floats(dtype: Any, piece: Raster) -> Array:
    return without_ignored(*piece.grey(), dtype)


def without_ignored(values: Array, valid: Flags | None, dtype: Any) -> Array:
    """Floats of this type, with NaN for the pixels that are not ``valid``."""
    with np.errstate(all="ignore"):
        if values.dtype.kind == "f" and values.itemsize > 2:
            farthest = np.finfo(dtype).max ** 0.45  # squares and sums stay finite, also of an unmarked -3.4e38
            values = values.clip(-farthest, farthest)
        values = values.astype(dtype, copy=False)
    return values if valid is None else np.where(valid, values, np.nan)
