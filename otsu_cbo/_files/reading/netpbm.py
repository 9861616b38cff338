"""PGM and PPM with their stored values. Pillow would stretch a maxval of 1023 to 65535."""

import math
import re

import numpy as np

from ..._pixels.raster import Raster
from ..source import SourceImage
from .decoding import ReadRequest, check_size, scaled_to_bytes
from .pillow_formats import rule_for_plane

_HEADER = re.compile(rb"P([2356])" + rb"(?:\s|#[^\r\n]*+)++(\d{1,10})" * 3 + rb"(?:#[^\r\n]*+)?\s")


def read(request: ReadRequest) -> SourceImage:
    file = request.file
    header = _HEADER.match(file.read(1 << 16))
    if not header:
        raise ValueError("its header is incomplete")
    kind, width, height, top = map(int, header.groups())
    check_size(height, width, request.options.max_pixels)
    if not (0 < top < 1 << 16 and width and height):
        raise ValueError("its size or maxval is out of range")
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    count = math.prod(shape)
    file.seek(header.end())
    data = file.read()
    notes: tuple[str, ...] = ()
    if kind in (2, 3):
        samples = np.array(re.sub(rb"#[^\r\n]*", b"", data).split()[:count], dtype=np.int64)
    else:
        dtype = np.dtype(">u2" if top > 255 else "u1")
        samples = np.frombuffer(data, dtype, min(count, len(data) // dtype.itemsize))
        if re.match(rb"\s*P[1-6]\s", data[samples.nbytes : samples.nbytes + 8]):
            notes = ("the file holds several images, and only the first is used",)
    if samples.size < count:
        raise ValueError(f"it holds {samples.size:,} of {count:,} samples")
    if samples.min() < 0 or samples.max() > top:
        raise ValueError(f"a sample lies outside 0 to {top}")
    samples = samples.reshape(shape).astype(np.uint16 if top > 255 else np.uint8)
    if top < 255:
        samples = scaled_to_bytes(samples, top)
    return SourceImage(Raster(samples, rule_for_plane(samples), declared_range=max(top, 255), notes=notes))
