"""An image as the rest of the package sees it, whether it lies in memory, on disk or in a Dask array."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._types import Array, Flags
from .blocks import Index, block_indices
from .calibration import Calibration
from .geometry import Geometry
from .grey import GreyRule, as_stored, grey_type, type_range
from .lazy_array import LazyArray, taken

Progress: TypeAlias = Callable[[str, int, int], None]
"""Gets the name of a pass, the pieces done and the pieces in all."""

Announce: TypeAlias = Callable[[str], None]
"""Gets a warning that cannot wait for the result."""

_SLAB_BYTES = 32 << 20
_UNKNOWN_GEOMETRY = Geometry()


@dataclass(frozen=True, eq=False)
class Raster:
    """``samples``, ``mask`` and ``hidden`` are NumPy, lazy or Dask arrays; `GreyRule` says what they mean.

    ``calibrations`` has an entry for each band, if the file scales any. With ``quantum``, the samples are floats that
    are NaN or its multiples from 0 to 1, and so quick to count. ``unwritten`` is the value that stands for
    pixels which the file leaves out, and the cause.
    """

    samples: Any
    rule: GreyRule = field(default_factory=GreyRule)
    mask: Any = None
    hidden: Any = None
    declared_range: float | None = None
    notes: tuple[str, ...] = ()
    workers: int | None = None
    progress: Progress | None = None
    geometry: Geometry = _UNKNOWN_GEOMETRY
    calibrations: tuple[Calibration | None, ...] = ()
    quantum: float | None = None
    unwritten: tuple[float, str] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = self.samples.shape
        return shape[:-1] if self.rule.bands else shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return grey_type(self.samples.dtype)

    @property
    def nodata(self) -> Any:
        return as_stored(self.rule.nodata, self.dtype)

    @property
    def peak(self) -> float | None:
        """The peak for PSNR, where the type or the file fixes one."""
        if self.samples.dtype.kind == "b":
            return 1
        full = type_range(self.dtype)
        return None if full is None else self.declared_range or full

    @property
    def distributed(self) -> bool:
        return is_dask(self.samples)

    @property
    def streamed(self) -> bool:
        return isinstance(self.samples, LazyArray) or isinstance(self.mask, LazyArray)

    @property
    def strip_height(self) -> int:
        """How many rows of a plane to hold at a time."""
        if len(self.shape) < 2:
            return self.shape[0]
        steps = [array.row_step for array in (self.samples, self.mask) if isinstance(array, LazyArray)]
        if 0 in steps:
            return self.shape[-2]
        step, row_bytes = max(steps, default=1), int(self.samples.nbytes) // math.prod(self.shape[:-1])
        return min(max(_SLAB_BYTES // row_bytes // step, 1) * step, self.shape[-2])

    @property
    def calibration(self) -> Calibration | None:
        """That of the grey values. Bands that are mixed must agree."""
        channel = self.rule.channel
        used = set(self.calibrations[:3] if channel is None else self.calibrations[channel : channel + 1])
        return used.pop() if len(used) == 1 else None

    def noting(self, *notes: str) -> "Raster":
        return replace(self, notes=(*self.notes, *notes)) if notes else self

    def thumbnail_index(self, side: int) -> Index:
        """The middle plane, thinned to about ``side`` pixels."""
        step = math.ceil(max(self.shape[-2:]) / side)
        return (*(length // 2 for length in self.shape[:-2]), *(slice(None, None, step) for _ in self.shape[-2:]))

    def take(self, number: int, axis: int) -> "Raster":
        """One entry of an axis, left where it lies."""
        samples, mask, hidden = (
            None if array is None else taken(array, number, axis) for array in (self.samples, self.mask, self.hidden)
        )
        geometry = self.geometry.without_axis(axis, len(self.shape))
        return replace(self, samples=samples, mask=mask, hidden=hidden, geometry=geometry, progress=None)

    def with_channel(self, channel: int | None) -> "Raster":
        return self if channel is None else replace(self, rule=replace(self.rule, channel=channel))

    def part(self, index: Index) -> "Raster":
        """A piece of this image, read into memory if it was on disk."""
        samples, mask, hidden = self._arrays(index)
        return replace(self, samples=samples, mask=mask, hidden=hidden, progress=None)

    def gathered(self) -> "Raster":
        """This piece, computed if it is a Dask array."""
        if not self.distributed:
            return self
        return self.holding(self.samples.compute(), self.mask.compute() if is_dask(self.mask) else self.mask)

    def holding(self, samples: Any, mask: Any) -> "Raster":
        """This image with computed chunks for its arrays. Only a chunk itself shows whether it is a masked array."""
        if grey_type(samples.dtype) != self.dtype:
            raise InputError(f"the Dask array declares {self.dtype} but holds {samples.dtype}; correct its dtype")
        hidden = samples.mask if np.ma.is_masked(samples) else None
        return replace(
            self, samples=np.asarray(samples), mask=None if mask is None else np.ma.filled(mask, 0), hidden=hidden
        )

    def grey(self, index: Index = ()) -> tuple[Array, Flags | None]:
        """Grey values and which of them count (None for all)."""
        return self.rule.apply(*self._arrays(index))

    def slabs(self, activity: str) -> Iterator[tuple[Index, "Raster"]]:
        """The image in consecutive pieces, each in memory. An image that is not on disk is one piece."""
        return self._pieces(activity, self.strip_height) if self.streamed else iter([((), self)])

    def planes(self, activity: str) -> Iterator["Raster"]:
        """Each 2-D plane in C order."""
        whole = (1, *self.shape)[-2]
        for _, slab in self._pieces(activity, whole) if self.streamed else [((), self)]:
            for index in np.ndindex(slab.shape[:-2]):
                yield slab.part(index)

    def strips(self, activity: str, height: int) -> Iterator["Raster"]:
        """Each plane in C order, in memory, ``height`` rows at a time."""
        for _, piece in self._pieces(activity, height):
            slab = piece.gathered()
            waiting = [slab.part(index) for index in np.ndindex(slab.shape[:-2])][::-1]
            del piece, slab  # a reader that rests after its last strip must hold no pixels
            while waiting:
                yield waiting.pop()

    def _pieces(self, activity: str, height: int) -> Iterator[tuple[Index, "Raster"]]:
        """Several whole planes at a time, or strips of one if ``height`` is less than a plane's."""
        leading, rows = self.shape[:-2], (1, *self.shape)[-2]
        indices: list[Index] = [()]
        if height < rows:
            indices = [
                (*plane, slice(top, top + height)) for plane in np.ndindex(leading) for top in range(0, rows, height)
            ]
        elif leading:
            indices = block_indices(leading, max(1, _SLAB_BYTES * math.prod(leading) // self.samples.nbytes))
        for done, index in enumerate(indices, start=1):
            yield index, self.part(index)
            if self.progress and self.streamed:
                self.progress(activity, done, len(indices))

    def _arrays(self, index: Index) -> tuple[Any, Any, Any]:
        mask, hidden = self.mask, self.hidden
        return self.samples[index], None if mask is None else mask[index], None if hidden is None else hidden[index]


def is_dask(array: object) -> bool:
    """True for a Dask array, without importing Dask."""
    return hasattr(array, "__dask_graph__") and hasattr(array, "chunks") and not hasattr(array, "dims")
