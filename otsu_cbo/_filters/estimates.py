"""What the steps need to know of a whole image, from a sample that does not depend on how it is stored."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._thresholds.bins import Bins
from .._thresholds.exact import exact_cuts
from .._thresholds.otsu import otsu_objective
from .._types import Array, Flags, Floats
from .tiles import thinned

_SAMPLE_BINS = 256
_LINE_PIXELS = 1 << 16
_LINE_PLANES = 8
_SLOPING = 2.5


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
    width = max(lines.shape[1] // 8, 1)
    left, right = np.fmin.accumulate(lines[:, :width], axis=1), np.fmin.accumulate(lines[:, : -width - 1 : -1], axis=1)
    margins = np.empty_like(lines)
    margins[:] = middle = np.fmax(left[:, -1:], right[:, -1:])
    margins[:, :width], margins[:, -width:] = np.fmax(left, middle), np.fmax(right[:, ::-1], middle)
    # Of a line that lies in no margin, that is only its least noise.
    return np.asarray(lines - (margins - np.median(counted([middle]) if (middle == middle).any() else 0)).clip(0))


def mixtures(lines: Sequence[Array], peaks: Floats, least_slope: float) -> Flags:
    """Which peaks of the histogram are only the blurred edges between others. Their pixels lie on slopes."""
    values = np.concatenate([line[:, 1:-1].ravel() for line in lines])
    slopes = np.concatenate([np.abs(line[:, 2:] - line[:, :-2]).ravel() for line in lines])
    known = np.isfinite(values + slopes)
    nearest = (peaks[1:] / 2 + peaks[:-1] / 2).searchsorted(values[known])
    usual = np.array([np.median(own) if (own := slopes[known][nearest == at]).size else 0 for at in range(len(peaks))])
    return np.asarray(usual > _SLOPING * max(usual[0], usual[-1], least_slope))
