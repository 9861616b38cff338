"""JPEG 2000, boxed or as a bare codestream, with its stored values."""

import io
import struct
from contextlib import suppress

from ..._pixels.bands import rule_for_bands
from ..._pixels.raster import Raster
from ..._types import Array
from ..source import Placement, SourceImage, TiffTag
from .decoding import ReadRequest, check_volume, declared_top, scaled_to_bytes, with_full_alpha
from .geotiff import tags_of
from .maps import map_geometry
from .pillow_formats import rule_for_plane

_START, _END = b"\xff\x4f\xff\x51", b"\xff\xd9"
_CODING_STYLE, _LONGEST_HEADER = b"\xff\x52", 1 << 18
_GEO_BOX = b"uuid" + bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_UNPLACED = "the georeferencing is damaged or in GML alone, and is left out; convert the file to GeoTIFF to keep it"
_MOST_TILES = 65535
_OPAQUE_SHARE = 0.05


def read(request: ReadRequest) -> SourceImage:
    data = request.file.read()
    height, width, bands, bits = declared(data)
    check_volume((height, width, bands), "YXS", request.options.max_pixels)
    samples = decode(data)
    if bits < 8 and samples.dtype.kind == "u" and b"pclr" not in data[: data.index(_START)]:
        samples = scaled_to_bytes(samples, (1 << bits) - 1)
    rule = rule_for_plane(samples) if bands <= 4 else rule_for_bands(bands)
    top = declared_top(bits)
    if bands in (2, 4) and (samples[..., -1] == top).mean() > _OPAQUE_SHARE:  # or else it may be a measurement
        samples = with_full_alpha(samples, bands, top)
    tags, codestream = _geo_tags(data), data[(start := data.index(_START)) : start + _LONGEST_HEADER]
    notes = (_UNPLACED,) * (not tags and (b"gml.root-instance" in data or _GEO_BOX in data))
    raster = Raster(samples, rule, declared_range=top, notes=notes, geometry=map_geometry(tags, "", (height, width)))
    return SourceImage(raster, Placement(geo_tags=tags), lossy=_is_lossy(codestream), sure_of_alpha=False)


def _geo_tags(boxes: bytes) -> tuple[TiffTag, ...]:
    """GeoJP2 keeps them in a GeoTIFF of one pixel."""
    if (at := boxes.find(_GEO_BOX)) < 0:
        return ()
    import tifffile

    box = boxes[at + len(_GEO_BOX) : at + _LONGEST_HEADER]
    with suppress(Exception), tifffile.TiffFile(io.BytesIO(box)) as tiff:  # the pixels are still good
        return tags_of(tiff.pages.first)
    return ()


def _is_lossy(codestream: bytes) -> bool:
    """Whether the coding style names the irreversible wavelet."""
    at = 2
    while at + 14 <= len(codestream) and codestream[at : at + 2] != _CODING_STYLE:
        at += 2 + int.from_bytes(codestream[at + 2 : at + 4], "big")
    return codestream[at + 13 : at + 14] == b"\0"


def declared(data: bytes) -> tuple[int, int, int, int]:
    """The height, width, bands and bits of a whole codestream."""
    if (start := data.find(_START)) < 0 or data.rfind(_END) < start:
        raise ValueError("it ends before its closing mark")
    right, bottom, left, top, tile_width, tile_height, bands, depth = struct.unpack_from(">8x6I8xHB", data, start)
    if (right // max(tile_width, 1)) * (bottom // max(tile_height, 1)) > _MOST_TILES:
        raise ValueError("it declares too many tiles")
    return bottom - top, right - left, bands, (depth & 127) + 1


def decode(data: bytes) -> Array:
    import imagecodecs

    samples: Array = imagecodecs.jpeg2k_decode(data, planar=False)
    return samples
