"""The steps that even out a background, a shading and the objects' contrast."""

from dataclasses import replace

import numpy as np

from .._filters.estimates import pixel_noise, sample_lines
from .._filters.shading import ShadingSample, estimated_width, without_shading
from .backgrounds import flatten_background
from .prepared import Prepared

ONE_PHASE = "the image looks like noise around one value, so its classes mean nothing, and only overlap"
OVERLAPPING = (
    "the classes overlap too much to be phases, so their shares mean little; give fewer classes or a larger --smooth"
)
# In standard deviations. A cut through noise gives 2.7.
_LEAST_SEPARATION = 3.1
# The spread of the whole image, over that between neighbours.
_ONLY_NOISE = 1.04


def flatten(image: Prepared, background: str) -> Prepared:
    if background == "shading":
        return _without_shading(image)
    return flatten_background(image, background)


def shading_width(image: Prepared) -> float:
    return float(image.settings.get("flatten_size") or max(estimated_width(image.space.shape), 2))


def _without_shading(image: Prepared) -> Prepared:
    width = shading_width(image)
    fit = ShadingSample(image.values, image.space, width).fitted(image.classes)
    image = replace(image, values=without_shading(image.values, image.space, fit.shading))
    image = image.estimating(flatten_size=int(width) if width.is_integer() else width)
    if fit.separation < 2 * _LEAST_SEPARATION and _is_one_phase(image, width):
        return image.noting(ONE_PHASE)
    return image.noting(OVERLAPPING) if fit.separation < _LEAST_SEPARATION else image


def _is_one_phase(image: Prepared, width: float) -> bool:
    """Smoothed noise can be parted into two phases quite well, so this looks at the image before any filter."""
    even = ShadingSample(image.unfiltered, image.space, width).as_one_class()
    return bool(np.nanstd(even) < _ONLY_NOISE * pixel_noise(sample_lines(image.unfiltered), lag=1))
