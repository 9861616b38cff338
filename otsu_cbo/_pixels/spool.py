"""An array in a nameless temporary file, for images that are too large to keep."""

import math
import tempfile
import weakref
from itertools import product
from typing import Any

import numpy as np

from .._errors import InputError
from .._types import Array
from .lazy_array import Box, LazyArray

_MAPPED_VALUES = 1 << 22


class Spool:
    """The file goes when nothing refers to it any more, and with the process at the latest."""

    def __init__(self, shape: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._file.close)
        size = math.prod(shape) * self.dtype.itemsize
        try:
            # Written out in full, since a mapped file that runs out of disk ends the process.
            for start in range(0, size, 1 << 22):
                self._file.write(bytes(min(1 << 22, size - start)))
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"this image needs {size / 1e6:,.0f} MB in {tempfile.gettempdir()} ({error.strerror}); free some "
                "space, or set TMPDIR to another folder"
            ) from error

    def __setitem__(self, box: Box, values: Array) -> None:
        for place, piece in self._pieces(box):
            self._mapped()[piece] = values[place]

    def lazy(self) -> LazyArray:
        return LazyArray(self.shape, self.dtype, self._read, row_step=1)

    def _read(self, box: Box) -> Array:
        values = np.empty([side.stop - side.start for side in box], self.dtype)
        for place, piece in self._pieces(box):
            values[place] = self._mapped()[piece]
        return values

    def _pieces(self, box: Box) -> list[tuple[Box, Box]]:
        """Mapped pages count as the process's memory, so only a few megabytes are mapped at a time."""
        axis = next(axis for axis in range(len(box)) if math.prod(self.shape[axis + 1 :]) <= _MAPPED_VALUES)
        steps = [1] * axis + [_MAPPED_VALUES // math.prod(self.shape[axis + 1 :])]
        spans = (
            [slice(start, min(start + step, side.stop)) for start in range(side.start, side.stop, step)]
            for side, step in zip(box, steps, strict=False)
        )
        return [
            (
                tuple(
                    slice(own.start - side.start, own.stop - side.start) for own, side in zip(piece, box, strict=False)
                ),
                (*piece, *box[len(piece) :]),
            )
            for piece in product(*spans)
        ]

    def _mapped(self) -> Array:
        return np.memmap(self._file, self.dtype, "r+", shape=self.shape)
