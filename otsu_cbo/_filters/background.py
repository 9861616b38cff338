"""The top-hat: how far each pixel stands out from a dark or a light background.

The background is a grey opening or closing, which is what remains where a window cannot fit into the objects. Stray
light adds to the objects' own, so a dark background is subtracted. Ink takes a share of whatever light falls on it, so
a light one is divided out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from .._kernels.evening import light_taken
from .._pixels.lazy_array import Box
from .._types import Array
from .coarse import Field, Grid, filled_in
from .large_objects import MARGIN_CELLS, grown, large_objects
from .neighbours import blurred, closed, opened
from .smoothing import smoothed_on
from .tiles import Filter, Space
from .tuning import TUNINGS

_CELLS_IN_WINDOW = 8
# A large page gets a coarser grid, but with fewer cells in the window it would miss marks that are a little wider.
_USUAL_CELLS_OF_A_PAGE, _FEWEST_CELLS_IN_WINDOW = 1 << 18, 3


@dataclass(frozen=True)
class Paper:
    """The values of ``black`` and of the usual ``white`` on a page.

    ``offset`` is added to the background before dividing by it, or the noise of a black margin would turn into ink.
    """

    black: float
    white: float
    offset: float

    @property
    def divisor(self) -> float:
        """What the usual background divides by, which turns a step in grey into a step in the top-hat."""
        return self.white - self.black + self.offset

    def in_image_units(self, top_hat: Array) -> Array:
        return np.asarray(self.black + (self.white - self.black) * (1 - top_hat))


@dataclass(frozen=True, eq=False)
class TopHat:
    """``large`` is 1 on and around the objects that the window alone would have taken for background."""

    values: Any
    large: Field | None = None


def above_opening(values: Any, space: Space, window: float) -> TopHat:
    """Whatever is wider than the window is background, however sharp its outline."""
    radii = space.radii(window)
    step = Filter("Flattening", partial(_above_opening, radii), [2 * radius for radius in radii], values.dtype)
    return TopHat(space.apply(step, values))


def _above_opening(radii: Sequence[int], values: Array) -> Array:
    return np.asarray(values - opened(values, radii))


def above_smooth_background(values: Any, space: Space, window: float, least_step: float) -> TopHat:
    """The opening is carried on beneath large objects, and smoothed. It is worked out on a coarse grid."""
    blur = TUNINGS["dark"].blur
    # On a grid finer than the blur, no edge would be sharp.
    grid = Grid.of(space, max(window / _CELLS_IN_WINDOW, 2 * blur))
    cells = smoothed_on(grid, values, blur)
    counted = ~np.isnan(cells)
    # At the image's edge an opening would cut the top off a slope.
    slope = _even_slope(cells, space.axes)
    opening = filled_in(opened(cells - slope, grid.radii(window)), counted, space.axes)
    large = large_objects(opening, grid, least_step)
    if large.any() and not large.all():
        opening = np.minimum(opening, filled_in(opening, ~large, space.axes))
    background = blurred(opening, [radius / 2 for radius in grid.radii(window)], truncate=2) + slope
    step = Filter(
        "Flattening", partial(_above_field, grid.field(background)), space.radii(0), values.dtype, placed=True
    )
    return TopHat(space.apply(step, values))


def _even_slope(cells: Array, axes: Sequence[int]) -> Array:
    """The plane with the median step along each axis, which objects hardly move."""
    plane = np.zeros(cells.shape, cells.dtype)
    for axis in axes:
        steps = np.diff(cells, axis=axis)
        steps = steps[~np.isnan(steps)]
        if steps.size:
            places = np.arange(cells.shape[axis]).reshape(-1, *[1] * (cells.ndim - axis - 1))
            plane += np.median(steps) * places
    return plane


def _above_field(background: Field, values: Array, box: Box) -> Array:
    return np.asarray(values - background.at(box, values.dtype))


def below_closing(values: Any, space: Space, window: float, paper: Paper, least_share: float | None) -> TopHat:
    """With ``least_share``, the paper is carried on beneath large marks that take so much of its light."""
    radii = space.radii(window)
    beneath = None if least_share is None else _paper_beneath_marks(values, space, window, paper, least_share)
    function = partial(_below_closing, space.shape, radii, paper, beneath)
    step = Filter("Flattening", function, [2 * radius for radius in radii], values.dtype, placed=True)
    return TopHat(space.apply(step, values), None if beneath is None else beneath[0])


def _paper_beneath_marks(
    values: Any, space: Space, window: float, paper: Paper, least_share: float
) -> tuple[Field, Field] | None:
    """Where the large marks are, and the paper's level there. What runs in from the edge is a margin, and no mark."""
    pitch = math.ceil(math.sqrt(math.prod(space.shape[-2:]) / _USUAL_CELLS_OF_A_PAGE))
    grid = Grid.of(space, max(min(pitch, window / _FEWEST_CELLS_IN_WINDOW), window / _CELLS_IN_WINDOW))
    cells = grid.sample(values)

    def density(window: float) -> Array:
        """Of the closing. On this scale a mark has the same step wherever the light falls."""
        closing = filled_in(closed(cells, grid.radii(window)), ~np.isnan(cells), space.axes)
        return np.asarray(-np.log((np.maximum(closing - paper.black, 0) + paper.offset) / paper.divisor))

    # A stroke as wide as the window leaves only patches in its closing. In that of a narrower one it is whole.
    marks = density(window / 2)
    least_density = -np.log1p(-min(least_share, 0.5))
    writing = density(0) - marks > least_density
    outlined = large_objects(marks, grid, least_density / 2, writing)
    if outlined.all() or not outlined.any():
        return None
    beneath = filled_in(marks, ~outlined, space.axes)
    is_lost = (marks - beneath > least_density) & (
        density(window - 2 * max(grid.steps[-2:])) - beneath > least_density / 2
    )
    large = outlined & grown(is_lost, grid, MARGIN_CELLS)
    if not large.any():
        return None
    return grid.field(large), grid.field(np.exp(-beneath) * paper.divisor - paper.offset + paper.black)


def _below_closing(
    shape: tuple[int, ...],
    radii: Sequence[int],
    paper: Paper,
    beneath: tuple[Field, Field] | None,
    values: Array,
    box: Box,
) -> Array:
    background = _closed_over_edges(values, radii, box, shape)
    if beneath is not None:
        large, level = (field.at(box, values.dtype) for field in beneath)
        background = np.where(large > 0.5, np.maximum(background, level), background)
    return light_taken(values, background, paper.black, paper.offset)


def _closed_over_edges(values: Array, radii: Sequence[int], box: Box, shape: tuple[int, ...]) -> Array:
    """The window may hang over the edge, so that a thin black border is background as a wide one is."""
    closing = closed(values, radii)
    for axis in range(values.ndim)[-2:]:
        along_edge = [0 if other == axis else radius for other, radius in enumerate(radii)]
        if not radii[axis] or not any(along_edge):
            continue
        sides = (slice(radii[axis]), slice(None, -radii[axis] - 1, -1))
        for side in compress(sides, (box[axis].start == 0, box[axis].stop == shape[axis])):
            edge = (*[slice(None)] * axis, side)
            brightest_so_far = np.fmax.accumulate(values[edge], axis)
            np.minimum(closing[edge], closed(brightest_so_far, along_edge), out=closing[edge])
    return closing
