"""One TIFF page's stored samples."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...._pixels.blocks import share_out
from ...._pixels.grey import as_stored
from ...._types import Array
from .checks import check_jpeg_ends

_JPEG, _LERC = 7, 34887


def decode_page(page: Any, nodata: float | None, workers: int | None, rows: slice | None = None) -> Array:
    """(depth, rows, columns, samples). Parts that the file leaves out are filled with ``nodata``."""
    key, file = page.keyframe, page.parent.filehandle
    # tifffile falls back to 0 for the usual float32 marker, which it takes to be out of range.
    if (marker := as_stored(nodata, key.dtype if key.dtype.kind != "b" else np.dtype(np.uint8))) is not None:
        key.nodata = marker
    with ExitStack() as cleanup:
        if file.closed:  # an OME series may go on in other files, which tifffile has closed again
            file.open()
            cleanup.callback(file.close)
        if rows is not None and key.is_final:
            return plain_rows(page, page.dataoffsets[0], rows)
        numbers = _segments_in(key, rows)
        check_jpeg_ends(page, numbers)
        decode: Callable[[bytes, int], Array]
        if key.compression == _LERC:
            decode = partial(_lerc, key, marker)
        elif key.compression == _JPEG and key.samplesperpixel == 3 and (key.planarconfig != 1 or key.photometric < 2):
            decode = partial(_unconverted_jpeg, page)
        elif rows is not None:
            decode = partial(_by_tifffile, page)
        else:
            return samples_last(page.asarray(squeeze=False, maxworkers=workers))
        return samples_last(_assembled(page, decode, numbers, rows or slice(0, key.imagelength), workers))


def row_step(key: Any) -> int:
    """How many rows must be decoded together."""
    return 1 if key.is_final else int(key.tilelength or min(key.rowsperstrip, key.imagelength))


def plain_rows(page: Any, offset: int, rows: slice) -> Array:
    """Of a page whose samples lie back to back from ``offset``."""
    key, file = page.keyframe, page.parent.filehandle
    separate, depth, height, *within = key.shaped
    data = np.empty((separate, depth, rows.stop - rows.start, *within), key.dtype)
    for number, plane in enumerate(data.reshape(separate * depth, -1)):
        file.seek(offset + (number * height + rows.start) * math.prod(within) * data.itemsize)
        file.read_array(page.parent.byteorder + key.dtype.char, plane.size, out=plane)
    return samples_last(data)


def samples_last(data: Array) -> Array:
    """From tifffile's (separate samples, depth, rows, columns, interleaved samples)."""
    return np.asarray(data[0]) if len(data) == 1 else np.moveaxis(data[..., 0], 0, -1)


def _segments_in(key: Any, rows: slice | None) -> list[int]:
    """The numbers of the strips or tiles that hold these rows."""
    numbers = np.arange(math.prod(key.chunked))
    if rows is not None:
        step, across = row_step(key), -(-key.imagewidth // (key.tilewidth or key.imagewidth))
        numbers = numbers.reshape(-1, -(-key.imagelength // step), across)[
            :, rows.start // step : -(-rows.stop // step)
        ]
    return list(numbers.ravel().tolist())


def _assembled(
    page: Any, decode: Callable[[bytes, int], Array], numbers: list[int], rows: slice, workers: int | None
) -> Array:
    """Decode strip by strip or tile by tile: for a part of a page, and for the cases that tifffile gets wrong."""
    key, file, lock = page.keyframe, page.parent.filehandle, threading.Lock()
    data = np.full((*key.shaped[:2], rows.stop - rows.start, *key.shaped[3:]), key.nodata, dtype=key.dtype)
    place_of = key.decode

    def work(run: Iterator[Any]) -> None:
        for number in run:
            if not page.dataoffsets[number] or not page.databytecounts[number]:
                continue
            with lock:
                file.seek(page.dataoffsets[number])
                segment = file.read(page.databytecounts[number])
            _, (sample, layer, top, left, _), (_, height, width, _) = place_of(None, number)
            first = max(top, rows.start)
            place = data[sample, layer, first - rows.start : top + height - rows.start, left : left + width]
            place[...] = np.atleast_3d(decode(segment, number))[first - top :][: place.shape[0], : place.shape[1]]

    share_out(work, numbers, workers)
    return data


def _by_tifffile(page: Any, segment: bytes, number: int) -> Array:
    key = page.keyframe
    return np.asarray(key.decode(segment, number, jpegtables=page.jpegtables, jpegheader=key.jpegheader)[0][0])


def _lerc(key: Any, marker: Any, segment: bytes, _: int) -> Array:
    """LERC keeps invalid pixels in a mask beside the values. libtiff also keeps an on-or-off alpha band there."""
    import imagecodecs

    values, valid = imagecodecs.lerc_decode(segment, masks=True)
    samples = key.samplesperpixel if key.planarconfig == 1 else 1
    if valid is not None and (values.dtype.kind == "f" or marker is not None):
        invalid = ~valid if values.shape[: valid.ndim] == valid.shape else np.broadcast_to(~valid, values.shape)
        values[invalid] = np.nan if values.dtype.kind == "f" else marker
    # Bands with a mask each are stored one after another.
    if samples > 1 and valid is not None and valid.ndim == 3:
        values = np.moveaxis(values, 0, -1)
    if np.atleast_3d(values).shape[-1] == samples - 1:
        values = np.dstack([values, np.full(values.shape[:2], 255, np.uint8) * (valid is None or valid)])
    return np.asarray(values)


def _unconverted_jpeg(page: Any, segment: bytes, _: int) -> Array:
    """These bands are not YCbCr, though a decoder would assume so."""
    import imagecodecs

    space = "RGB" if page.keyframe.planarconfig == 1 else None
    return np.asarray(imagecodecs.jpeg_decode(segment, tables=page.jpegtables, colorspace=space, outcolorspace=space))
