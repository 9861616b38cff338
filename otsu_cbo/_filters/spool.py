"""An array in a nameless temporary file, for images that are too large to keep."""

import math
import tempfile
import weakref
from typing import Any

import numpy as np

from .._errors import InputError
from .._pixels.lazy_array import Box, LazyArray
from .._types import Array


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
                f"the steps need {size / 1e6:,.0f} MB in {tempfile.gettempdir()} ({error.strerror}); free some space, "
                "or set TMPDIR to another folder"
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

    def _pieces(self, box: Box) -> list[tuple[slice, Box]]:
        """Mapped pages count as the process's memory, so only a few megabytes are mapped at a time."""
        first, step = box[0], max(1, (1 << 22) // math.prod(self.shape[1:]))
        return [
            (
                slice(start - first.start, start - first.start + step),
                (slice(start, min(start + step, first.stop)), *box[1:]),
            )
            for start in range(first.start, first.stop, step)
        ]

    def _mapped(self) -> Array:
        return np.memmap(self._file, self.dtype, "r+", shape=self.shape)
