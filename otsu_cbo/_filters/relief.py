"""How far each pixel stands out from a light or a dark background."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from .estimates import counted, sample_lines, without_margins
from .neighbours import greatest, least
from .tiles import Filter, Space


def relief_of(values: Any, space: Space, background: str, window: float, veil: float) -> tuple[Any, float, float]:
    """Also returns the floor of a light background, and its usual level above that."""
    radii, level, floor = space.radii(window), 0.0, 0.0
    function = partial(relief_above, radii)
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


def relief_above(radii: Sequence[int], values: Array) -> Array:
    """Stray light adds to the objects' own."""
    return np.asarray(values - _opened(values, radii))


def _relief_below(radii: Sequence[int], floor: float, veil: float, values: Array) -> Array:
    """Ink takes a share of whatever light falls on it."""
    paper = _paper(values, radii)
    relief = paper - values
    relief /= paper + (veil - floor)
    return np.asarray(relief)


def object_lines(relief: Any, background: str) -> list[Array]:
    return [without_margins(line) if background == "light" else line for line in sample_lines(relief)]
