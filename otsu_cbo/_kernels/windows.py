"""Filters along one axis of a float array. Its ends are mirrored.

A pixel's result does not depend on where the array begins, so an image can be filtered in overlapping tiles.
"""

import math
from typing import Any

import numpy as np

from .._types import Array
from . import extension


def weighted_sum(values: Array, weights: Array, axis: int, spent: bool = False, step: int = 1) -> Array:
    """``weights`` are symmetric, and odd in number. Values that are ``spent`` may be overwritten.

    Only every ``step``-th entry along the axis is returned, from half a step on.
    """
    kept = (*[slice(None)] * axis, slice(step // 2, None, step))
    if not _compiles(values):
        from scipy.ndimage import correlate1d

        return np.asarray(correlate1d(values, weights, axis)[kept])
    half = np.ascontiguousarray(weights[len(weights) // 2 :], np.float32)
    if step == 1 or math.prod(values.shape[axis + 1 :]) == 1:
        return _along(extension.compiled.weighted_sum, values, axis, spent, half, 1)[kept]
    out = np.empty(values[kept].shape, np.float32)
    extension.compiled.weighted_sum(_folded(values, axis), _folded(out, axis), half, step)
    return out


def extreme(values: Array, radius: int, axis: int, greatest: bool, spent: bool = False) -> Array:
    """The greatest or least value within ``radius``. There must be no NaN."""
    radius = min(radius, values.shape[axis] - 1)
    if not _compiles(values):
        from scipy.ndimage import maximum_filter1d, minimum_filter1d

        return np.asarray((maximum_filter1d if greatest else minimum_filter1d)(values, 2 * radius + 1, axis))
    return _along(extension.compiled.extreme, values, axis, spent, radius, greatest)


def add_squared_steps(values: Array, weight: float, axis: int, out: Array) -> None:
    """Of the step from the pixel before to the pixel after. A step to NaN, or past an end, is none."""
    if _compiles(values) and out.flags.c_contiguous:
        extension.compiled.add_squared_steps(_folded(values, axis), _folded(out, axis), weight)
        return
    along = np.moveaxis(values, axis, 0)
    steps = along[2:] - along[:-2]
    np.moveaxis(out, axis, 0)[1:-1] += np.fmax(steps * (steps * weight), 0)


def interpolated(values: Array, below: Array, weights: Array, axis: int) -> Array:
    """Each entry of the result lies ``weights`` of the way from the entry ``below`` to the next."""
    if not _compiles(values):
        lower, upper = values.take(below, axis), values.take(below + 1, axis, mode="clip")
        return np.asarray(lower + (upper - lower) * weights.reshape(-1, *[1] * (values.ndim - axis - 1)))
    out = np.empty((*values.shape[:axis], len(below), *values.shape[axis + 1 :]), np.float32)
    extension.compiled.interpolate(_folded(values, axis), _folded(out, axis), below, weights)
    return out


def _compiles(values: Array) -> bool:
    return extension.compiled is not None and values.dtype == np.float32 and values.size > 0


def _along(loop: Any, values: Array, axis: int, spent: bool, *settings: object) -> Array:
    # The loops copy a row before they filter along it, and fresh memory costs more than they do.
    in_place = spent and axis == values.ndim - 1 and values.flags.carray
    out = values if in_place else np.empty(values.shape, np.float32)
    loop(_folded(values, axis), _folded(out, axis), *settings)
    return out


def _folded(values: Array, axis: int) -> Array:
    """As (outer, along, inner)."""
    ready = values if values.flags.c_contiguous and values.flags.aligned else values.copy()
    return ready.reshape(math.prod(values.shape[:axis]), values.shape[axis], -1)
