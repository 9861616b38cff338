"""From the array and the header of a volume format to an image."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._pixels.arrays import check_pixels
from ..._pixels.bands import rule_for_bands
from ..._pixels.geometry import Geometry
from ..._pixels.grey import GreyRule
from ..._pixels.lazy_array import LazyArray, moved_axis, taken
from ..._pixels.raster import Raster
from ..._types import Array
from ..source import Placement
from ..world import World


def volume_raster(samples: Any, axes: str, steps: Mapping[str, object], unit: object) -> Raster:
    """``axes`` names each axis of ``samples``. C is for channels, and S for the colours of a picture."""
    check_pixels(samples.shape, samples.dtype)
    for at in reversed(range(len(axes))):
        if samples.shape[at] == 1 and axes[at] not in "YX":
            samples, axes = taken(samples, 0, at), axes[:at] + axes[at + 1 :]
    rule = GreyRule()
    for letter in set(axes) & set("CS"):
        samples, axes = moved_axis(samples, axes.index(letter), -1), axes.replace(letter, "")
        rule = rule_for_bands(samples.shape[-1]) if letter == "S" else GreyRule(samples.shape[-1], "channels")
    return Raster(samples, rule, geometry=Geometry.in_one_unit(axes, [steps.get(axis) for axis in axes], unit))


def band_letter(count: int, dtype: np.dtype[Any]) -> str:
    """Three or four bytes for each voxel are a colour, where the format has no word for that."""
    return "S" if count in (3, 4) and dtype == np.uint8 else "C"


def rescaled_type(stored: np.dtype[Any], bits: int, lines: Iterable[tuple[float, float]]) -> np.dtype[Any]:
    """The narrowest type that holds ``slope * value + intercept`` exactly, for each of the pairs."""
    pairs = set(lines)
    if pairs == {(1, 0)}:
        return stored.newbyteorder("=")
    if stored.kind in "iu" and all(float(number).is_integer() for pair in pairs for number in pair):
        least = -(1 << bits - 1) * (stored.kind == "i")
        ends = [slope * end + intercept for slope, intercept in pairs for end in (least, least + (1 << bits) - 1)]
        for dtype in (np.int16, np.uint16, np.int32):
            if np.iinfo(dtype).min <= min(ends) and max(ends) <= np.iinfo(dtype).max:
                return np.dtype(dtype)
    return np.dtype(np.float64)


def rescaled(stored: Array, slope: float, intercept: float, dtype: np.dtype[Any]) -> Array:
    values = stored.astype(dtype)
    with np.errstate(all="ignore"):
        for operation, number, neutral in ((np.multiply, slope, 1), (np.add, intercept, 0)):
            if number != neutral:
                # Integers may wrap on the way, and still end on the right value.
                operation(values, np.array(number if dtype.kind == "f" else int(number)).astype(dtype), out=values)
    return values


def with_rescale(samples: LazyArray, slope: float, intercept: float) -> LazyArray:
    dtype = rescaled_type(samples.dtype, 8 * samples.dtype.itemsize, [(slope, intercept)])
    return replace(samples, dtype=dtype, read=lambda box: rescaled(samples.read(box), slope, intercept, dtype))


def placed_along_axes(raster: Raster, origin: Sequence[float] = ()) -> Placement:
    """For a format that gives steps but no directions. ``origin`` starts with x."""
    geometry = raster.geometry
    if not geometry.spacing:
        return Placement()
    letters = geometry.axes if "Z" in geometry.axes else geometry.axes.replace("QYX", "ZYX")
    dimensions = 3 if "Z" in letters else 2
    steps = [geometry.spacing[letters.index(axis)] for axis in "XYZ"[:dimensions]]
    return Placement(world=World.of_steps(steps, geometry.unit, origin[:dimensions], dimensions))
