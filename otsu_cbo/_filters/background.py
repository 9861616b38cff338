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

from .._kernels.windows import add_squared_steps
from .._types import Array
from .contrast import Contrast, contrast_of
from .estimates import counted, inner, sample_lines, without_margins
from .neighbours import gaussian, gaussian_radii, greatest, least
from .tiles import Filter, Space, thinned

# Evened values are whole multiples of this, which spares the binning of floats.
EVEN_STEP = 2.0**-10
_SCALE_PIXELS, _WIDTH_PIXELS = 1 << 15, 1 << 19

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


def estimated_window(values: Any, background: str, grey_step: float) -> int:
    """A few times the width of the objects.

    Their scale is where doubling a window uncovers most relief for the window's length. Cubes weigh a few strong
    objects above much weak noise, and dividing by the length weighs many strokes above one wide stain.
    """
    sign, longest = -1 if background == "light" else 1, max(values.shape[-2:])
    lines = [sign * line[:: -(-line.size // _SCALE_PIXELS)] for line in sample_lines(values)]
    lines = [least(line, (0, 1)) for line in lines]  # without single pixels
    lines = list(map(without_margins, lines)) if background == "light" else lines
    radii = [2**power for power in range(1, max(longest // 4, 2).bit_length())]
    reliefs = (counted([_relief_above((0, radius), line) for line in lines]).astype(float) for radius in radii)
    gains = np.diff([(relief * relief * relief).sum() for relief in reliefs], prepend=0) / radii
    width, faint = _width_within(values, background, grey_step, radii[int(gains.argmax())])
    if faint:  # that was the scale of the noise
        width, _ = _width_within(values, background, grey_step, max(longest // 16, 2))
    proportions = PROPORTIONS[background]
    return int(min(max(round(proportions.window * width), proportions.least_window), max(2 * longest - 1, 2))) | 1


def _width_within(values: Any, background: str, grey_step: float, radius: int) -> tuple[float, bool]:
    """Of the objects that a window of this radius uncovers, and whether they are faint."""
    step = max(radius // 6, math.isqrt(math.prod(values.shape[-2:]) // _WIDTH_PIXELS) + 1)
    steps = [-(-length // 3) for length in values.shape[:-2]] + [step] * len(values.shape[-2:])
    planes = np.atleast_2d((-1 if background == "light" else 1) * thinned(values, steps))
    relief = _relief_above([0] * (planes.ndim - 2) + [max(radius // step, 1)] * 2, planes)
    contrast = contrast_of(_object_lines(relief, background), grey_step, background == "dark")
    return step * contrast.width, contrast.faint


def _object_lines(relief: Any, background: str) -> list[Array]:
    return [without_margins(line) if background == "light" else line for line in sample_lines(relief)]


def flattened(values: Any, space: Space, background: str, window: float) -> Any:
    """In the image's units."""
    relief, floor, level = _relief(values, space, background, window, _VEIL)
    if background == "dark":
        return relief
    return space.apply(Filter("Flattening", partial(_on_level, floor, level), space.radii(0), values.dtype), relief)


def evened(values: Any, space: Space, background: str, window: float, grey_step: float) -> tuple[Any, Contrast]:
    """For two classes, on a scale where the background is 1 if light, and 0 if dark."""
    relief, _, level = _relief(values, space, background, window, _VEIL_BESIDE_INK)
    proportions, lines = PROPORTIONS[background], _object_lines(relief, background)
    contrast = contrast_of(lines, grey_step / (level * (1 + _VEIL_BESIDE_INK) or 1), background == "dark")
    arrays, usual_steepness = [relief], 0.0
    if proportions.sharp:
        arrays.append(_steepness(relief, space, contrast.width, proportions))
        pairs = zip(sample_lines(arrays[1]), lines, strict=True)
        on_objects = counted([inner(steep)[line > contrast.threshold] for steep, line in pairs])
        usual_steepness = float(np.median(on_objects)) if on_objects.size else 0
    radii = space.radii(max(proportions.height_window * contrast.width, 3))
    sigmas = [proportions.height_sigma * contrast.width * scale for scale in space.scales]
    reach = np.add(radii, gaussian_radii(sigmas, 3)).tolist()
    function = partial(_even_tile, background, radii, sigmas, contrast, usual_steepness)
    return space.apply(Filter("Flattening", function, reach, relief.dtype), *arrays), contrast


def _relief(values: Any, space: Space, background: str, window: float, veil: float) -> tuple[Any, float, float]:
    """Also returns the floor of a light background, and its usual level above that."""
    radii, level, floor = space.radii(window), 0.0, 0.0
    function = partial(_relief_above, radii)
    if background == "light":
        if (sample := counted(sample_lines(values)[:1])).size:
            floor = min(float(sample.min()), 0)
            level = float(np.percentile(sample, 90)) - floor or 1
        function = partial(_relief_below, radii, floor, level * veil)
    step = Filter("Flattening", function, [2 * radius for radius in radii], values.dtype)
    return space.apply(step, values), floor, level


def _opened(values: Array, radii: Sequence[int]) -> Array:
    return greatest(least(values, radii), radii)


def _closed(values: Array, radii: Sequence[int]) -> Array:
    return least(greatest(values, radii), radii)


def _paper(values: Array, radii: Sequence[int]) -> Array:
    """The closing. Its window may hang over the edge, so that a thin black border is background as a wide one is."""
    paper = _closed(values, radii)
    for axis in range(values.ndim)[-2:]:
        across = [radius * (other != axis) for other, radius in enumerate(radii)]
        for side in (slice(radii[axis]), slice(None, -radii[axis] - 1, -1)) if radii[axis] and any(across) else ():
            edge = (*[slice(None)] * axis, side)
            np.minimum(paper[edge], _closed(np.fmax.accumulate(values[edge], axis), across), out=paper[edge])
    return paper


def _relief_above(radii: Sequence[int], values: Array) -> Array:
    """Stray light adds to the objects' own."""
    return np.asarray(values - _opened(values, radii))


def _relief_below(radii: Sequence[int], floor: float, veil: float, values: Array) -> Array:
    """Ink takes a share of whatever light falls on it."""
    paper = _paper(values, radii)
    relief = paper - values
    relief /= paper + (veil - floor)
    return np.asarray(relief)


def _on_level(floor: float, level: float, relief: Array) -> Array:
    return np.asarray(floor + level * (1 - relief))


def _steepness(relief: Any, space: Space, width: float, proportions: Proportions) -> Any:
    """Of the steepest edge nearby."""
    touching, near = [int(scale > 0) for scale in space.scales], space.radii(max(proportions.edge_window * width, 3))
    sigmas = [proportions.edge_sigma * width * scale for scale in space.scales]
    reach = np.sum([touching, near, gaussian_radii(sigmas, 2)], axis=0).tolist()
    return space.apply(
        Filter("Flattening", partial(_steepness_tile, space.scales, near, sigmas), reach, relief.dtype), relief
    )


def _steepness_tile(scales: Sequence[float], near: Sequence[int], sigmas: Sequence[float], relief: Array) -> Array:
    squares = relief * 0  # and NaN where that is
    for axis, scale in enumerate(scales):
        if scale:
            add_squared_steps(relief, scale**2, axis, squares)
    steepest = greatest(squares, near)
    return gaussian(np.sqrt(steepest, out=steepest), sigmas, 2)


def _even_tile(
    background: str,
    radii: Sequence[int],
    sigmas: Sequence[float],
    contrast: Contrast,
    usual_steepness: float,
    relief: Array,
    steepness: Array | None = None,
) -> Array:
    proportions = PROPORTIONS[background]
    even = relief - contrast.ground  # and then in place, since fresh memory costs more than the arithmetic
    even *= 1 / contrast.height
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
