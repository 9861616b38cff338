"""Local contrast normalisation: each object is divided by its own height.

One threshold then runs along the edges of faint and strong objects alike. On the result's scale a dark background is 0
and a light one 1.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._kernels.evening import Ink, even_ink, even_objects
from .._kernels.windows import add_squared_steps
from .._pixels.lazy_array import Box
from .._types import Array
from .background import TopHat
from .coarse import Field
from .contrast import NOISE_TOP, Contrast
from .neighbours import gaussian, gaussian_radii, greatest
from .tiles import Filter, Space
from .tuning import InkTuning, Tuning

# In standard deviations. The blurs here only steer, so their tails do not matter.
_TRUNCATE = 2


@dataclass(frozen=True, eq=False)
class Edges:
    """The ``steepness`` of the steepest edge near each pixel, and its median on the ink and off it."""

    steepness: Any
    usual: float
    on_paper: float


def evened(top_hat: TopHat, space: Space, contrast: Contrast, tuning: Tuning, edges: Edges | None) -> Any:
    """``contrast`` has its width in pixels of the image. Ink comes with its ``edges``."""
    blur = gaussian_radii(_sigmas(space, tuning.blur), _TRUNCATE)
    reach = np.add(blur, _radii(space, tuning.height_window * contrast.width))
    if edges is None:
        function = partial(_evened_objects, space, contrast, tuning)
        return space.apply(Filter("Evening", function, reach.tolist(), np.float32), top_hat.values)
    assert isinstance(tuning, InkTuning)
    reach = np.maximum(reach, gaussian_radii(_sigmas(space, contrast.width), _TRUNCATE))
    function = partial(_evened_ink, space, contrast, tuning, edges.usual, top_hat.large)
    step = Filter("Evening", function, reach.tolist(), np.float32, placed=True)
    # A pixel needs only its own steepness, so the result can take that array's place.
    return space.apply(step, top_hat.values, edges.steepness, into=edges.steepness)


def _evened_objects(space: Space, contrast: Contrast, tuning: Tuning, top_hat: Array) -> Array:
    heights = _heights(top_hat, contrast)
    soft = gaussian(heights, _sigmas(space, tuning.blur), _TRUNCATE)
    highest_near = greatest(soft, _radii(space, tuning.height_window * contrast.width))
    return even_objects(heights, soft, highest_near, tuning.least_height, _noise_gate(contrast))


def _evened_ink(
    space: Space,
    contrast: Contrast,
    tuning: InkTuning,
    usual_steepness: float,
    large: Field | None,
    top_hat: Array,
    steepness: Array,
    box: Box,
) -> Array:
    heights = _heights(top_hat, contrast)
    around = gaussian(heights, _sigmas(space, contrast.width), _TRUNCATE)
    highest_near = greatest(heights, _radii(space, tuning.height_window * contrast.width))
    if large is not None:  # which need no edge nearby
        needed = tuning.blurred + large.at(box, steepness.dtype) * (tuning.sharp - tuning.blurred)
        steepness = np.maximum(steepness, needed * usual_steepness)
    ink = Ink(
        least_height=tuning.least_height,
        gate=_noise_gate(contrast),
        sharpening=tuning.sharpening,
        top=tuning.top,
        usual_steepness=usual_steepness,
        blurred=tuning.blurred,
        sharp=tuning.sharp,
    )
    return even_ink(heights, around, steepness, highest_near, ink)


def _heights(top_hat: Array, contrast: Contrast) -> Array:
    heights = top_hat - contrast.ground
    heights /= contrast.height
    return heights


def _noise_gate(contrast: Contrast) -> float:
    """The height below which all is background. Without it, the search would cut the noise around a few objects."""
    if contrast.blank:
        return 1
    return min(NOISE_TOP * contrast.noise / contrast.height, 1 / NOISE_TOP)


def steepness_of(top_hat: Any, space: Space, width: float, tuning: InkTuning) -> Any:
    """The rise over one pixel of the steepest edge nearby."""
    reach = np.sum(
        [
            gaussian_radii(_sigmas(space, tuning.blur), _TRUNCATE),
            [math.ceil(min(scale, 1)) for scale in space.scales],
            _radii(space, tuning.height_window * width),
            gaussian_radii(_sigmas(space, width / 2), _TRUNCATE),
        ],
        axis=0,
    )
    return space.apply(
        Filter("Evening", partial(_steepness, space, width, tuning), reach.tolist(), np.float32), top_hat
    )


def _steepness(space: Space, width: float, tuning: InkTuning, top_hat: Array) -> Array:
    soft = gaussian(top_hat, _sigmas(space, tuning.blur), _TRUNCATE)
    squares = soft * 0  # and NaN where that is
    for axis in space.axes:
        add_squared_steps(soft, (space.scales[axis] / 2) ** 2, axis, squares)
    del soft
    steepest = greatest(squares, _radii(space, tuning.height_window * width))
    np.sqrt(steepest, out=steepest)
    return gaussian(steepest, _sigmas(space, width / 2), _TRUNCATE)


def _sigmas(space: Space, sigma: float) -> list[float]:
    return [min(sigma * scale, length) for scale, length in zip(space.scales, space.shape, strict=True)]


def _radii(space: Space, window: float) -> list[int]:
    """At least the neighbours in the plane."""
    return space.radii(max(window, 2))
