"""An array that stays on disk and is read a block at a time."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from .blocks import Index

Box: TypeAlias = tuple[slice, ...]
"""One slice for each axis, with its start and stop filled in and no step."""


_THINNED_BYTES = 32 << 20


@dataclass(frozen=True)
class LazyArray:
    """``row_step`` is how many rows of a plane are stored together; 0 means that only whole planes can be decoded."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[Box], Array]
    row_step: int = 0

    @classmethod
    def of_planes(
        cls,
        leading: tuple[int, ...],
        plane_shape: tuple[int, ...],
        dtype: np.dtype[Any],
        read_rows: Callable[[int, slice], Array],
        row_step: int = 0,
    ) -> "LazyArray":
        """Planes in a grid of shape ``leading``. ``read_rows`` gets a plane's number, counted in C order."""
        numbers = np.arange(math.prod(leading)).reshape(leading)

        def read(box: Box) -> Array:
            rows, *within = box[len(leading) :]
            wanted = numbers[box[: len(leading)]]
            if wanted.size == 1:
                return read_rows(int(wanted.item()), rows)[:, *within][(None,) * len(leading)]
            block = np.empty([side.stop - side.start for side in box], dtype)
            for place, number in np.ndenumerate(wanted):
                block[place] = read_rows(int(number), rows)[:, *within]
            return block

        return cls(leading + plane_shape, dtype, read, row_step)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def __getitem__(self, index: Index) -> Array:
        """Read by numbers and ascending slices, as from an array in memory."""
        box, kept = (
            box_of(index, self.shape),
            (slice(None, None, entry.step) if isinstance(entry, slice) else 0 for entry in index),
        )
        at = next((at for at, side in enumerate(box) if side.stop - side.start > 1), len(index))
        size = math.prod(side.stop - side.start for side in box) * self.dtype.itemsize
        if self.row_step and size > _THINNED_BYTES and at < len(index) and (step := getattr(index[at], "step", None)):
            # A thumbnail of a huge plane is read in bands.
            rows = range(box[at].start, box[at].stop, step)
            count = max(len(rows) * _THINNED_BYTES // size, 1)
            if count < len(rows):
                bands = [rows[start : start + count] for start in range(0, len(rows), count)]
                pieces = [
                    self[(*index[:at], slice(band[0], band[-1] + 1, step), *index[at + 1 :])].copy() for band in bands
                ]
                return np.concatenate(pieces, axis=sum(isinstance(entry, slice) for entry in index[:at]))
        return self.read(box)[tuple(kept)]

    def mapped(self, convert: Callable[[Array], Array], shape: tuple[int, ...], dtype: Any) -> "LazyArray":
        """An array whose blocks pass through ``convert`` as they are read. A last axis may be used up by it."""
        return replace(self, shape=shape, dtype=np.dtype(dtype), read=lambda box: convert(self[box]))

    def take(self, number: int, axis: int) -> "LazyArray":
        """One entry of an axis, still on disk."""
        shape = self.shape[:axis] + self.shape[axis + 1 :]
        return replace(self, shape=shape, read=lambda box: self[(*box[:axis], number, *box[axis:])])


def moved_axis(array: Any, source: int, destination: int) -> Any:
    """`numpy.moveaxis`, for a `LazyArray` too."""
    if not isinstance(array, LazyArray):
        return np.moveaxis(array, source, destination)
    order = list(range(len(array.shape)))
    order.insert(destination % len(order), order.pop(source))

    def read(box: Box) -> Array:
        return array.read(tuple(box[order.index(axis)] for axis in range(len(order)))).transpose(order)

    return replace(array, shape=tuple(array.shape[axis] for axis in order), read=read)


def taken(array: Any, number: int, axis: int) -> Any:
    """One entry of an axis, without reading or copying anything."""
    return array.take(number, axis) if isinstance(array, LazyArray) else array[(*[slice(None)] * axis, number)]


def box_of(index: Index, shape: tuple[int, ...]) -> Box:
    spans = [range(length)[entry] for entry, length in zip(index, shape, strict=False)]
    spans += map(range, shape[len(index) :])
    return tuple(slice(span, span + 1) if isinstance(span, int) else slice(span.start, span.stop) for span in spans)


def compressed(array: Any) -> LazyArray:
    """The same values in little memory, if they are labels."""
    leading, plane, dtype = array.shape[:-2], array.shape[-2:], array.dtype
    planes = [zlib.compress(np.ascontiguousarray(array[index]).data, 1) for index in np.ndindex(leading)]

    def read_rows(number: int, rows: slice) -> Array:
        return np.frombuffer(zlib.decompress(planes[number]), dtype).reshape(plane)[rows]

    return LazyArray.of_planes(leading, plane, dtype, read_rows, row_step=1)
