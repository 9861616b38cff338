"""The size of a TIFF's pixels, as ImageJ, OME and GeoTIFF state it. Print resolution alone is no calibration."""

import math
import re
from typing import Any

from ...._pixels.geometry import Geometry
from ...source import Placement

_PIXEL_SCALE, _TRANSFORMATION, _GEO_KEYS = 33550, 34264, 34735
_MODEL_TYPE, _PROJECTION, _LINEAR_UNIT = 1024, 3072, 3076
_GEOGRAPHIC = 2
_LINEAR_UNITS = {9001: "m", 9002: "ft", 9003: "US survey ft", 9036: "km"}
# EPSG projections in metres that writers often give without their unit: UTM zones, LAEA Europe and web Mercator.
_METRIC_PROJECTIONS = (range(32601, 32762), range(26901, 26924), range(25828, 25839), (3035, 3857))
_TIFFFILES_IMAGEJ_VERSION = "1.11a"


def geometry_of(tiff: Any, placement: Placement, leading_axes: str, orientation: object) -> Geometry:
    if placement.dialect == "imagej" and leading_axes in ("I", "Q"):
        leading_axes = "Z"
    given = placement.calibration
    if placement.geo_tags:
        sides = _map_sides({code: value for code, _, _, value, _ in placement.geo_tags})
    elif "unit" in given:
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


def _map_sides(tags: dict[int, Any]) -> dict[str, tuple[Any, Any]]:
    directory = tags.get(_GEO_KEYS, ())
    keys = {directory[at]: directory[at + 3] for at in range(4, len(directory) - 3, 4)}
    unit = _LINEAR_UNITS.get(keys.get(_LINEAR_UNIT, 0))
    if keys.get(_MODEL_TYPE) == _GEOGRAPHIC:
        unit = "degree"
    elif _LINEAR_UNIT not in keys and any(keys.get(_PROJECTION, 0) in codes for codes in _METRIC_PROJECTIONS):
        unit = "m"
    across, down = (*tags.get(_PIXEL_SCALE, ()), None, None)[:2]
    if len(matrix := tags.get(_TRANSFORMATION, ())) == 16 and (across := math.hypot(matrix[0], matrix[4])):
        down = (matrix[0] * matrix[5] - matrix[1] * matrix[4]) / across  # keeps the area right under shear too
    return {"X": (across, unit), "Y": (down, unit)}
