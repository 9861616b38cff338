"""Whether an image's objects are lighter or darker than their background."""

import math

import numpy as np

from .._types import Array, Flags
from .coarse import Field, filled_in
from .contrast import NOISE_TOP
from .estimates import Sample, counted, inner, robust_spread
from .neighbours import median

# The local median is taken on about so many points a side, which for writing must keep its strokes.
_SIDES = {"dark": 96, "light": 256}
_WIDE_SIDE, _RADIUS = 20, 4
# So many times more of the contrast must lie on the wrong side. At less, photographs would be taken for light writing.
_CLEARLY_MORE = {"dark": 3, "light": 6}
_LEAST_SHARE = 1e-3
# Dark islands, where more than this share is dark, might be the holes in a sheet of cells, unless they are round.
_SPARSE = 0.15
_ISLANDS_LOOKED_AT, _ROUND = 32, 0.9


def has_wrong_polarity(sample: Sample, background: str, least_noise: float) -> bool:
    """Objects are islands that depart from the median around them, as a straight edge or a shading does not."""
    plane = inner(sample.planes)[len(sample.planes) // 2].astype(float)
    if np.isnan(plane).all() or min(plane.shape) <= 2 * _RADIUS * _step(plane, _SIDES[background]):
        return False
    if background == "light" and _is_mostly_below(_from_local_median(plane, _WIDE_SIDE)):
        return False  # as on any usual page, which spares it the finer median
    departures = _from_local_median(plane, _SIDES[background])
    noise = max(robust_spread(counted([np.diff(plane)])) / math.sqrt(2), least_noise)
    if background == "light":
        return _has_low_islands(-departures, departures > NOISE_TOP * noise, background)
    # Cells, and the gaps between them, may be too large for the local median.
    views = [departures, _from_local_median(plane, _WIDE_SIDE)]
    lowest = np.minimum(*views)
    is_low = lowest < min(-NOISE_TOP * noise, np.nanpercentile(lowest, 1) / NOISE_TOP)
    return any(_has_low_islands(view, is_low, background) for view in views)


def _is_mostly_below(departures: Array) -> bool:
    return _squares_above(-departures) > _CLEARLY_MORE["dark"] * _squares_above(departures)


def _squares_above(departures: Array) -> float:
    """The sum of the positive ones' squares."""
    return float(np.square(np.fmax(departures, 0)).sum())


def _step(plane: Array, side: int) -> int:
    return math.ceil(math.sqrt(plane.size) / side)


def _from_local_median(plane: Array, side: int) -> Array:
    step = _step(plane, side)
    medians = median(plane[::step, ::step], [_RADIUS] * 2)
    around = Field(filled_in(medians, ~np.isnan(medians), (0, 1)), (0, 0), (1 / step,) * 2)
    return np.asarray(plane - around.at(tuple(slice(0, length) for length in plane.shape), plane.dtype))


def _has_low_islands(departures: Array, is_low: Flags, background: str) -> bool:
    """The gaps between crowded objects are low too, but they are a network that reaches the border."""
    clearly_more = _CLEARLY_MORE[background]

    def outweigh_the_high(flags: Flags) -> bool:
        if flags.mean() <= _LEAST_SHARE:
            return False
        return _squares_above(-departures[flags]) > clearly_more * _squares_above(departures)

    if not outweigh_the_high(is_low):
        return False
    from scipy import ndimage

    regions, _ = ndimage.label(is_low, ndimage.generate_binary_structure(2, 2))
    at_border = np.concatenate([regions[[0, -1]].ravel(), regions[:, [0, -1]].ravel()])
    regions[np.isin(regions, at_border)] = 0
    is_island = regions > 0
    is_clear = background == "light" or (departures < np.nanpercentile(departures, 1) / 2).mean() < _SPARSE
    return outweigh_the_high(is_island) and bool(is_clear or _are_round(regions))


def _are_round(regions: Array) -> bool:
    """Whether most fill the ellipse of their own spread, as cells do and the holes between confluent cells do not."""
    from skimage.measure import regionprops

    islands = sorted(regionprops(regions), key=lambda island: -island.area)[:_ISLANDS_LOOKED_AT]
    fills = [one.area / max(np.pi / 4 * one.axis_major_length * one.axis_minor_length, 1) for one in islands]
    return bool(np.median(fills) > _ROUND)
