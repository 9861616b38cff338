"""Even out a light or a dark background, which is what remains where a window cannot fit into the objects.

The relief is how far a pixel stands out from it. Where only objects and background are to be told apart, the objects
are evened too: each is scaled by its own height, so that one threshold runs along the edges of faint and strong alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._kernels.windows import add_squared_steps
from .._types import Array
from .contrast import Contrast, contrast_of
from .estimates import counted, inner, sample_lines
from .neighbours import gaussian, gaussian_radii, greatest
from .relief import object_lines, relief_of
from .tiles import Filter, Space

# Evened values are whole multiples of this, which spares the binning of floats.
EVEN_STEP = 2.0**-10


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


def flattened(values: Any, space: Space, background: str, window: float) -> Any:
    """In the image's units."""
    relief, floor, level = relief_of(values, space, background, window, _VEIL)
    if background == "dark":
        return relief
    return space.apply(Filter("Flattening", partial(_on_level, floor, level), space.radii(0), values.dtype), relief)


def evened(values: Any, space: Space, background: str, window: float, grey_step: float) -> tuple[Any, Contrast]:
    """For two classes, on a scale where the background is 1 if light, and 0 if dark."""
    relief, _, level = relief_of(values, space, background, window, _VEIL_BESIDE_INK)
    proportions, lines = PROPORTIONS[background], object_lines(relief, background)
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
