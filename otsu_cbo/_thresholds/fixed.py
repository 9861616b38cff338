"""Thresholds that no search chose: equal intervals, or the user's own."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._types import Array
from .bins import Bins

MOST_LEVELS = 254


def uniform_thresholds(bins: Bins, levels: int) -> Array:
    """Equal intervals of the whole 8-bit range, or of the data's range for other types."""
    dtype = bins.values.dtype
    if dtype.kind == "f":
        share = np.arange(1, levels + 1) / (levels + 1)
        wide = np.promote_types(dtype, np.float64).type
        return np.asarray(wide(bins.minimum) * (1 - share) + wide(bins.values[-1]) * share)
    low, high = int(bins.minimum), int(bins.values[-1])
    if dtype.itemsize == 1 and bins.declared_range == 255:
        low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    span = high - low + 1
    return np.array([low + math.ceil(Fraction(span * j, levels + 1)) - 1 for j in range(1, levels + 1)], dtype=dtype)


def checked_thresholds(thresholds: ArrayLike) -> Array:
    """A fresh 1-D array of finite, strictly ascending numbers."""
    try:
        given = np.array(thresholds, ndmin=1)
    except ValueError:
        given = np.array([None])
    if given.ndim != 1 or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise InputError(f"thresholds is {thresholds!r:.80}; give a flat list of finite numbers, such as 40, 90, 150")
    if len(given) > MOST_LEVELS:
        raise InputError(f"{len(given)} thresholds were given; the limit is {MOST_LEVELS}, so give fewer")
    if (given[1:] <= given[:-1]).any():
        raise InputError(f"the thresholds {given.tolist()!r:.80} do not ascend; sort them and drop repeats")
    return given


def in_type(thresholds: Array, dtype: np.dtype[Any]) -> tuple[int, Array]:
    """Thresholds that part values of ``dtype`` in the same way and compare without a cast.

    Returns how many lie below every value of the type, and the rest in that type.
    """
    if thresholds.dtype == dtype:
        return 0, thresholds
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            nearest = thresholds.astype(dtype)
            return 0, np.where(nearest > thresholds, np.nextafter(nearest, dtype.type(-np.inf)), nearest)
    limits = np.iinfo(dtype)
    floors = [math.floor(threshold) for threshold in thresholds.tolist()]
    kept = [min(floor, limits.max) for floor in floors if floor >= limits.min]
    return len(floors) - len(kept), np.array(kept, dtype=dtype)
