"""From an image's samples to the floats that filters work on: its grey values, or a measure of colour."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError
from .._pixels.grey import full_alpha
from .._pixels.lazy_array import box_of
from .._pixels.raster import Raster
from .._pixels.spool import Spool
from .._types import Array
from .tiles import Filter, Space


def as_floats(raster: Raster, measure: str | None = None) -> Any:
    """float32 where that holds the values, in the same kind of array as the image."""
    if measure and raster.rule.layout != "rgb":
        raise InputError(f"{measure} is a measure of colour, and the image is not RGB; leave it out, or give a number")
    dtype = np.float32 if measure or np.can_cast(raster.dtype, np.float32) else np.float64
    return converted(raster, partial(_floats, measure, dtype), dtype, "Reading")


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


def _floats(measure: str | None, dtype: Any, piece: Raster) -> Array:
    grey, valid = piece.grey()
    with np.errstate(all="ignore"):
        values = _colour_measure(piece, measure) if measure else grey
        if values.dtype.kind == "f" and values.itemsize > 2:
            farthest = np.finfo(dtype).max ** 0.45  # squares and sums stay finite, also of an unmarked -3.4e38
            values = values.clip(-farthest, farthest)
        values = values.astype(dtype, copy=False)
    return values if valid is None else np.where(valid, values, np.nan)


def _colour_measure(piece: Raster, measure: str) -> Array:
    bands = [piece.with_channel(band).grey()[0] for band in range(3)]
    rgb = np.nan_to_num(np.stack(bands, axis=-1).astype(float) / (piece.peak or full_alpha(piece.dtype))).clip(0, 1e6)
    if measure == "saturation":
        brightest = rgb.max(axis=-1)
        return np.asarray((brightest - rgb.min(axis=-1)) / np.maximum(brightest, 1e-12))
    from skimage.color import rgb2lab

    return np.asarray(rgb2lab(rgb)[..., 1 if measure == "lab-a" else 2])
