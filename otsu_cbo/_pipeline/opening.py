"""From whatever the user passed to an image that is ready to count."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

from PIL import Image

from .._errors import InputError, check_whole
from .._files.reading.decoding import DecodeOptions
from .._files.reading.opening import as_mask, open_file
from .._files.reading.pillow_formats import raster_of_pil
from .._files.source import MAX_PIXELS, SourceImage
from .._pixels.arrays import ChannelAxis, raster_of_array, with_chosen_channel, with_mask
from .._pixels.raster import Progress

ImageLike: TypeAlias = Any
"""An array-like, a PIL image, or the path of a local file."""


class ReadKeywords(TypedDict, total=False):
    """`ReadOptions` as the keywords of a public call."""

    mask: ImageLike
    channel_axis: ChannelAxis
    channel: int | None
    ignore_value: float | None
    max_pixels: int
    workers: int | None


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """Which pixels an image consists of. `otsu_cbo.segment` documents the fields."""

    mask: ImageLike = None
    channel_axis: ChannelAxis = "auto"
    channel: int | None = None
    ignore_value: float | None = None
    max_pixels: int = MAX_PIXELS
    workers: int | None = None

    def __post_init__(self) -> None:
        check_whole("max_pixels", self.max_pixels, 1)
        if self.workers is not None:
            check_whole("workers", self.workers, 1)
        if self.channel is not None:
            check_whole("channel", self.channel, 0)
        if self.ignore_value is not None and not isinstance(self.ignore_value, Real):
            raise InputError(f"ignore_value is {self.ignore_value!r}; give one number, or use a mask")

    @property
    def chooses_pixels(self) -> bool:
        return any(option is not None for option in (self.mask, self.channel, self.ignore_value))


@contextmanager
def open_image(
    source: ImageLike, options: ReadOptions, per_channel: bool = False, progress: Progress | None = None
) -> Iterator[SourceImage]:
    decode = DecodeOptions(options.max_pixels, options.channel_axis, options.workers)
    with ExitStack() as cleanup:
        image = _opened(source, decode, cleanup)
        rule = replace(image.raster.rule, ignore_value=options.ignore_value)
        raster, files = replace(image.raster, rule=rule, workers=options.workers, progress=progress), image.files
        if not per_channel:
            raster = with_chosen_channel(raster, options.channel)
        if is_path(options.mask) or isinstance(options.mask, Image.Image):
            mask = _opened(
                options.mask, replace(decode, channel_axis="auto" if len(raster.shape) == 2 else None), cleanup
            )
            raster, files = with_mask(raster, as_mask(mask.raster)), files + mask.files
        elif options.mask is not None:
            raster = with_mask(raster, options.mask)
        yield SourceImage(raster, image.placement, files)


def _opened(source: ImageLike, options: DecodeOptions, cleanup: ExitStack) -> SourceImage:
    if is_path(source):
        return cleanup.enter_context(open_file(Path(os.fsdecode(source)), options))
    if isinstance(source, Image.Image):
        return SourceImage(raster_of_pil(source))
    return SourceImage(raster_of_array(source, options.channel_axis))


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)
