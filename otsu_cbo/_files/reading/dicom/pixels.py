"""One frame's stored samples. pydicom unpacks plain and run-length data, and imagecodecs the JPEG family."""

import struct
import tempfile
import weakref
from collections.abc import Callable
from typing import IO, Any

import numpy as np
from pydicom import uid
from pydicom.encaps import get_frame
from pydicom.pixels import convert_color_space, get_decoder

from ...._types import Array
from ...local import open_input
from .. import jpeg2000
from .headers import Damage, Header, declared_bits, discreetly, inflated

_LOSSY_JPEG = (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)
_FRAME_MARKERS = (0xC0, 0xC1, 0xC2, 0xC3, 0xF7)
_PIECE_BYTES, _IN_MEMORY_BYTES = 1 << 20, 16 << 20


def stored_type(pixels: dict[str, Any]) -> np.dtype[Any]:
    kind = "f" if pixels["pixel_keyword"] != "PixelData" else "i" if pixels.get("pixel_representation") else "u"
    return np.dtype(f"{kind}{max(pixels['bits_allocated'] // 8, 1)}")


class InflatedFile:
    """A deflated file can be read only from its start, so it is unpacked once for all its frames."""

    def __init__(self, header: Header) -> None:
        self.stream = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self.stream.close)
        size = header.offset + -(-declared_bits(header.pixels) // 8)
        with open_input(header.path) as file, discreetly(header.path):
            source = inflated(file) or file
            while piece := source.read(min(size - self.stream.tell(), _PIECE_BYTES)):
                self.stream.write(piece)


def stored_frame(header: Header, number: int, unpack: Callable[[Header], InflatedFile]) -> Array:
    """(rows, columns), or RGB with a last axis."""
    pixels, syntax = header.pixels, header.syntax
    with open_input(header.path) as file, discreetly(header.path):  # whose lock also guards the shared stream
        whole = unpack(header) if syntax.is_deflated else None  # held, since its stream closes with it
        stream: IO[bytes] = whole.stream if whole else file
        stream.seek(header.offset)
        if syntax in (*uid.JPEGTransferSyntaxes, *uid.JPEGLSTransferSyntaxes, *uid.JPEG2000TransferSyntaxes):
            data = get_frame(stream, number, number_of_frames=pixels["number_of_frames"])
            return _decoded(data, syntax, pixels)
        if syntax.is_compressed and syntax != uid.RLELossless:
            raise Damage("its compression is not one of JPEG, JPEG-LS, JPEG 2000 and RLE")
        if pixels["bits_allocated"] == 1 and not syntax.is_compressed:  # a frame may begin within a byte
            skipped, within = divmod(number * (size := pixels["rows"] * pixels["columns"]), 8)
            stream.seek(skipped, 1)
            bits = np.unpackbits(np.frombuffer(stream.read(size // 8 + 2), np.uint8), bitorder="little")
            return bits[within : within + size].reshape(pixels["rows"], -1)
        frame = get_decoder(syntax).as_array(stream, index=number, **pixels)[0]
        return np.asarray(frame, stored_type(pixels))


def _decoded(data: bytes, syntax: uid.UID, pixels: dict[str, Any]) -> Array:
    import imagecodecs

    is_wavelet = syntax in uid.JPEG2000TransferSyntaxes
    *size, bits = jpeg2000.declared(data) if is_wavelet else _declared_by_jpeg(data)
    if size != [pixels["rows"], pixels["columns"], pixels["samples_per_pixel"]]:
        raise Damage("a compressed frame has another size than the header declares")
    is_ybr = pixels["photometric_interpretation"].startswith("YBR_FULL")
    if is_wavelet:
        frame = jpeg2000.decode(data)
    elif syntax in uid.JPEGLSTransferSyntaxes:
        frame = imagecodecs.jpegls_decode(data)
    else:
        # The header names the colour space, which the decoder would only guess. JFIF data is always YCbCr.
        space = "RGB" if size[2] == 3 else None
        frame = imagecodecs.jpeg_decode(data, colorspace=space, outcolorspace=space)
        is_ybr |= syntax in _LOSSY_JPEG and size[2] == 3 and data[6:10] == b"JFIF"
    if is_ybr:
        return np.asarray(convert_color_space(frame, "YBR_FULL", "RGB"))
    # These codecs know nothing of signs, or disagree with the header about them.
    frame = frame.astype(dtype := stored_type(pixels))
    spare = max(8 * dtype.itemsize - (bits if is_wavelet else min(bits, pixels["bits_stored"])), 0)
    return np.asarray(frame << spare >> spare)


def _declared_by_jpeg(data: bytes) -> tuple[int, int, int, int]:
    """Height, width, bands and bits, as `jpeg2000.declared`."""
    if b"\xff\xd9" not in data:
        raise Damage("a compressed frame is cut short")
    at = 2
    while data[at + 1] not in _FRAME_MARKERS:
        at += 1 if data[at + 1] == 0xFF else 2 + int.from_bytes(data[at + 2 : at + 4], "big")
    bits, height, width, bands = struct.unpack_from(">BHHB", data, at + 4)
    return height, width, bands, bits
