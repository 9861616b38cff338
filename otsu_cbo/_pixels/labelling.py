"""Turn thresholds into a label image, and labels into a class-mean image."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._thresholds.fixed import in_type
from .._types import Array
from .blocks import Index, block_indices, share_out
from .raster import Raster

IGNORED = 255

_BLOCK_BYTES = 1 << 19


class _Labeller:
    """Summed comparisons beat a search or a table up to a few dozen thresholds."""

    def __init__(self, thresholds: Array, dtype: np.dtype[np.generic], pixels: int) -> None:
        self.below, self.thresholds = in_type(thresholds, dtype)
        self.table = None
        self.searching = len(self.thresholds) > 96
        # A table with an entry for every value pays only on an image with more pixels than that.
        entries = 1 << 8 * dtype.itemsize
        if dtype.itemsize <= 2 and pixels > entries and len(self.thresholds) > (16 if dtype.kind != "f" else 1):
            every_value = np.arange(entries, dtype=f"u{dtype.itemsize}").view(dtype)
            self.table = (self.thresholds.searchsorted(every_value) + self.below).astype(np.uint8)

    def write(self, grey: Array, out: Array, scratch: Array) -> None:
        if self.table is not None:
            self.table.take(grey.view(f"u{grey.itemsize}"), out=out, mode="wrap")
        elif self.searching or not self.thresholds.size:
            out[...] = self.thresholds.searchsorted(grey) + self.below
        else:
            above = scratch[: grey.size].reshape(grey.shape)
            np.greater(grey, self.thresholds[0], out=out.view(bool))
            for threshold in self.thresholds[1:]:
                np.greater(grey, threshold, out=above.view(bool))
                np.add(out, above, out=out)
            if self.below:
                out += self.below


def label_pixels(raster: Raster, thresholds: Array, ignored: list[Array] | None = None) -> Array:
    """Labels of an image in memory or on disk. ``ignored`` receives the ignored pixels' grey values, in C order."""
    labeller = _Labeller(thresholds, raster.dtype, math.prod(raster.shape))
    labels = np.empty(raster.shape, dtype=np.uint8)
    for index, slab in raster.slabs("Labelling"):
        kept = _label_slab(slab, labeller, labels[index], ignored is not None)
        if ignored is not None:
            ignored += kept
    return labels


def _label_slab(slab: Raster, labeller: _Labeller, labels: Array, keep_ignored: bool) -> list[Array]:
    size = _BLOCK_BYTES * 2 // max(slab.dtype.itemsize, 2)

    def work(indices: Iterator[Index]) -> list[Array]:
        scratch, kept = np.empty(size, dtype=np.uint8), []
        for index in indices:
            grey, valid = slab.grey(index)
            out = labels[index]
            labeller.write(np.ascontiguousarray(grey), out, scratch)
            if valid is not None:
                out |= (~valid).view(np.uint8) * np.uint8(IGNORED)
                if keep_ignored:
                    kept.append(grey[~valid])
        return kept

    return [values for run in share_out(work, block_indices(slab.shape, size), slab.workers) for values in run]


def paint_labels(labels: Array, paint: Array, ignored: list[Array]) -> Array:
    """Give each class its value, and the ignored pixels their own. Pickled results call this by name."""
    table = np.zeros(IGNORED + 1, dtype=paint.dtype)
    table[: len(paint)] = paint
    image = np.empty(labels.shape, dtype=paint.dtype)
    for index in block_indices(labels.shape, 1 << 16):
        table.take(labels[index], out=image[index], mode="wrap")
    if ignored:
        image[labels == IGNORED] = np.concatenate(ignored)
    return image


def paint_over(raster: Raster, labels: Array, paint: Array) -> Array:
    """`paint_labels` for an image in memory, which supplies the ignored pixels' values."""
    holes = labels == IGNORED
    return paint_labels(labels, paint, [raster.grey()[0][holes]] if holes.any() else [])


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
