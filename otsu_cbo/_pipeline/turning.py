"""Turn a mask that lies on an image's own grid, but is stored flipped or with its axes in another order."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._files.source import SourceImage
from .._pixels.lazy_array import Box, LazyArray
from .._types import Array

# A direction that is further than this from one of the image's would need resampling.
_TOLERANCE = 0.01


def turned_like(mask: SourceImage, image: SourceImage) -> SourceImage:
    """Unchanged unless both state their directions. Whether it then lies on the image is for the caller to check."""
    ours, theirs, raster = image.placement.world, mask.placement.world, mask.raster
    if ours is None or theirs is None or not (ours.oriented and theirs.oriented) or raster.rule.bands:
        return mask
    # Column j says how the mask's indices change along the image's axis j. All count from x.
    moves = np.linalg.solve(theirs.in_unit(ours.unit).affine[:3, :3], ours.affine[:3, :3])
    moves /= np.abs(moves).max(axis=0)
    signs = moves.round()
    is_permutation = np.array_equal(np.abs(signs).sum(axis=1), np.ones(3)) and np.abs(moves - signs).max() < _TOLERANCE
    if not is_permutation or np.array_equal(signs, np.eye(3)):
        return mask

    samples, axes = raster.samples, raster.geometry.axes_of(len(raster.shape))
    has_depth = "Z" in axes
    if not has_depth:
        samples = np.expand_dims(samples[()], -3)
    sources = np.abs(signs).argmax(axis=0).tolist()
    flipped = [source for source, sign in zip(sources, signs.sum(axis=0), strict=True) if sign < 0]
    to_stored = np.eye(4)
    to_stored[:3, :3] = signs
    to_stored[flipped, 3] = [samples.shape[-1 - source] - 1 for source in flipped]

    last = samples.ndim - 1
    order = [*range(last - 2), *(last - source for source in reversed(sources))]
    turned = _turned(samples, order, tuple(last - source for source in flipped))
    steps = raster.geometry.spacing_of(3) if has_depth else (None, *raster.geometry.spacing_of(2))
    spacing = tuple(steps[2 - source] for source in reversed(sources))
    letters = axes.replace("Z", "")[:-2] + "ZYX"
    geometry = replace(raster.geometry, axes=letters, spacing=spacing)
    raster = replace(raster, samples=turned, geometry=geometry)
    if turned.shape[-3] == 1:
        raster = raster.take(0, last - 2)
    placement = replace(mask.placement, world=replace(theirs, affine=theirs.affine @ to_stored))
    return replace(mask, raster=raster, placement=placement)


def _turned(samples: Any, order: list[int], flipped: tuple[int, ...]) -> Any:
    if not isinstance(samples, LazyArray):
        return np.flip(samples, flipped).transpose(order)

    def read(box: Box) -> Array:
        stored = [box[order.index(axis)] for axis in range(len(order))]
        for axis in flipped:
            stored[axis] = slice(samples.shape[axis] - stored[axis].stop, samples.shape[axis] - stored[axis].start)
        return np.flip(samples.read(tuple(stored)), flipped).transpose(order)

    return LazyArray(tuple(samples.shape[axis] for axis in order), samples.dtype, read, row_step=1)
