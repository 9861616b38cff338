"""A TIFF as planes that are decoded when asked for."""

import math
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...._pixels.arrays import check_pixels
from ...._pixels.grey import GreyRule
from ...._pixels.lazy_array import LazyArray
from ...._pixels.raster import Raster
from ...._types import Array
from ...source import LABEL_MARK, LazyPages, SourceImage
from ..decoding import ReadRequest, decoding, unused_axis_notes
from ..volumes import placed_along_axes
from .checks import check_chain
from .decoding import decode_page, plain_rows, row_step
from .geometry import geometry_of
from .instruments import databar_rows
from .ome_sets import whole_set
from .pages import Pages, choose_pages, one_page
from .placement import calibrations_of, ome_pixels, placement_of
from .sample_axis import sample_axis, unfolded
from .samples import LOSSY_COMPRESSIONS, Samples

_STREAMED_PLANE_BYTES = 64 << 20


def read(request: ReadRequest) -> SourceImage:
    path, options = request.path, request.options
    check_chain(request.file)
    opened = request.cleanup.enter_context(tifffile.TiffFile(request.file))
    tiff, describers, set_notes = whole_set(opened, path, request.cleanup)
    chosen = choose_pages(tiff, options.max_pixels, path, options.series, options.resolution)
    image = _image_of(tiff, chosen, request, set_notes)
    image = replace(image, files=(*describers, *image.files))
    if not (options.pages and chosen.unlike):
        return image

    def page(number: int) -> SourceImage:
        with decoding(path, "TIFF"):
            return _image_of(tiff, one_page(chosen.unlike[number], options.max_pixels), request, ())

    return replace(image, pages=LazyPages(len(chosen.unlike), page))


def _image_of(tiff: Any, chosen: Pages, request: ReadRequest, set_notes: tuple[str, ...]) -> SourceImage:
    path, options = request.path, request.options
    workers = options.workers
    key = chosen.pages[0].keyframe
    # Only a pyramid's finest level has the tags that say where the image lies and what its values mean.
    described = chosen.series.keyframe if chosen.level else key
    check_pixels(key.shape, key.dtype)
    if chosen.woven is not None:
        return _woven_image(tiff, chosen.woven, chosen.notes)
    transparency = None if chosen.transparency is None else chosen.transparency.asarray()
    letter, doubts = sample_axis(tiff, key, options.channel_axis)
    meaning_of = partial(
        Samples, tiff=tiff, palette_mode=options.palette, plain_bands=letter != "S", described=described
    )
    meaning = meaning_of(key, transparency)

    # One row of page numbers for each plane, with a column for each channel.
    numbers = np.arange(math.prod(chosen.shape)).reshape(chosen.shape)
    side_by_side = "C" in chosen.axes and letter in "SC"
    numbers = np.moveaxis(numbers, chosen.axes.index("C"), -1) if side_by_side else numbers[..., None]
    depth = key.imagedepth
    named = [*zip(chosen.axes.replace("C", "", side_by_side), numbers.shape[:-1], strict=True), ("Z", depth)]
    axes, leading = "".join(name for name, size in named if size > 1), tuple(size for _, size in named if size > 1)
    numbers = numbers.reshape(-1, numbers.shape[-1])
    rule = meaning.rule(numbers.shape[1])

    def planes_of(place: int, rows: slice | None = None) -> Array:
        row, channels = numbers[place], []
        for number in row:
            page, stored = _stored(chosen, int(number), meaning.nodata, workers, rows)
            own = meaning if page.keyframe is key else meaning_of(page.keyframe, None)
            channels.append(own.convert(stored))
        planes = channels[0] if len(row) == 1 else np.concatenate([one[..., : meaning.bands] for one in channels], -1)
        return planes if rule.bands else planes[..., 0]

    whole_planes = lru_cache(maxsize=1)(planes_of)
    step = _row_step(chosen, meaning) * (letter in "SC") * (key.nbytes * numbers.shape[1] > _STREAMED_PLANE_BYTES)
    first = planes_of(0, slice(0, 1)) if step else whole_planes(0)
    plane_shape = (key.imagelength if step else first.shape[1], *first.shape[2:])

    def read_rows(plane: int, rows: slice) -> Array:
        with decoding(path, "TIFF"):
            return np.asarray(planes_of(plane, rows)[0] if step else whole_planes(plane // depth)[plane % depth, rows])

    notes = set_notes + chosen.notes + doubts + meaning.notes
    if rule.layout == "rgb" and rule.bands > 3:
        notes += (f"grey comes from the first 3 of {rule.bands} bands; --channel and --per-channel reach them all",)
    if path.with_name(path.name + ".msk").exists():
        notes += (f"the mask in {path.name}.msk is not applied; give it with --mask",)
    bits = ome_pixels(tiff, chosen.series).get("SignificantBits", "")
    declared = (1 << int(bits)) - 1 if bits in map(str, range(9, 16)) and meaning.bits == 16 else meaning.declared_range
    companions = {Path(page.parent.filehandle.path) for page in chosen.pages if page.parent is not tiff}
    samples = LazyArray.of_planes(leading, plane_shape, first.dtype, read_rows, step) if leading or step else first[0]
    calibrations = calibrations_of(tiff, described, rule.channels)
    raster = Raster(samples, rule, declared_range=declared, notes=notes, calibrations=calibrations)
    if letter not in "SC":
        raster, axes = unfolded(raster, key, axes, letter)
    elif key.planarconfig == 1 or key.samplesperpixel == 1:
        raster = raster.noting(*unused_axis_notes(raster, options.channel_axis, "TIFF"))
    placement = placement_of(tiff, described, meaning.orientation, chosen.series)
    geometry = geometry_of(tiff, described, chosen.series, placement, axes, meaning.orientation)
    raster = _without_databar(replace(raster, geometry=geometry), databar_rows(tiff, key))
    if geometry.spacing and not placement.needs_tiff:  # an instrument's own tags, which no output repeats
        placement = replace(placement, resolution=None, world=placed_along_axes(raster).world)
    if not described.is_geotiff and not all(all(page.databytecounts) for page in chosen.pages):
        raster = replace(raster, unwritten=(0, "the file leaves out some tiles") if meaning.nodata is None else None)
    return SourceImage(
        raster,
        placement,
        tuple(companions),
        meaning.palette,
        lossy=key.compression in LOSSY_COMPRESSIONS,
        is_labels=key.software == LABEL_MARK,
        sure_of_alpha=False,
        inverted=meaning.inverted,
        full_shape=_full_shape(chosen, raster, meaning.orientation) if chosen.level else None,
    )


def _full_shape(chosen: Pages, level: Raster, orientation: object) -> tuple[int, ...]:
    """Of the finest level, with the axes that this one has."""
    key = chosen.series.keyframe
    plane = (key.imagewidth, key.imagelength) if orientation in (5, 6, 7, 8) else (key.imagelength, key.imagewidth)
    lengths = dict(zip(chosen.series.axes, chosen.series.shape, strict=True))
    leading = zip(level.geometry.axes_of(len(level.shape)), level.shape[:-2], strict=False)
    return *(lengths.get(axis, length) if axis == "Z" else length for axis, length in leading), *plane


def _without_databar(raster: Raster, rows: int) -> Raster:
    if not rows:
        return raster
    height = raster.shape[-2]
    is_bar = (np.arange(height) >= height - rows).reshape(height, *[1] * (2 if raster.rule.bands else 1))
    return replace(raster, hidden=np.broadcast_to(is_bar, raster.samples.shape))


def _row_step(chosen: Pages, meaning: Samples) -> int:
    """0 where only whole planes can be read: the page is one compressed strip, or is turned, or has a mask or depth."""
    key = chosen.pages[0].keyframe
    if meaning.orientation not in (None, 1) or meaning.transparency is not None or key.imagedepth > 1:
        return 0
    step = max(row_step(page.keyframe) for page in chosen.pages)
    return step if step < key.imagelength else 0


def _stored(
    chosen: Pages, number: int, nodata: float | None, workers: int | None, rows: slice | None
) -> tuple[Any, Array]:
    """A page and its samples as (depth, rows, columns, samples)."""
    if chosen.offset is None:
        return chosen.pages[number], decode_page(chosen.pages[number], nodata, workers, rows)
    page = chosen.pages[0]
    return page, plain_rows(page, chosen.offset + number * page.nbytes, rows or slice(0, page.imagelength))


def _woven_image(tiff: Any, series: Any, notes: tuple[str, ...]) -> SourceImage:
    samples = np.moveaxis(series.asarray(), series.axes.index("C"), -1)
    rule = GreyRule(samples.shape[-1], "channels" if samples.shape[-1] > 1 else "grey")
    placement = placement_of(tiff, series.keyframe, None, series)
    geometry = geometry_of(tiff, series.keyframe, series, placement, series.axes.replace("C", "")[:-2], None)
    return SourceImage(Raster(samples, rule, notes=notes, geometry=geometry), placement)
