"""The connected regions of a mask, and the size that is usual among them."""

import math

import numpy as np

from .._types import Array, Flags


def connected_regions(mask: Flags) -> Array:
    """Numbered from 1. Pixels that share a corner touch, as in ImageJ and scikit-image."""
    from scipy import ndimage

    return np.asarray(ndimage.label(mask, np.ones((3,) * mask.ndim))[0])


def region_sizes(regions: Array) -> Array:
    """The pixels of region 1, 2 and so on."""
    return np.bincount(regions[regions > 0])[1:]


def usual(values: Array, sizes: Array, dimensions: int) -> float:
    """The median of the regions' values, each weighted by its width, so that neither specks nor a giant decide."""
    if not sizes.any():
        return 0
    order = values.argsort()
    running = (sizes[order] ** (1 / dimensions)).cumsum()
    return float(values[order][running.searchsorted(running[-1] / 2)])


def greatest_in_each(regions: Array, values: Array) -> Array:
    """Of values that are not negative, for region 0, 1 and so on."""
    inside = regions > 0
    greatest = np.zeros(regions.max(initial=0) + 1, values.dtype)
    np.maximum.at(greatest, regions[inside], values[inside])
    return greatest


def reaches_edge(regions: Array) -> Flags:
    """For region 0, 1 and so on."""
    at_edge = np.zeros(regions.max(initial=0) + 1, bool)
    for axis in range(regions.ndim):
        at_edge[regions.take([0, -1], axis)] = True
    return at_edge


def ball_size(diameter: float, dimensions: int) -> float:
    """The length, area or volume."""
    return {1: 1, 2: math.pi / 4, 3: math.pi / 6}[dimensions] * diameter**dimensions
