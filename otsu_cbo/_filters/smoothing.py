"""The median and the Gaussian filter on a whole image."""

import math
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError
from .._kernels.windows import weighted_sum
from .._types import Array
from .coarse import Grid
from .neighbours import gaussian, gaussian_radii, gaussian_weights, median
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
    sigmas = _sigmas(space, sigma)
    return space.apply(
        Filter("Smoothing", partial(gaussian, sigmas=sigmas), gaussian_radii(sigmas), values.dtype), values
    )


def smoothed_on(grid: Grid, values: Any, sigma: float) -> Array:
    """The grid's sample of the smoothed image. In memory, what lies between its rows is not worked out."""
    space = grid.space
    if not isinstance(values, np.ndarray) or np.isnan(values.min()):
        return grid.sample(smoothed(values, space, sigma))
    for axis, (own, step) in enumerate(zip(_sigmas(space, sigma), grid.steps, strict=True)):
        values = weighted_sum(values, gaussian_weights(own), axis, step=step)
    return np.asarray(values)


def _sigmas(space: Space, sigma: float) -> list[float]:
    return [min(sigma * scale, 2 * length) for scale, length in zip(space.scales, space.shape, strict=True)]
