"""Dask arrays, chunk by chunk. Each chunk goes through the same code as an image in memory."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from .._errors import missing_extra
from .._types import Array
from .raster import Raster

try:
    import dask.array as da
    from dask.delayed import delayed
except ImportError as error:
    raise missing_extra("a Zarr or Dask array", "dask") from error

T = TypeVar("T")

_FAN_IN = 8


def lazy_array(store: Any) -> Any:
    return da.from_zarr(store)


def fold_chunks(raster: Raster, summarise: Callable[[Raster], T], merge: Callable[[T, T], T]) -> T:
    """Summarise each chunk where it lies, and merge the summaries in a tree."""
    arrays, on_chunk = _per_chunk(raster, summarise)
    columns = [array.to_delayed().ravel() for array in arrays]
    level = [delayed(on_chunk)(*chunks) for chunks in zip(*columns, strict=True)]
    while len(level) > 1:
        level = [delayed(reduce)(merge, level[start : start + _FAN_IN]) for start in range(0, len(level), _FAN_IN)]
    summary: T = level[0].compute()
    return summary


def map_chunks(raster: Raster, convert: Callable[[Raster], Array], dtype: Any) -> Any:
    """A lazy array of the grey shape."""
    arrays, on_chunk = _per_chunk(raster, convert)
    axes = tuple(range(len(raster.shape)))
    operands = [entry for array in arrays for entry in (array, tuple(range(array.ndim)))]
    return da.blockwise(on_chunk, axes, *operands, concatenate=True, meta=np.empty((0,) * len(axes), dtype=dtype))


def _per_chunk(raster: Raster, function: Callable[[Raster], T]) -> tuple[list[Any], Callable[..., T]]:
    """The raster's arrays in matching chunks with whole pixels, and ``function`` wrapped to take one chunk of each."""
    samples = raster.samples.rechunk({raster.samples.ndim - 1: -1}) if raster.rule.bands else raster.samples
    arrays = (
        [samples] if raster.mask is None else [samples, _in_chunks(raster.mask, samples.chunks[: raster.mask.ndim])]
    )
    # Dask brings its own threads. The template holds no pixels, so tasks stay small.
    template = replace(raster, samples=np.empty(0, samples.dtype), mask=None, workers=1, progress=None)
    return arrays, partial(_on_chunk, function, template)


def _on_chunk(function: Callable[[Raster], T], template: Raster, samples: Any, mask: Any = None) -> T:
    return function(template.holding(samples, mask))


def _in_chunks(array: Any, chunks: tuple[tuple[int, ...], ...]) -> Any:
    if not isinstance(array, np.ndarray):
        return array.rechunk(chunks)
    # A plane that stands for a whole volume must not be copied out to the volume's size.
    repeated = tuple(slice(0, 1) if stride == 0 else slice(None) for stride in array.strides)
    own = tuple((1,) if stride == 0 else sizes for stride, sizes in zip(array.strides, chunks, strict=True))
    return da.broadcast_to(da.from_array(array[repeated], chunks=own), array.shape, chunks=chunks)
