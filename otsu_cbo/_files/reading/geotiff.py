"""GeoTIFF tags: made from a transform and a reference system, and read back as those."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._types import Floats
from ..source import TiffTag

PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GEO_KEYS, GEO_NUMBERS, GEO_TEXT = 33550, 33922, 34264, 34735, 34736, 34737
MODEL_TYPE, _RASTER_TYPE, GEOGRAPHIC_SYSTEM, PROJECTION, _CITATION, LINEAR_UNIT = 1024, 1025, 2048, 3072, 3073, 3076
PROJECTED, GEOGRAPHIC, USER_DEFINED = 1, 2, 32767
_ASCII, _SHORT, _DOUBLE = 2, 3, 12
LINEAR_UNITS = {9001: "m", 9002: "ft", 9003: "US survey ft", 9036: "km"}
_TAGS = (PIXEL_SCALE, TIE_POINTS, TRANSFORMATION, GEO_KEYS, GEO_NUMBERS, GEO_TEXT, 50844)  # and rational polynomials
_PIXEL_IS_POINT = 2


def tags_of(page: Any) -> tuple[TiffTag, ...]:
    """Ready to be written again: tifffile writes text as strict ASCII, and bytes as they are."""
    found = [page.tags[code] for code in _TAGS if code in page.tags]
    values = [tag.value.encode() if isinstance(tag.value, str) else tag.value for tag in found]
    return tuple((tag.code, int(tag.dtype), tag.count, value, True) for tag, value in zip(found, values, strict=True))


def transform_tags(transform: Sequence[float]) -> tuple[TiffTag, ...]:
    """From GDAL's six numbers, which place the corner of the first pixel."""
    left, across, row_skew, top, column_skew, down = transform
    if not row_skew and not column_skew and across > 0 > down:
        return (PIXEL_SCALE, _DOUBLE, 3, (across, -down, 0), True), (
            TIE_POINTS,
            _DOUBLE,
            6,
            (0, 0, 0, left, top, 0),
            True,
        )
    matrix = (across, row_skew, 0, left, column_skew, down, 0, top, 0, 0, 0, 0, 0, 0, 0, 1)
    return ((TRANSFORMATION, _DOUBLE, 16, matrix, True),)


def system_tags(wkt: str) -> tuple[TiffTag, ...]:
    """By EPSG code where the text ends in one. Otherwise the text itself goes in, the way ArcGIS and GDAL read it."""
    wkt = wkt.strip()
    geographic = wkt.startswith("GEOG")
    code = re.search(r'(?:AUTHORITY|ID)\["EPSG",\s*"?(\d{4,5})"?\]\s*\]$', wkt)
    keys: dict[int, tuple[int, int, int]] = {_RASTER_TYPE: (0, 1, 1)}
    text: tuple[TiffTag, ...] = ()
    if code and int(code[1]) < USER_DEFINED and wkt.startswith(("GEOG", "PROJ")):
        keys[MODEL_TYPE] = (0, 1, GEOGRAPHIC if geographic else PROJECTED)
        keys[GEOGRAPHIC_SYSTEM if geographic else PROJECTION] = (0, 1, int(code[1]))
    else:
        citation = f"ESRI PE String = {wkt}|".encode()
        keys |= {MODEL_TYPE: (0, 1, USER_DEFINED), _CITATION: (GEO_TEXT, len(citation), 0)}
        text = ((GEO_TEXT, _ASCII, 0, citation, True),)
    units = re.findall(r'UNIT\["[^"]*",\s*([0-9.]+)', wkt)
    for unit, metres in ((9001, 1), (9002, 0.3048), (9003, 1200 / 3937)):
        if units and not geographic and math.isclose(float(units[-1]), metres, rel_tol=1e-8):
            keys[LINEAR_UNIT] = (0, 1, unit)
    directory = (1, 1, 0, len(keys), *(entry for key in sorted(keys) for entry in (key, *keys[key])))
    return (GEO_KEYS, _SHORT, len(directory), directory, True), *text


def coarsened_tags(geo_tags: Sequence[TiffTag], across: float, down: float) -> tuple[TiffTag, ...]:
    """For pixels that are so many times as large. Control points and polynomials count the finer ones, and go."""
    affine, (_, keys) = affine_of(geo_tags), parsed(geo_tags)
    system = tuple(tag for tag in geo_tags if tag[0] in (GEO_KEYS, GEO_NUMBERS, GEO_TEXT))
    if affine is None:
        return ()
    affine[:, :2] *= (across, down)
    if keys.get(_RASTER_TYPE) == _PIXEL_IS_POINT:
        affine[:, 2] += affine[:, :2].sum(axis=1) / 2
    return *transform_tags(affine[:, [2, 0, 1]].ravel().tolist()), *system


def lie_apart(first: Sequence[TiffTag], second: Sequence[TiffTag], shape: Sequence[int]) -> bool:
    """Whether two maps of this shape both have a place, and a corner differs by over half a pixel."""
    ours, theirs = affine_of(first), affine_of(second)
    if ours is None or theirs is None:
        return False
    corners = np.array([(0, 0, 1), (shape[-1], 0, 1), (0, shape[-2], 1)]).T
    return bool(np.linalg.norm((ours - theirs) @ corners, axis=0).max() > np.linalg.norm(ours[:, 0]) / 2)


def affine_of(geo_tags: Sequence[TiffTag]) -> Floats | None:
    """Takes (column, row, 1), counted from the first pixel's corner, to the map."""
    tags, keys = parsed(geo_tags)
    if len(matrix := tags.get(TRANSFORMATION, ())) == 16:
        affine = np.reshape(matrix, (4, 4))[:2, [0, 1, 3]].astype(float)
    elif len(scale := tags.get(PIXEL_SCALE, ())) >= 2 and len(tie := tags.get(TIE_POINTS, ())) == 6:
        affine = np.array(
            [[scale[0], 0, tie[3] - tie[0] * scale[0]], [0, -scale[1], tie[4] + tie[1] * scale[1]]], float
        )
    else:
        return None
    affine[:, 2] -= affine[:, :2].sum(axis=1) / 2 * (keys.get(_RASTER_TYPE) == _PIXEL_IS_POINT)
    return affine


def parsed(geo_tags: Sequence[TiffTag]) -> tuple[dict[int, Any], dict[int, Any]]:
    """The tags and the geo keys, by their codes."""
    tags: dict[int, Any] = {code: value for code, _, _, value, _ in geo_tags}
    directory = tags.get(GEO_KEYS, ())
    return tags, {directory[at]: directory[at + 3] for at in range(4, len(directory) - 3, 4)}
