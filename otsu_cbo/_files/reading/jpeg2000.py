"""JPEG 2000, boxed or as a bare codestream, with its stored values."""

import struct

from ..._pixels.bands import rule_for_bands
from ..._pixels.raster import Raster
from ..._types import Array
from ..source import SourceImage
from .decoding import ReadRequest, check_volume, declared_top, scaled_to_bytes, with_full_alpha
from .pillow_formats import rule_for_plane

_START, _END = b"\xff\x4f\xff\x51", b"\xff\xd9"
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
    return SourceImage(Raster(samples, rule, declared_range=top), sure_of_alpha=False)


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
