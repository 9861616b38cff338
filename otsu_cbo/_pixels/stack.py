"""A volume that stays on disk and is read a few planes at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array
from .blocks import Index


@dataclass(frozen=True)
class Stack:
    """Planes in a grid of shape ``leading``. ``read(start, stop)`` gives consecutive planes, counted in C order."""

    leading: tuple[int, ...]
    plane_shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[int, int], Array]

    @property
    def shape(self) -> tuple[int, ...]:
        return self.leading + self.plane_shape

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def __getitem__(self, index: Index) -> Array:
        """Read a block that `block_indices` made for the leading axes."""
        numbers = np.arange(math.prod(self.leading)).reshape(self.leading)[index]
        first = int(numbers.flat[0])
        return self.read(first, first + numbers.size).reshape(numbers.shape + self.plane_shape)

    def mapped(self, convert: Callable[[Array], Array], plane_shape: tuple[int, ...], dtype: Any) -> "Stack":
        """A stack whose planes pass through ``convert`` as they are read."""
        return replace(
            self,
            plane_shape=plane_shape,
            dtype=np.dtype(dtype),
            read=lambda start, stop: convert(self.read(start, stop)),
        )
