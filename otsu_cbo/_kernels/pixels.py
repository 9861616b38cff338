"""Loops over a block of pixels: counting, luma, binning, labelling and painting."""

from collections.abc import Iterable

import numpy as np

from .._types import Array, Floats, Indices
from . import extension

_PAIRED_BYTES = 3 << 17
_MOST_COMPARED = 24
_CACHE_LINE = 64
# The sums are of t and t^2.
EQUAL_BIN = np.dtype([("sum", "f8"), ("squares", "f8"), ("least", "f4"), ("greatest", "f4"), ("count", "i8")])


def flat(values: Array) -> Array:
    values = values.ravel()
    return values if values.flags.aligned else values.copy()


def count_values(blocks: Iterable[Array], itemsize: int) -> Indices:
    """How often each pattern of 8 or 16 bits occurs. A block has under 2^31 values."""
    counts, words, waiting = np.zeros(1 << 8 * itemsize, np.int64), None, 0
    for block in map(flat, blocks):
        if extension.compiled is None:
            counts += np.bincount(block.view(f"u{itemsize}"), minlength=len(counts))
        elif itemsize == 1 and (len(block) < _PAIRED_BYTES or len(block) % 2):
            extension.compiled.count_bytes(block.view(np.uint8), counts)
        else:  # bytes are counted in pairs: half as many updates, in a table that is worth setting up
            if words is None or waiting >= 1 << 31:
                counts, words, waiting = _with_words(counts, words), np.zeros(1 << 16, np.uint32), 0
            extension.compiled.count_words(block.view(np.uint8), words)
            waiting += len(block)
    return _with_words(counts, words)


def _with_words(counts: Indices, words: Array | None) -> Indices:
    if words is None:
        return counts
    if len(counts) == len(words):
        return np.asarray(counts + words)
    pairs = words.reshape(256, 256)
    return np.asarray(counts + pairs.sum(axis=0, dtype=np.uint32) + pairs.sum(axis=1, dtype=np.uint32))


def count_pairs(high: Array, low: Array) -> Indices:
    """How often each pair of bytes occurs, at 256 times the first plus the second."""
    return count_values([high.astype(np.uint16) << 8 | low], 2)


def count_labelled(values: Array, labels: Array, count: int) -> Indices:
    """For each of the first ``count`` labels, how often each pattern of 8 or 16 bits has it."""
    patterns, size = flat(values).view(f"u{values.itemsize}"), 1 << 8 * values.itemsize
    if extension.compiled is None or not values.size:
        pairs = np.minimum(labels.ravel(), count, dtype=np.intp) * size + patterns
        return np.bincount(pairs, minlength=(count + 1) * size).reshape(-1, size)[:count]
    counts = np.zeros((count + 1, size), np.uint32)
    extension.compiled.count_labelled(patterns, labels.ravel(), counts)
    return counts[:count].astype(np.int64)


def count_multiples(blocks: Iterable[Array], quantum: float) -> Indices:
    """How often each multiple from 0 to 1 occurs. There must be no other values."""
    counts = np.zeros(round(1 / quantum) + 1, np.int64)
    for block in map(flat, blocks):
        if extension.compiled is None or block.dtype != np.float32:
            counts += np.bincount((block * (1 / quantum)).astype(np.intp), minlength=len(counts))
        else:
            tables = np.zeros((len(counts), 4), np.uint32)
            extension.compiled.count_multiples(block, len(counts) - 1, tables)
            counts += tables.sum(axis=1, dtype=np.int64)
    return counts


def tally_equal(blocks: Iterable[Array], least: float, width: float, count: int) -> Array:
    """Of float32 values in so many bins of one width: `EQUAL_BIN`, with t from 0 to 1 across each."""
    bins = _zeros_in_lines(count * EQUAL_BIN.itemsize).view(EQUAL_BIN)
    bins["least"], bins["greatest"] = np.inf, -np.inf
    for block in map(flat, blocks):
        if extension.compiled is not None:
            extension.compiled.tally_equal(block, bins.view(np.uint8), least, 1 / width)
            continue
        places = (block.astype(float) - least) * (1 / width)
        cells = places.clip(0, count - 1).astype(np.intp)
        within = places - cells
        bins["count"] += np.bincount(cells, minlength=count)
        bins["sum"] += np.bincount(cells, within, count)
        bins["squares"] += np.bincount(cells, within * within, count)
        np.minimum.at(bins["least"], cells, block)
        np.maximum.at(bins["greatest"], cells, block)
    return bins


def _zeros_in_lines(size: int) -> Array:
    """Bytes that start at a line of the cache, so that no bin lies across two."""
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][:size]


def luma_of_bytes(samples: Array) -> Array:
    """Of the first three bands, with Pillow's fixed-point weights, so that it equals ``convert("L")``."""
    if extension.compiled is None or samples.shape[-1] > 4:
        red, green, blue = (samples[..., band].astype(np.uint32) for band in range(3))
        return np.asarray((red * 19595 + green * 38470 + blue * 7471 + 0x8000) >> 16).astype(np.uint8)
    luma = np.empty(samples.shape[:-1], np.uint8)
    extension.compiled.luma(samples.ravel(), luma.reshape(-1), samples.shape[-1])
    return luma


def tally_floats(blocks: Iterable[Array], floors: Array, tops: Array, half_widths: Floats) -> Floats | None:
    """Each bin's count, least and greatest value, and sums of t and t^2, with t from 0 to 1 across it.

    None if the compiled loop cannot do it. Its twin, which takes any type, is in `_pixels.binning`.
    """
    if extension.compiled is None or tops.dtype.char not in "fd":
        return None
    bins, cell_count = _zeros_in_lines(64 * len(tops)).view(float).reshape(-1, 8), 2 * len(tops)
    with np.errstate(over="ignore"):
        bins[:, :4] = np.transpose([floors.astype(float) / 2, 1 / half_widths, tops, floors])
        scale = min(cell_count / max((reach := bins[:, 2] / 2 - bins[0, 0])[-1], 1e-300), 1e300)
    # The first bin that each of twice as many equal cells reaches into.
    cells = (reach * scale).astype(np.intp).clip(0, cell_count - 1)
    firsts = cells.searchsorted(np.arange(cell_count + 1)).clip(0, len(tops) - 1).astype(np.int32)
    for block in blocks:
        extension.compiled.tally_floats(flat(block), flat(tops), bins, firsts, scale)
    return bins[:, [6, 2, 3, 4, 5]].T


def label(values: Array, thresholds: Array, first: int, out: Array) -> None:
    """Write ``first`` plus the number of thresholds below each value. They have the values' type."""
    if len(thresholds) > _MOST_COMPARED or values.dtype.char == "e":
        if values.itemsize > 2 or values.size < 1 << 8 * values.itemsize:
            out[...] = thresholds.searchsorted(values) + first
            return
        patterns = np.arange(1 << 8 * values.itemsize, dtype=f"u{values.itemsize}")
        table = (thresholds.searchsorted(patterns.view(values.dtype)) + first).astype(np.uint8)
        table.take(values.view(patterns.dtype), out=out, mode="wrap")
    elif extension.compiled is not None and values.dtype.char in "BbHhIifd" and out.flags.c_contiguous:
        extension.compiled.label(flat(values), flat(thresholds), first, out.reshape(-1))
    else:
        out[...] = first
        for threshold in thresholds:
            out += (values > threshold).view(np.uint8)


def paint(labels: Array, table: Array) -> Array:
    """``table`` has an entry for each of the 256 labels."""
    if extension.compiled is None or table.itemsize > 8:
        return np.asarray(table[labels])
    image = np.empty(labels.shape, table.dtype)
    bits = f"u{table.itemsize}"
    extension.compiled.paint(labels.ravel(), flat(table).view(bits), image.reshape(-1).view(bits))
    return image
