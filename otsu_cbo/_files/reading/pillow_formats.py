"""JPEG, WebP, GIF, BMP, PBM and animated PNG, and PIL images in memory."""

import importlib
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np
from PIL import Image, ImageFile

from ..._pixels.arrays import check_pixels
from ..._pixels.bands import rule_for_bands
from ..._pixels.geometry import Geometry
from ..._pixels.grey import GreyRule
from ..._pixels.raster import Raster
from ..._types import Array
from ..source import Placement, SourceImage
from .decoding import ReadRequest, check_frames, check_size, quietly, turned, upright
from .palettes import palette_notes

_PLUGINS = {"JPEG": "Jpeg", "WebP": "WebP", "GIF": "Gif", "BMP": "Bmp", "PBM": "Ppm", "PNG": "Png"}
_ORIENTATION_TAG = 0x0112


def read(request: ReadRequest) -> SourceImage:
    file, kind, max_pixels = request.file, request.kind, request.options.max_pixels
    _check_canvas(file, kind, max_pixels)
    # The plugin is called directly because Image.open has its own, lower limit, which only a global can change.
    # The JPEG plugin also gives the first picture of an MPO, where Image.open would give all of them.
    plugin = importlib.import_module(f"PIL.{_PLUGINS[kind]}ImagePlugin")
    with quietly():
        image = getattr(plugin, f"{_PLUGINS[kind]}ImageFile")(file)
    check_size(image.height, image.width, max_pixels)
    orientation = exif_orientation(image.info.get("exif"))
    count = getattr(image, "n_frames", 1)
    check_frames(count, image.height, image.width, max_pixels)
    if kind not in ("PNG", "WebP"):  # these two have been checked, or decode from memory
        image.load_read = partial(_read_more, file)
    if kind in ("JPEG", "GIF") and ImageFile.LOAD_TRUNCATED_IMAGES:
        _check_decodes(image, file, count)
    if count == 1:
        still = image_of_pil(image, request.options.palette)
        raster = replace(still.raster, samples=upright(still.raster.samples, orientation))
    else:
        samples = upright(_frames(image, count), orientation, row_axis=1)
        still = SourceImage(raster := Raster(samples, rule_for_plane(samples[0]), geometry=Geometry("TYX")))
    dots = image.info.get("dpi", (0, 0))
    resolution = (float(dots[0]), float(dots[1]), 2) if dots[0] > 0 and dots[1] > 0 else None
    lossy = kind == "JPEG" or (kind == "WebP" and _is_lossy_webp(file))
    return replace(still, raster=raster, placement=Placement(turned(resolution, orientation)), lossy=lossy)


def _read_more(file: IO[bytes], size: int) -> bytes:
    """Pillow forgives a short file if the host program has set LOAD_TRUNCATED_IMAGES, but not this error."""
    if data := file.read(size):
        return data
    raise ValueError("it ends before its pixels do")


def _check_decodes(image: Any, file: IO[bytes], count: int) -> None:
    """That switch also hides the decoder's errors, but not from Image.frombytes."""
    file.seek(0)
    data = memoryview(file.read())
    for number in range(count):
        image.seek(number)
        for codec, (left, top, right, bottom), offset, arguments in image.tile:
            mode = "L" if codec == "gif" else image.mode
            Image.frombytes(mode, (right - left, bottom - top), data[offset:], codec, arguments)


def _is_lossy_webp(file: IO[bytes]) -> bool:
    file.seek(12)
    while len(header := file.read(8)) == 8 and header[:4] not in (b"VP8 ", b"VP8L"):
        file.seek(-(-int.from_bytes(header[4:], "little") // 2) * 2, 1)
    return header[:4] == b"VP8 "


def _frames(image: Image.Image, count: int) -> Array:
    numbers = range(int(image.info.get("default_image", False)), count)  # skip a still for viewers that cannot animate
    frames = np.empty((len(numbers), image.height, image.width, 4), dtype=np.uint8)
    for frame, number in zip(frames, numbers, strict=True):
        image.seek(number)
        if (image.height, image.width) != frame.shape[:2]:
            raise ValueError("a frame lies outside its canvas")
        frame[...] = np.asarray(image.convert("RGBA"))
    return frames


def image_of_pil(image: Image.Image, palette_mode: str) -> SourceImage:
    """The current frame as it stands, without turning it."""
    palette = _palette(image) if image.mode == "P" else None
    if palette is not None and palette_mode == "indices":
        return SourceImage(Raster(np.asarray(image)), palette=palette)
    samples = _samples(image)
    check_pixels(samples.shape, samples.dtype)
    notes = () if palette is None else palette_notes(palette, palette_mode)
    return SourceImage(Raster(samples, rule_for_plane(samples), notes=notes), lossy=image.format == "JPEG")


def _palette(image: Image.Image) -> Array:
    """256 rows of RGBA."""
    image.load()
    swatch = image.crop((0, 0, 256, 1))
    swatch.frombytes(bytes(range(256)))
    return np.asarray(swatch.convert("RGBA")).reshape(256, 4)


def rule_for_plane(plane: Array) -> GreyRule:
    """Grey, grey and alpha, RGB or RGBA."""
    if plane.ndim == 2:
        return GreyRule()
    count = plane.shape[-1]
    return GreyRule(1, "grey", alpha=True) if count == 2 else rule_for_bands(count)


def exif_orientation(data: bytes | None) -> Any:
    if not data:
        return None
    exif = Image.Exif()
    try:
        with quietly():
            exif.load(data)
            return exif.get(_ORIENTATION_TAG)
    except Exception:  # the pixels are still good, and viewers show them unturned too
        return None


def _samples(image: Image.Image) -> Array:
    if image.mode in ("I", "F") or image.mode.startswith("I;"):
        return np.asarray(image)
    grey = image.mode in ("1", "L", "LA", "La")
    mode = ("L" if grey else "RGB") + "A" * image.has_transparency_data
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _check_canvas(file: IO[bytes], kind: str, max_pixels: int) -> None:
    """These two decoders set memory aside, or apply Pillow's limit, while they read the header."""
    header = file.read(30)
    file.seek(0)
    if kind == "GIF":
        check_size(int.from_bytes(header[8:10], "little"), int.from_bytes(header[6:8], "little"), max_pixels)
        # Pillow takes a file cut between two frames for a shorter animation.
        file.seek(max(file.seek(0, 2) - 1024, 0))
        if b"\0;" not in file.read():
            raise ValueError("it ends before its closing mark")
        file.seek(0)
    elif kind == "WebP" and header[12:16] == b"VP8X":
        check_size(int.from_bytes(header[27:30], "little") + 1, int.from_bytes(header[24:27], "little") + 1, max_pixels)
