"""From whatever the user passed to an image that is ready to count."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import numpy as np

from .._errors import InputError, check_choice, check_whole
from .._files.reading.decoding import DecodeOptions
from .._files.reading.geotiff import lie_apart
from .._files.reading.opening import open_file
from .._files.reading.palettes import PALETTE_MODES
from .._files.source import MAX_PIXELS, SourceImage
from .._files.world import position_mismatch, spacing_mismatch
from .._pixels.arrays import ChannelAxis, aligned, as_array, raster_of_array
from .._pixels.bands import TRANSPARENCIES, with_chosen_channel, with_transparency
from .._pixels.colours import is_label_palette
from .._pixels.raster import Progress, Raster
from .masks import LabelImage, inside

ImageLike: TypeAlias = Any
"""An array-like, a PIL image, or the path of a local file."""


MOST_WORKERS = 1024
Numbers: TypeAlias = float | Sequence[float] | None


class ReadKeywords(TypedDict, total=False):
    """`ReadOptions` as the keywords of a public call."""

    mask: ImageLike
    mask_value: Numbers
    invert_mask: bool
    channel_axis: ChannelAxis
    channel: int | str | None
    ignore_value: Numbers
    valid_range: tuple[float | None, float | None] | None
    transparency: str | None
    palette: str
    series: int | None
    max_pixels: int
    workers: int | None


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """Which pixels an image consists of. `otsu_cbo.segment` documents the fields."""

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

    def __post_init__(self) -> None:
        check_whole("max_pixels", self.max_pixels, 1)
        if self.workers is not None:
            check_whole("workers", self.workers, 1, MOST_WORKERS)
        if self.channel is not None:
            check_whole("channel", self.channel, 0)
        if self.series is not None:
            check_whole("series", self.series, 0)
        if self.transparency is not None:
            check_choice("transparency", self.transparency, TRANSPARENCIES)
        check_choice("palette", self.palette, PALETTE_MODES)
        _numbers("ignore_value", self.ignore_value)
        _checked_range(self.valid_range)
        if (_numbers("mask_value", self.mask_value) or self.invert_mask) and self.mask is None:
            raise InputError("mask_value and invert_mask say how to read a mask, and there is none; give one")

    @cached_property
    def chooses_pixels(self) -> bool:
        options = (self.mask, self.channel, self.ignore_value, self.valid_range, self.transparency)
        return any(option is not None for option in options)

    @cached_property
    def decoding(self) -> DecodeOptions:
        return DecodeOptions(self.max_pixels, self.channel_axis, self.workers, self.palette, self.series, self.channel)


def _numbers(name: str, given: object) -> tuple[Any, ...] | None:
    if given is None:
        return None
    numbers = list(given) if isinstance(given, list | tuple | set | range | np.ndarray) else [given]
    if not numbers or not all(isinstance(number, Real) for number in numbers):
        raise InputError(f"{name} is {given!r:.60}; give one number, or a list of numbers")
    return tuple(number.item() if isinstance(number, np.generic) else number for number in numbers)


def _checked_range(given: Any) -> tuple[float | None, float | None]:
    if given is None:
        return None, None
    ends = list(given) if isinstance(given, list | tuple | np.ndarray) else []
    if len(ends) != 2 or not all(end is None or (isinstance(end, Real) and end == end) for end in ends):
        raise InputError(f"valid_range is {given!r:.60}; give the lowest and highest value, with None for an open end")
    low, high = (end.item() if isinstance(end, np.generic) else end for end in ends)
    if low is not None and high is not None and low > high:
        raise InputError(f"valid_range runs from {low} down to {high}; give the lowest value first")
    return low, high


@contextmanager
def open_image(
    source: ImageLike, options: ReadOptions, per_channel: bool = False, progress: Progress | None = None
) -> Iterator[SourceImage]:
    with ExitStack() as cleanup:
        yield open_until(cleanup, source, options, per_channel, progress)


def open_until(
    cleanup: ExitStack, source: ImageLike, options: ReadOptions, per_channel: bool, progress: Progress | None
) -> SourceImage:
    image = _opened(source, options.decoding, cleanup)
    raster = image.raster
    if options.chooses_pixels or options.workers or progress:
        ignored, valid_range = _numbers("ignore_value", options.ignore_value), _checked_range(options.valid_range)
        rule = replace(raster.rule, ignore_value=ignored, valid_range=valid_range)
        raster = replace(raster, rule=rule, workers=options.workers, progress=progress)
    raster = with_transparency(raster, options.transparency, options.channel, not image.sure_of_alpha)
    if (raster := raster if per_channel else with_chosen_channel(raster, options.channel)) is not image.raster:
        image = replace(image, raster=raster)
    if options.mask is None:
        return image
    chosen = _numbers("mask_value", options.mask_value)
    labels, files = open_labels(_ordered_like(options.mask, source), image, options, "mask", cleanup, bool(chosen))
    mask, notes = inside(labels, chosen, options.invert_mask)
    raster = replace(image.raster, mask=aligned(raster, mask, "mask")).noting(*notes)
    return replace(image, raster=raster, files=image.files + files)


def open_labels(
    source: ImageLike, image: SourceImage, options: ReadOptions, name: str, cleanup: ExitStack, by_value: bool = False
) -> tuple[LabelImage, tuple[Path, ...]]:
    """A mask or ground truth for ``image``, and the files that it comes from."""
    if not is_path(source) and not _is_pil(source):
        return LabelImage.of_array(as_array(source, f"the {name}"), name), ()
    axis: ChannelAxis = "auto" if len(image.raster.shape) == 2 else None
    other = _opened(source, DecodeOptions(options.max_pixels, axis, options.workers, "indices"), cleanup)
    if mismatch := _geometry_mismatch(image, other):
        raise InputError(f"the {name}'s geometry differs from the image's: {mismatch}; resample it onto the image")
    labels = LabelImage.of_file(other, name, by_value)
    if lie_apart(image.placement.geo_tags, other.placement.geo_tags, image.raster.shape):
        note = f"the {name} lies elsewhere on the map, and is laid on the image pixel by pixel; resample it first"
        labels = replace(labels, notes=(*labels.notes, note), may_be_inverted=False)
    return labels, other.files


def _geometry_mismatch(image: SourceImage, other: SourceImage) -> str | None:
    """Drawing programs give a TIFF mask any calibration they like, so a volume format must be involved."""
    ours, theirs, shape = image.placement.world, other.placement.world, other.raster.shape
    if ours is None and theirs is None:
        return None
    mismatch = spacing_mismatch(image.raster.geometry, other.raster.geometry)
    depths = [_depth(one.raster) for one in (image, other)]
    if mismatch or ours is None or theirs is None or depths[0] != depths[1] or shape[-2:] != image.raster.shape[-2:]:
        return mismatch
    return position_mismatch(ours, theirs, (shape[-1], shape[-2], depths[0]))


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
    if options.series:
        raise InputError("series chooses among the images of a file or folder; leave it out for an array")
    if not _is_pil(source):
        return SourceImage(raster_of_array(source, options.channel_axis), sure_of_alpha=False)
    from .._files.reading.pillow_formats import image_of_pil

    try:
        image = image_of_pil(source, options.palette)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"the PIL image (mode {source.mode}) cannot be read: {error}; pass its path") from error
    return replace(image, is_labels=image.palette is not None and is_label_palette(image.palette))


def _is_pil(source: object) -> bool:
    """Without importing Pillow, which whoever made such an image has done."""
    return "PIL.Image" in sys.modules and isinstance(source, sys.modules["PIL.Image"].Image)


def is_path(source: object) -> bool:
    return isinstance(source, str) or hasattr(source, "__fspath__")
