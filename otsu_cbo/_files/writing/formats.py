"""The table of output formats: what each can hold, and which module writes it."""

import importlib
import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..._errors import InputError
from .output_image import CONTENTS, Content, OutputImage
from .saving import Writer


@dataclass(frozen=True)
class OutputFormat:
    """``writer`` names a module beside this one and its function. ``types`` are NumPy's codes; empty means any."""

    writer: str
    types: str = "B"
    contents: tuple[Content, ...] = CONTENTS
    dimensions: range = range(2, 3)
    rgb: bool = True
    channels: bool = False
    holes: bool = False
    placed: bool = False
    lossy: bool = False
    longest_side: float = math.inf


_TIFF = OutputFormat(
    "tiff.write_tiff", "bBhHiIlLqQefd", dimensions=range(2, 64), channels=True, holes=True, placed=True
)
_JPEG = OutputFormat("simple.write_jpeg", contents=("image", "overlay"), lossy=True, longest_side=65500)
OUTPUT_FORMATS = {
    ".png": OutputFormat("simple.write_png", "BH", holes=True, longest_side=1_000_000),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".npy": OutputFormat("simple.write_npy", "", dimensions=range(1, 64), channels=True),
    ".pbm": OutputFormat("simple.write_pbm", contents=("binary",), rgb=False),
    ".pgm": OutputFormat("simple.write_netpbm", "BH", rgb=False),
    ".ppm": OutputFormat("simple.write_netpbm"),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".bmp": OutputFormat("simple.write_bmp"),
    ".webp": OutputFormat("simple.write_webp", contents=("image", "overlay"), longest_side=16383),
}
DEFAULT_SUFFIXES = (".png", ".tif", ".npy")
_CONTENT_NAMES = {"image": "grey values", "labels": "labels exactly", "binary": "a plain mask", "overlay": "colour"}


def default_suffix(image: OutputImage) -> str:
    """PNG where that loses nothing."""
    keeps_everything = not image.placement.needs_tiff and (image.nodata is None or image.content != "image")
    if keeps_everything and not _obstacle(image, ".png"):
        return ".png"
    return ".npy" if _obstacle(image, ".tif") else ".tif"


def check_suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in OUTPUT_FORMATS:
        raise InputError(f"cannot tell a format from the name {path}; end it in one of {', '.join(OUTPUT_FORMATS)}")
    return suffix


def encoder(image: OutputImage, path: Path) -> tuple[Writer, tuple[str, ...]]:
    """The writer for the format that ``path`` names, and warnings about what that format loses."""
    suffix = check_suffix(path)
    if obstacle := _obstacle(image, suffix):
        raise InputError(f"cannot write {path}: {suffix} cannot hold {obstacle}; use {default_suffix(image)}")
    row, notes = OUTPUT_FORMATS[suffix], []
    name, function = row.writer.split(".")
    module = importlib.import_module(f".{name}", __package__)
    if row.lossy and image.content == "image":
        notes.append(f"JPEG is lossy: {path} has more grey values than classes, and not the PSNR reported; use .png")
    if row.placed:
        notes += module.losses(image)
    elif image.placement.needs_tiff:
        notes.append(f"{path} loses the input's georeferencing or pixel size; use .tif to keep it")
    return partial(getattr(module, function), image), tuple(notes)


def _obstacle(image: OutputImage, suffix: str) -> str | None:
    """What of the result this format would lose."""
    row = OUTPUT_FORMATS[suffix]
    if len(image.shape) < min(row.dimensions):
        return "a 1-D array"
    # Extended precision has no other format to go to.
    if image.has_holes and not row.holes and not (suffix == ".npy" and image.dtype.itemsize > 8):
        return "transparent or nodata pixels"
    if len(image.shape) not in row.dimensions:
        return f"an image of shape {image.shape}"
    if row.types and image.dtype.char not in row.types:
        return f"values of type {image.dtype}"
    if image.bands > 1 and not (row.channels or (image.rgb and row.rgb)):
        return "colour" if image.rgb else f"{image.bands} separate channels"
    if image.content not in row.contents:
        return _CONTENT_NAMES[image.content]
    return f"a side of {max(image.shape):,} pixels" if max(image.shape) > row.longest_side else None
