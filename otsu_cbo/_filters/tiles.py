"""Run a filter over an image in overlapping tiles, whether it lies in memory, on disk or in a Dask array."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count, product
from typing import Any

import numpy as np

from .._errors import InputError
from .._pixels.blocks import Index, share_out
from .._pixels.lazy_array import Box, LazyArray
from .._pixels.raster import Announce, Progress, Raster, is_dask
from .._pixels.spool import Spool
from .._types import Array

_TILE_BYTES = 16 << 20
_STREAMED_BYTES = 128 << 20
_ANNOUNCED_BYTES = 4 * _STREAMED_BYTES


@dataclass(frozen=True)
class Filter:
    """``function`` maps tiles to a tile, and looks no further than ``reach`` along each axis.

    It holds about ``bytes_per_pixel`` while it works. If it is ``placed``, it is also told the tile's ``box``.
    """

    name: str
    function: Callable[..., Array]
    reach: Sequence[int]
    dtype: Any
    bytes_per_pixel: int = 24
    placed: bool = False


@dataclass(frozen=True)
class Space:
    """Where filters run. ``scales`` turn a size in pixels of the plane into one along each axis; 0 is not space."""

    shape: tuple[int, ...]
    scales: tuple[float, ...]
    workers: int | None = None
    progress: Progress | None = None
    announce: Announce | None = None

    @classmethod
    def of(cls, raster: Raster, announce: Announce | None = None) -> "Space":
        shape = raster.shape
        spacing = raster.geometry.spacing_of(len(shape))
        scales = [0.0] * (len(shape) - 2) + [1.0] * min(len(shape), 2)
        depth = raster.geometry.depth_axis(len(shape))
        if depth is not None:
            in_plane, between_slices = spacing[-1], spacing[depth]
            scales[depth] = in_plane / between_slices if in_plane and between_slices else 1
        scales = [scale if length > 1 else 0 for scale, length in zip(scales, shape, strict=True)]
        return cls(shape, tuple(scales), raster.workers, raster.progress, announce)

    @property
    def axes(self) -> list[int]:
        """Those along which filters work."""
        return [axis for axis, scale in enumerate(self.scales) if scale]

    def radii(self, size: float) -> list[int]:
        """Of a window that is ``size`` pixels wide in the plane."""
        return [min(int(size * scale / 2), length) for scale, length in zip(self.scales, self.shape, strict=True)]

    def apply(self, step: Filter, *arrays: Any, into: Any = None) -> Any:
        """The result is the same kind of array as the inputs, and the same whatever the tiles.

        In memory it may be written ``into`` an array that is no longer needed.
        """
        if any(map(is_dask, arrays)):
            return self._apply_lazily(step, arrays)
        streamed = any(isinstance(array, LazyArray) for array in arrays)
        tiles = list(product(*self._tiles(step, streamed)))
        if self.progress:
            self.progress(step.name, 0, len(tiles))
        if len(tiles) == 1 and arrays and not streamed:
            return _filtered(step, tiles[0], *(array[tiles[0]] for array in arrays))
        out: Any = Spool(self.shape, step.dtype) if streamed else into
        if out is None:
            out = np.empty(self.shape, step.dtype)
        done = count(1)

        def work(boxes: Iterator[Index]) -> None:
            for box in boxes:
                padded = self._padded(box, step.reach)
                out[box] = _filtered(step, padded, *(array[padded] for array in arrays))[_core(box, padded)]
                if self.progress:
                    self.progress(step.name, next(done), len(tiles))

        share_out(work, tiles, 1 if streamed else self.workers, least=1)
        return out.lazy() if streamed else out

    def pointwise(self, function: Callable[[Array], Array], values: Any) -> Any:
        return self.apply(Filter("Flattening", function, self.radii(0), values.dtype), values)

    def _apply_lazily(self, step: Filter, arrays: Sequence[Any]) -> Any:
        import dask.array as da

        sides = self._tiles(step, streamed=True)
        depth = tuple(far if len(side) > 1 else 0 for far, side in zip(step.reach, sides, strict=True))
        for side, far in zip(sides, depth, strict=True):
            if side[-1].stop - side[-1].start < far:  # Dask would cut such an array anew
                side[-2:] = [slice(side[-2].start, side[-1].stop)]
        chunks = tuple(tuple(span.stop - span.start for span in side) for side in sides)
        tiled = [da.asarray(array).rechunk(chunks) for array in arrays]
        meta = np.empty((0,) * len(self.shape), step.dtype)
        padded = [[self._padded_span(span, far, axis) for span in sides[axis]] for axis, far in enumerate(depth)]
        return da.map_overlap(partial(_filtered_chunk, step, padded), *tiled, depth=depth, boundary="none", meta=meta)

    def _tiles(self, step: Filter, streamed: bool) -> list[list[slice]]:
        """The spans along each axis. In memory, tiles stay so large that their overlap costs little."""
        sides, reach = list(self.shape), step.reach
        least_reaches = 3 if streamed else 16  # in a side that may be halved
        wanted = (_STREAMED_BYTES if streamed else _TILE_BYTES) // step.bytes_per_pixel

        def pixels() -> int:
            return math.prod(
                min(side + 2 * far, length) for side, far, length in zip(sides, reach, self.shape, strict=True)
            )

        while pixels() > wanted:
            thick = [axis for axis, side in enumerate(sides) if side > max(least_reaches * reach[axis], 1)]
            if not thick:
                break
            # Cuts that need no overlap come first. Long rows are quickest to filter, so they are cut last.
            free = [axis for axis in thick if not reach[axis]]
            axis = free[0] if free else max(thick, key=lambda axis: sides[axis] / (8 if axis == len(sides) - 1 else 1))
            sides[axis] = math.ceil(sides[axis] / 2)
        if streamed:
            cause = f"{step.name.lower()} looks too far to stream at this size"
            check_memory(pixels() * step.bytes_per_pixel, cause, "give a smaller size, or --per-slice", self.announce)
        return [
            [slice(start, min(start + side, length)) for start in range(0, length, side)]
            for side, length in zip(sides, self.shape, strict=True)
        ]

    def _padded(self, box: Any, reach: Sequence[int]) -> Box:
        return tuple(self._padded_span(span, reach[axis], axis) for axis, span in enumerate(box))

    def _padded_span(self, span: slice, far: int, axis: int) -> slice:
        return slice(max(span.start - far, 0), min(span.stop + far, self.shape[axis]))


def check_memory(needed: int, cause: str, remedy: str, announce: Announce | None) -> None:
    """Refuse work that needs more bytes than are free, and announce work that needs many."""
    if needed <= _ANNOUNCED_BYTES:
        return
    import psutil

    text = f"{cause}, and needs about {needed / 1e9:.1f} GB of memory"
    if needed > psutil.virtual_memory().available:
        raise InputError(f"{text}, more than is free; {remedy}")
    if announce:
        announce(text)


def _filtered(step: Filter, box: Box | None, *tiles: Array) -> Array:
    with np.errstate(all="ignore"):
        result = step.function(*tiles, box=box) if step.placed else step.function(*tiles)
    return result.astype(step.dtype, copy=False)


def _filtered_chunk(step: Filter, spans: list[list[slice]], *tiles: Array, block_id: tuple[int, ...] = ()) -> Array:
    return _filtered(step, tuple(side[at] for side, at in zip(spans, block_id, strict=True)), *tiles)


def _core(box: Any, padded: Box) -> Box:
    return tuple(slice(own.start - wide.start, own.stop - wide.start) for own, wide in zip(box, padded, strict=True))


def thinned(array: Any, steps: Sequence[int]) -> Array:
    """Every so many pixels along each axis, in memory."""
    index = [slice(min(step, length) // 2, None, step) for step, length in zip(steps, array.shape, strict=True)]
    if not isinstance(array, LazyArray) or len(steps) < 2:
        return np.asarray(array[tuple(index)])
    return np.array([thinned(array.take(at, 0), steps[1:]) for at in range(array.shape[0])[index[0]]])
