"""Turn thresholds into a label image, and labels into a class-mean image."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._kernels import pixels as kernels
from .._thresholds.fixed import in_type
from .._types import Array
from .blocks import Index, block_indices, share_out
from .raster import Raster

IGNORED = 255

_BLOCK_BYTES = 1 << 21


def label_pixels(raster: Raster, thresholds: Array, ignored: list[Array] | None = None) -> Array:
    """Labels of an image in memory or on disk. ``ignored`` receives the ignored pixels' grey values, in C order."""
    below, comparable = in_type(thresholds, raster.dtype)
    labels = np.empty(raster.shape, dtype=np.uint8)
    for index, slab in raster.slabs("Labelling"):
        kept = _label_slab(slab, comparable, below, labels[index], ignored is not None)
        if ignored is not None:
            ignored += kept
    return labels


def _label_slab(slab: Raster, thresholds: Array, below: int, labels: Array, keep_ignored: bool) -> list[Array]:
    size = _BLOCK_BYTES // thresholds.itemsize

    def work(indices: Iterator[Index]) -> list[Array]:
        kept = []
        for index in indices:
            grey, valid = slab.grey(index)
            out = labels[index]
            kernels.label(grey, thresholds, below, out)
            if valid is not None:
                out |= (~valid).view(np.uint8) * np.uint8(IGNORED)
                if keep_ignored:
                    kept.append(grey[~valid])
        return kept

    return [values for run in share_out(work, block_indices(labels.shape, size), slab.workers) for values in run]


def paint_labels(labels: Array, paint: Array, ignored: list[Array]) -> Array:
    """Give each class its value, and the ignored pixels their own. Pickled results call this by name."""
    table = np.zeros(IGNORED + 1, dtype=paint.dtype)
    table[: len(paint)] = paint
    image = kernels.paint(labels, table)
    if ignored:
        image[labels == IGNORED] = np.concatenate(ignored)
    return image


def paint_over(raster: Raster, labels: Array, paint: Array) -> Array:
    """`paint_labels` for an image in memory, which supplies the ignored pixels' values."""
    has_holes = labels.max(initial=0) == IGNORED
    return paint_labels(labels, paint, [raster.grey()[0][labels == IGNORED]] if has_holes else [])


def labels_of(raster: Raster, thresholds: Array, ignored: list[Array] | None = None) -> Any:
    """`label_pixels`, but lazy for a Dask array."""
    if not raster.distributed:
        return label_pixels(raster, thresholds, ignored)
    from .distributed import map_chunks

    return map_chunks(raster, partial(label_pixels, thresholds=thresholds), np.uint8)


def paint_lazily(raster: Raster, labels: Any, paint: Array) -> Any:
    """`paint_over` for a Dask array."""
    from .distributed import map_chunks

    return map_chunks(replace(raster, mask=labels), partial(_paint_chunk, paint), raster.dtype)


def _paint_chunk(paint: Array, chunk: Raster) -> Array:
    return paint_over(replace(chunk, mask=None), chunk.mask, paint)
