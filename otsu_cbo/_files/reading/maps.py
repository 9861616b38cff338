"""The size of a map's pixels on the ground, which its projection may stretch."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._pixels.geometry import Geometry, metres
from ..._types import Floats
from ..source import TiffTag
from . import geotiff
from .decoding import quietly

# An area within this of the truth is given as GIS programs give it.
_TOLERANCE = 0.01
_PLACES_A_SIDE = 5
_GEOCENTRIC = "EPSG:4978"

# Systems in metres that need no library, by their EPSG codes. Zones keep areas within a distance of their middle.
_ZONES = {
    *range(32601, 32661), *range(32701, 32761), *range(26901, 26924), *range(6328, 6349), *range(25828, 25839),
    *range(28348, 28359), *range(7846, 7860),
}  # fmt: skip
_ZONE_MIDDLE, _ZONE_REACH = 500_000, 600_000
_EQUAL_AREA = {3005, 3035, 3577, 5070, 6933}
_NATIONAL_GRIDS = {2056, 2154, 2180, 2193, 3006, 3067, 21781, 27700, 28992, 31370, 31466, 31467, 31468, 31469}
METRIC_SYSTEMS = _ZONES | _EQUAL_AREA | _NATIONAL_GRIDS


def map_geometry(geo_tags: Sequence[TiffTag], leading_axes: str, shape: Sequence[int]) -> Geometry:
    unplaced = Geometry(leading_axes + "YX")
    tags, keys = geotiff.parsed(geo_tags)
    affine = geotiff.affine_of(geo_tags)
    is_placed = affine is not None
    if affine is None and len(tags.get(geotiff.PIXEL_SCALE, ())) >= 2:
        affine = np.eye(2, 3) * np.array(tags[geotiff.PIXEL_SCALE][:2])[:, None]
    if affine is None or not np.isfinite(affine).all() or not np.linalg.det(affine[:, :2]):
        return unplaced

    model, system = keys.get(geotiff.MODEL_TYPE), keys.get(geotiff.PROJECTION)
    unit = geotiff.LINEAR_UNITS.get(keys.get(geotiff.LINEAR_UNIT, 9001 if system in METRIC_SYSTEMS else 0))
    if model == geotiff.GEOGRAPHIC:
        doubt = unplaced.without_size("the map is in degrees, whose length varies").doubt
        return replace(_nominal(leading_axes, affine, "degree"), doubt=doubt)
    is_local = model is None and system is None
    if is_local or (unit and _keeps_areas(system, affine, shape, is_placed)):
        return _nominal(leading_axes, affine, unit)
    if not is_placed:
        return unplaced.without_size("the map's projection may stretch areas, and the file does not say where it lies")
    try:
        return _on_the_ground(geo_tags, leading_axes, affine, shape)
    except ImportError:
        return unplaced.without_size("the map's projection may stretch areas, which only otsu-cbo[geo] can tell")
    except Exception:  # GDAL's errors have many types, and the pixels are still good
        return unplaced.without_size("the map's projection is not known, or does not hold where the map lies")


def _nominal(leading_axes: str, affine: Floats, unit: str | None, across_by: float = 1, area_by: float = 1) -> Geometry:
    """The step down is measured straight from row to row, which keeps the area right under shear too."""
    (east, row_skew), (column_skew, north) = affine[:, :2].tolist()
    across = math.hypot(east, column_skew)
    down = north if not row_skew and not column_skew else (east * north - row_skew * column_skew) / across
    steps = (*[None] * len(leading_axes), down * area_by / across_by, across * across_by)
    return Geometry.of(leading_axes + "YX", steps, [unit] * len(steps))


def _keeps_areas(system: int | None, affine: Floats, shape: Sequence[int], is_placed: bool) -> bool:
    if system not in _ZONES or not is_placed:
        return system in METRIC_SYSTEMS
    eastings = affine[0] @ _places(shape)
    return bool(np.abs(eastings - _ZONE_MIDDLE).max() <= _ZONE_REACH)


def _places(shape: Sequence[int]) -> Floats:
    """Columns of (column, row, 1) over the whole image."""
    columns, rows = np.meshgrid(*(np.linspace(0, length, _PLACES_A_SIDE) for length in (shape[-1], shape[-2])))
    return np.array([columns.ravel(), rows.ravel(), np.ones(columns.size)])


def _on_the_ground(geo_tags: Sequence[TiffTag], leading_axes: str, affine: Floats, shape: Sequence[int]) -> Geometry:
    """GDAL understands every way to state a system, so it is shown the tags in a file of one pixel."""
    import rasterio
    import rasterio.warp
    import tifffile

    file = io.BytesIO()
    tifffile.imwrite(file, np.zeros((1, 1), np.uint8), extratags=geo_tags, metadata=None)
    with quietly(), rasterio.MemoryFile(file.getvalue()) as memory, memory.open() as dataset:
        system = dataset.crs
    unit_length = system.units_factor[1]
    unit = next(name for name in geotiff.LINEAR_UNITS.values() if math.isclose(metres(name) or 0, unit_length))
    if system.to_wkt().startswith(("LOCAL_CS", "ENGCRS")):
        return _nominal(leading_axes, affine, unit)

    def in_space(points: Floats) -> Floats:
        return np.transpose(rasterio.warp.transform(system, _GEOCENTRIC, *points, np.zeros(points.shape[1])))

    # Steps of 100 units along the rows and columns: short enough to be straight, and far above any rounding.
    points = affine @ _places(shape)
    directions = 100 * affine[:, :2] / np.linalg.norm(affine[:, :2], axis=0)
    across, down = (
        in_space(points + step[:, None] / 2) - in_space(points - step[:, None] / 2) for step in directions.T
    )
    lengths = np.linalg.norm(across, axis=1) / 100 / unit_length
    areas = np.linalg.norm(np.cross(across, down), axis=1) / abs(np.linalg.det(directions)) / unit_length**2
    if np.abs(areas - 1).max() <= _TOLERANCE:
        return _nominal(leading_axes, affine, unit)
    if np.abs(areas / areas.mean() - 1).max() <= _TOLERANCE:
        return _nominal(leading_axes, affine, unit, float(lengths.mean()), float(areas.mean()))
    spread = f"by {areas.max() / areas.min() - 1:.0%}" if np.isfinite(areas).all() else "without bound"
    reason = f"the pixels' area on the ground varies {spread} over this map (an equal-area projection would keep it)"
    return Geometry(leading_axes + "YX").without_size(reason)
