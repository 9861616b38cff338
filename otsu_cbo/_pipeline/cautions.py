"""Warnings for answers that are optimal, and mean nothing."""

import math

from .._pixels.raster import Raster
from .._steps.chosen import Steps
from .._thresholds.bins import Bins
from .._thresholds.partition import Partition
from .noise import looks_like_noise

_NOISE = (
    "the image looks like noise around one value, so its classes mean nothing; if it does show something, "
    "--smooth or --despeckle may bring that out"
)
_STRAY_SHARE = 1e-3
# In widths of the other pixels' range.
_FAR = 10


def image_cautions(raster: Raster, bins: Bins, steps: Steps, prepared: Bins) -> tuple[str, ...]:
    """``bins`` is the raster's own histogram, and ``prepared`` the one that is searched."""
    notes = []
    ignored = raster.rule.ignored_values
    if ignored and bins.total == math.prod(raster.shape):
        span = f"{bins.minimum!s} to {bins.values[-1]!s}"
        notes.append(f"no pixel equals the ignored value {' or '.join(map(str, ignored))}; the values run from {span}")
    if raster.rule.alpha and len(bins) == 1:
        notes.append("the picture may lie in the transparency alone; give --transparency white to lay it on white")
    if steps["log"] and not steps.flattens and _has_negative_values(prepared if steps["channel"] else bins):
        remedy = "for this measure of colour" if steps["channel"] else "if these are decibels"
        notes.append(f"negative values have no logarithm, and count as the darkest; {remedy}, leave out --log")
    # Evening the objects' contrast holds them against the noise itself.
    is_judged = steps["channel"] or "even_contrast" in steps.active()
    if not is_judged and looks_like_noise(raster, bins, strictly=steps.filters or steps.cleans):
        notes.append(_NOISE)
    return tuple(notes)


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
            notes.append(_stray_note(pixels, "above", least, f",{high + (high - low):.7g}"))
    if _may_be_stray(bins, partition, 0, shape):
        pixels, greatest = partition.counts[0], partition.tops[0]
        low, high = _values_at(bins, max(strays, pixels) + 0.5, bins.total - strays)
        if _is_far(low - greatest, high - low, pixels):
            notes.append(_stray_note(pixels, "below", greatest, f"{low - (high - low):.7g},"))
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


def _stray_note(pixels: int, side: str, value: float, valid_range: str) -> str:
    counted = "1 pixel" if pixels == 1 else f"{pixels:,} pixels"
    return (
        f"one class is just {counted} far {side} all the rest, at {value:.7g}; if that is a defect or a marker, give "
        f"--valid-range={valid_range}"
    )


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
