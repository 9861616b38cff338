"""Objects that are too large for the window, and so remain in an opening.

What tells them from background is their outline. A glow or a shadow changes gradually, whereas an object is a zone
that a sharp edge surrounds, and that lies on the edge's high side.
"""

import numpy as np

from .._types import Array, Flags
from .coarse import Grid
from .neighbours import greatest, least

# An edge is over within so many cells.
MARGIN_CELLS = 3
# Over one cell each way, a step rises as much as over those, and an even slope a third of that.
_STEP_LIKE = 0.6
# Of a zone's rim. Where the edge has a gap, object and background are one zone, whose rim is half high and half low.
_HIGH_SIDE = 0.8
# Beside its rim. A margin runs along the image's border for about as long, and a stroke only ends there.
_MARGIN_CONTACT = 0.2
_WRITTEN_SHARE = 0.002


def large_objects(opening: Array, grid: Grid, least_step: float, writing: Flags | None = None) -> Flags:
    """The cells of those objects, with a margin that covers their edges. There must be no NaN.

    A page comes with its ``writing``. There a margin is no object, nor is a zone that is written on, such as a sheet
    on a white lid.
    """
    from scipy import ndimage

    rise = _local_range(opening, grid, 1)
    edges = rise > least_step
    if edges.any():
        edges &= rise > _STEP_LIKE * _local_range(opening, grid, MARGIN_CELLS)
    if not edges.any():
        return edges

    zones, count = ndimage.label(~edges, _faces(grid))
    rim = grown(edges, grid, 1) & ~edges
    middle = greatest(opening, grid.neighbours(2)) / 2 + least(opening, grid.neighbours(2)) / 2
    rim_cells = np.bincount(zones[rim], minlength=count + 1)
    high_cells = np.bincount(zones[rim & (opening > middle)], minlength=count + 1)
    is_object = high_cells > _HIGH_SIDE * rim_cells
    if writing is not None:
        borders = [zones.take([0, -1], axis).ravel() for axis in range(opening.ndim)[-2:]]
        is_object &= np.bincount(np.concatenate(borders), minlength=count + 1) < _MARGIN_CONTACT * rim_cells
        is_object &= np.bincount(zones[writing], minlength=count + 1) < _WRITTEN_SHARE * np.bincount(zones.ravel())
    return grown(is_object[zones], grid, MARGIN_CELLS)


def _local_range(cells: Array, grid: Grid, reach: int) -> Array:
    return np.asarray(greatest(cells, grid.neighbours(reach)) - least(cells, grid.neighbours(reach)))


def grown(flags: Flags, grid: Grid, reach: int) -> Flags:
    return greatest(flags.astype(np.float32), grid.neighbours(reach)) > 0


def _faces(grid: Grid) -> Flags:
    """Which neighbours join a cell's zone: those beside it in space, and none in time."""
    ndim = len(grid.steps)
    structure = np.zeros((3,) * ndim, bool)
    structure[(1,) * ndim] = True
    for axis in grid.space.axes:
        structure[tuple(slice(None) if other == axis else 1 for other in range(ndim))] = True
    return structure
