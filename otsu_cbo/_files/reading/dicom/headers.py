"""What one file says of its pixels."""

import io
import struct
from collections.abc import Iterator, MutableSequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import pydicom
from pydicom import uid
from pydicom.filereader import read_dataset
from pydicom.pixels import as_pixel_options

from ...._errors import InputError
from ...local import open_input
from ..decoding import Refusal, decoding, quietly
from ..raw_data import unpacked
from .frames import Frame, frame_of, numbers_in

_PIXEL_KEYWORDS = {0x7FE00010: "PixelData", 0x7FE00008: "FloatPixelData", 0x7FE00009: "DoubleFloatPixelData"}
_UNDEFINED_LENGTH = 0xFFFFFFFF
_LONGEST_DEFLATED_HEADER = 16 << 20
_MOST_FRAMES = 1_000_000
_PROJECTIONS = ("CR", "DX", "MG", "IO", "PX", "RG", "RF", "XA", "US", "ES", "XC", "GM", "SM")


@dataclass(frozen=True, eq=False)
class Header:
    """``pixels`` are pydicom's options for decoding what begins at ``offset``. ``padding`` is a range of stored values.

    ``tables`` holds a palette or a modality table. ``alone`` marks a file that is no slice of a larger volume.
    Once a file is sorted into series, ``frames`` are those of one.
    """

    path: Path
    series: tuple[float, str]
    modality: str
    syntax: uid.UID
    pixels: dict[str, Any]
    offset: int
    frames: tuple[Frame, ...]
    padding: tuple[float, float] | None
    tables: Any
    is_cine: bool
    alone: bool
    is_mosaic: bool
    instance: str


@contextmanager
def discreetly(path: Path) -> Iterator[None]:
    """pydicom's errors and warnings quote from the header, so none of their words is passed on."""
    with decoding(path, "DICOM"), quietly():
        try:
            yield
        except (Damage, InputError, MemoryError, Refusal):
            raise
        except Exception as error:
            raise Damage(f"reading it failed with {type(error).__name__}") from None


class Damage(ValueError):
    """A fault in our own words."""


def read_header(path: Path) -> Header | None:
    """None for a plan, a report or anything else that has no pixels by its nature."""
    with open_input(path) as file, discreetly(path):
        dataset, stream = _parsed(file)
        syntax = dataset.file_meta.get("TransferSyntaxUID") or _guessed_syntax(dataset)
        element = stream.read(12)
        order = "<" if syntax.is_little_endian else ">"
        tag = sum(
            part << shift
            for part, shift in zip(struct.unpack(f"{order}HH", element[:4].ljust(4)), (16, 0), strict=True)
        )
        if tag not in _PIXEL_KEYWORDS or len(element) < 8:
            kind = uid.UID(dataset.file_meta.get("MediaStorageSOPClassUID") or dataset.get("SOPClassUID") or "")
            if not kind or "Image" in kind.name or ("Rows" in dataset and "Spectroscopy" not in kind.name):
                raise Damage("it has no pixel data, or ends before that")
            return None
        explicit = element[4:6] in (b"OB", b"OW", b"OF", b"OD", b"UN") and not syntax.is_implicit_VR
        offset = stream.tell() - len(element) + (12 if explicit else 8)
        (length,) = struct.unpack_from(f"{order}I", element, 8 if explicit else 4)
        pixels = as_pixel_options(dataset, pixel_keyword=_PIXEL_KEYWORDS[tag], pixel_vr=element[4:6].decode("latin-1"))
        if stream is file:
            _check_whole(file, offset, length, pixels)
        return _header(path, dataset, syntax, pixels, offset)


def _parsed(file: IO[bytes]) -> tuple[Any, IO[bytes]]:
    """The header, and a stream that stands at the pixel data."""
    if (whole := inflated(file)) is None:
        return pydicom.dcmread(file, stop_before_pixels=True, force=True), file
    stream = io.BytesIO(whole.read(_LONGEST_DEFLATED_HEADER))
    dataset = read_dataset(stream, False, True, stop_when=lambda tag, _, __: tag in _PIXEL_KEYWORDS)
    dataset.file_meta = pydicom.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    return dataset, stream


def inflated(file: IO[bytes]) -> IO[bytes] | None:
    """A reader of a data set that is deflated as a whole. pydicom would unpack all of it, however much that is."""
    start = file.read(1024)
    end_of_meta = 144 + int.from_bytes(start[140:144], "little")
    deflated = uid.DeflatedExplicitVRLittleEndian.encode() in start[:end_of_meta]
    file.seek(end_of_meta * deflated)
    return unpacked(file, "deflate") if deflated else None


def _guessed_syntax(dataset: Any) -> uid.UID:
    return uid.ImplicitVRLittleEndian if dataset.original_encoding[0] else uid.ExplicitVRLittleEndian


def declared_bits(pixels: dict[str, Any]) -> int:
    """Of all frames, without compression."""
    samples = 2 if pixels["photometric_interpretation"] == "YBR_FULL_422" else pixels["samples_per_pixel"]
    return int(pixels["number_of_frames"] * pixels["rows"] * pixels["columns"] * samples * pixels["bits_allocated"])


def _check_whole(file: IO[bytes], offset: int, length: int, pixels: dict[str, Any]) -> None:
    size, fragments = file.seek(0, 2), -1
    if length != _UNDEFINED_LENGTH:
        if 8 * min(length, size - offset) < declared_bits(pixels):
            raise Damage("it ends before its pixel data does")
        return
    while True:
        file.seek(min(offset, size))
        if len(item := file.read(8)) < 8:
            raise Damage("it ends before its pixel data does")
        if item[2:4] != b"\0\xe0":
            break
        offset, fragments = offset + 8 + int.from_bytes(item[4:], "little"), fragments + 1
    if fragments < pixels["number_of_frames"]:
        raise Damage("some of its frames are missing, or it is a video")


def _header(path: Path, dataset: Any, syntax: uid.UID, pixels: dict[str, Any], offset: int) -> Header:
    if not 0 < (count := pixels["number_of_frames"]) <= _MOST_FRAMES:
        raise Damage(f"it declares {count:,} frames")
    total = [dataset.get(f"TotalPixelMatrix{side}", pixels[side.lower()]) for side in ("Rows", "Columns")]
    if total != [pixels["rows"], pixels["columns"]]:
        raise Refusal("holds the tiles of a whole slide, which otsu-cbo does not join; convert it to OME-TIFF or SVS")
    frames = tuple(frame_of(dataset, number) for number in range(count))
    modality = str(dataset.get("Modality") or "")
    image_type = list(words) if isinstance(words := dataset.get("ImageType"), MutableSequence) else []
    tabled = pixels["photometric_interpretation"] == "PALETTE COLOR" or dataset.get("ModalityLUTSequence")
    padding = numbers_in(dataset, "PixelPaddingValue") or numbers_in(dataset, "FloatPixelPaddingValue")
    limit = (
        numbers_in(dataset, "PixelPaddingRangeLimit") or numbers_in(dataset, "FloatPixelPaddingRangeLimit") or padding
    )
    return Header(
        path,
        ((numbers_in(dataset, "SeriesNumber") or (0,))[0], str(dataset.get("SeriesInstanceUID", ""))),
        modality if modality.isalpha() and modality.isupper() and len(modality) <= 8 else "",
        syntax,
        pixels,
        offset,
        frames,
        (padding[0], limit[0]) if padding and limit else None,
        dataset if tabled else None,
        any(name in dataset for name in ("FrameTime", "FrameTimeVector", "CineRate")),
        frames[0].position is None and (count > 1 or modality in _PROJECTIONS),
        "MOSAIC" in image_type,
        str(dataset.get("SOPInstanceUID", "")),
    )
