"""Warnings for answers that are optimal, and mean nothing."""

import math
from collections.abc import Iterable

from .._pixels.fill import fill_value
from .._pixels.raster import Raster
from .._steps.chosen import Steps
from .._steps.flattening import ONE_PHASE, OVERLAPPING
from .._thresholds.bins import Bins
from .._thresholds.partition import Partition
from .noise import looks_like_noise

_NOISE = "the image looks like noise around one value, so its classes mean nothing"
_NOISE_OVER_SOMETHING = (
    "the image looks like noise around one value, so its classes mean little; --smooth 2 brings out what it shows"
)
_STRAY_SHARE = 1e-3
# In widths of the other pixels' range.
_FAR = 10


def image_cautions(raster: Raster, bins: Bins, steps: Steps, prepared: Bins) -> tuple[str, ...]:
    """``bins`` is the raster's own histogram, and ``prepared`` the one that is searched."""
    notes = []
    if raster.rule.alpha and len(bins) == 1:
        notes.append("the picture may lie in the transparency alone; give --transparency white to lay it on white")
    if steps["log"] and not steps.flattens and _has_negative_values(prepared if steps["channel"] else bins):
        remedy = "for this measure of colour" if steps["channel"] else "if these are decibels"
        notes.append(f"negative values have no logarithm, and count as the darkest; {remedy}, leave out --log")
    # Evening the objects' contrast, and fitting a shading, hold the classes against the noise themselves.
    is_judged = steps["channel"] or "even_contrast" in steps.active() or steps["flatten"] == "shading"
    if not is_judged and looks_like_noise(raster, bins, strictly=False):
        if looks_like_noise(raster, bins, strictly=True):
            notes.append(_NOISE)
        elif not (steps.filters or steps.cleans):
            notes.append(_NOISE_OVER_SOMETHING)
    return tuple(notes)


def unused_value_cautions(raster: Raster, bins: Bins) -> tuple[str, ...]:
    ignored = raster.rule.ignored_values
    if not ignored or bins.total < math.prod(raster.shape):
        return ()
    span = f"{bins.minimum!s} to {bins.values[-1]!s}"
    return (f"no pixel equals the ignored value {' or '.join(map(str, ignored))}; the values run from {span}",)


def fill_cautions(raster: Raster, bins: Bins, steps: Steps) -> tuple[str, ...]:
    """Flattening a light background takes a black margin for that, and a reader may have named it already."""
    if steps["flatten"] == "light" or any("--ignore-value" in note for note in raster.notes):
        return ()
    value = fill_value(raster, bins)
    if value is None:
        return ()
    return (
        f"the value {value!s} seems only to fill the room around the picture, and is counted; if so, give "
        f"--ignore-value {value!s}",
    )


def for_one_of_many(notes: Iterable[str], flag: str) -> list[str]:
    """A slice or frame that lacks a class is not helped by a filter, but by the thresholds of those that have it."""
    advice = f"if it lacks a class, leave out {flag}, so that one set of thresholds serves the whole volume"
    return [
        f"{note.partition(';')[0]}; {advice}" if note in (_NOISE, ONE_PHASE, OVERLAPPING) else note for note in notes
    ]


def _has_negative_values(bins: Bins) -> bool:
    return bool(bins.counts[bins.values < 0].sum() > bins.total / 100)


def stray_class_cautions(bins: Bins, partition: Partition, shape: tuple[int, ...]) -> tuple[str, ...]:
    """A darkest or brightest class of a few far pixels, of a far row or column, or of one far marker value."""
    if len(partition.counts) < 2:
        return ()
    notes = []
    strays = _STRAY_SHARE * bins.total
    if _may_be_stray(bins, partition, -1, shape):
        pixels, least = partition.counts[-1], partition.lows[-1]
        low, high = _values_at(bins, strays, bins.total - max(strays, pixels))
        if _is_far(least - high, high - low, pixels):
            notes.append(_stray_note(partition, -1, f",{high + (high - low):.7g}"))
    if _may_be_stray(bins, partition, 0, shape):
        pixels, greatest = partition.counts[0], partition.tops[0]
        low, high = _values_at(bins, max(strays, pixels) + 0.5, bins.total - strays)
        if _is_far(low - greatest, high - low, pixels):
            notes.append(_stray_note(partition, 0, f"{low - (high - low):.7g},"))
    return tuple(notes)


def _may_be_stray(bins: Bins, partition: Partition, number: int, shape: tuple[int, ...]) -> bool:
    pixels = partition.counts[number]
    is_one_value = partition.lows[number] == partition.tops[number]
    is_marker = is_one_value and partition.tops[number] != 0 and bins.values.itemsize > 1 and len(bins) > 16
    is_line = pixels < bins.total / 100 and bins.total / pixels in shape[-2:]
    return bool(pixels <= _STRAY_SHARE * bins.total or is_marker or is_line)


def _values_at(bins: Bins, *ranks: float) -> list[float]:
    places = bins.counts.cumsum().searchsorted(ranks).clip(0, len(bins) - 1)
    return [float(value) for value in bins.values[places]]


def _is_far(distance: float, width: float, pixels: int) -> bool:
    """Beside one flat tone anything is far, and may well be a small drawing."""
    return distance > _FAR * width and (width > 0 or pixels < 10)


def _stray_note(partition: Partition, number: int, valid_range: str) -> str:
    pixels, least, greatest = partition.counts[number], partition.lows[number], partition.tops[number]
    counted = "1 pixel" if pixels == 1 else f"{pixels:,} pixels"
    place = f"above all the rest, at {least:.7g}" if number else f"below all the rest, at {greatest:.7g}"
    remedy = f"--valid-range={valid_range}"
    if least == greatest:
        remedy = f"--ignore-value {partition.dtype.type(least)!s} or {remedy}"
    return f"one class is just {counted} far {place}; if that is a defect or a marker, give {remedy}"


def one_class_cautions(bins: Bins, partition: Partition, steps: Steps) -> tuple[str, ...]:
    """For thresholds that were given."""
    if len(bins) < 2 or len(partition.counts) > 1:
        return ()
    scale = "on the prepared image's scale" if steps.filters else "in the image's units"
    span = f"{bins.minimum.item()} to {bins.values[-1].item()}"
    return (f"the thresholds put every pixel in one class; they must be {scale}, {span}",)


def emptied_class_cautions(before: Partition, after: Partition) -> tuple[str, ...]:
    """For the classes before and after cleaning."""
    for number, (was_there, is_there) in enumerate(zip(before.occupied, after.occupied, strict=True)):
        if was_there and not is_there:
            return (f"class {number} had only specks, and --clean or --min-size has removed them all",)
    return ()
