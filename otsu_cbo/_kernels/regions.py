"""The regions of a label image, which touch by their faces."""

import numpy as np

from .._types import Array, Flags
from . import extension


def small_regions(labels: Array, size: int, void: int) -> Flags:
    """The pixels of regions that have fewer than ``size``, in up to three dimensions. ``void`` makes no region."""
    if extension.compiled is None:
        from skimage.measure import label as connected

        regions = connected(labels, background=void, connectivity=1)
        is_small = np.bincount(regions.ravel()) < size
        is_small[0] = False
        return np.asarray(is_small[regions])
    small = np.zeros(labels.shape, bool)
    volume = np.ascontiguousarray(labels).reshape((1, 1, *labels.shape)[-3:])
    extension.compiled.mark_small_regions(volume, small.reshape(-1).view(np.uint8), size, void)
    return small
