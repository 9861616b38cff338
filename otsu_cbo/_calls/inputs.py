"""From whatever the user passed to an image that is ready to count."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any, Self, TypeAlias

from PIL import Image

from .._errors import InputError, ThresholdWarning, check_positive, check_whole
from .._files.picture import MAX_PIXELS, Picture
from .._files.pillow_formats import raster_of_pil
from .._files.reading import as_mask, open_picture
from .._pixels.arrays import ChannelAxis, raster_of_array, with_chosen_channel, with_mask
from .._pixels.raster import Progress

ImageLike: TypeAlias = Any
"""An array-like, a PIL image, or the path of a local file."""


@dataclass(frozen=True)
class Reading:
    """The options that say which pixels an image consists of. `otsu_cbo.segment` documents them."""

    mask: ImageLike = None
    channel_axis: ChannelAxis = "auto"
    channel: int | None = None
    ignore_value: float | None = None
    data_range: float | None = None
    max_pixels: int = MAX_PIXELS
    workers: int | None = None

    def __post_init__(self) -> None:
        check_whole("max_pixels", self.max_pixels, 1)
        for name, least in (("workers", 1), ("channel", 0)):
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), least)
        if self.data_range is not None:
            check_positive("data_range", self.data_range)
        if self.ignore_value is not None and not isinstance(self.ignore_value, Real):
            raise InputError(f"ignore_value is {self.ignore_value!r}; give one number, or use a mask")

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Pick these options from a call's arguments."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

    @property
    def files(self) -> list[Path]:
        """Inputs beside the image that no output may replace."""
        return [Path(self.mask)] if is_path(self.mask) else []

    def check_channels(self, per_channel: bool) -> None:
        if per_channel and self.channel is not None:
            raise InputError("channel takes one channel, and per-channel takes each; give only one of them")

    @contextmanager
    def open(self, image: ImageLike, per_channel: bool = False, progress: Progress | None = None) -> Iterator[Picture]:
        self.check_channels(per_channel)
        with ExitStack() as cleanup:
            picture = self._picture(image, self.channel_axis, cleanup)
            rule = replace(picture.raster.rule, ignore_value=self.ignore_value)
            raster = replace(picture.raster, rule=rule, workers=self.workers, progress=progress)
            if not per_channel:
                raster = with_chosen_channel(raster, self.channel)
            if is_path(self.mask) or isinstance(self.mask, Image.Image):
                axis: ChannelAxis = "auto" if len(raster.shape) == 2 else None
                mask = self._picture(self.mask, axis, cleanup)
                raster = with_mask(raster, as_mask(mask.raster))
                picture = replace(picture, companions=picture.companions + mask.companions)
            elif self.mask is not None:
                raster = with_mask(raster, self.mask)
            yield replace(picture, raster=raster)

    def _picture(self, image: ImageLike, channel_axis: ChannelAxis, cleanup: ExitStack) -> Picture:
        if is_path(image):
            path = Path(os.fsdecode(image))
            return cleanup.enter_context(open_picture(path, self.max_pixels, channel_axis, self.workers))
        return Picture(raster_of_pil(image) if isinstance(image, Image.Image) else raster_of_array(image, channel_axis))


def is_path(image: object) -> bool:
    return isinstance(image, str | os.PathLike)


def warn_of(notes: Iterable[str]) -> None:
    """Warn the caller of a public function, once for each text."""
    for note in dict.fromkeys(notes):
        warnings.warn(note, ThresholdWarning, stacklevel=3)
