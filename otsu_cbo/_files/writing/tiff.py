"""TIFF output that keeps pixel size, slice spacing, georeferencing, alpha and nodata."""

import math
import uuid
from collections.abc import Iterator
from dataclasses import replace
from html import escape
from typing import IO, Any

import numpy as np
import tifffile

from ..._types import Array
from ..source import GDAL_METADATA, LABEL_MARK, TiffTag
from .output_image import OutputImage

_GDAL_NODATA = 42113
_OME_UNITS = {"angstrom": "Å", "micrometer": "\N{MICRO SIGN}m", "inch": "in"}
_OME_UNITS |= {unit: unit for unit in ("pm", "nm", "mm", "cm", "m", "km", "ft")}
_CLASSIC_TIFF_BYTES = 2**32 - 2**26


def write_tiff(image: OutputImage, file: IO[bytes]) -> None:
    if image.pages:
        with tifffile.TiffWriter(file) as tiff:
            for page in image.pages():
                _write_series(tiff, page, truncate=False)
        return
    image = _described_for_tiff(image)
    dialect = dialect_for(image)
    planes = math.prod(image.shape[:-2]) * image.bands
    large = math.prod(image.full_shape) * image.dtype.itemsize + 300 * planes > _CLASSIC_TIFF_BYTES
    imagej = dialect == "imagej"
    # ImageJ reads no BigTIFF. Its own way past 4 GB is a single header before all planes.
    with tifffile.TiffWriter(file, bigtiff=large and not imagej, imagej=imagej, ome=dialect == "ome") as tiff:
        _write_series(tiff, image, truncate=large and imagej)


def _write_series(tiff: Any, image: OutputImage, truncate: bool) -> None:
    place, dialect = image.placement, dialect_for(image)
    shape, pages = image.full_shape, image.strips(False)
    options: dict[str, Any] = {"photometric": "rgb" if image.rgb else "minisblack"}
    axes = image.axes + "YX"
    if dialect and image.bands > 1 and not image.rgb:
        # Both dialects keep each channel on a page of its own.
        shape, axes = (*image.shape[:-2], image.bands, *image.shape[-2:]), image.axes + "CYX"
        pages = _channel_pages(image.planes())
    elif len(shape) > len(image.shape):
        extras = ["unspecified"] * (image.bands - (3 if image.rgb else 1)) + ["unassalpha"] * image.alpha
        options |= {"planarconfig": "contig", "extrasamples": extras or None}
        axes += "S"
    if place.resolution:
        options |= {"resolution": place.resolution[:2], "resolutionunit": place.resolution[2]}
    tags: list[Any] = [*place.geo_tags, *_scaling_tags(place.band_scaling)]
    metadata = place.calibration | place.value_calibration | ({"axes": axes} if dialect or "T" in axes else {})
    if dialect == "imagej":
        metadata = {name: _imagej_text(value) if isinstance(value, str) else value for name, value in metadata.items()}
    if dialect == "ome":  # a fresh one would make equal results differ; it serves only sets of several files
        metadata["UUID"] = str(uuid.UUID(int=0))
    if image.nodata is not None and (image.content.grey_values or place.geo_tags):
        tags.append((_GDAL_NODATA, "s", 0, repr(image.nodata.item()), True))

    tiff.write(
        pages,
        shape=shape,
        dtype=image.dtype,
        metadata=metadata or (None if place.geo_tags and len(image.shape) == 2 else {}),
        extratags=tags,
        software=LABEL_MARK if image.content.class_numbers else None,
        truncate=truncate,
        **options,
    )
    # GDAL takes alpha for a mask only in 8-bit and 16-bit grey or RGB.
    plain_alpha = image.dtype.char in "BH" and (image.bands == 1 or image.rgb)
    if place.geo_tags and image.alpha and not plain_alpha and len(image.shape) == 2:
        bits = (np.packbits(row[:, -1] != 0).tobytes() for strip in image.strips(False) for row in strip)
        tiff.write(
            bits, shape=image.shape, dtype=bool, rowsperstrip=1, photometric="mask", subfiletype=4, metadata=None
        )


def _scaling_tags(scaling: dict[int, dict[str, str]]) -> list[TiffTag]:
    items = "".join(
        f'<Item name="{role.upper()}" sample="{band}" role="{role}">{escape(text, quote=False)}</Item>'
        for band, entries in scaling.items()
        for role, text in entries.items()
    )
    return [(GDAL_METADATA, 2, 0, f"<GDALMetadata>{items}</GDALMetadata>".encode(), True)] * bool(items)


def losses(image: OutputImage) -> list[str]:
    image = _described_for_tiff(image)
    demoted = bool(image.placement.dialect and image.placement.calibration) and not dialect_for(image)
    return [
        "the result cannot be an ImageJ or OME file, so its pixel size is kept only in its JSON description"
    ] * demoted


def _described_for_tiff(image: OutputImage) -> OutputImage:
    """A spacing becomes OME's where the input has no words for it that can describe the result."""
    geometry, place = image.geometry, image.placement
    unit = _OME_UNITS.get(geometry.unit or "")
    is_described = place.geo_tags or (place.calibration and (dialect_for(image) or not place.dialect))
    if unit is None or (is_described and place.world is None):
        return image
    calibration: dict[str, Any] = {}
    for axis, step in zip(image.axes + "YX", geometry.spacing_of(len(image.shape)), strict=True):
        if step:
            calibration |= {f"PhysicalSize{axis}": step, f"PhysicalSize{axis}Unit": unit}
    return replace(image, placement=replace(place, dialect="ome", calibration=calibration))


def _imagej_text(text: str) -> str:
    """ImageJ's header is ASCII, with Java's escapes."""
    return "".join(char if char.isascii() else f"\\u{ord(char):04X}" for char in text)


def dialect_for(image: OutputImage) -> str:
    """The input's dialect, if it can describe the result. Otherwise the calibration goes into a JSON description."""
    place = image.placement
    if image.alpha or set(image.axes) - set("TZ"):
        return ""
    if place.dialect == "imagej":
        types = "B" if image.rgb else "BHhf"
        return "imagej" if image.dtype.char in types and image.axes in "TZ" else ""
    return place.dialect if image.dtype.char in "bBhHiIfd" else ""


def _channel_pages(planes: Iterator[Array]) -> Iterator[Array]:
    for plane in planes:
        yield from np.ascontiguousarray(np.moveaxis(plane, -1, 0))
