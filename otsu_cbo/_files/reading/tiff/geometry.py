"""The size of a TIFF's pixels, as ImageJ, OME and GeoTIFF state it. Print resolution alone is no calibration."""

import math
import re
from typing import Any

from ...._pixels.geometry import Geometry
from ...source import Placement
from ..geotiff import map_geometry

_TIFFFILES_IMAGEJ_VERSION = "1.11a"


def geometry_of(tiff: Any, placement: Placement, leading_axes: str, orientation: object) -> Geometry:
    if placement.dialect == "imagej" and leading_axes in ("I", "Q"):
        leading_axes = "Z"
    given = placement.calibration
    if placement.geo_tags:
        return map_geometry(placement.geo_tags, leading_axes)
    if "unit" in given:
        sides = _imagej_sides(given, placement, (tiff.imagej_metadata or {}).get("ImageJ"))
    else:
        sides = {
            axis: (given.get(f"PhysicalSize{axis}"), given.get(f"PhysicalSize{axis}Unit", "micrometer"))
            for axis in "ZYX"
        }
    # The resolution, which ImageJ's sizes come from, has been turned already.
    plane = "XY" if orientation in (5, 6, 7, 8) and "unit" not in given else "YX"
    steps, units = zip(*(sides.get(axis, (None, None)) for axis in leading_axes + plane), strict=True)
    return Geometry.of(leading_axes + "YX", steps, units)


def _imagej_sides(given: dict[str, Any], placement: Placement, version: object) -> dict[str, tuple[Any, Any]]:
    def unit(key: str) -> str:
        text = str(given.get(key, given["unit"]))
        return re.sub(r"\\u([0-9A-Fa-f]{4})", lambda escape: chr(int(escape[1], 16)), text)

    across, down, _ = placement.resolution or (math.inf, math.inf, 0)
    # ImageJ leaves out a slice spacing of 1. Other writers leave out one that they do not know.
    depth = given.get("spacing", None if version in (None, _TIFFFILES_IMAGEJ_VERSION) else 1)
    return {"X": (1 / across, unit("unit")), "Y": (1 / down, unit("yunit")), "Z": (depth, unit("zunit"))}
