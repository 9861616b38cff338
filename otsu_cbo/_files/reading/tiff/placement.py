"""A TIFF's pixel size, slice spacing, georeferencing and value calibration."""

import re
from contextlib import suppress
from html import unescape
from typing import Any
from xml.etree import ElementTree

from ...._pixels.calibration import Calibration, band_calibrations
from ...source import GDAL_METADATA, Placement
from ..decoding import turned
from ..geotiff import tags_of

_IMAGEJ_KEYS = ("unit", "yunit", "zunit", "spacing", "finterval", "tunit", "xorigin", "yorigin", "zorigin")
_IMAGEJ_VALUE_KEYS = ("cf", "c0", "c1", "c2", "c3", "c4", "vunit")
_OME_KEYS = ("PhysicalSizeX", "PhysicalSizeY", "PhysicalSizeZ", "TimeIncrement")


def ome_pixels(tiff: Any, series: Any) -> dict[str, str]:
    """The attributes of this series' image; none if the XML is broken, which leaves the pixels usable."""
    with suppress(ElementTree.ParseError):
        images = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image[{*}Pixels]") if tiff.is_ome else []
        if len(images) == len(tiff.series) and series in tiff.series:
            images = images[tiff.series.index(series) :]
        elif series is not None:  # tifffile has left out images whose files are missing
            images = [image for image in images if image.get("Name") == series.name] or images
        for image in images[:1]:
            return image.findall("{*}Pixels")[0].attrib
    return {}


def placement_of(tiff: Any, key: Any, orientation: object, series: Any) -> Placement:
    across, down = key.resolution
    resolution = (across, down, int(key.resolutionunit)) if 282 in key.tags and across > 0 and down > 0 else None
    dialect = "ome" if tiff.is_ome else "imagej" if tiff.is_imagej else ""
    given: dict[str, Any] = ome_pixels(tiff, series) or tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    return Placement(
        turned(resolution, orientation),
        tags_of(key),
        dialect,
        {
            name: value
            for name, value in given.items()
            if name in _IMAGEJ_KEYS or name.removesuffix("Unit") in _OME_KEYS
        },
        {name: given[name] for name in _IMAGEJ_VALUE_KEYS if name in given},
        _band_scaling(key),
    )


def calibrations_of(tiff: Any, key: Any, channels: int) -> tuple[Calibration | None, ...]:
    header = tiff.imagej_metadata or {}
    with suppress(TypeError, ValueError):
        if "cf" in header and key.dtype.kind != "f":
            coefficients = tuple(float(header[f"c{number}"]) for number in range(9) if f"c{number}" in header)
            # ImageJ holds signed data as unsigned, and its calibration starts from there.
            calibration = Calibration(coefficients, int(header["cf"]), 32768 * (key.dtype == "int16"))
            return (calibration,) * channels * calibration.known
        return band_calibrations(_band_scaling(key), channels)
    return ()


def _band_scaling(key: Any) -> dict[int, dict[str, str]]:
    """Without the statistics beside it, which would go stale."""
    found: dict[int, dict[str, str]] = {}
    for attributes, text in re.findall(r"<Item ([^>]*)>([^<]*)<", str(key.tags.valueof(GDAL_METADATA, ""))):
        named = dict(re.findall(r'(\w+)="([^"]*)"', attributes))
        if named.get("role") in ("scale", "offset", "unittype") and (band := named.get("sample", "0")).isdecimal():
            found.setdefault(int(band), {})[named["role"]] = unescape(text)
    return found
