"""The one way in for files."""

import json
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._errors import InputError
from .._pixels.arrays import ChannelAxis
from .._pixels.raster import Raster
from .._pixels.stack import Stack
from .._types import Array
from .formats import HEADER_BYTES, format_of
from .netpbm import read_netpbm
from .npy import read_npy
from .picture import Picture, Refusal, decoding
from .pillow_formats import read_with_pillow
from .png import read_png

# Volumes up to this size are decoded once and kept; larger ones are decoded again in each pass.
STREAM_ABOVE_BYTES = 64 << 20


@contextmanager
def open_picture(
    path: Path, max_pixels: int, channel_axis: ChannelAxis = "auto", workers: int | None = None
) -> Iterator[Picture]:
    """Choose the decoder by content. A large volume can be read only until the context ends."""
    with ExitStack() as cleanup:
        file = cleanup.enter_context(open_input(path))
        try:
            kind = format_of(file.read(HEADER_BYTES), path)
        except Refusal as refusal:
            raise InputError(f"{path} {refusal}") from None
        file.seek(0)
        with decoding(path, kind) as complaints:
            if kind == "TIFF":
                from .tiff import read_tiff

                picture = read_tiff(path, file, max_pixels, workers, complaints, cleanup)
            elif kind == "NPY":
                picture = read_npy(path, file, max_pixels, channel_axis)
            elif kind == "PNG":
                picture = read_png(file, max_pixels)
            elif kind == "PNM":
                picture = read_netpbm(file, max_pixels)
            else:
                picture = read_with_pillow(file, kind, max_pixels)
        if kind != "NPY" and channel_axis not in ("auto", None):
            note = f"the channel axis is not used, since a {kind} file says itself where its channels are"
            picture = replace(picture, raster=replace(picture.raster, notes=(*picture.raster.notes, note)))
        yield replace(picture, raster=_settled(picture.raster))


def open_input(path: Path) -> IO[bytes]:
    try:
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path} is a folder; give one file, or use otsu-cbo batch for a folder of images")
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is a pipe or device; save the data to a file first")
        return path.open("rb")
    except FileNotFoundError:
        remote = str(path).startswith(("http:", "https:", "ftp:", "s3:", "file:"))
        remedy = "only local files are read, so download it first" if remote else "check the name and folder"
        raise InputError(f"{path} does not exist; {remedy}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = os.strerror(error.errno) if isinstance(error, OSError) and error.errno else error
        raise InputError(f"{path} cannot be opened ({cause}); check its name and permissions") from None


def _settled(raster: Raster) -> Raster:
    """Load a small volume, and forget an alpha band that hides nothing."""
    if isinstance(raster.samples, Stack):
        if raster.samples.nbytes > STREAM_ABOVE_BYTES:
            return raster
        raster = replace(raster, samples=raster.samples[()])
    if raster.rule.alpha:
        opaque = np.iinfo(raster.dtype).max if raster.samples.dtype.kind in "iu" else 1
        if (raster.samples[..., -1] == opaque).all():
            return replace(raster, rule=replace(raster.rule, alpha=False))
    return raster


def as_mask(raster: Raster) -> Array | Stack:
    """True where any band is non-zero and the pixel is not itself ignored."""

    def used(samples: Array) -> Array:
        valid = raster.rule.apply(samples, None, None)[1]
        lit = samples[..., : raster.rule.bands].any(axis=-1) if raster.rule.bands else samples != 0
        return np.asarray(lit if valid is None else lit & valid)

    if isinstance(raster.samples, Stack):
        return raster.samples.mapped(used, raster.shape[-2:], bool)
    return used(raster.samples)


def read_json(path: Path) -> Any:
    """As editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark."""
    with open_input(path) as file:
        data = file.read()
    try:
        # Only numbers are read, so a file name in a legacy code page must not stand in the way.
        return json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); save it again from otsu-cbo segment --json") from None
