"""The median and the Gaussian filter on a whole image."""

import math
from functools import partial
from typing import Any

from .._errors import InputError
from .neighbours import gaussian, gaussian_radii, median
from .tiles import Filter, Space

# SciPy's table of a window's offsets grows with the square of this.
_LARGEST_MEDIAN = 65**2


def despeckled(values: Any, space: Space, size: float) -> Any:
    radii = space.radii(size)
    pixels = math.prod(2 * radius + 1 for radius in radii)
    if pixels > _LARGEST_MEDIAN:
        raise InputError(
            f"despeckle is {size}, a window of {pixels:,} pixels; the limit is {_LARGEST_MEDIAN:,}, so give less, or "
            "use smooth"
        )
    return space.apply(Filter("Despeckling", partial(median, radii=radii), radii, values.dtype), values)


def smoothed(values: Any, space: Space, sigma: float) -> Any:
    sigmas = [min(sigma * scale, 2 * length) for scale, length in zip(space.scales, space.shape, strict=True)]
    return space.apply(
        Filter("Smoothing", partial(gaussian, sigmas=sigmas), gaussian_radii(sigmas), values.dtype), values
    )
