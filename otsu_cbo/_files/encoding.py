"""Choose a format that holds a result, and encode the result in it."""

import math
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from PIL import Image

from .._errors import InputError
from .canvas import Canvas
from .saving import Writer

_TIFF = (".tif", ".tiff")
_JPEG = (".jpg", ".jpeg")
_EIGHT_BIT = (*_JPEG, ".bmp", ".webp")
SUFFIXES = (".png", *_TIFF, ".npy", ".pgm", ".ppm", *_EIGHT_BIT)
_LONGEST_SIDE = {".webp": 16383, ".jpg": 65500, ".jpeg": 65500, ".png": 1_000_000}


def default_suffix(canvas: Canvas) -> str:
    keeps_everything = not canvas.placement.needs_tiff and (canvas.nodata is None or canvas.palette is not None)
    if keeps_everything and not _obstacle(canvas, ".png"):
        return ".png"
    return ".npy" if _obstacle(canvas, ".tif") else ".tif"


def check_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"cannot tell a format from the name {path}; end it in one of {', '.join(SUFFIXES)}")
    return suffix


def encoder(canvas: Canvas, path: Path) -> tuple[Writer, tuple[str, ...]]:
    """The writer for the format that ``path`` names, and warnings about what that format loses."""
    suffix = check_suffix(path)
    if obstacle := _obstacle(canvas, suffix):
        raise InputError(f"cannot write {path}: {suffix} cannot hold {obstacle}; use {default_suffix(canvas)}")
    if suffix in _TIFF:
        from .tiff_writing import dialect_for, write_tiff

        demoted = bool(canvas.placement.dialect and canvas.placement.calibration) and not dialect_for(canvas)
        note = "the result cannot be an ImageJ or OME file, so its pixel size is kept only in its JSON description"
        return partial(write_tiff, canvas), (note,) * demoted
    notes = []
    if suffix in _JPEG:
        notes.append(f"JPEG is lossy: {path} has more grey values than classes, and not the PSNR reported; use .png")
    if canvas.placement.needs_tiff:
        notes.append(f"{path} loses the input's georeferencing or pixel size; use .tif to keep it")
    write = {".npy": _write_npy, ".png": _write_png}.get(suffix) or partial(_write_other, suffix)
    return partial(write, canvas), tuple(notes)


def _obstacle(canvas: Canvas, suffix: str) -> str | None:
    """What of the result this format would lose."""
    if len(canvas.shape) < 2 and suffix != ".npy":
        return "a 1-D array"
    if suffix in _TIFF:
        return f"values of type {canvas.dtype}" if canvas.dtype.itemsize > 8 else None
    if canvas.has_holes and suffix != ".png" and not (suffix == ".npy" and canvas.dtype.itemsize > 8):
        return "transparent or nodata pixels"
    if suffix == ".npy":
        return None
    if len(canvas.shape) != 2:
        return f"an image of shape {canvas.shape}"
    deep = suffix in (".png", ".pgm")
    if canvas.dtype != np.uint8 and not (deep and canvas.dtype == np.uint16):
        return f"values of type {canvas.dtype}"
    if canvas.bands > 1 and (not canvas.rgb or suffix == ".pgm"):
        return f"{canvas.bands} separate channels"
    if canvas.palette is not None and suffix in (*_JPEG, ".webp"):
        return "labels exactly"
    return (
        f"a side of {max(canvas.shape):,} pixels" if max(canvas.shape) > _LONGEST_SIDE.get(suffix, math.inf) else None
    )


def _write_npy(canvas: Canvas, file: IO[bytes]) -> None:
    header = {"descr": npy_format.dtype_to_descr(canvas.dtype), "fortran_order": False, "shape": canvas.full_shape}
    npy_format.write_array_header_1_0(file, header)
    for plane in canvas.planes(False):
        file.write(plane.tobytes())


def _write_png(canvas: Canvas, file: IO[bytes]) -> None:
    (plane,) = canvas.planes(canvas.has_holes)
    if plane.dtype == np.uint16 and plane.ndim == 3:  # Pillow has no mode for these
        import imagecodecs

        file.write(imagecodecs.png_encode(np.ascontiguousarray(plane), level=3))
        return
    image = Image.fromarray(plane)
    if canvas.palette is not None:
        image.putpalette(canvas.palette.tobytes())
    across, down, unit = canvas.placement.resolution or (0, 0, 1)
    scale = {2: 1, 3: 2.54}.get(unit, 0)
    dots = (across * scale, down * scale)
    image.save(file, "PNG", compress_level=3, dpi=dots if min(dots) > 0 and max(dots) < 1e8 else None)


def _write_other(suffix: str, canvas: Canvas, file: IO[bytes]) -> None:
    import imageio.v3

    (plane,) = canvas.planes(False)
    options: dict[str, Any] = {"quality": 95} if suffix in _JPEG else {"lossless": True} if suffix == ".webp" else {}
    file.write(imageio.v3.imwrite("<bytes>", plane, extension=suffix, plugin="pillow", **options))
