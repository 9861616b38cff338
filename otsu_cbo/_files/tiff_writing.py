"""TIFF output that keeps pixel size, slice spacing, georeferencing, alpha and nodata."""

import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import tifffile

from .._types import Array
from .canvas import Canvas

_GDAL_NODATA = 42113
_CLASSIC_TIFF_BYTES = 2**32 - 2**26


def write_tiff(canvas: Canvas, file: IO[bytes]) -> None:
    place = canvas.placement
    dialect = dialect_for(canvas)
    shape, pages = canvas.full_shape, canvas.planes(False)
    options: dict[str, Any] = {"photometric": "rgb" if canvas.rgb else "minisblack"}
    axes = place.axes + "YX"
    if dialect and canvas.bands > 1 and not canvas.rgb:
        # Both dialects keep each channel on a page of its own.
        shape, axes = (*canvas.shape[:-2], canvas.bands, *canvas.shape[-2:]), place.axes + "CYX"
        pages = _channel_pages(pages)
    elif len(shape) > len(canvas.shape):
        extras = ["unspecified"] * (canvas.bands - (3 if canvas.rgb else 1)) + ["unassalpha"] * canvas.alpha
        options |= {"planarconfig": "contig", "extrasamples": extras or None}
        axes += "S"
    if place.resolution:
        options |= {"resolution": place.resolution[:2], "resolutionunit": place.resolution[2]}
    values = canvas.palette is None
    tags: list[Any] = [*place.geo_tags, *place.value_tags * values]
    metadata = place.calibration | (place.value_calibration if values else {}) | ({"axes": axes} if dialect else {})
    if dialect == "imagej":
        metadata = {name: _imagej_text(value) if isinstance(value, str) else value for name, value in metadata.items()}
    if canvas.nodata is not None and (canvas.palette is None or place.geo_tags):
        tags.append((_GDAL_NODATA, "s", 0, repr(canvas.nodata.item()), True))

    large = math.prod(shape) * canvas.dtype.itemsize + 300 * math.prod(shape[:-2]) > _CLASSIC_TIFF_BYTES
    imagej = dialect == "imagej"
    # ImageJ reads no BigTIFF. Its own way past 4 GB is a single header before all planes.
    with tifffile.TiffWriter(file, bigtiff=large and not imagej, imagej=imagej, ome=dialect == "ome") as tiff:
        tiff.write(
            pages,
            shape=shape,
            dtype=canvas.dtype,
            metadata=metadata or (None if place.geo_tags and len(canvas.shape) == 2 else {}),
            extratags=tags,
            truncate=large and imagej,
            **options,
        )
        # GDAL takes alpha for a mask only in 8-bit and 16-bit grey or RGB.
        plain_alpha = canvas.dtype.char in "BH" and (canvas.bands == 1 or canvas.rgb)
        if place.geo_tags and canvas.alpha and not plain_alpha and len(canvas.shape) == 2:
            (plane,) = canvas.planes(False)
            tiff.write(plane[..., -1] != 0, photometric="mask", subfiletype=4, metadata=None)


def _imagej_text(text: str) -> str:
    """ImageJ's header is ASCII, with Java's escapes."""
    return "".join(char if char.isascii() else f"\\u{ord(char):04X}" for char in text)


def dialect_for(canvas: Canvas) -> str:
    """The input's dialect, if it can describe the result. Otherwise the calibration goes into a JSON description."""
    place = canvas.placement
    if canvas.alpha or set(place.axes) - set("TZ"):
        return ""
    if place.dialect == "imagej":
        types = "B" if canvas.rgb else "BHhf"
        return "imagej" if canvas.dtype.char in types and place.axes in "TZ" else ""
    return place.dialect if canvas.dtype.char in "bBhHiIfd" else ""


def _channel_pages(planes: Iterator[Array]) -> Iterator[Array]:
    for plane in planes:
        yield from np.ascontiguousarray(np.moveaxis(plane, -1, 0))
