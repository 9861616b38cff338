"""What the steps need to know of a whole image, from a sample that does not depend on how it is stored."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._thresholds.bins import Bins
from .._thresholds.exact import exact_cuts
from .._thresholds.otsu import otsu_objective
from .._types import Array, Floats
from .tiles import thinned

_SAMPLE_BINS = 256
_LINE_PIXELS = 1 << 16
_LINE_PLANES = 8
_SLOPING = 2.5
_MOST_DRAWN_STEPS, _DRAWN_ROUGHNESS = 16, 0.4


def sample_lines(values: Any) -> list[Array]:
    """Whole rows and whole columns, spread over the image, each as the rows of an array."""
    shape = values.shape
    if len(shape) == 1:
        return [thinned(values, [1])[None]]
    leading = [-(-length // _LINE_PLANES) for length in shape[:-2]]
    pixels = math.prod(-(-length // step) for length, step in zip(shape, [*leading, 1, 1], strict=True))
    step = min(-(-pixels // _LINE_PIXELS), max(shape[-2:]) // 32 + 1)
    rows, columns = thinned(values, [*leading, step, 1]), thinned(values, [*leading, 1, step]).swapaxes(-1, -2)
    return [np.ascontiguousarray(lines).reshape(-1, lines.shape[-1]) for lines in (rows, columns)]


def counted(arrays: Sequence[Array]) -> Array:
    """All their values that are not NaN."""
    values = np.concatenate([array.ravel() for array in arrays])
    return values[values == values] if np.isnan(values.min(initial=0)) else values


def rough_classes(values: Array, count: int) -> tuple[Floats, Floats]:
    """Otsu's thresholds and class means on a coarse histogram. There may be fewer than asked for.

    They only steer a filter, and are the same for every method, so no search gains from them.
    """
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 0)
    if not high > low:
        return np.empty(0), np.array([low], float)
    places = np.minimum(((values - low) / (high - low) * _SAMPLE_BINS).astype(np.intp), _SAMPLE_BINS - 1)
    counts = np.bincount(places)
    bins = Bins.of_values(counts, np.arange(len(counts)))
    levels = min(count, len(bins)) - 1
    cuts = exact_cuts(otsu_objective(bins, levels), levels)
    sums, starts = np.bincount(places, values)[bins.values], np.array([0, *cuts])
    edges = (bins.values[cuts - 1] + 1 + bins.values[cuts]) / 2
    return low + edges * (high - low) / _SAMPLE_BINS, np.add.reduceat(sums, starts) / np.add.reduceat(
        bins.counts, starts
    )


def object_width(lines: Sequence[Array], threshold: float) -> float:
    """The mean length of the runs above a threshold."""
    above = [line > threshold for line in lines]
    edges = sum(np.count_nonzero(flags[:, 1:] != flags[:, :-1]) for flags in above)
    return 2 * sum(map(np.count_nonzero, above)) / max(edges, 2)


def inner(lines: Array) -> Array:
    """Without the outermost 3% on each side, where a scan has its frame."""
    rows, columns = (length // 32 for length in lines.shape)
    return lines[rows : len(lines) - rows, columns : lines.shape[1] - columns]


def without_margins(lines: Array) -> Array:
    """The `inner` part, less whatever runs in unbroken from either end of a line: that is a margin, and no object."""
    lines = inner(lines)
    least = np.fmin.reduce(lines, axis=1, keepdims=True)
    # A line may lie wholly in a margin, if all before it do too.
    return np.asarray(lines - _running_in(lines - least) - _running_in((least - np.fmin.reduce(least)).T).T)


def _running_in(heights: Array) -> Array:
    """The least height so far from either end of each row, for a sixth of the way, and 0 where nothing is known."""
    width, margins = max(heights.shape[1] // 6, 1), np.zeros_like(heights)
    for side in (slice(width), slice(None, -width - 1, -1)):
        so_far = np.fmin.accumulate(heights[:, side], axis=1)
        margins[:, side] = np.fmax(so_far - so_far[:, -1:], 0)
    return margins


def is_drawn(values: Any, grey_step: float) -> bool:
    """Whether an image has a few flat tones, whose steps are no rounding of noise."""
    rows = sample_lines(values)[0]
    sample = counted([rows])
    if not sample.size or np.ptp(sample) > _MOST_DRAWN_STEPS * grey_step:
        return False
    steps = counted([np.diff(rows)])
    return bool(steps.size and np.square(steps).mean() < _DRAWN_ROUGHNESS * sample.var())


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
