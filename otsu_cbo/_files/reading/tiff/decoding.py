"""One TIFF page's stored samples."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...._pixels.grey import as_stored
from ...._types import Array
from .checks import check_jpeg_ends

_JPEG, _LERC = 7, 34887


def decode_page(page: Any, nodata: float | None, workers: int | None) -> Array:
    """(depth, rows, columns, samples). Parts that the file leaves out are filled with ``nodata``."""
    key, file = page.keyframe, page.parent.filehandle
    # tifffile falls back to 0 for the usual float32 marker, which it takes to be out of range.
    if (marker := as_stored(nodata, key.dtype if key.dtype.kind != "b" else np.dtype(np.uint8))) is not None:
        key.nodata = marker
    with ExitStack() as cleanup:
        if file.closed:  # an OME series may go on in other files, which tifffile has closed again
            file.open()
            cleanup.callback(file.close)
        check_jpeg_ends(page)
        if key.compression == _LERC:
            data = _assembled(page, lambda segment: _lerc(segment, key, marker))
        elif key.compression == _JPEG and key.samplesperpixel == 3 and (key.planarconfig != 1 or key.photometric < 2):
            data = _assembled(page, lambda segment: _unconverted_jpeg(segment, page))
        else:
            data = page.asarray(squeeze=False, maxworkers=workers)
    return samples_last(data)


def samples_last(data: Array) -> Array:
    """From tifffile's (separate samples, depth, rows, columns, interleaved samples)."""
    return np.asarray(data[0]) if len(data) == 1 else np.moveaxis(data[..., 0], 0, -1)


def _assembled(page: Any, decode: Callable[[bytes], Array]) -> Array:
    """Decode strip by strip or tile by tile, for the cases that tifffile gets wrong."""
    key = page.keyframe
    data = np.full(key.shaped, key.nodata, dtype=key.dtype)
    for segment, number in page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts):
        if segment is not None:
            _, (sample, layer, top, left, _), (_, height, width, _) = key.decode(None, number)
            place = data[sample, layer, top : top + height, left : left + width]
            place[...] = np.atleast_3d(decode(segment))[: place.shape[0], : place.shape[1]]
    return data


def _lerc(segment: bytes, key: Any, marker: Any) -> Array:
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


def _unconverted_jpeg(segment: bytes, page: Any) -> Array:
    """These bands are not YCbCr, though a decoder would assume so."""
    import imagecodecs

    space = "RGB" if page.keyframe.planarconfig == 1 else None
    return np.asarray(imagecodecs.jpeg_decode(segment, tables=page.jpegtables, colorspace=space, outcolorspace=space))
