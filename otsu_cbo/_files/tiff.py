"""TIFF through tifffile, as a stack of planes that are decoded when asked for."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from .._pixels.arrays import check_pixels
from .._pixels.raster import Raster
from .._pixels.stack import Stack
from .._types import Array
from .picture import Picture, Placement, decoding, turned
from .tiff_pages import Pages, choose_pages
from .tiff_samples import Samples

# Pixel scale, tie points, transformation, the geo keys with their two value tags, and rational polynomials.
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 50844)
_IMAGEJ_KEYS = ("unit", "yunit", "zunit", "spacing", "finterval", "tunit", "xorigin", "yorigin", "zorigin")
_OME_KEYS = ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ", "TimeIncrement")


def read_tiff(
    path: Path, file: IO[bytes], max_pixels: int, workers: int | None, complaints: list[Any], cleanup: ExitStack
) -> Picture:
    tiff = cleanup.enter_context(tifffile.TiffFile(file))
    chosen = choose_pages(tiff, max_pixels, complaints)
    key = chosen.pages[0].keyframe
    check_pixels(key.shape, key.dtype)
    transparency = None if chosen.transparency is None else chosen.transparency.asarray()
    meaning = Samples(key, tiff.is_imagej, transparency)

    # One row of page numbers for each plane, with a column for each channel.
    numbers = np.arange(math.prod(chosen.shape)).reshape(chosen.shape)
    numbers = np.moveaxis(numbers, chosen.axes.index("C"), -1) if "C" in chosen.axes else numbers[..., None]
    depth = key.imagedepth
    named = [*zip(chosen.axes.replace("C", "", 1), numbers.shape[:-1], strict=True), ("Z", depth)]
    axes, leading = "".join(name for name, size in named if size > 1), tuple(size for _, size in named if size > 1)
    numbers = numbers.reshape(-1, numbers.shape[-1])
    rule = meaning.rule(numbers.shape[1])

    def planes_of(row: Array) -> Array:
        channels = []
        for number in row:
            page, stored = _stored(tiff, chosen, int(number), workers)
            own = meaning if page.keyframe is key else Samples(page.keyframe, tiff.is_imagej, None)
            channels.append(own.convert(stored))
        planes = channels[0] if len(row) == 1 else np.concatenate([one[..., : meaning.bands] for one in channels], -1)
        return planes if rule.bands else planes[..., 0]

    first = planes_of(numbers[0])

    def read(start: int, stop: int) -> Array:
        with decoding(path, "TIFF"):
            rows = numbers[start // depth : -(-stop // depth)]
            planes = np.empty((len(rows), *first.shape), dtype=first.dtype)
            for at, row in enumerate(rows):
                planes[at] = planes_of(row)
            return planes.reshape(-1, *first.shape[1:])[start % depth :][: stop - start]

    notes = chosen.notes + meaning.notes
    if rule.layout == "rgb" and rule.bands > 3:
        notes += (f"grey comes from the first 3 of {rule.bands} bands; --channel and --per-channel reach them all",)
    samples = Stack(leading, first.shape[1:], first.dtype, read) if leading else first[0]
    raster = Raster(samples, rule, declared_range=meaning.declared_range, notes=notes)
    return Picture(raster, _placement(tiff, key, axes, meaning.orientation))


def _stored(tiff: Any, chosen: Pages, number: int, workers: int | None) -> tuple[Any, Array]:
    """A page and its samples as (depth, rows, columns, samples)."""
    if chosen.offset is None:
        page = chosen.pages[number]
        if page.parent is tiff:
            data = page.asarray(squeeze=False, maxworkers=workers)
        else:  # an OME series may go on in other files, which tifffile has closed again
            page.parent.filehandle.open()
            try:
                data = page.asarray(squeeze=False, maxworkers=workers)
            finally:
                page.parent.filehandle.close()
    else:
        page = chosen.pages[0]
        tiff.filehandle.seek(chosen.offset + number * page.nbytes)
        data = tiff.filehandle.read_array(tiff.byteorder + page.dtype.char, page.size).reshape(page.shaped)
    return page, data[0] if len(data) == 1 else np.moveaxis(data[..., 0], 0, -1)


def _placement(tiff: Any, key: Any, axes: str, orientation: object) -> Placement:
    across, down = key.resolution
    resolution = (across, down, int(key.resolutionunit)) if 282 in key.tags and across > 0 and down > 0 else None
    tags = [key.tags[code] for code in _GEO_TAGS if code in key.tags]
    geo_tags = tuple((tag.code, int(tag.dtype), tag.count, _writable(tag.value), True) for tag in tags)
    calibration: dict[str, Any] = {}
    if tiff.is_ome:
        pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
        given = {} if pixels is None else pixels.attrib
        calibration = {name: value for name, value in given.items() if name.removesuffix("Unit") in _OME_KEYS}
    elif tiff.is_imagej or tiff.is_shaped:
        given = (tiff.imagej_metadata if tiff.is_imagej else (tiff.shaped_metadata or [{}])[0]) or {}
        calibration = {name: given[name] for name in _IMAGEJ_KEYS if name in given}
    dialect = "ome" if tiff.is_ome else "imagej" if tiff.is_imagej else ""
    return Placement(turned(resolution, orientation), geo_tags, dialect, calibration, axes)


def _writable(value: Any) -> Any:
    """tifffile writes text as strict ASCII, and bytes as they are."""
    return value.encode() if isinstance(value, str) else value
