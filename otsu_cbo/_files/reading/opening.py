"""The one way in for files and folders."""

import importlib
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError, missing_extra
from ..._pixels.colours import is_label_palette
from ..._pixels.lazy_array import LazyArray
from ..._pixels.raster import Raster
from ..local import open_input
from ..source import SourceImage, with_each_page
from .decoding import (
    DecodeOptions,
    ReadRequest,
    check_level,
    chosen_series,
    decoding,
    has_label_mark,
    unused_axis_notes,
)
from .formats import SLICES, Format, format_of, format_of_folder, header_beside
from .levels import at_own_resolution
from .sidecars import with_sidecars
from .slices import read_slices

# Volumes up to this size are decoded once and kept; larger ones are decoded again in each pass.
STREAM_ABOVE_BYTES = 64 << 20


@contextmanager
def open_file(path: Path, options: DecodeOptions) -> Iterator[SourceImage]:
    """Choose the decoder by content. A large volume can be read only until the context ends."""
    with ExitStack() as cleanup:
        read = _read_folder if os.path.isdir(path) else _read_file  # noqa: PTH112 (Path raises for a name too long)
        found, image = read(path, options, cleanup)
        if not found.has_series:
            with decoding(path, found.name):
                chosen_series([found.name], options.series)
        if not found.has_levels:
            with decoding(path, found.name):
                check_level([image.raster.shape], options.resolution)
        raster = _settled(_with_skew(image))
        if not found.takes_channel_axis:
            raster = raster.noting(*unused_axis_notes(raster, options.channel_axis, found.name))
        if image.pages:
            image = with_each_page(image, lambda page: replace(page, raster=_settled(page.raster)))
        yield replace(image, raster=raster, files=tuple(dict.fromkeys((path, *image.files))))


def _read_file(path: Path, options: DecodeOptions, cleanup: ExitStack) -> tuple[Format, SourceImage]:
    file = cleanup.enter_context(open_input(path))
    if (header := header_beside(path)) is not None:
        path, file = header, cleanup.enter_context(open_input(header))
    with decoding(path, "image"):
        found = format_of(file, path)
    reader = reader_of(found, path)
    with decoding(path, found.name):
        image: SourceImage = reader.read(ReadRequest(path, file, found.name, options, cleanup))
        if found.world_files:
            image = with_sidecars(image, path)
        image = at_own_resolution(image)
    marked = has_label_mark(file) or (image.palette is not None and is_label_palette(image.palette))
    return found, replace(image, files=(path, *image.files), is_labels=image.is_labels or marked)


def _read_folder(folder: Path, options: DecodeOptions, cleanup: ExitStack) -> tuple[Format, SourceImage]:
    with decoding(folder, "image"):
        found = format_of_folder(folder)
    with decoding(folder, found.name):
        if found is SLICES:
            return found, read_slices(folder, options, open_file)
        return found, reader_of(found, folder).read_folder(folder, options)


def reader_of(found: Format, path: Path) -> Any:
    try:
        return importlib.import_module(f".{found.reader}", __package__)
    except ImportError as error:
        if found.extra:
            raise missing_extra(f"{path} is in the {found.name} format, which", found.extra) from error
        raise InputError(f"{path} cannot be read ({error}); install otsu-cbo again") from error


def _with_skew(image: SourceImage) -> Raster:
    """Rows that are not at right angles to the columns make a pixel smaller than its steps say."""
    raster, world = image.raster, image.placement.world
    if world is None or not world.oriented or raster.geometry.skews != (1, 1):
        return raster
    return replace(raster, geometry=replace(raster.geometry, skews=(world.plane_skew, world.plane_skew)))


def _settled(raster: Raster) -> Raster:
    """Load what is small or cannot stream, and forget an alpha band that hides nothing."""
    if isinstance(samples := raster.samples, LazyArray):
        is_volume = len(raster.shape) > 2
        if samples.nbytes <= STREAM_ABOVE_BYTES or not (is_volume or samples.row_step):
            raster = replace(raster, samples=samples[()])
        elif is_volume:
            return raster
    if raster.rule.alpha:
        opaque = np.iinfo(raster.dtype).max if raster.samples.dtype.kind in "iu" else 1
        if all((slab.samples[..., -1] == opaque).all() for _, slab in raster.slabs("")):
            return replace(raster, rule=replace(raster.rule, alpha=False))
    return raster
