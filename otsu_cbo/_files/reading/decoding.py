"""What a decoder is given, and the steps that all decoders share."""

import logging
import math
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ..._errors import InputError
from ..._pixels.arrays import ChannelAxis
from ..._pixels.raster import Raster
from ..._types import Array
from ..source import LABEL_MARK, MAX_PIXELS

_MOST_CHANNELS, _MOST_FULL_PLANES, _MOST_LISTED = 4096, 1024, 24
_warnings_lock = threading.RLock()


@dataclass(frozen=True)
class DecodeOptions:
    max_pixels: int = MAX_PIXELS
    channel_axis: ChannelAxis = "auto"
    workers: int | None = None
    palette: str = "auto"
    series: int | None = None
    channel: int | None = None
    pages: bool = False
    resolution: int = 0


@dataclass(frozen=True)
class ReadRequest:
    """``file`` is open at its start. It, and whatever is added to ``cleanup``, stays open while the image is in use."""

    path: Path
    file: IO[bytes]
    kind: str
    options: DecodeOptions
    cleanup: ExitStack


class Refusal(Exception):
    """A decoder's reason for not reading a file, worded to follow the file's name."""


def check_size(height: int, width: int, max_pixels: int) -> None:
    if height * width > max_pixels:
        raise Refusal(
            f"declares {width:,} x {height:,} pixels, over the limit of {max_pixels:,} a plane; if that size is real, "
            "raise --max-pixels (max_pixels= in Python), or take a smaller level of a pyramid with --resolution N"
        )


def check_frames(count: int, height: int, width: int, max_pixels: int) -> None:
    """For animations, which are decoded whole."""
    if count * height * width > (limit := max(max_pixels, MAX_PIXELS)):
        raise Refusal(f"has {count:,} frames of over {limit:,} pixels in all; raise --max-pixels, or use a TIFF stack")


def check_volume(shape: Sequence[int], axes: str, max_pixels: int) -> None:
    """Before anything is decoded. ``axes`` has a letter for each length, among them Y and X."""
    if min(shape) < 1:
        raise ValueError(f"it declares the size {' x '.join(map(str, shape))}")
    check_size(shape[axes.index("Y")], shape[axes.index("X")], max_pixels)
    channels = math.prod(length for length, axis in zip(shape, axes, strict=True) if axis in "CS")
    if channels > _MOST_CHANNELS or math.prod(shape) > _MOST_FULL_PLANES * max(max_pixels, MAX_PIXELS):
        raise Refusal(f"declares {' x '.join(f'{length:,}' for length in shape)} values, too many for an image")


def chosen_series(titles: Sequence[str], series: int | None, default: int | None = 0) -> tuple[int, tuple[str, ...]]:
    """The number of the image to read, and a warning if there was a choice. Without a default, one must be made."""
    if series is not None and series < len(titles):
        return series, ()
    if series is None and len(titles) == 1:
        return 0, ()
    holds = f"holds {len(titles)} image{'s' * (len(titles) > 1)} ({numbered(titles)})"
    if series is not None:
        raise Refusal(f"has no series {series}: it {holds}; count from 0")
    if default is None:
        raise Refusal(f"{holds}; choose one with --series N, or take all with otsu-cbo batch")
    return default, (f"the input {holds}, and number {default} is used; choose with --series N",)


def check_level(shapes: Sequence[Sequence[int]], resolution: int) -> None:
    """``shapes`` are those of a pyramid's levels."""
    if resolution < len(shapes):
        return
    if len(shapes) <= 1:
        raise Refusal(f"has no resolution {resolution}, since it is no pyramid in TIFF or OME-Zarr; leave that out")
    titles = [" x ".join(map(str, shape)) for shape in shapes]
    raise Refusal(f"has no resolution {resolution}; choose one of its {len(shapes)} levels ({numbered(titles)})")


def numbered(titles: Sequence[str]) -> str:
    listed = "; ".join(f"{number}: {title}" for number, title in enumerate(titles[:_MOST_LISTED]))
    return listed + "; ..." * (len(titles) > _MOST_LISTED)


@contextmanager
def quietly() -> Iterator[None]:
    """Readers warn of odd metadata that does not bear on the pixels, and may quote it."""
    with _warnings_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def upright(planes: Array, orientation: object, row_axis: int = 0) -> Array:
    """Apply an Exif or TIFF orientation, 1 to 8."""
    if orientation in (5, 6, 7, 8):
        planes = planes.swapaxes(row_axis, row_axis + 1)
    if orientation in (2, 3, 6, 7):
        planes = np.flip(planes, row_axis + 1)
    if orientation in (3, 4, 7, 8):
        planes = np.flip(planes, row_axis)
    return planes


def turned(resolution: tuple[float, float, int] | None, orientation: object) -> tuple[float, float, int] | None:
    return (resolution[1], resolution[0], resolution[2]) if resolution and orientation in (5, 6, 7, 8) else resolution


def declared_top(bits: int) -> int | None:
    """The greatest value of samples that fill only part of their 16 bits."""
    return (1 << bits) - 1 if 8 < bits < 16 else None


def scaled_to_bytes(samples: Array, top: int) -> Array:
    """Stretch 0..top to 0..255."""
    return np.asarray(np.rint(np.arange(top + 1) * 255 / top).astype(np.uint8)[samples.astype(np.uint8, copy=False)])


def unused_axis_notes(raster: Raster, channel_axis: ChannelAxis, kind: str) -> list[str]:
    if channel_axis == "auto" or (channel_axis is None and raster.rule.bands <= 1):
        return []
    return [f"the channel axis is not used, since a {kind} file says itself where its channels are"]


def has_label_mark(file: IO[bytes]) -> bool:
    """Formats without metadata have it as a comment at the start, or after their pixels."""
    file.seek(0)
    start = file.read(32)
    file.seek(max(file.seek(0, 2) - 32, 0))
    return LABEL_MARK.encode() in start + file.read()


_decoding: ContextVar[bool] = ContextVar("decoding", default=False)

for _library in ("tifffile", "imagecodecs", "pydicom", "nibabel.global"):
    logging.getLogger(_library).addFilter(lambda _: not _decoding.get())


@contextmanager
def decoding(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever a decoder raises into an InputError, and keep what it logs from being printed."""
    token = _decoding.set(True)
    try:
        yield
    except Refusal as refusal:
        raise InputError(f"{path} {refusal}") from None
    except InputError as error:
        raise error if str(error).startswith(str(path)) else InputError(f"{path}: {error}") from None
    except MemoryError as error:
        raise InputError(f"{path} is too large for this machine's memory, or its header is damaged; crop it") from error
    except ImportError as error:  # how imagecodecs and tifffile say that a codec is missing
        raise _missing_codec(path, error) from error
    except Exception as error:  # decoders raise nearly every type for damaged data
        if re.search(r"COMPRESSION\.\w+: \d+> (not supported|requires)", str(error)):
            raise _missing_codec(path, error) from error
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path} is a truncated, damaged or unsupported {kind} file ({cause}); copy or export it again"
        ) from error
    finally:
        _decoding.reset(token)


def _missing_codec(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} needs a codec that is not installed ({error}); try pip install -U imagecodecs tifffile")


def with_full_alpha(samples: Array, bands: int, top: int | None) -> Array:
    """Alpha of 9 to 15 bits is stretched, since it is opaque at the type's maximum everywhere else."""
    if top is not None and bands in (2, 4) and samples.dtype == np.uint16:
        samples[..., -1] = samples[..., -1].clip(0, top).astype(np.uint32) * 65535 // top
    return samples
