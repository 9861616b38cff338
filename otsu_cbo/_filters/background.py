"""Even out a light or a dark background, which is what remains where a window cannot fit into the objects.

The relief is how far a pixel stands out from it. Where only objects and background are to be told apart, the objects
are evened too: each is scaled by its own height, so that one threshold runs along the edges of faint and strong alike.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from .estimates import counted, object_width, rough_classes, sample_lines
from .neighbours import gaussian, gaussian_radii, greatest, least
from .tiles import Filter, Space, thinned

# Evened values are whole multiples of this, which spares the binning of floats.
EVEN_STEP = 2.0**-10
_SCALE_PIXELS, _WIDTH_PIXELS = 1 << 15, 1 << 22

# This share of the usual background is added before dividing, or the noise of a black margin would turn into ink.
_VEIL, _VEIL_BESIDE_INK = 0.001, 0.25


@dataclass(frozen=True)
class Proportions:
    """Lengths are multiples of the objects' width, and heights multiples of their mean height.

    ``window`` and ``least_window`` (in pixels) give the background's window. An object's height is the greatest
    relief within ``height_window`` after a blur of ``height_sigma``, and at least ``least_height``. The relief is
    divided by its ``evening`` power, and cut off at ``top``. Objects whose edges have under ``sharp`` of the usual
    steepness fade, and at ``blurred`` are gone: that is ink from the other side of the sheet, or a stain.
    """

    window: float
    least_window: int
    height_window: float
    least_height: float
    evening: float
    top: float
    height_sigma: float = 0
    blurred: float = 0
    sharp: float = 0
    edge_window: float = 0.8
    edge_sigma: float = 0.5


PROPORTIONS = {
    "light": Proportions(1.6, 17, 1.4, 0.6, 1, 0.9, blurred=0.2, sharp=0.7),
    "dark": Proportions(3, 27, 0.7, 0.5, 0.75, 1.3, height_sigma=0.1),
}


def estimated_window(values: Any, background: str) -> int:
    """A few times the width of the objects.

    Their scale is where doubling a window uncovers most relief for the window's length. Cubes weigh a few strong
    objects above much weak noise, and dividing by the length weighs many strokes above one wide stain.
    """
    sign, longest = -1 if background == "light" else 1, max(values.shape[-2:])
    lines = [sign * line[:: -(-line.size // _SCALE_PIXELS)] for line in sample_lines(values)]
    lines = [least(line, (0, 1)) for line in lines]  # without single pixels
    radii = [2**power for power in range(1, max(longest // 4, 2).bit_length())]
    reliefs = (counted([_relief_above((0, radius), line) for line in lines]).astype(float) for radius in radii)
    gains = np.diff([(relief * relief * relief).sum() for relief in reliefs], prepend=0) / radii
    radius = radii[int(gains.argmax())]

    step = max(radius // 6, math.isqrt(math.prod(values.shape[-2:]) // _WIDTH_PIXELS) + 1)
    steps = [-(-length // 3) for length in values.shape[:-2]] + [step] * len(values.shape[-2:])
    planes = np.atleast_2d(sign * thinned(values, steps))
    relief = sample_lines(_relief_above([0] * (planes.ndim - 2) + [max(radius // step, 1)] * 2, planes))
    thresholds, _ = rough_classes(counted(relief), 2)
    width, proportions = step * object_width(relief, thresholds[0]) if len(thresholds) else 0, PROPORTIONS[background]
    return int(min(max(round(proportions.window * width), proportions.least_window), 2 * longest - 1)) | 1


def flattened(values: Any, space: Space, background: str, window: float, two_classes: bool) -> Any:
    """In the image's units, or with ``two_classes`` on a scale where the background is 1 if light, and 0 if dark."""
    radii = space.radii(window)
    level = floor = 0.0
    if background == "light" and (sample := counted(sample_lines(values)[:1])).size:
        floor = min(float(sample.min()), 0)
        level = float(np.percentile(sample, 90)) - floor or 1
    veil = level * (_VEIL_BESIDE_INK if two_classes else _VEIL)
    function = partial(_relief_below, radii, floor, veil) if background == "light" else partial(_relief_above, radii)
    relief = space.apply(Filter("Flattening", function, [2 * radius for radius in radii], values.dtype), values)
    if two_classes:
        return _evened(relief, space, background)
    if background == "dark":
        return relief
    return space.apply(Filter("Flattening", partial(_on_level, floor, level), space.radii(0), values.dtype), relief)


def _opened(values: Array, radii: Sequence[int]) -> Array:
    return greatest(least(values, radii), radii)


def _relief_above(radii: Sequence[int], values: Array) -> Array:
    """Stray light adds to the objects' own."""
    return np.asarray(values - _opened(values, radii))


def _relief_below(radii: Sequence[int], floor: float, veil: float, values: Array) -> Array:
    """Ink takes a share of whatever light falls on it."""
    paper = least(greatest(values, radii), radii)
    relief = paper - values
    relief /= paper + (veil - floor)
    return np.asarray(relief)


def _on_level(floor: float, level: float, relief: Array) -> Array:
    return np.asarray(floor + level * (1 - relief))


def _evened(relief: Any, space: Space, background: str) -> Any:
    proportions, lines = PROPORTIONS[background], sample_lines(relief)
    thresholds, means = rough_classes(sample := counted(lines), 2)
    if not len(thresholds):
        thresholds, means = means, np.array([means[0], means[0] + 1])
    elif background == "dark":  # halos and faint objects raise the mean
        means[0] = np.median(sample[sample <= thresholds[0]])
    width = object_width(lines, thresholds[0])
    arrays, usual_steepness = [relief], 0.0
    if proportions.sharp:
        arrays.append(_steepness(relief, space, width, proportions))
        on_objects = [steep[line > thresholds[0]] for steep, line in zip(sample_lines(arrays[1]), lines, strict=True)]
        usual_steepness = float(np.median(found)) if (found := counted(on_objects)).size else 0
    radii = space.radii(max(proportions.height_window * width, 3))
    sigmas = [proportions.height_sigma * width * scale for scale in space.scales]
    reach = np.add(radii, gaussian_radii(sigmas, 3)).tolist()
    function = partial(
        _even_tile, background, radii, sigmas, float(means[0]), float(means[1] - means[0]), usual_steepness
    )
    return space.apply(Filter("Flattening", function, reach, relief.dtype), *arrays)


def _steepness(relief: Any, space: Space, width: float, proportions: Proportions) -> Any:
    """Of the steepest edge nearby."""
    touching, near = [int(scale > 0) for scale in space.scales], space.radii(max(proportions.edge_window * width, 3))
    sigmas = [proportions.edge_sigma * width * scale for scale in space.scales]
    reach = np.sum([touching, near, gaussian_radii(sigmas, 2)], axis=0).tolist()
    return space.apply(
        Filter("Flattening", partial(_steepness_tile, space.scales, near, sigmas), reach, relief.dtype), relief
    )


def _steepness_tile(scales: Sequence[float], near: Sequence[int], sigmas: Sequence[float], relief: Array) -> Array:
    squares, has_holes = relief * 0, np.isnan(relief.min())
    for axis, scale in enumerate(scales):
        if scale:
            along, inner = np.moveaxis(relief, axis, 0), np.moveaxis(squares, axis, 0)[1:-1]
            steps = along[2:] - along[:-2]
            steps *= steps if scale == 1 else steps * scale**2
            inner += np.fmax(steps, 0, out=steps) if has_holes else steps  # a step to an ignored pixel is none
    steepest = greatest(squares, near)
    return gaussian(np.sqrt(steepest, out=steepest), sigmas, 2)


def _even_tile(
    background: str,
    radii: Sequence[int],
    sigmas: Sequence[float],
    ground: float,
    usual_height: float,
    usual_steepness: float,
    relief: Array,
    steepness: Array | None = None,
) -> Array:
    proportions = PROPORTIONS[background]
    even = relief - ground  # and then in place, since fresh memory costs more than the arithmetic
    even *= 1 / usual_height
    height = np.maximum(greatest(gaussian(even, sigmas, 3) if any(sigmas) else even, radii), proportions.least_height)
    even /= height if proportions.evening == 1 else height**proportions.evening
    even.clip(0, proportions.top, out=even)
    if steepness is not None and usual_steepness:
        span = proportions.sharp - proportions.blurred
        sharpness = np.multiply(steepness, 1 / (usual_steepness * span), out=height)
        sharpness -= proportions.blurred / span
        even *= sharpness.clip(0, 1, out=sharpness)
    even *= 1 / EVEN_STEP
    np.rint(even, out=even)
    even *= EVEN_STEP
    return np.asarray(np.subtract(1, even, out=even) if background == "light" else even)
