"""HEIC through libheif, which turns the picture itself."""

import numpy as np
import pi_heif

from ..._pixels.raster import Raster
from ..source import SourceImage
from .decoding import ReadRequest, check_size, chosen_series, declared_top, with_full_alpha
from .pillow_formats import rule_for_plane


def read(request: ReadRequest) -> SourceImage:
    file = pi_heif.open_heif(request.file, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    titles = [f"{image.size[0]} x {image.size[1]}" for image in file]
    number, notes = chosen_series(titles, request.options.series, file.primary_index)
    image = file[number]
    check_size(image.size[1], image.size[0], request.options.max_pixels)
    samples = np.array(image)  # a copy, since the buffer goes with the file
    bits = image.info["bit_depth"]
    declared = declared_top(bits)
    samples = with_full_alpha(samples, np.atleast_3d(samples).shape[-1], declared)
    return SourceImage(Raster(samples, rule_for_plane(samples), declared_range=declared, notes=notes), lossy=True)
