"""Whether a TIFF is whole and of a sane size. tifffile would go on with zeros or with fewer pages."""

import math
import re
import struct
from typing import IO, Any

from ..decoding import Refusal, check_size
from ..formats import RAW_REFUSAL

_CFA, _LINEAR_RAW, _DNG_VERSION, _GDAL_NODATA, _JPEG = 32803, 34892, 50706, 42113, 7
_MOST_TAGS = 4096
_MOST_OME_PLANES = 1_000_000


def check_chain(file: IO[bytes]) -> None:
    """Refuse a chain of pages that breaks off or loops. tifffile would only log it."""
    header = file.read(16)
    order = "<" if header.startswith(b"II") else ">"
    big = b"+" in header[2:4]
    count, link = struct.Struct(order + ("Q" if big else "H")), struct.Struct(order + ("Q" if big else "I"))
    size, seen = file.seek(0, 2), set()
    (offset,) = link.unpack_from(header, link.size)
    while offset:
        if offset in seen:
            raise ValueError("its pages form a loop")
        seen.add(offset)
        file.seek(min(offset, size))
        tags = count.unpack(file.read(count.size))[0] if offset <= size - count.size else _MOST_TAGS + 1
        end = offset + count.size + tags * (20 if big else 12)
        if tags > _MOST_TAGS or end > size - link.size:
            raise ValueError(f"its page {len(seen):,} is missing or cut short")
        file.seek(end)
        (offset,) = link.unpack(file.read(link.size))
    file.seek(0)


def check_opening(tiff: Any) -> None:
    """What can be told before tifffile lays out the series."""
    first = tiff.pages.first
    _check_type(first)
    # Most RAW formats are TIFFs whose first page is only a preview.
    pages = [first, *(first.pages or ())]
    if _DNG_VERSION in first.tags or any(page.photometric in (_CFA, _LINEAR_RAW) for page in pages):
        raise Refusal(RAW_REFUSAL)
    present = len(tiff.pages) * first.samplesperpixel
    for pixels in re.findall(r"<(?:\w+:)?Pixels [^>]*", tiff.ome_metadata or ""):
        planes = math.prod(map(int, re.findall(r"""\bSize[ZCT]=["'](\d+)""", pixels)))
        if planes > max(present, _MOST_OME_PLANES):
            raise ValueError(f"it declares {planes:,} planes and holds {present:,}")


def check_header(page: Any, max_pixels: int) -> None:
    check_size(page.imagelength, page.imagewidth, max_pixels)
    if page.is_tiled and page.tilelength * page.tilewidth > max(max_pixels, 1 << 24):
        raise ValueError("its tiles are larger than the pixel limit")
    _check_type(page)


def _check_type(page: Any) -> None:
    if page.dtype is None or not page.size:
        raise ValueError("it has no pixels of a known type")


def check_data(page: Any) -> None:
    key = page.keyframe
    segments = list(zip(page.dataoffsets, page.databytecounts, strict=True))
    if not segments or max(map(sum, segments)) > page.parent.filehandle.size:
        raise ValueError("it ends before its pixel data does")
    listed = len(segments) >= math.prod(key.chunked)
    if all(map(all, segments)):
        whole = sum(page.databytecounts) >= key.nbytes if key.is_contiguous else listed
    else:  # GDAL and slide scanners leave empty parts out on purpose
        whole = listed and (key.is_tiled or key.is_geotiff or _GDAL_NODATA in key.tags)
    if not whole:
        raise ValueError("some of its strips or tiles are missing")


def check_jpeg_ends(page: Any, numbers: list[int]) -> None:
    """The JPEG decoder fills what a short segment lacks with grey."""
    if page.keyframe.compression != _JPEG or page.keyframe.jpegheader:
        return
    file = page.parent.filehandle
    for offset, length in ((page.dataoffsets[number], page.databytecounts[number]) for number in numbers):
        file.seek(offset + max(length - 64, 0))
        tail = file.read(min(length, 64))
        if any(tail) and b"\xff\xd9" not in tail:
            raise ValueError("one of its JPEG strips or tiles is cut short")
