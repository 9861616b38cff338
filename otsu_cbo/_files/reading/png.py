"""PNG through libpng, which keeps 16-bit colour and turns every kind of transparency into alpha."""

import struct

import numpy as np

from ..._pixels.raster import Raster
from ..source import Placement, SourceImage
from . import pillow_formats
from .decoding import ReadRequest, Refusal, check_size, turned, upright
from .palettes import palette_notes
from .pillow_formats import exif_orientation, rule_for_plane

_LIBPNG_SIDE = 1_000_000
_PALETTE = 3


def read(request: ReadRequest) -> SourceImage:
    import imagecodecs

    file = request.file
    width, height, depth, colour_type = struct.unpack(">16xIIBB", file.read(26))
    check_size(height, width, request.options.max_pixels)
    file.seek(0)
    data = file.read()
    chunks = _first_chunks(data)
    if max(width, height) > _LIBPNG_SIDE:
        if depth == 16:
            raise Refusal(f"is a 16-bit PNG with a side over {_LIBPNG_SIDE:,} pixels; export it as TIFF")
        file.seek(0)
        return pillow_formats.read(request)
    if b"acTL" in chunks:
        imagecodecs.png_decode(data)  # Pillow would fill a short first frame with zeros
        if depth == 16:
            raise Refusal("is an animated PNG of 16 bits, which otsu-cbo does not read; export it as a TIFF stack")
        file.seek(0)
        return pillow_formats.read(request)
    if colour_type == _PALETTE and request.options.palette == "indices":
        imagecodecs.png_decode(data)  # which finds damage whatever Pillow has been told to forgive
        file.seek(0)
        return pillow_formats.read(request)
    notes: tuple[str, ...] = ()
    if colour_type == _PALETTE:
        notes = palette_notes(np.frombuffer(chunks.get(b"PLTE", b""), np.uint8).reshape(-1, 3), request.options.palette)
    orientation = exif_orientation(bytes(chunks.get(b"eXIf", b"")))
    samples = upright(imagecodecs.png_decode(data), orientation)
    resolution = None
    if len(density := chunks.get(b"pHYs", b"")) == 9:
        across, down, in_metres = struct.unpack(">IIB", density)
        resolution = (across / 100, down / 100, 3) if in_metres and across and down else None
    return SourceImage(
        Raster(samples, rule_for_plane(samples), notes=notes), Placement(turned(resolution, orientation))
    )


def _first_chunks(data: bytes) -> dict[bytes, memoryview]:
    """The first chunk of each type."""
    chunks: dict[bytes, memoryview] = {}
    offset = 8
    while b"IEND" not in chunks:
        if offset + 12 > len(data):
            raise ValueError("it ends before its closing chunk")
        length, name = struct.unpack_from(">I4s", data, offset)
        chunks.setdefault(name, memoryview(data)[offset + 8 : offset + 8 + length])
        offset += length + 12
    return chunks
