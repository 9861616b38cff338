"""Filters along one axis of a float array. Its ends are mirrored.

A pixel's result does not depend on where the array begins, so an image can be filtered in overlapping tiles.
"""

import math
from typing import Any

import numpy as np

from .._types import Array
from . import extension


def weighted_sum(values: Array, weights: Array, axis: int) -> Array:
    """``weights`` are symmetric, and odd in number."""
    if not _compiles(values):
        from scipy.ndimage import correlate1d

        return np.asarray(correlate1d(values, weights, axis))
    half = np.ascontiguousarray(weights[len(weights) // 2 :], np.float32)
    return _along(extension.compiled.weighted_sum, values, axis, half)


def extreme(values: Array, radius: int, axis: int, greatest: bool) -> Array:
    """The greatest or least value within ``radius``. There must be no NaN."""
    radius = min(radius, values.shape[axis] - 1)
    if not _compiles(values):
        from scipy.ndimage import maximum_filter1d, minimum_filter1d

        return np.asarray((maximum_filter1d if greatest else minimum_filter1d)(values, 2 * radius + 1, axis))
    return _along(extension.compiled.extreme, values, axis, radius, greatest)


def _compiles(values: Array) -> bool:
    return extension.compiled is not None and values.dtype == np.float32 and values.size > 0


def _along(loop: Any, values: Array, axis: int, *settings: object) -> Array:
    shape = (math.prod(values.shape[:axis]), values.shape[axis], -1)
    out = np.empty(values.shape, np.float32)
    loop(np.require(values, requirements=("C", "A")).reshape(shape), out.reshape(shape), *settings)
    return out
