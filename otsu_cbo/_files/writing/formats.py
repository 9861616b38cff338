"""The table of output formats: what each can hold, and which module writes it."""

import importlib
import math
import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ..._errors import InputError, missing_extra
from ..reading.formats import split_suffix
from ..source import MAX_PIXELS
from .output_image import Content, OutputImage
from .saving import FolderWriter, Writer


@dataclass(frozen=True)
class OutputFormat:
    """``writer`` names a module beside this one and its function. ``types`` are NumPy's codes; empty means any.

    A ``volume`` format has axes for time and space, and keeps nodata as a plain value. ``directions`` says whether
    it can turn them. A ``placed`` one keeps all that a TIFF states, and one ``on_map`` its georeferencing alone.
    """

    writer: str
    types: str = "B"
    pictures_only: bool = False
    one_bit: bool = False
    dimensions: range = range(2, 3)
    rgb: bool = True
    channels: bool = False
    holes: bool = False
    placed: bool = False
    on_map: bool = False
    pages: bool = False
    lossy: bool = False
    longest_side: float = math.inf
    volume: bool = False
    directions: bool = False
    folder: bool = False
    extra: str = ""


_TIFF = OutputFormat(
    "tiff.write_tiff", "bBhHiIlLqQefd", dimensions=range(2, 64), channels=True, holes=True, placed=True, pages=True
)
_NRRD = OutputFormat(
    "nrrd.write_nrrd", "bBhHiIlLqQfd", dimensions=range(2, 5), channels=True, volume=True, directions=True
)
_STORE = replace(
    _NRRD, writer="ome_zarr.write_store", types=_TIFF.types, directions=False, folder=True, extra="microscopy"
)
_JPEG = OutputFormat("simple.write_jpeg", pictures_only=True, lossy=True, longest_side=65500)
OUTPUT_FORMATS = {
    ".png": OutputFormat("simple.write_png", "BH", holes=True, longest_side=1_000_000),
    ".tif": _TIFF,
    ".tiff": _TIFF,
    ".npy": OutputFormat("simple.write_npy", "", dimensions=range(1, 64), channels=True),
    ".pbm": OutputFormat("simple.write_pbm", one_bit=True, rgb=False),
    ".pgm": OutputFormat("simple.write_netpbm", "BH", rgb=False),
    ".ppm": OutputFormat("simple.write_netpbm"),
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
    ".bmp": OutputFormat("simple.write_bmp"),
    ".webp": OutputFormat("simple.write_webp", pictures_only=True, longest_side=16383),
    ".nii": replace(_NRRD, writer="nifti.write_nifti", extra="medical"),
    ".nii.gz": replace(_NRRD, writer="nifti.write_packed_nifti", extra="medical"),
    ".nrrd": _NRRD,
    ".zarr": _STORE,
    ".ome.zarr": _STORE,
}
_GROUP_4 = OutputFormat("one_bit.write_group_4", dimensions=range(2, 64), rgb=False, pages=True, on_map=True)
_ONE_BIT_FORMATS = {
    ".tif": _GROUP_4,
    ".tiff": _GROUP_4,
    ".png": OutputFormat("one_bit.write_png", rgb=False, longest_side=1_000_000),
    ".pbm": OUTPUT_FORMATS[".pbm"],
}
DEFAULT_SUFFIXES = (".png", ".tif", ".npy", ".nii.gz", ".nrrd", ".ome.zarr")


def default_suffix(image: OutputImage) -> str:
    """The input's own kind of volume, or else PNG where that loses nothing and can be held whole."""
    place = image.placement
    if image.content.one_bit:
        return ".tif"
    if place.suffix and not _obstacle(image, place.suffix):
        return place.suffix
    keeps_everything = not (place.needs_tiff or place.world) and (image.nodata is None or not image.content.grey_values)
    if keeps_everything and math.prod(image.shape) <= MAX_PIXELS and not _obstacle(image, ".png"):
        return ".png"
    return ".npy" if _obstacle(image, ".tif") else ".tif"


def check_suffix(path: Path) -> str:
    if (suffix := split_suffix(path.name)[1].lower()) not in OUTPUT_FORMATS:
        raise InputError(f"cannot tell a format from the name {path}; end it in one of {', '.join(OUTPUT_FORMATS)}")
    return suffix


def format_for(content: Content, suffix: str) -> OutputFormat:
    """Refuses what no image could make right."""
    if content.one_bit and suffix not in _ONE_BIT_FORMATS:
        raise InputError(f"{suffix} has no one-bit form; use one of {', '.join(_ONE_BIT_FORMATS)}")
    return (_ONE_BIT_FORMATS if content.one_bit else OUTPUT_FORMATS)[suffix]


def suits(content: Content, suffix: str) -> bool:
    row = format_for(content, suffix)
    return (content.picture or not row.pictures_only) and (content.black_and_white or not row.one_bit)


def encoder(image: OutputImage, path: Path) -> tuple[Writer, tuple[str, ...]]:
    """The writer for the format that ``path`` names, and warnings about what that format loses."""
    suffix = check_suffix(path)
    if obstacle := _obstacle(image, suffix):
        other = default_suffix(image)
        remedy = "leave out one-bit" if other == suffix else f"use {other}"
        raise InputError(f"cannot write {path}: {suffix} cannot hold {obstacle}; {remedy}")
    row, notes = format_for(image.content, suffix), []
    name, function = row.writer.split(".")
    try:
        module = importlib.import_module(f".{name}", __package__)
    except ImportError as error:
        if not row.extra:
            raise
        raise missing_extra(f"writing {path}", row.extra) from error
    if row.lossy and image.content.grey_values:
        notes.append(f"JPEG is lossy: {path} has more grey values than classes, and not the PSNR reported; use .png")
    if row.placed:
        notes += module.losses(image)
    write = partial(getattr(module, function), image)
    return FolderWriter(write) if row.folder else write, (*notes, *_placement_losses(image, row, path))


def _placement_losses(image: OutputImage, row: OutputFormat, path: Path) -> list[str]:
    place = image.placement
    if not row.volume and not row.placed:
        if not (place.calibration or place.world if row.on_map else place.needs_tiff or place.world):
            return []
        remedy = "leave out --one-bit" if row.on_map else f"use {place.suffix or '.tif'}"
        return [f"{path} loses the input's georeferencing or pixel size; {remedy} to keep it"]
    notes, world = [], image.world
    if row.volume and (place.geo_tags or place.value_calibration or place.band_scaling):
        notes.append(f"{path} loses the input's georeferencing or value scaling; use .tif to keep it")
    if row.volume and not world.even:
        step = f"{world.steps[2]:.4g} {world.unit or 'units'}"
        notes.append(f"the input has no one step between slices, so the output places them {step} apart")
    if world.disputed and not row.writer.startswith("nifti"):
        notes.append(f"the input's qform and sform differ, and {path} follows the sform; use .nii.gz to keep both")
    if place.geo_tags and os.path.isfile(stale := f"{path}.aux.xml"):  # noqa: PTH113 (Path raises for a long name)
        notes.append(f"GIS programs will prefer what the earlier {stale} says; remove it")
    turned = world.oriented and not world.along_axes and not row.directions
    if turned or (row.placed and place.world and (world.affine[:3, 3].any() or not world.unit)):
        notes.append(f"{path} loses the input's position in space; use .nii.gz or .nrrd to keep it")
    return notes


def _obstacle(image: OutputImage, suffix: str) -> str | None:
    """What of the result this format would lose."""
    row = format_for(image.content, suffix)
    if image.pages and not row.pages:
        return "pages of different sizes or types"
    if len(image.shape) < min(row.dimensions):
        return "a 1-D array"
    # Extended precision has no other format to go to.
    if (
        (image.alpha if row.volume else image.has_holes)
        and not row.holes
        and not (suffix == ".npy" and image.dtype.itemsize > 8)
    ):
        return "transparent or nodata pixels"
    if len(image.shape) not in row.dimensions or (row.volume and image.grid is None):
        return f"an image of shape {image.shape}"
    if row.types and image.dtype.char not in row.types:
        return f"values of type {image.dtype}"
    if image.bands > 1 and not (row.channels or (image.rgb and row.rgb)):
        return "colour" if image.rgb else f"{image.bands} separate channels"
    if not suits(image.content, suffix):
        return image.content.noun
    return f"a side of {max(image.shape):,} pixels" if max(image.shape) > row.longest_side else None
