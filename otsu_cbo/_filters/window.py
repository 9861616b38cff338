"""The window for flattening, where the user gives none."""

import math
from typing import Any

import numpy as np

from .background import PROPORTIONS
from .contrast import contrast_of
from .estimates import counted, sample_lines, without_margins
from .neighbours import least
from .relief import object_lines, relief_above
from .tiles import thinned

_SCALE_PIXELS, _WIDTH_PIXELS = 1 << 15, 1 << 19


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
    reliefs = (counted([relief_above((0, radius), line) for line in lines]).astype(float) for radius in radii)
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
    relief = relief_above([0] * (planes.ndim - 2) + [max(radius // step, 1)] * 2, planes)
    contrast = contrast_of(object_lines(relief, background), grey_step, background == "dark")
    return step * contrast.width, contrast.faint
