"""The four images that can be written of a result, each made a strip at a time."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError, check_whole
from .._files.source import Placement, SourceImage
from .._files.writing.output_image import Content, OutputImage
from .._kernels.pixels import paint
from .._pixels.colours import label_palette, tinted, to_bytes
from .._pixels.labelling import IGNORED, label_pixels, paint_over
from .._pixels.raster import Raster
from .._thresholds.result import Thresholding
from .._types import Array, Flags
from .measuring import Labelled
from .parts import Part, part_at

Parts: TypeAlias = Mapping[Part, Labelled]
Foreground: TypeAlias = int | Iterable[int] | None
_Renderer: TypeAlias = Callable[[Raster, Array, Thresholding], Array]

OVERLAY_NEEDS_ONE_CHANNEL = (
    "an overlay shows one set of classes, and each channel has its own; choose one with --channel"
)
_BYTE = np.dtype(np.uint8)


def checked_foreground(foreground: Foreground, levels: int) -> tuple[int, ...] | None:
    if foreground is None:
        return None
    named = foreground if isinstance(foreground, Iterable) and not isinstance(foreground, str) else [foreground]
    if not (chosen := tuple(check_whole("a foreground class", number, 0, levels) for number in named)):
        raise InputError(f"foreground is empty; give class numbers from 0 to {levels}")
    return chosen


def foreground_table(foreground: tuple[int, ...] | None, result: Thresholding) -> Flags:
    """Whether each label is in the foreground. That is the brightest class, unless others are named."""
    table = np.zeros(IGNORED + 1, dtype=bool)
    # An empty slice or field has one class, which must not fill the mask for being the brightest.
    black = not result.levels and ((result.classes[0].mean or 0) <= 0 or result.steps.get("flatten") == "dark")
    table[list(foreground or result._foreground or [result.levels + black])] = True
    return table


def render(image: SourceImage, parts: Parts, content: Content, foreground: tuple[int, ...] | None) -> OutputImage:
    raster, bands = image.raster, len({part.channel for part in parts})
    levels = max(labelled.result.levels for labelled in parts.values())

    def output(renderer: _Renderer, **details: Any) -> OutputImage:
        placement = _placement(image, parts, content)
        details = {"dtype": _BYTE, "bands": bands, **details}
        strips = partial(_strips, raster, parts, renderer, content == "image")
        return OutputImage(
            content, raster.shape, strips=strips, placement=placement, geometry=raster.geometry, **details
        )

    if content == "image":
        rgb = raster.rule.layout == "rgb" and bands == 3
        return output(_painted, dtype=raster.dtype, rgb=rgb, alpha=raster.rule.alpha, nodata=raster.nodata)
    if content == "labels":
        return output(lambda _, labels, __: labels, nodata=np.uint8(IGNORED), palette=label_palette(levels))
    if content == "binary":
        return output(lambda _, labels, result: paint(labels, foreground_table(foreground, result) * np.uint8(255)))
    if bands > 1:
        raise InputError(OVERLAY_NEEDS_ONE_CHANNEL)
    return output(partial(_overlaid, levels), bands=3, rgb=True)


def _placement(image: SourceImage, parts: Parts, content: Content) -> Placement:
    """Only a segmented image has the input's kind of values, and each of its bands those of the band it came from."""
    place, rule = image.placement, image.raster.rule
    if content != "image":
        return replace(place, value_calibration={}, band_scaling={})
    scaling = {}
    for band, channel in enumerate(dict.fromkeys(part.channel for part in parts)):
        chosen = rule.channel if channel is None else channel
        sources = range(min(rule.channels, 3)) if chosen is None else [chosen]
        first, *mixed_in = (place.band_scaling.get(source) for source in sources)
        if first and all(other == first for other in mixed_in):
            scaling[band] = first
    return replace(place, band_scaling=scaling)


def _painted(strip: Raster, labels: Array, result: Thresholding) -> Array:
    return paint_over(strip, labels, result._paint)


def _overlaid(levels: int, strip: Raster, labels: Array, result: Thresholding) -> Array:
    grey, span = strip.grey()[0], (0.0, 255.0)
    if strip.peak != 255 or grey.dtype != np.uint8:
        span = _display_range(result)
    return tinted(to_bytes(grey, *span), labels, levels)


def _display_range(result: Thresholding) -> tuple[float, float]:
    """Three standard deviations around the classes' means, so that a few outliers do not flatten the picture."""
    rows = [row for row in result.measurements if row["pixels"] > result.pixels / 1000]
    if result.value_range is None or not rows:
        return 0, 1
    low = min(row["mean"] - 3 * (row["std"] or 0) for row in rows)
    high = max(row["mean"] + 3 * (row["std"] or 0) for row in rows)
    return max(low, result.value_range[0]), min(high, result.value_range[1])


def _strips(
    raster: Raster, parts: Parts, renderer: _Renderer, with_alpha: bool, nodata_as_alpha: bool
) -> Iterator[Array]:
    channels = list({part.channel: part for part in parts}.values())
    height = raster.strip_height
    strips_of_plane = math.ceil((1, *raster.shape)[-2] / height)
    # Each part's labels are asked for in their own order, so one reader for each serves all strips.
    readers = {part: Raster(one.labels).strips("", height) for part, one in parts.items() if one.labels is not None}
    for number, whole in enumerate(raster.strips("Writing", height)):
        bands = []
        for like in channels:
            part = part_at(raster, number // strips_of_plane, like)
            strip, result = whole.with_channel(part.channel), parts[part].result
            labels = next(readers[part]).samples if part in readers else label_pixels(strip, result.thresholds)
            bands.append(renderer(strip, labels, result))
        if with_alpha and (alpha := _alpha(whole, nodata_as_alpha)) is not None:
            bands.append(alpha)
        yield bands[0] if len(bands) == 1 else np.stack(bands, axis=-1)


def _alpha(strip: Raster, nodata_as_alpha: bool) -> Array | None:
    alpha: Array | None = strip.samples[..., -1].astype(strip.dtype) if strip.rule.alpha else None
    if not nodata_as_alpha or strip.nodata is None:
        return alpha
    stored = strip.samples[..., : strip.rule.bands] if strip.rule.bands else strip.samples[..., None]
    stored = stored if strip.rule.channel is None else stored[..., strip.rule.channel, None]
    opaque = np.iinfo(strip.dtype).max if alpha is None else alpha
    return np.where((stored == strip.nodata).all(axis=-1), 0, opaque).astype(strip.dtype)
