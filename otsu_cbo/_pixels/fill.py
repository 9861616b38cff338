"""Whether an image's least or greatest value only fills the room around what was measured."""

import numpy as np

from .._thresholds.bins import Bins
from .._types import Array, Flags
from .raster import Raster

_SIDE = 256
_LEAST_VALUES = 17
# Of the pixels: the fill's, and that of the measured field. Anything smaller on a flat ground is an object.
_LEAST_FILL, _LEAST_FIELD = 0.01, 0.45
# Of the rows and columns, so many cross the field in one unbroken run.
_UNBROKEN = 0.9
# Of the field's usual distance from the fill: where the field begins, it is this far from it at once.
_ABRUPT = 0.25


def fill_value(raster: Raster, bins: Bins) -> np.generic | None:
    """A fill is one flat value around a single field with a plain outline, as a circle or a turned rectangle has.

    A background that is data lies between objects, or fades into them.
    """
    if len(bins) < _LEAST_VALUES or len(raster.shape) < 2:
        return None
    for value, count in ((bins.minimum, bins.counts[0]), (bins.values[-1], bins.counts[-1])):
        if _LEAST_FILL <= count / bins.total <= 1 - _LEAST_FIELD and _surrounds_a_field(raster, value):
            found: np.generic = value
            return found
    return None


def _surrounds_a_field(raster: Raster, value: np.generic) -> bool:
    grey, valid = raster.part(raster.thumbnail_index(_SIDE)).gathered().grey()
    if min(grey.shape) < 8:
        return False
    # Dark speckle may equal the fill here and there.
    fill = _grown(~_grown(grey != value))
    field = ~fill if valid is None else ~fill & valid
    if fill.mean() < _LEAST_FILL or not field.any():
        return False
    if min(_unbroken_share(~fill), _unbroken_share(~fill.T)) < _UNBROKEN:
        return False
    with np.errstate(over="ignore"):
        distances = np.abs(grey.astype(float) - float(value))
    rim = distances[_grown(fill) & field]
    return bool(rim.size and np.percentile(rim, 75) > _ABRUPT * np.median(distances[field]))


def _grown(flags: Flags) -> Flags:
    """By one pixel, also diagonally."""
    padded = np.pad(flags, 1)
    rows = padded[:-2] | padded[1:-1] | padded[2:]
    return rows[:, :-2] | rows[:, 1:-1] | rows[:, 2:]


def _unbroken_share(field: Array) -> float:
    """Of the rows that meet the field. A strip of fill right across the image breaks none."""
    field = field[field.any(axis=1)][:, field.any(axis=0)]
    runs = field[:, 0] + np.count_nonzero(field[:, 1:] & ~field[:, :-1], axis=1)
    return float((runs == 1).mean())
