"""The one way in for files."""

import importlib
import json
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..._errors import InputError
from ..._pixels.colours import is_label_palette
from ..._pixels.lazy_array import LazyArray
from ..._pixels.raster import Raster
from ..source import SourceImage
from .decoding import DecodeOptions, ReadRequest, Refusal, decoding, has_label_mark, unused_axis_notes
from .formats import HEADER_BYTES, format_of
from .sidecars import with_sidecars

# Volumes up to this size are decoded once and kept; larger ones are decoded again in each pass.
STREAM_ABOVE_BYTES = 64 << 20


@contextmanager
def open_file(path: Path, options: DecodeOptions) -> Iterator[SourceImage]:
    """Choose the decoder by content. A large volume can be read only until the context ends."""
    with ExitStack() as cleanup:
        file = cleanup.enter_context(open_input(path))
        try:
            found = format_of(file.read(HEADER_BYTES), path)
        except Refusal as refusal:
            raise InputError(f"{path} {refusal}") from None
        file.seek(0)
        reader = importlib.import_module(f".{found.reader}", __package__)
        with decoding(path, found.name):
            image: SourceImage = reader.read(ReadRequest(path, file, found.name, options, cleanup))
            if found.world_files:
                image = with_sidecars(image, path)
        raster = _settled(image.raster)
        if not found.takes_channel_axis:
            raster = raster.noting(*unused_axis_notes(raster, options.channel_axis, found.name))
        is_labels = (
            image.is_labels or has_label_mark(file) or (image.palette is not None and is_label_palette(image.palette))
        )
        yield replace(image, raster=raster, files=(path, *image.files), is_labels=is_labels)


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
    if isinstance(raster.samples, LazyArray):
        if raster.samples.nbytes > STREAM_ABOVE_BYTES:
            return raster
        raster = replace(raster, samples=raster.samples[()])
    if raster.rule.alpha:
        opaque = np.iinfo(raster.dtype).max if raster.samples.dtype.kind in "iu" else 1
        if (raster.samples[..., -1] == opaque).all():
            return replace(raster, rule=replace(raster.rule, alpha=False))
    return raster


def read_json(path: Path) -> Any:
    """As editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark."""
    with open_input(path) as file:
        data = file.read()
    try:
        # Only numbers are read, so a file name in a legacy code page must not stand in the way.
        return json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON ({error}); save it again from otsu-cbo segment --json") from None
