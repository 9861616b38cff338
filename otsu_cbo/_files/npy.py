"""NumPy's .npy, without pickles. A volume is read a slab at a time."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from .._pixels.arrays import ChannelAxis, band_axis, check_pixels, raster_of_array
from .._pixels.stack import Stack
from .._types import Array
from .picture import Picture, Refusal, check_size, decoding

_MAPPED_BYTES = 64 << 20


def read_npy(path: Path, file: IO[bytes], max_pixels: int, channel_axis: ChannelAxis) -> Picture:
    old = npy_format.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise Refusal("holds pickled objects, which could run code when loaded; save a plain numeric array instead")
    check_pixels(shape, dtype)
    axis = band_axis(shape, channel_axis)
    grey_shape = tuple(length for number, length in enumerate(shape) if number != axis)
    check_size(*(1, *grey_shape)[-2:], max_pixels=max_pixels)  # type: ignore[misc]
    offset, size = file.tell(), math.prod(shape) * dtype.itemsize
    if (present := os.fstat(file.fileno()).st_size - offset) < size:
        raise ValueError(f"it holds {present:,} of {size:,} bytes")
    if len(grey_shape) <= 2:
        samples = np.fromfile(file, dtype, math.prod(shape)).reshape(shape, order="F" if fortran else "C")
        return Picture(raster_of_array(samples, axis))

    def mapped() -> Array:
        # Mapped anew for each read: pages that stay mapped count as the process's memory.
        stored = np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")
        return stored if axis is None else np.moveaxis(stored, axis, -1)

    leading = grey_shape[:-2]
    plane_shape = mapped().shape[len(leading) :]

    def read(start: int, stop: int) -> Array:
        where: Any = np.unravel_index(np.arange(start, stop), leading)
        with decoding(path, "NPY"):
            if not fortran:
                return np.asarray(mapped()[where])
            # In Fortran order every plane is spread over the whole file, so take a few columns at a time.
            step = max(1, plane_shape[1] * _MAPPED_BYTES // size)
            strips = [mapped()[(*where, slice(None), slice(at, at + step))] for at in range(0, plane_shape[1], step)]
            return np.concatenate(strips, axis=2)

    template = raster_of_array(np.broadcast_to(np.zeros((), dtype), shape), axis)
    return Picture(replace(template, samples=Stack(leading, plane_shape, dtype, read)))
