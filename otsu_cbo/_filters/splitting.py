"""Part objects that touch, by a watershed of their distance from the background."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from .._types import Array, Flags
from .regions import ball_size, connected_regions, greatest_in_each, reaches_edge, region_sizes, usual

Neck = tuple[float, int, int]

# As shares of the usual object's radius: the blur of the distances, and how far a peak must rise above a neck.
# Both were chosen on the even images of `benchmarks.objects`.
_BLUR, _RISE = 0.1, 0.05
# In pixels. With less, the steps of an outline would make peaks.
_LEAST_BLUR, _LEAST_RISE = 0.7, 0.3
# A rod that lies aslant varies by a whole pixel in width. It is so many times as large as the ball that fits into it.
_RISE_WITHIN_A_ROD, _ROD = 1, 5
# Holes that would make a region so much thicker, once filled, are the gaps in a cluster.
_MOST_THICKENING = 1.6


def split_regions(mask: Flags, steps: Sequence[float]) -> Array:
    """A number above 0 for each pixel of the mask, the same within an object. ``steps`` are the pixel's sides."""
    from scipy import ndimage
    from skimage.segmentation import watershed

    if mask.all() or not mask.any():
        return mask.astype(np.int32)
    sides = np.divide(steps, min(steps))
    distances = _distances_without_holes(mask, sides)
    solid = distances > 0
    radius = _usual_radius(connected_regions(solid), distances)

    heights = ndimage.gaussian_filter(distances, max(_BLUR * radius, _LEAST_BLUR) / sides)
    heights[~solid] = 0
    peaks = connected_regions(solid & (heights == ndimage.maximum_filter(heights, 3)))
    basins = watershed(-heights, peaks, connectivity=mask.ndim, mask=solid)
    return np.where(mask, _objects_of(basins, heights, radius, float(sides.prod()))[basins], 0)


def _objects_of(basins: Array, heights: Array, radius: float, pixel_size: float) -> Array:
    """A number for each basin. A long chain of basins with shallow necks is one rod."""
    peaks, necks = greatest_in_each(basins, heights), _necks(basins, heights)
    chains = _owners(peaks.tolist(), necks, radius, _RISE_WITHIN_A_ROD)
    sizes = np.bincount(chains, np.pad(region_sizes(basins), (1, 0)), len(chains)) * pixel_size
    is_rod = sizes > _ROD * ball_size(1, basins.ndim) * (2 * peaks) ** basins.ndim
    return np.where(is_rod[chains], chains, _owners(peaks.tolist(), necks, radius, _LEAST_RISE))


def _distances(mask: Flags, sides: Array) -> Array:
    from scipy import ndimage

    return np.asarray(ndimage.distance_transform_edt(mask, sides), np.float32)


def _usual_radius(regions: Array, distances: Array) -> float:
    return usual(greatest_in_each(regions, distances)[1:], region_sizes(regions), regions.ndim)


def _distances_without_holes(mask: Flags, sides: Array) -> Array:
    """A hole in a nucleus would ring it with peaks."""
    from scipy import ndimage

    distances = _distances(mask, sides)
    background, _ = ndimage.label(~mask)
    filled = mask | ~reaches_edge(background)[background]
    if filled.all() or np.array_equal(filled, mask):
        return distances
    regions, filled_distances = connected_regions(filled), _distances(filled, sides)
    thickness = np.maximum(greatest_in_each(regions, distances), _usual_radius(regions, distances))
    is_cluster = greatest_in_each(regions, filled_distances) > _MOST_THICKENING * thickness
    return np.where(is_cluster[regions], distances, filled_distances)


def _owners(peaks: list[float], necks: list[Neck], radius: float, least_rise: float) -> Array:
    """For each basin, the one that it joins. From the widest neck down, a peak that hardly rises joins the higher."""
    owners = list(range(len(peaks)))

    def owner_of(basin: int) -> int:
        while owners[basin] != basin:
            owners[basin] = owners[owners[basin]]
            basin = owners[basin]
        return basin

    for neck, first, second in necks:
        lower, higher = sorted((owner_of(first), owner_of(second)), key=peaks.__getitem__)
        if peaks[lower] - neck < max(_RISE * max(radius, peaks[lower]), least_rise):
            owners[lower] = higher
    return np.array([owner_of(basin) for basin in range(len(owners))], np.int32)


def _necks(basins: Array, heights: Array) -> list[Neck]:
    """The highest pass between each two basins that touch, and their numbers, from high to low."""
    passes, pairs = [], []
    for here, there in _neighbours(basins.ndim):
        ours, theirs = basins[here], basins[there]
        border = (ours != theirs) & (ours > 0) & (theirs > 0)
        passes.append(np.minimum(heights[here][border], heights[there][border]))
        pairs.append(np.sort([ours[border], theirs[border]], axis=0))
    necks, (first, second) = np.concatenate(passes), np.concatenate(pairs, axis=1)
    order = np.argsort(-necks, kind="stable")
    _, highest = np.unique((first.astype(np.int64) << 32 | second)[order], return_index=True)
    kept = order[np.sort(highest)]
    return list(zip(necks[kept].tolist(), first[kept].tolist(), second[kept].tolist(), strict=True))


def _neighbours(dimensions: int) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """Two indices for each direction, which pair every pixel with its neighbour."""
    spans = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
    for offset in product(spans, repeat=dimensions):
        if offset > (0,) * dimensions:
            yield tuple(spans[step] for step in offset), tuple(spans[-step] for step in offset)
