"""Encoders of the formats that keep no placement."""

import zlib
from typing import IO

import numpy as np
from numpy.lib import format as npy_format
from PIL import Image

from ..source import LABEL_MARK
from .output_image import OutputImage


def _mark(image: OutputImage) -> bytes:
    """Tells us that 255 means ignored, when the file comes back as a mask. Other readers never get this far."""
    return LABEL_MARK.encode() * (image.content.class_numbers)


def write_npy(image: OutputImage, file: IO[bytes]) -> None:
    header = {"descr": npy_format.dtype_to_descr(image.dtype), "fortran_order": False, "shape": image.full_shape}
    npy_format.write_array_header_1_0(file, header)
    for strip in image.strips(False):
        file.write(strip.tobytes())
    file.write(_mark(image))


def write_pbm(image: OutputImage, file: IO[bytes]) -> None:
    """A set bit is black."""
    file.write(b"P4\n%d %d\n" % image.shape[::-1])
    for strip in image.strips(False):
        file.write(np.packbits(strip == 0, axis=1).tobytes())


def write_netpbm(image: OutputImage, file: IO[bytes]) -> None:
    comment = b"# %s\n" % _mark(image) if _mark(image) else b""
    height, width = image.shape
    file.write(b"P%d\n%s%d %d\n%d\n" % (6 if image.rgb else 5, comment, width, height, np.iinfo(image.dtype).max))
    for strip in image.strips(False):
        file.write(strip.astype(image.dtype.newbyteorder(">")).tobytes())


def write_png(image: OutputImage, file: IO[bytes]) -> None:
    (plane,) = image.planes(image.has_holes)
    if plane.dtype == np.uint16 and plane.ndim == 3:  # Pillow has no mode for these
        import imagecodecs

        file.write(imagecodecs.png_encode(np.ascontiguousarray(plane), level=3))
        return
    picture = Image.fromarray(plane)
    if image.palette is not None:
        picture.putpalette(image.palette.tobytes())
    # Classes come in long runs, for which this strategy is both quicker and smaller.
    strategy = zlib.Z_DEFAULT_STRATEGY if image.rgb else zlib.Z_RLE
    picture.save(file, "PNG", compress_level=3, compress_type=strategy, dpi=dots_per_inch(image))


def dots_per_inch(image: OutputImage) -> tuple[float, float] | None:
    across, down, unit = image.placement.resolution or (0, 0, 1)
    scale = {2: 1, 3: 2.54}.get(unit, 0)
    dots = (across * scale, down * scale)
    return dots if min(dots) > 0 and max(dots) < 1e8 else None


def write_jpeg(image: OutputImage, file: IO[bytes]) -> None:
    Image.fromarray(next(image.planes())).save(file, "JPEG", quality=95)


def write_bmp(image: OutputImage, file: IO[bytes]) -> None:
    Image.fromarray(next(image.planes())).save(file, "BMP")
    file.write(_mark(image))


def write_webp(image: OutputImage, file: IO[bytes]) -> None:
    Image.fromarray(next(image.planes())).save(file, "WEBP", lossless=True)
