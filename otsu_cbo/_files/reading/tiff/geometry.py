"""The size of a TIFF's pixels, as ImageJ, OME and GeoTIFF state it. Print resolution alone is no calibration."""

import math
import re
from dataclasses import replace
from typing import Any

from ...._pixels.geometry import Geometry, unit_name
from ...source import Placement
from ..maps import map_geometry
from .instruments import instrument_geometry

_TIFFFILES_IMAGEJ_VERSION = "1.11a"
_SCREEN_DPI = (72, 96)
_ASSUMED_STEP = (
    "the header has no slice spacing, which ImageJ reads as 1 {}, but its writer may not have known it; if that is "
    "wrong, give --spacing Z,Y,X"
)


def geometry_of(
    tiff: Any, key: Any, series: Any, placement: Placement, leading_axes: str, orientation: object
) -> Geometry:
    if placement.dialect == "imagej" and leading_axes in ("I", "Q"):
        leading_axes = "Z"
    given, axes = placement.calibration, leading_axes + "YX"
    if placement.geo_tags:
        return map_geometry(placement.geo_tags, leading_axes, (key.imagelength, key.imagewidth))
    if "unit" in given:
        geometry = _of_imagej(tiff, given, placement, axes)
    else:
        geometry = (None if given else instrument_geometry(tiff, key, series, axes)) or _of_ome(given, axes)
        # Unlike the resolution, which ImageJ's sizes come from, these have not been turned with the pixels.
        if orientation in (5, 6, 7, 8) and geometry.spacing:
            geometry = replace(geometry, spacing=(*geometry.spacing[:-2], *geometry.spacing[:-3:-1]))
    if "finterval" in given:
        return geometry.timed(given["finterval"], given.get("tunit", "s"))
    return geometry.timed(given.get("TimeIncrement"), given.get("TimeIncrementUnit", "s"))


def _of_ome(given: dict[str, Any], axes: str) -> Geometry:
    steps = [given.get(f"PhysicalSize{axis}") for axis in axes]
    return Geometry.of(axes, steps, [given.get(f"PhysicalSize{axis}Unit", "micrometer") for axis in axes])


def _of_imagej(tiff: Any, given: dict[str, Any], placement: Placement, axes: str) -> Geometry:
    def unit(key: str) -> str:
        text = str(given.get(key, given["unit"]))
        return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda escape: chr(int(escape[1], 16)), text)

    across, down, _ = placement.resolution or (math.inf, math.inf, 0)
    if unit_name(unit("unit")) == "inch" and across in _SCREEN_DPI:
        return Geometry(axes).without_size(f"{across:g} pixels an inch is a screen's resolution, not a calibration")
    version = (tiff.imagej_metadata or {}).get("ImageJ")
    # ImageJ leaves out a slice spacing of 1.
    depth = given.get("spacing", None if version is None else 1)
    sides = {"X": (1 / across, unit("unit")), "Y": (1 / down, unit("yunit")), "Z": (depth, unit("zunit"))}
    steps, units = zip(*(sides.get(axis, (None, None)) for axis in axes), strict=True)
    geometry = Geometry.of(axes, steps, units)
    if geometry.unit and "Z" in axes and "spacing" not in given and version == _TIFFFILES_IMAGEJ_VERSION:
        return replace(geometry, doubt=_ASSUMED_STEP.format(unit_name(unit("zunit"))))
    return geometry
