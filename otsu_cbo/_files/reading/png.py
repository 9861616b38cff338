"""PNG through libpng, which keeps 16-bit colour and turns every kind of transparency into alpha."""

import io
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._pixels.raster import Raster
from ..source import Placement, SourceImage
from . import pillow_formats
from .decoding import ReadRequest, Refusal, check_size, turned, upright
from .palettes import palette_notes
from .pillow_formats import exif_orientation, rule_for_plane

_LIBPNG_SIDE = 1_000_000
_PALETTE = 3
_BEARING_ON_PIXELS = (b"acTL", b"fcTL", b"fdAT", b"tRNS")


def read(request: ReadRequest) -> SourceImage:
    import imagecodecs

    file = request.file
    width, height, depth, colour_type = struct.unpack(">16xIIBB", file.read(26))
    check_size(height, width, request.options.max_pixels)
    file.seek(0)
    data = file.read()
    chunks = {name: content for name, content, _ in reversed(list(_chunks(data)))}  # the first of each type
    if max(width, height) > _LIBPNG_SIDE:
        if depth == 16:
            raise Refusal(f"is a 16-bit PNG with a side over {_LIBPNG_SIDE:,} pixels; export it as TIFF")
        return _through_pillow(request, data)
    if b"acTL" in chunks:
        imagecodecs.png_decode(data)  # Pillow would fill a short first frame with zeros
        if depth == 16:
            raise Refusal("is an animated PNG of 16 bits, which otsu-cbo does not read; export it as a TIFF stack")
        return _through_pillow(request, data)
    if colour_type == _PALETTE and request.options.palette == "indices":
        imagecodecs.png_decode(data)  # and a short image too
        return _through_pillow(request, data)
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


def _through_pillow(request: ReadRequest, data: bytes) -> SourceImage:
    """Checksums are tested here, so that it does not matter what Pillow has been told to forgive."""
    sound: list[bytes | memoryview] = [data[:8]]
    for name, content, checksum in _chunks(data):
        if zlib.crc32(content, zlib.crc32(name)) == checksum:
            sound += struct.pack(">I4s", len(content), name), content, struct.pack(">I", checksum)
        elif name[:1].isupper() or name in _BEARING_ON_PIXELS:
            raise ValueError("a chunk does not match its checksum")
    return pillow_formats.read(replace(request, file=io.BytesIO(b"".join(sound))))


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview, int]]:
    """Each chunk's type, content and checksum."""
    name, start = b"", 8
    while name != b"IEND":
        if start + 12 > len(data):
            raise ValueError("it ends before its closing chunk")
        length, name = struct.unpack_from(">I4s", data, start)
        end = start + 8 + length
        yield name, memoryview(data)[start + 8 : end], int.from_bytes(data[end : end + 4], "big")
        start = end + 4
