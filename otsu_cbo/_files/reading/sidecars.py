"""What GIS programs keep beside an image: world files, .prj files and GDAL's .aux.xml."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._pixels.calibration import band_calibrations
from ..._pixels.grey import parse_number
from ..source import SourceImage
from . import geotiff
from .maps import map_geometry

_PLACING = (geotiff.PIXEL_SCALE, geotiff.TIE_POINTS, geotiff.TRANSFORMATION)
_SYSTEM = (geotiff.GEO_KEYS, geotiff.GEO_NUMBERS, geotiff.GEO_TEXT)


def with_sidecars(image: SourceImage, path: Path) -> SourceImage:
    """In GDAL's order: .aux.xml overrides the file's own tags, and a world file only stands in for them."""
    suffix = path.suffix[1:]
    extra = _beside(path, f"{suffix}.aux.xml")
    world = _beside(path, f"{suffix[:1]}{suffix[-1:]}w", f"{suffix}w", "wld")
    if not extra and not world:
        return image
    projection = _beside(path, "prj")
    image = replace(image, files=(*image.files, *filter(None, (extra, world, projection))))
    try:
        return _placed(image, extra, world, projection)
    except (OSError, SyntaxError, ValueError, LookupError):
        names = " or ".join(file.name for file in (extra, world) if file)
        return replace(image, raster=image.raster.noting(f"{names} cannot be read, so its georeferencing is left out"))


def _beside(path: Path, *endings: str) -> Path | None:
    spellings = (spelling for ending in endings for spelling in (ending, ending.lower(), ending.upper()))
    for spelling in dict.fromkeys(spellings):
        try:
            if (found := path.with_name(f"{path.stem}.{spelling}")).is_file():
                return found
        except OSError:  # the longer name may be more than the disk allows
            continue
    return None


def _placed(image: SourceImage, extra: Path | None, world: Path | None, projection: Path | None) -> SourceImage:
    from xml.etree import ElementTree

    root = ElementTree.parse(extra).getroot() if extra else ElementTree.Element("none")
    image = _with_band_notes(image, root)
    raster, tags = image.raster, {tag[0]: tag for tag in image.placement.geo_tags}
    transform = _six_numbers(text.split(",")) if (text := root.findtext("GeoTransform")) else None
    if transform is None and world and not tags.keys() & _PLACING:
        # A world file places the centre of the first pixel.
        across, column_skew, row_skew, down, x, y = _six_numbers(world.read_text().replace(",", ".").split())
        transform = [x - (across + row_skew) / 2, across, row_skew, y - (column_skew + down) / 2, column_skew, down]
    wkt = root.findtext("SRS") or (projection.read_text() if projection and geotiff.GEO_KEYS not in tags else "")
    if transform:
        tags = {code: tag for code, tag in tags.items() if code not in _PLACING}
        tags |= {tag[0]: tag for tag in geotiff.transform_tags(transform)}
    if wkt.strip():
        tags = {code: tag for code, tag in tags.items() if code not in _SYSTEM}
        tags |= {tag[0]: tag for tag in geotiff.system_tags(wkt)}
    if root.find("GCPList") is not None:
        raster = raster.noting("the ground control points in the .aux.xml file are not carried over")
    placement = replace(image.placement, geo_tags=tuple(tags.values()))
    if tags:
        leading = raster.geometry.axes_of(len(raster.shape))[:-2]
        raster = replace(raster, geometry=map_geometry(placement.geo_tags, leading, image.full_shape or raster.shape))
    return replace(image, raster=raster, placement=placement)


def _six_numbers(texts: list[str]) -> list[float]:
    if len(numbers := [float(text) for text in texts[:6]]) < 6 or not all(map(math.isfinite, numbers)):
        raise ValueError
    return numbers


def _with_band_notes(image: SourceImage, root: Any) -> SourceImage:
    raster, scaling = image.raster, dict(image.placement.band_scaling)
    bands = {int(band.get("band", 1)) - 1: band for band in root.iterfind("PAMRasterBand")}
    markers = {parse_number(text) for band in bands.values() if (text := band.findtext("NoDataValue"))}
    if len(markers) == 1:
        raster = replace(raster, rule=replace(raster.rule, nodata=markers.pop()))
    elif markers:
        raster = raster.noting("the bands' nodata values differ, and are not applied; give the right --ignore-value")
    for number, band in bands.items():
        if own := {name.lower(): text for name in ("Scale", "Offset", "UnitType") if (text := band.findtext(name))}:
            scaling[number] = scaling.get(number, {}) | own
    raster = replace(raster, calibrations=band_calibrations(scaling, raster.rule.channels) or raster.calibrations)
    return replace(image, raster=raster, placement=replace(image.placement, band_scaling=scaling))
