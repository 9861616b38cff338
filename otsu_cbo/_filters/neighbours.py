"""The basic filters, on one tile. An ignored pixel stays ignored, and takes no part in its neighbours' results."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._kernels.windows import extreme, weighted_sum
from .._types import Array, Flags

_GATHERED_VALUES = 1 << 22


def gaussian_radii(sigmas: Sequence[float], truncate: float = 4) -> list[int]:
    return [int(truncate * sigma + 0.5) for sigma in sigmas]


@lru_cache
def gaussian_weights(sigma: float, truncate: float = 4) -> Array:
    (radius,) = gaussian_radii([sigma], truncate)
    weights = np.exp(-0.5 * (np.arange(-radius, radius + 1) / (sigma or 1)) ** 2)
    return np.asarray(weights / weights.sum())


def gaussian(values: Array, sigmas: Sequence[float], truncate: float = 4) -> Array:
    holes = _holes(values)
    if holes is None:
        return blurred(values, sigmas, truncate)
    # Far from any hole the weight must be exactly 1, as it is for a tile without holes.
    weight = 1 - blurred(holes.astype(values.dtype), sigmas, truncate)
    return np.where(holes, np.nan, blurred(np.where(holes, 0, values), sigmas, truncate) / np.maximum(weight, 1e-6))


def blurred(values: Array, sigmas: Sequence[float], truncate: float = 4) -> Array:
    """`gaussian` for values without NaN."""
    given = values
    for axis, (sigma, radius) in enumerate(zip(sigmas, gaussian_radii(sigmas, truncate), strict=True)):
        if radius:
            values = weighted_sum(values, gaussian_weights(sigma, truncate), axis, spent=values is not given)
    return values


def greatest(values: Array, radii: Sequence[int]) -> Array:
    return _extremes(values, radii, (True,))


def least(values: Array, radii: Sequence[int]) -> Array:
    return _extremes(values, radii, (False,))


def opened(values: Array, radii: Sequence[int]) -> Array:
    return _extremes(values, radii, (False, True))


def closed(values: Array, radii: Sequence[int]) -> Array:
    return _extremes(values, radii, (True, False))


def _extremes(values: Array, radii: Sequence[int], are_greatest: tuple[bool, ...]) -> Array:
    """One after the other."""
    given, holes = values, _holes(values)
    for greatest in are_greatest:
        if holes is not None:
            values = np.where(holes, -np.inf if greatest else np.inf, values)
        for axis, radius in enumerate(radii):
            if radius:
                values = extreme(values, radius, axis, greatest, spent=values is not given)
    return values if holes is None else np.where(holes, np.nan, values)


def median(values: Array, radii: Sequence[int]) -> Array:
    from scipy.ndimage import maximum_filter, median_filter

    window, holes = [2 * radius + 1 for radius in radii], _holes(values)
    if holes is None:
        return np.asarray(median_filter(values, window))
    result = median_filter(np.where(holes, 0, values), window)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, [(r, r) for r in radii], "symmetric"), window)
    beside = np.argwhere(maximum_filter(holes, window) & ~holes)
    step = _GATHERED_VALUES // math.prod(window)
    for start in range(0, len(beside), step):
        index = tuple(beside[start : start + step].T)
        ordered = np.sort(windows[index].reshape(len(index[0]), -1))  # NaN comes last
        result[index] = ordered[np.arange(len(ordered)), np.count_nonzero(~np.isnan(ordered), axis=1) // 2]
    return np.where(holes, np.nan, result)


def _holes(values: Array) -> Flags | None:
    return np.isnan(values) if np.isnan(values.min()) else None
