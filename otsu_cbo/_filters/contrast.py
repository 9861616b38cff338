"""The noise of a top-hat, and the height and width of its typical object, from a sample of its planes."""

import math
from typing import NamedTuple

import numpy as np

from .._types import Array
from .estimates import counted, pixel_noise, rough_classes, subsample
from .neighbours import gaussian, greatest

# In standard deviations of the noise: where its bulk ends, and what two neighbours hardly ever reach by chance.
NOISE_TOP, BEYOND_NOISE = 3, 5
# The standard deviation that rounding adds, in grey steps.
_ROUNDING_NOISE = 1 / math.sqrt(12)
_LEAST_PAIRS = 8
_STRUCTURE_LAG, _LEAST_CORRELATION = 6, 0.2
# In the same unit. With less than this between the threshold and either class, one pixel in twenty-five is wrong.
_FAINT_MARGIN = 1.75
# The sigma in pixels of the sample under which faint objects are looked for.
FAINT_BLUR = 2
_LEFT_AFTER_BLUR = 1 / (2 * math.sqrt(math.pi) * FAINT_BLUR)
# Objects' peaks are sought in so many tiles across the image.
_TILES_ACROSS = 24
# In standard deviations of the noise.
_SURELY_AN_OBJECT = 25


class Contrast(NamedTuple):
    """Objects of about ``width`` pixels of the sample rise by ``height`` above ``ground``.

    ``faint`` ones show only under a blur. Where none were seen at all, the image is ``blank``, and
    ``height`` is what a speck must reach.
    """

    ground: float
    noise: float
    height: float
    width: float
    faint: bool = False
    blank: bool = False


class Noise(NamedTuple):
    """Of the image before any filter: the least ``step`` between its values, and a standard deviation ``per_pixel``."""

    step: float
    per_pixel: float

    def divided_by(self, divisor: float) -> "Noise":
        return Noise(self.step / divisor, self.per_pixel / divisor)

    @property
    def least(self) -> float:
        """What is left however much the image is smoothed. Below that, the flattening's own errors would be objects."""
        return max(_ROUNDING_NOISE * self.step, _LEFT_AFTER_BLUR * self.per_pixel)

    @property
    def most(self) -> float:
        """Whatever varies more than this in the ground is haze, and no noise."""
        return max(self.least, self.per_pixel)


def contrast_of(top_hat: Array, original: Noise, bounded: bool) -> Contrast:
    """Ink is ``bounded``, as nothing is darker than black."""
    ordered = _ordered(top_hat)
    ground, noise = _ground_and_spread(ordered, original.least, original.most)
    contrast = _objects(top_hat, ground, noise, bounded) if _stands_out(top_hat, ordered, original) else None
    if contrast and contrast.width < 2 and contrast.height < BEYOND_NOISE * original.most:
        contrast = None  # single faint pixels, as of noise that is clipped
    if contrast and contrast.height > BEYOND_NOISE * noise:
        return contrast

    soft = gaussian(top_hat, [0] * (top_hat.ndim - 2) + [FAINT_BLUR] * 2)
    soft_ordered = _ordered(soft)
    # Objects that leave no ground clear do not stand out of it, and are there all the same.
    if _stands_out(soft, soft_ordered, original) or _has_structure(top_hat, soft, original):
        contrast = _objects(soft, *_ground_and_spread(soft_ordered, original.least, original.least), bounded)
    if contrast is None:
        ground, spread = _ground_and_spread(ordered, original.least)
        return Contrast(ground, spread, (BEYOND_NOISE + 1) * spread, width=1, blank=True)
    noise = min(noise, pixel_noise([top_hat]))
    return contrast._replace(noise=noise, faint=contrast.height / 2 < _FAINT_MARGIN * noise)


def _ordered(top_hat: Array) -> Array:
    return np.sort(subsample(counted([top_hat]))).astype(float)


def _ground_and_spread(values: Array, least: float, most: float = math.inf) -> tuple[float, float]:
    """By sigma clipping of ordered values, upwards from the lowest twentieth, since objects may be all the rest."""
    if not values.size:
        return 0, least
    kept, earlier = max(len(values) // 20, 1), 0
    while kept > earlier:
        ground = float(values[kept // 2])
        spread = min(max(math.sqrt(np.square(values[:kept] - ground).mean()), least), most)
        earlier, kept = kept, int(values.searchsorted(ground + NOISE_TOP * spread, "right"))
    return ground, spread


def _stands_out(top_hat: Array, ordered: Array, original: Noise) -> bool:
    """From all that varies in the ground, such as the grain of paper."""
    ground, spread = _ground_and_spread(ordered, original.least)
    return _neighbouring_pairs(top_hat > ground + BEYOND_NOISE * spread) >= min(_LEAST_PAIRS, top_hat.size / 4)


def _has_structure(top_hat: Array, soft: Array, original: Noise) -> bool:
    """Whether more is left under the blur than noise could leave, and reaches further than blurred noise does."""
    values = counted([soft])
    if not values.size or values.std(dtype=float) <= max(original) / 2:
        return False
    correlation = 1 - (pixel_noise([top_hat], _STRUCTURE_LAG) / counted([top_hat]).std(dtype=float)) ** 2
    return bool(correlation > _LEAST_CORRELATION)


def _objects(top_hat: Array, ground: float, noise: float, bounded: bool) -> Contrast | None:
    heights = top_hat - ground
    significant = heights[heights > NOISE_TOP * noise]
    if not significant.size:
        return None
    # A few very bright objects would be a class by themselves, so none counts as brighter than the usual one.
    ceiling = math.inf if bounded else noise * _usual_peak(heights, noise)
    others = int(np.count_nonzero(heights <= NOISE_TOP * noise))
    cuts, _ = rough_classes(np.minimum(significant, ceiling), 2, zeros=others)
    cut = max([*cuts, NOISE_TOP * noise])
    objects = significant[significant >= min(cut, significant.max())]
    height = objects.mean() if bounded else np.median(objects)
    return Contrast(ground, noise, float(height), object_width(heights, cut))


def _neighbouring_pairs(flags: Array) -> int:
    """A hot pixel makes none."""
    in_rows = np.count_nonzero(flags[..., 1:] & flags[..., :-1])
    in_columns = np.count_nonzero(flags[..., 1:, :] & flags[..., :-1, :])
    return int(in_rows + in_columns)


def _usual_peak(heights: Array, noise: float) -> float:
    """In deviations of the noise. A peak is a tile higher than those around it, so an object makes just one.

    Bright objects hide the peaks of their faint neighbours, so the one taken is a third of the way up.
    """
    side = math.ceil(math.sqrt(math.prod(heights.shape[-2:])) / _TILES_ACROSS)
    rows, columns = (range(0, length, side) for length in heights.shape[-2:])
    strips = np.stack([np.fmax.reduce(heights[..., top : top + side, :], -2) for top in rows], -2)
    tiles = np.nan_to_num(np.fmax.reduceat(strips, columns, -1) / noise)
    is_peak = tiles == greatest(tiles, [0] * (tiles.ndim - 2) + [1, 1])
    peaks = np.sort(tiles[is_peak])
    # The nearer a peak is to the noise, the likelier it is haze and no object.
    votes = (peaks.clip(BEYOND_NOISE, _SURELY_AN_OBJECT) - BEYOND_NOISE).cumsum()
    return float(peaks[votes.searchsorted(votes[-1] / 3)] if votes[-1] else peaks[-1])


def object_width(heights: Array, cut: float) -> float:
    """The mean length of the runs above the cut, along rows and columns."""
    above = heights > cut
    area = int(np.count_nonzero(above))
    runs = 2 * area - _neighbouring_pairs(above)
    return 2 * area / max(runs, 1)
