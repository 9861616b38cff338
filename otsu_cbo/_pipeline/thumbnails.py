"""An image, or its classes over it, as a small picture."""

import numpy as np

from .._pixels.colours import object_colours, tinted, to_bytes
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .._types import Array

_SIDE = 480


def original(raster: Raster) -> Array:
    """The middle plane, stretched, and in colour if it has that."""
    plane = raster.part(raster.thumbnail_index(_SIDE)).gathered()
    is_colour = plane.rule.layout == "rgb" and plane.rule.channel is None
    bands = [plane.with_channel(band).grey()[0] for band in range(3)] if is_colour else [plane.grey()[0]] * 3
    return _stretched(np.stack(bands, axis=-1), plane.grey()[1])


def classes_over(raster: Raster, labels: Array, levels: int) -> Array:
    index = raster.thumbnail_index(_SIDE)
    return tinted(_stretched(*raster.part(index).gathered().grey()), np.asarray(labels[index]), levels)


def objects_in_colour(numbers: Array) -> Array:
    return object_colours(numbers[Raster(numbers).thumbnail_index(_SIDE)])


def mask_over(raster: Raster, classes: Array) -> Array:
    """Only the foreground is coloured."""
    return classes_over(raster, np.where(classes == 1, 2, IGNORED).astype(np.uint8), levels=4)


def _stretched(values: Array, valid: Array | None) -> Array:
    counted = values if valid is None else values[valid]
    low, high = np.percentile(counted.astype(float), [0.5, 99.5]) if counted.size else (0, 1)
    return to_bytes(values, low, high if high > low else low + 1)
