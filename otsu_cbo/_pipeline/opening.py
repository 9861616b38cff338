"""From whatever the user passed to an image that is ready to count."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._errors import InputError
from .._files.reading.decoding import DecodeOptions
from .._files.reading.geotiff import lie_apart
from .._files.reading.opening import open_file
from .._files.source import MAX_PIXELS, SourceImage, with_each_page
from .._files.world import position_mismatch, spacing_mismatch
from .._pixels.arrays import ChannelAxis, aligned, as_array, raster_of_array
from .._pixels.bands import with_chosen_channel, with_mixed_bands, with_transparency
from .._pixels.colours import is_label_palette
from .._pixels.raster import Progress, Raster
from .masks import LabelImage, inside
from .spacing import with_spacing
from .turning import turned_like

ImageLike: TypeAlias = Any
"""An array-like, a PIL image, or the path of a local file."""


Numbers: TypeAlias = float | tuple[float, ...] | None


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """Which pixels an image consists of. The table of options says what the fields mean."""

    mask: ImageLike = None
    mask_value: Numbers = None
    invert_mask: bool = False
    channel_axis: ChannelAxis = "auto"
    channel: int | None = None
    ignore_value: Numbers = None
    valid_range: tuple[float | None, float | None] | None = None
    transparency: str | None = None
    palette: str = "auto"
    max_pixels: int = MAX_PIXELS
    workers: int | None = None
    series: int | None = None
    pages: bool = False
    mixed_bands: tuple[int, ...] = ()
    spacing: tuple[float, ...] | None = None
    unit: str | None = None
    resolution: int = 0

    def __post_init__(self) -> None:
        if (self.mask_value is not None or self.invert_mask) and self.mask is None:
            raise InputError("mask_value and invert_mask say how to read a mask, and there is none; give one")

    @property
    def decoding(self) -> DecodeOptions:
        return DecodeOptions(
            self.max_pixels,
            self.channel_axis,
            self.workers,
            self.palette,
            self.series,
            self.channel,
            self.pages,
            self.resolution,
        )


@contextmanager
def open_image(
    source: ImageLike, options: ReadOptions, per_channel: bool = False, progress: Progress | None = None
) -> Iterator[SourceImage]:
    with ExitStack() as cleanup:
        yield open_until(cleanup, source, options, per_channel, progress)


def open_until(
    cleanup: ExitStack, source: ImageLike, options: ReadOptions, per_channel: bool, progress: Progress | None
) -> SourceImage:
    def with_chosen_pixels(image: SourceImage) -> SourceImage:
        image = with_spacing(image, options.spacing, options.unit)
        valid_range = options.valid_range or (None, None)
        rule = replace(image.raster.rule, ignore_value=options.ignore_value, valid_range=valid_range)
        raster = replace(image.raster, rule=rule, workers=options.workers, progress=progress)
        raster = with_transparency(
            _noting_unwritten(raster), options.transparency, options.channel, not image.sure_of_alpha
        )
        if options.mixed_bands:
            return replace(image, raster=with_mixed_bands(raster, options.mixed_bands))
        return replace(image, raster=raster if per_channel else with_chosen_channel(raster, options.channel))

    image = with_chosen_pixels(_opened(source, options.decoding, cleanup))
    if image.pages:
        image = with_each_page(image, with_chosen_pixels)
    if options.mask is None:
        return image

    chosen = (options.mask_value,) if isinstance(options.mask_value, int | float) else options.mask_value
    labels, files = open_labels(_ordered_like(options.mask, source), image, options, "mask", cleanup, bool(chosen))
    mask, notes = inside(labels, chosen, options.invert_mask)
    raster = replace(image.raster, mask=aligned(image.raster, mask, "mask")).noting(*notes)
    return replace(image, raster=raster, files=image.files + files)


def _noting_unwritten(raster: Raster) -> Raster:
    if raster.unwritten is None:
        return raster
    value, cause = raster.unwritten
    if value in (*raster.rule.ignored_values, raster.rule.nodata):
        return raster
    return raster.noting(
        f"{cause}, which read as {value} and are counted; to leave them out, give --ignore-value {value}"
    )


def open_labels(
    source: ImageLike, image: SourceImage, options: ReadOptions, name: str, cleanup: ExitStack, by_value: bool = False
) -> tuple[LabelImage, tuple[Path, ...]]:
    """A mask or ground truth for ``image``, and the files that it comes from."""
    if image.pages:
        raise InputError(f"the pages differ in size or type, so no one {name} fits them; choose pages with --series N")
    if not is_path(source) and not _is_pil(source):
        return LabelImage.of_array(as_array(source, f"the {name}"), name), ()
    axis: ChannelAxis = "auto" if len(image.raster.shape) == 2 else None
    decoding = DecodeOptions(options.max_pixels, axis, options.workers, "indices")
    other = turned_like(_opened_at(options.resolution, source, decoding, cleanup), image.stated or image)
    mismatch = _geometry_mismatch(image.stated or image, other)
    if mismatch:
        raise InputError(f"the {name}'s geometry differs from the image's: {mismatch}; resample it onto the image")
    labels = LabelImage.of_file(other, name, by_value)
    if lie_apart(image.placement.geo_tags, other.placement.geo_tags, image.raster.shape):
        note = f"the {name} lies elsewhere on the map, and is laid on the image pixel by pixel; resample it first"
        labels = replace(labels, notes=(*labels.notes, note), may_be_inverted=False)
    return labels, other.files


def _opened_at(resolution: int, source: ImageLike, options: DecodeOptions, cleanup: ExitStack) -> SourceImage:
    """A mask may be a pyramid as its image is, or be made for the level that is used."""
    if resolution:
        with suppress(InputError):
            return _opened(source, replace(options, resolution=resolution), cleanup)
    return _opened(source, options, cleanup)


def _geometry_mismatch(image: SourceImage, other: SourceImage) -> str | None:
    """Drawing programs give a TIFF mask any calibration they like, so a volume format must be involved."""
    ours, theirs = image.placement.world, other.placement.world
    if ours is None and theirs is None:
        return None
    mismatch = spacing_mismatch(image.raster.geometry, other.raster.geometry)
    if mismatch or ours is None or theirs is None:
        return mismatch
    grid = (*image.raster.shape[:-3:-1], _depth(image.raster))
    if grid != (*other.raster.shape[:-3:-1], _depth(other.raster)):
        return None  # the shapes are compared later, with a better message
    return position_mismatch(ours, theirs, (grid[0], grid[1], grid[2]))


def _depth(raster: Raster) -> int:
    return dict(zip(raster.geometry.axes_of(len(raster.shape)), raster.shape, strict=True)).get("Z", 1)


def _ordered_like(mask: Any, image: Any) -> Any:
    """Two xarrays are matched by the names of their dimensions."""
    names = getattr(mask, "dims", None)
    if isinstance(names, tuple) and names and set(names) <= set(getattr(image, "dims", ())):
        return mask.transpose(*(name for name in image.dims if name in names))
    return mask


def _opened(source: ImageLike, options: DecodeOptions, cleanup: ExitStack) -> SourceImage:
    if isinstance(source, SourceImage):
        return source
    if is_path(source):
        return cleanup.enter_context(open_file(Path(os.fsdecode(source)), options))
    for name in ("series", "resolution"):
        if getattr(options, name):
            raise InputError(f"{name} chooses among the images of a file or folder; leave it out for an array")
    if not _is_pil(source):
        axis = options.channel_axis
        if axis == "auto" and _has_bands_of_rgb_file(source):
            axis = source.dims.index("band")
        return SourceImage(raster_of_array(source, axis), sure_of_alpha=False)
    from .._files.reading.pillow_formats import image_of_pil

    try:
        image = image_of_pil(source, options.palette)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"the PIL image (mode {source.mode}) cannot be read: {error}; pass its path") from error
    return replace(image, is_labels=image.palette is not None and is_label_palette(image.palette))


def _has_bands_of_rgb_file(source: Any) -> bool:
    """rioxarray drops what a file says of its colours, but keeps its name."""
    encoding = getattr(source, "encoding", None)
    if not isinstance(encoding, dict) or "band" not in getattr(source, "dims", ()):
        return False
    numbers = np.asarray(source["band"]).tolist()
    if numbers not in ([1, 2, 3], [1, 2, 3, 4]) or not os.path.isfile(encoding.get("source", "")):  # noqa: PTH113
        return False
    try:
        with open_file(Path(encoding["source"]), DecodeOptions(max_pixels=1 << 40)) as file:
            return file.raster.rule.layout == "rgb"
    except InputError:
        return False


def _is_pil(source: object) -> bool:
    """Without importing Pillow, which whoever made such an image has done."""
    return "PIL.Image" in sys.modules and isinstance(source, sys.modules["PIL.Image"].Image)


def is_path(source: object) -> bool:
    return isinstance(source, str) or hasattr(source, "__fspath__")
