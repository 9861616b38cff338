"""AVIF. Pillow knows its size and how it is turned, and imagecodecs keeps more than 8 bits."""

import re

import imagecodecs
from PIL import AvifImagePlugin

from ..._pixels.geometry import Geometry
from ..._pixels.raster import Raster
from ..source import SourceImage
from .decoding import ReadRequest, check_frames, check_size, quietly, upright, with_full_alpha
from .pillow_formats import exif_orientation, rule_for_plane

_TWELVE_BITS = 0x20


def read(request: ReadRequest) -> SourceImage:
    data, max_pixels = request.file.read(), request.options.max_pixels
    request.file.seek(0)
    with quietly():
        header = AvifImagePlugin.AvifImageFile(request.file)
    check_size(header.height, header.width, max_pixels)
    check_frames(header.n_frames, header.height, header.width, max_pixels)
    moves = header.n_frames > 1
    samples = upright(imagecodecs.avif_decode(data), exif_orientation(header.info.get("exif")), row_axis=int(moves))
    declared = None
    if samples.itemsize > 1 and (codec := re.search(rb"av1C..(.)", data, re.DOTALL)):
        declared = 4095 if codec[1][0] & _TWELVE_BITS else 1023
    rule, geometry = rule_for_plane(samples[0] if moves else samples), Geometry("TYX" * moves)
    samples = with_full_alpha(samples, rule.bands + rule.alpha, declared)
    return SourceImage(Raster(samples, rule, declared_range=declared, geometry=geometry), lossy=True)
