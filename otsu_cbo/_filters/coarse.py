"""A smooth field over an image, kept on a coarse grid and interpolated where it is needed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.windows import interpolated
from .._pixels.lazy_array import Box, LazyArray
from .._types import Array, Flags
from .neighbours import blurred
from .tiles import Space, thinned

# So that the grid of any image fits in memory, also where many frames share it.
_MOST_CELLS, _LEAST_FRAME_CELLS = 1 << 21, 1 << 13


@dataclass(frozen=True, eq=False)
class Field:
    """Pixel i of an axis lies at ``origin + i * pitch`` among the ``cells``."""

    cells: Array
    origins: Sequence[float]
    pitches: Sequence[float]

    def at(self, box: Box, dtype: Any) -> Array:
        """Interpolated linearly. A pixel's value does not depend on the box."""
        places = [
            origin + np.arange(side.start, side.stop) * pitch
            for side, origin, pitch in zip(box, self.origins, self.pitches, strict=True)
        ]
        belows = [
            np.floor(own).astype(np.intp).clip(0, max(length - 2, 0))
            for own, length in zip(places, self.cells.shape, strict=True)
        ]
        coarse = [axis for axis in range(len(box)) if self.pitches[axis] != 1 or self.origins[axis]]
        spans = (slice(below[0], below[-1] + 2) if axis in coarse else box[axis] for axis, below in enumerate(belows))
        values: Array = self.cells[tuple(spans)].astype(dtype)
        for axis in reversed(coarse):
            below, weights = belows[axis] - belows[axis][0], (places[axis] - belows[axis]).astype(dtype)
            values = interpolated(values, below, weights, axis)
        return values

    def lazy(self, shape: tuple[int, ...], dtype: Any) -> LazyArray:
        return LazyArray(shape, np.dtype(dtype), lambda box: self.at(box, dtype), row_step=1)


@dataclass(frozen=True)
class Grid:
    """Every so many pixels along each axis of space, and every frame."""

    space: Space
    steps: tuple[int, ...]

    @classmethod
    def of(cls, space: Space, pitch: float, most_cells: int = _MOST_CELLS) -> "Grid":
        """``pitch`` is in pixels of the plane. A huge image gets a wider one."""
        frames = math.prod(space.shape) // math.prod(space.shape[axis] for axis in space.axes)
        most = max(most_cells, frames * _LEAST_FRAME_CELLS)
        while True:
            steps = [
                min(max(int(pitch * scale), 1), length) for scale, length in zip(space.scales, space.shape, strict=True)
            ]
            if math.prod(length // step for length, step in zip(space.shape, steps, strict=True)) <= most:
                return cls(space, tuple(steps))
            pitch += 1

    def sample(self, values: Any) -> Array:
        return thinned(values, self.steps)

    def radii(self, window: float) -> list[int]:
        """In cells, of a window of so many pixels."""
        rows = zip(self.space.radii(window), self.steps, strict=True)
        return [max(radius // step, 1) if radius else 0 for radius, step in rows]

    def neighbours(self, cells: int) -> list[int]:
        """The radii that reach so many cells along each axis of space."""
        return [cells if scale else 0 for scale in self.space.scales]

    def field(self, cells: Array) -> Field:
        """Cell j of an axis is its pixel ``step // 2 + j * step``."""
        return Field(cells, [-(step // 2) / step for step in self.steps], [1 / step for step in self.steps])


def filled_in(cells: Array, known: Flags, axes: Sequence[int]) -> Array:
    """Each cell that is not known gets a mean of the nearest that are, from a pyramid of ever coarser means."""
    if known.all() or not known.any():
        return np.where(known, cells, 0)
    sigmas = [1.0 if axis in axes else 0.0 for axis in range(cells.ndim)]
    weights = blurred(known.astype(cells.dtype), sigmas, truncate=2)
    sums = blurred(np.where(known, cells, 0), sigmas, truncate=2)
    means = np.divide(sums, weights, out=np.zeros_like(sums), where=weights > 0)
    if not weights.all() and any(cells.shape[axis] > 1 for axis in axes):
        halved = tuple(slice(None, None, 2 if sigma else 1) for sigma in sigmas)
        coarser = filled_in(means[halved], weights[halved] > 0, axes)
        field = Field(coarser, [0] * cells.ndim, [0.5 if sigma else 1 for sigma in sigmas])
        means = np.where(weights > 0, means, field.at(tuple(map(slice, [0] * cells.ndim, cells.shape)), cells.dtype))
    return np.where(known, cells, means)
