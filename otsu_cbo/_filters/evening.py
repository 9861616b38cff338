"""Local contrast normalisation: each object is divided by its own height.

One threshold then runs along the edges of faint and strong objects alike. On the result's scale a dark background is 0
and a light one 1.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._kernels.windows import add_squared_steps
from .._pixels.lazy_array import Box
from .._types import Array
from .background import TopHat
from .coarse import Field
from .contrast import NOISE_TOP, Contrast
from .neighbours import gaussian, gaussian_radii, greatest
from .tiles import Filter, Space
from .tuning import InkTuning, Tuning

# Evened values are whole multiples of this, which spares the binning of floats.
EVEN_STEP = 2.0**-10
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
    return space.apply(step, top_hat.values, edges.steepness)


def _evened_objects(space: Space, contrast: Contrast, tuning: Tuning, top_hat: Array) -> Array:
    heights = (top_hat - contrast.ground) / contrast.height
    soft = gaussian(heights, _sigmas(space, tuning.blur), _TRUNCATE)
    even = _normalised(heights, soft, space, contrast, tuning)
    even *= soft > _noise_gate(contrast)
    return rounded(even)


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
    heights = (top_hat - contrast.ground) / contrast.height
    surroundings = gaussian(heights, _sigmas(space, contrast.width), _TRUNCATE)
    sharpened = heights + tuning.sharpening * (heights - surroundings)
    even = np.minimum(_normalised(sharpened, heights, space, contrast, tuning), tuning.top)

    # Stains, and ink from the other side of the sheet, have blurred edges. The inside of a broad stroke has none.
    weight = (steepness / usual_steepness - tuning.blurred) / (tuning.sharp - tuning.blurred)
    weight = np.maximum(weight, (heights - tuning.sharp) / (1 - tuning.sharp))
    if large is not None:
        weight = np.maximum(weight, large.at(box, weight.dtype))
    even *= weight.clip(0, 1)
    even *= heights > _noise_gate(contrast)
    return 1 - rounded(even)


def _normalised(values: Array, heights: Array, space: Space, contrast: Contrast, tuning: Tuning) -> Array:
    highest_near = greatest(heights, _radii(space, tuning.height_window * contrast.width))
    return np.asarray((values / np.maximum(highest_near, tuning.least_height)).clip(0, 1))


def _noise_gate(contrast: Contrast) -> float:
    """The height below which all is background. Without it, the search would cut the noise around a few objects."""
    if contrast.blank:
        return 1
    return min(NOISE_TOP * contrast.noise / contrast.height, 1 / NOISE_TOP)


def rounded(even: Array) -> Array:
    return np.asarray(np.rint(even / EVEN_STEP) * EVEN_STEP)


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
    steepest = np.sqrt(greatest(squares, _radii(space, tuning.height_window * width)))
    return gaussian(steepest, _sigmas(space, width / 2), _TRUNCATE)


def _sigmas(space: Space, sigma: float) -> list[float]:
    return [min(sigma * scale, length) for scale, length in zip(space.scales, space.shape, strict=True)]


def _radii(space: Space, window: float) -> list[int]:
    """At least the neighbours in the plane."""
    return space.radii(max(window, 2))
