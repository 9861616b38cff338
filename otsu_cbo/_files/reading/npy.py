"""NumPy's .npy, without pickles. A volume is read a slab at a time."""

import math
import os
from dataclasses import replace

import numpy as np
from numpy.lib import format as npy_format

from ..._pixels.arrays import band_axis, check_pixels, raster_of_array
from ..._pixels.lazy_array import Box, LazyArray
from ..._types import Array
from ..source import SourceImage
from .decoding import ReadRequest, Refusal, check_size, decoding

_MAPPED_BYTES = 64 << 20


def read(request: ReadRequest) -> SourceImage:
    file = request.file
    old = npy_format.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(file)
    if dtype.hasobject:
        raise Refusal("holds pickled objects, which could run code when loaded; save a plain numeric array instead")
    check_pixels(shape, dtype)
    axis = band_axis(shape, request.options.channel_axis)
    grey_shape = tuple(length for number, length in enumerate(shape) if number != axis)
    check_size(*(1, *grey_shape)[-2:], max_pixels=request.options.max_pixels)  # type: ignore[misc]
    offset, size = file.tell(), math.prod(shape) * dtype.itemsize
    if (present := os.fstat(file.fileno()).st_size - offset) < size:
        raise ValueError(f"it holds {present:,} of {size:,} bytes")
    if len(grey_shape) <= 2:
        samples = np.fromfile(file, dtype, math.prod(shape)).reshape(shape, order="F" if fortran else "C")
        return SourceImage(raster_of_array(samples, axis), sure_of_alpha=False)

    def mapped() -> Array:
        # Mapped anew for each read: pages that stay mapped count as the process's memory.
        stored = np.memmap(file, dtype, "r", offset, shape, "F" if fortran else "C")
        return stored if axis is None else np.moveaxis(stored, axis, -1)

    def read_box(box: Box) -> Array:
        with decoding(request.path, "NPY"):
            if not fortran:
                return np.array(mapped()[box])
            # In Fortran order every plane is spread over the whole file, so take a few columns at a time.
            at = len(grey_shape) - 1
            step, columns = max(1, grey_shape[-1] * _MAPPED_BYTES // size), box[at]
            spans = [slice(left, min(left + step, columns.stop)) for left in range(columns.start, columns.stop, step)]
            return np.concatenate([np.array(mapped()[(*box[:at], span, *box[at + 1 :])]) for span in spans], axis=at)

    template = raster_of_array(np.broadcast_to(np.zeros((), dtype), shape), axis)
    return SourceImage(
        replace(template, samples=LazyArray(mapped().shape, dtype, read_box, row_step=int(not fortran))),
        sure_of_alpha=False,
    )
