"""What the steps need to know of a whole image, from a sample that does not depend on how it is stored."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._thresholds.bins import Bins
from .._thresholds.exact import exact_cuts
from .._thresholds.otsu import otsu_objective
from .._types import Array, Floats
from .tiles import Space, thinned

_SAMPLE_BINS = 256
_SAMPLE_PIXELS, _SAMPLE_PLANES = 1 << 19, 8
_ENOUGH_VALUES = 1 << 16
# A peak's pixels lie on slopes if those are so much steeper than on the darkest and the brightest peak.
_SLOPING = 2.5
_NOISE_LAG = 3
# The frame of a scan is at most one in so many of its rows and columns.
_FRAME = 32
_MOST_DRAWN_TONES = 16
# Between neighbours. Noise has none, hairlines have a little, and flat areas much.
_LINE_CORRELATION, _AREA_CORRELATION = 0.2, 0.8


class Sample(NamedTuple):
    """A stack of ``planes`` from all over an image, each thinned to every ``step``-th row and column."""

    planes: Array
    step: int

    @classmethod
    def of(cls, values: Any) -> "Sample":
        leading = _plane_steps(values.shape)
        step = math.ceil(math.sqrt(_pixels_at(values.shape, leading) / _SAMPLE_PIXELS))
        planes = thinned(values, [*leading, *[step] * len(values.shape[-2:])])
        return cls(np.ascontiguousarray(planes).reshape(-1, *(1, *planes.shape)[-2:]), step)

    @property
    def space(self) -> Space:
        """In which each plane is filtered alone."""
        shape = self.planes.shape
        return Space(shape, (0, *(float(length > 1) for length in shape[1:])), workers=1)


def _plane_steps(shape: tuple[int, ...]) -> list[int]:
    return [math.ceil(length / _SAMPLE_PLANES) for length in shape[:-2]]


def _pixels_at(shape: tuple[int, ...], plane_steps: Sequence[int]) -> int:
    planes = math.prod(math.ceil(length / step) for length, step in zip(shape, plane_steps, strict=False))
    return planes * math.prod(shape[-2:])


def sample_lines(values: Any) -> list[Array]:
    """Whole rows and whole columns, spread over the image, each as the rows of an array."""
    if len(values.shape) == 1:
        return [thinned(values, [1])[None]]
    leading = _plane_steps(values.shape)
    step = math.ceil(_pixels_at(values.shape, leading) / _ENOUGH_VALUES)
    rows = thinned(values, [*leading, step, 1])
    columns = thinned(values, [*leading, 1, step]).swapaxes(-1, -2)
    return [np.ascontiguousarray(lines).reshape(-1, lines.shape[-1]) for lines in (rows, columns)]


def counted(arrays: Sequence[Array]) -> Array:
    """All their values that are not NaN."""
    values = arrays[0].ravel() if len(arrays) == 1 else np.concatenate([array.ravel() for array in arrays])
    return values[~np.isnan(values)] if np.isnan(values.min(initial=0)) else values


def subsample(values: Array) -> Array:
    """Enough for a quantile. The step is odd, so that it does not keep to the same columns."""
    return values[:: len(values) // _ENOUGH_VALUES | 1]


def robust_spread(deviations: Array) -> float:
    """The standard deviation of Gaussian values around 0, from their median size."""
    return float(np.median(np.abs(subsample(deviations)))) / 0.6745 if deviations.size else 0


def pixel_noise(lines: Sequence[Array], lag: int = _NOISE_LAG) -> float:
    """A standard deviation, from the steps between pixels a little apart, since scanners and JPEG blur their noise."""
    steps = np.sort(np.abs(counted([line[..., lag:] - line[..., :-lag] for line in lines])))
    # The largest tenth is left to the objects' edges. The mean of the rest is 0.93 deviations.
    return float(steps[: int(0.9 * len(steps))].mean(dtype=float)) / 0.93 if len(steps) > 1 else 0


def rough_classes(values: Array, count: int, zeros: int = 0) -> tuple[Floats, Floats]:
    """Otsu's thresholds and class means on a coarse histogram. There may be fewer than asked for.

    Positive values may have so many ``zeros`` beside them. The classes only steer a filter, and are the same for every
    method, so no search gains from them.
    """
    if not values.size:
        return np.empty(0), np.zeros(1)
    low, high = 0 if zeros else float(values.min()), float(values.max())
    if not high > low:
        return np.empty(0), np.array([low], float)
    places = np.minimum(((values - low) / (high - low) * _SAMPLE_BINS).astype(np.intp), _SAMPLE_BINS - 1)
    counts = np.bincount(places)
    counts[0] += zeros
    bins = Bins.of_values(counts, np.arange(len(counts)))
    levels = min(count, len(bins)) - 1
    cuts = exact_cuts(otsu_objective(bins, levels), levels)

    between_bins = (bins.values[cuts - 1] + 1 + bins.values[cuts]) / 2
    starts = np.array([0, *cuts])
    sums = np.add.reduceat(np.bincount(places, values)[bins.values], starts)
    return low + between_bins * (high - low) / _SAMPLE_BINS, sums / np.add.reduceat(bins.counts, starts)


def inner(planes: Array) -> Array:
    """Without the frame."""
    rows, columns = (slice(length // _FRAME, length - length // _FRAME) for length in planes.shape[-2:])
    return planes[..., rows, columns]


def is_drawn(values: Any, tones: int) -> bool:
    """Whether an image of so many values has flat tones, whose steps are no rounding of noise."""
    if tones > _MOST_DRAWN_TONES:
        return False
    planes = sample_lines(values)
    sample, steps = counted(planes), counted([np.diff(lines) for lines in planes])
    if not steps.size or not sample.var():
        return True
    correlation = 1 - np.square(steps).mean() / (2 * sample.var())
    return bool(correlation > (_LINE_CORRELATION if tones == 2 else _AREA_CORRELATION))


def mixtures(lines: Sequence[Array], peaks: Floats, least_slope: float) -> int:
    """How many peaks of the histogram are only the blurred edges between others. Their pixels lie on slopes."""
    values = np.concatenate([line[:, 1:-1].ravel() for line in lines])
    slopes = np.concatenate([np.abs(line[:, 2:] - line[:, :-2]).ravel() for line in lines])
    known = np.isfinite(values + slopes)
    nearest = (peaks[1:] / 2 + peaks[:-1] / 2).searchsorted(values[known])
    darkest, *between, brightest = (np.append(slopes[known][nearest == at], 0) for at in range(len(peaks)))
    level = max(float(np.median(darkest)), float(np.median(brightest)), least_slope)
    # The upper quartile, since lines that run along an edge see no slope.
    return sum(bool(np.percentile(own, 75) > _SLOPING * level) for own in between)
