"""Warnings for answers that are optimal, and mean nothing."""

import math

import numpy as np

from .._kernels.histograms import hump_measures
from .._pixels.blocks import Index
from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._thresholds.partition import Partition
from .._types import Floats
from .steps import PLAIN_BACKGROUNDS, Steps

_NOISE = (
    "the image looks like noise around one value, so its classes mean nothing; if it does show something, "
    "--smooth or --despeckle may bring that out"
)
_LEAST_PIXELS = 400
_PATCH_SIDE = 128
_MOST_CLIPPED_VALUES = 128
_STRAY_SHARE = 1e-3
_FAR = 10


def image_cautions(raster: Raster, bins: Bins, steps: Steps, prepared: Bins, classes: int | None) -> tuple[str, ...]:
    notes: tuple[str, ...] = ()
    if (values := raster.rule.ignored_values) and bins.total == math.prod(raster.shape):
        span = f"{bins.minimum!s} to {bins.values[-1]!s}"
        notes += (f"no pixel equals the ignored value {' or '.join(map(str, values))}; the values run from {span}",)
    if raster.rule.alpha and len(bins) == 1:
        notes += ("the picture may lie in the transparency alone; give --transparency white to lay it on white",)
    logged = prepared if steps.channel else bins
    if steps.log and not steps.flattens and logged.counts[logged.values < 0].sum() > logged.total / 100:
        remedy = "for this measure of colour" if steps.channel else "if these are decibels"
        notes += (f"negative values have no logarithm, and count as the darkest; {remedy}, leave out --log",)
    judged = classes == 2 and steps.flatten in PLAIN_BACKGROUNDS  # that step holds the objects against the noise itself
    if not (steps.channel or judged) and _looks_like_noise(raster, bins, strictly=steps.filters or steps.cleans):
        notes += (_NOISE,)
    return notes


def _looks_like_noise(raster: Raster, bins: Bins, strictly: bool) -> bool:
    """One hump in the histogram, and no pixel tells much about its neighbours; ``strictly``, nothing that adds up."""
    if len(bins) < 3 or len(raster.shape) < 2:
        return False
    kurtosis, explained = hump_measures(bins.weights, bins.places())
    # Kurtosis is 1.8 for equal steps, 3 for Gaussian noise and 9 for speckle. One cut explains 0.64 of a Gaussian.
    if kurtosis <= 2.3 or not ((kurtosis < 10 and explained <= 0.72) or _is_clipped_hump(bins)):
        return False
    return bins.total >= _LEAST_PIXELS and _has_no_structure(raster, strictly)


def _is_clipped_hump(bins: Bins) -> bool:
    """Most pixels lie at one end, as on a page scanned to white, and the others thin out steadily from there."""
    from_end = slice(None, None, 1 if bins.counts[0] > bins.counts[-1] else -1)
    if len(bins) > _MOST_CLIPPED_VALUES or (counts := bins.counts[from_end])[0] < bins.total / 4:
        return False
    distances = np.abs(bins.places()[from_end] - bins.places()[from_end][0])
    is_unbroken = distances[-1] / (1.5 * len(bins)) < distances[1]
    return bool(is_unbroken and (counts[1:] < 1.2 * np.minimum.accumulate(counts)[:-1] + 30).all())


def _has_no_structure(raster: Raster, strictly: bool) -> bool:
    rows, columns = raster.shape[-2:]
    top = max(rows - _PATCH_SIDE, 0) // 2
    # A band across the middle plane.
    band: Index = (*(length // 2 for length in raster.shape[:-2]), slice(top, top + _PATCH_SIDE))
    grey, valid = raster.part(band).gathered().grey()
    values = grey[:: -(-columns // 512)].astype(float)
    if valid is not None:
        values[~valid[:: -(-columns // 512)]] = np.nan
    with np.errstate(all="ignore"):
        counted = values[values == values]
        if counted.size < _LEAST_PIXELS // 2 or not (variance := counted.var()) > 0:
            return False
        # Scanners and JPEG blur their noise. That is told from a fine texture by being faint.
        faint = variance < (0.02 * counted.mean()) ** 2
        return bool(_mean_square_step(values, 8 if faint else 1) > (1.94 if strictly and not faint else 1.4) * variance)


def _mean_square_step(values: Floats, distance: int) -> float:
    """Twice the variance where pixels this far apart are independent."""
    steps = (values[:, distance:] - values[:, :-distance]).ravel()
    steps = steps[steps == steps]
    return float(np.square(steps).mean()) if steps.size else 0.0


def stray_class_cautions(bins: Bins, partition: Partition, shape: tuple[int, ...]) -> tuple[str, ...]:
    """A darkest or brightest class of a few far pixels, of a far row or column, or of one far marker value."""
    total = sum(partition.counts)
    notes: tuple[str, ...] = ()
    for end, bright in ((-1, True), (0, False)) if len(partition.counts) > 1 else ():
        pixels, least, greatest = partition.counts[end], partition.lows[end], partition.tops[end]
        marker = least == greatest != 0 and bins.values.itemsize > 1 and len(bins) > 16
        is_line = pixels < total / 100 and total / pixels in shape[-2:]
        if pixels > _STRAY_SHARE * total and not marker and not is_line:
            continue
        running, strays = bins.counts.cumsum(), _STRAY_SHARE * total
        ends = (strays, total - max(strays, pixels)) if bright else (max(strays, pixels) + 0.5, total - strays)
        low, high = (float(value) for value in bins.values[running.searchsorted(ends).clip(0, len(bins) - 1)])
        if (least - high if bright else low - greatest) > _FAR * (high - low) and (high > low or pixels < 10):
            edge = high + (high - low) if bright else low - (high - low)
            remedy = f",{edge:.7g}" if bright else f"{edge:.7g},"
            notes += (
                f"one class is just {pixels:,} pixel{'s' * (pixels > 1)} far {'above' if bright else 'below'} all the "
                f"rest, at {least if bright else greatest:.7g}; if that is a defect or a marker, give "
                f"--valid-range={remedy}",
            )
    return notes
