"""Make the image for a file, a strip at a time."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from typing import TypeAlias

import numpy as np

from .._files.source import Placement, SourceImage
from .._files.writing.output_image import OutputImage
from .._pixels.colours import label_palette
from .._pixels.labelling import IGNORED, label_pixels
from .._pixels.raster import Raster
from .._types import Array
from .contents import OBJECTS, OutputContent, Strip
from .measuring import Labelled
from .objects import FoundObjects
from .parts import Part, part_at

Parts: TypeAlias = Mapping[Part, Labelled]


def object_numbers(parts: Parts, found: Mapping[Part, FoundObjects]) -> Parts:
    """What `OBJECTS` is rendered from, all in one type."""
    dtype = np.result_type(*{one.numbers.dtype for one in found.values()})
    return {part: Labelled(one.result, found[part].numbers.astype(dtype, copy=False)) for part, one in parts.items()}


def render(image: SourceImage, parts: Parts, content: OutputContent, foreground: tuple[int, ...] | None) -> OutputImage:
    if image.pages:
        pages = partial(_pages, image, parts, content, foreground)
        return replace(next(pages()), pages=pages)
    raster = image.raster
    channels = len({part.channel for part in parts})
    content.check_channels(each_alone=channels > 1)
    levels = max(labelled.result.levels for labelled in parts.values())
    strips = partial(_strips, raster, parts, content, levels, foreground)
    placement = _placement(image, parts, content)
    output = OutputImage(content, raster.shape, np.dtype(np.uint8), strips, placement, raster.geometry, channels)
    if content.grey_values:
        rgb = raster.rule.layout == "rgb" and channels == 3
        return replace(output, dtype=raster.dtype, rgb=rgb, alpha=raster.rule.alpha, nodata=raster.nodata)
    if content.class_numbers:
        return replace(output, nodata=np.uint8(IGNORED), palette=label_palette(levels))
    if content.shows_original:
        return replace(output, bands=3, rgb=True)
    if content.name == OBJECTS.name:
        return replace(output, dtype=next(iter(parts.values())).labels.dtype)
    return output


def _pages(
    image: SourceImage, parts: Parts, content: OutputContent, foreground: tuple[int, ...] | None
) -> Iterator[OutputImage]:
    for number, page in enumerate(image.pages):
        own = {Part(channel=part.channel): labelled for part, labelled in parts.items() if part.slice == number}
        yield render(page, own, content, foreground)


def _placement(image: SourceImage, parts: Parts, content: OutputContent) -> Placement:
    """Only a segmented image has the input's kind of values, and each of its bands those of the band it came from."""
    place, rule = image.placement, image.raster.rule
    if not content.grey_values:
        return replace(place, value_calibration={}, band_scaling={})
    scaling = {}
    for band, channel in enumerate(dict.fromkeys(part.channel for part in parts)):
        chosen = rule.channel if channel is None else channel
        sources = range(min(rule.channels, 3)) if chosen is None else [chosen]
        first, *mixed_in = (place.band_scaling.get(source) for source in sources)
        if first and all(other == first for other in mixed_in):
            scaling[band] = first
    return replace(place, band_scaling=scaling)


def _strips(
    raster: Raster,
    parts: Parts,
    content: OutputContent,
    levels: int,
    foreground: tuple[int, ...] | None,
    nodata_as_alpha: bool,
) -> Iterator[Array]:
    rows = _labelled_strips(raster, parts, levels, foreground)
    if content.needs_neighbours:
        rows = _with_neighbours(rows, math.ceil((1, *raster.shape)[-2] / raster.strip_height))
    for whole, channels in rows:
        bands = [content.render(strip) for strip in channels]
        alpha = _alpha(whole, nodata_as_alpha) if content.grey_values else None
        if alpha is not None:
            bands.append(alpha)
        yield bands[0] if len(bands) == 1 else np.stack(bands, axis=-1)


def _labelled_strips(
    raster: Raster, parts: Parts, levels: int, foreground: tuple[int, ...] | None
) -> Iterator[tuple[Raster, list[Strip]]]:
    """Each strip of the image, and the same for each channel that has thresholds of its own."""
    channels = list({part.channel: part for part in parts}.values())
    height = raster.strip_height
    strips_of_plane = math.ceil((1, *raster.shape)[-2] / height)
    # Each part's labels are asked for in their own order, so one reader for each serves all strips.
    readers = {part: Raster(one.labels).strips("", height) for part, one in parts.items() if one.labels is not None}
    for number, whole in enumerate(raster.strips("Writing", height)):
        strips = []
        for like in channels:
            part = part_at(raster, number // strips_of_plane, like)
            original = whole.with_channel(part.channel)
            result = parts[part].result
            labels = next(readers[part]).samples if part in readers else label_pixels(original, result.thresholds)
            strips.append(Strip(original, labels, result, levels, foreground))
        yield whole, strips


def _with_neighbours(
    rows: Iterator[tuple[Raster, list[Strip]]], strips_of_plane: int
) -> Iterator[tuple[Raster, list[Strip]]]:
    """For one channel. A plane's first and last row are their own neighbours."""
    above = None
    for number, (current, following) in enumerate(pairwise(chain(rows, [None]))):
        assert current is not None
        whole, (strip,) = current
        labels = np.atleast_2d(strip.labels)
        if above is None or number % strips_of_plane == 0:
            above = labels[0]
        below = following[1][0].labels[0] if following and (number + 1) % strips_of_plane else labels[-1]
        yield whole, [strip._replace(around=np.vstack([above, labels, below]))]
        above = labels[-1]


def _alpha(strip: Raster, nodata_as_alpha: bool) -> Array | None:
    alpha: Array | None = strip.samples[..., -1].astype(strip.dtype) if strip.rule.alpha else None
    if not nodata_as_alpha or strip.nodata is None:
        return alpha
    stored = strip.samples[..., : strip.rule.bands] if strip.rule.bands else strip.samples[..., None]
    stored = stored if strip.rule.channel is None else stored[..., strip.rule.channel, None]
    opaque = np.iinfo(strip.dtype).max if alpha is None else alpha
    return np.where((stored == strip.nodata).all(axis=-1), 0, opaque).astype(strip.dtype)
