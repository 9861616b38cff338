"""What a decoder returns, and the steps that all decoders share."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._pixels.raster import Raster
from .._types import Array

MAX_PIXELS = 1 << 30


@dataclass(frozen=True)
class Placement:
    """Where an image's pixels lie in the world, carried over to TIFF output.

    ``resolution`` is pixels per unit in x and y, and TIFF's unit code. ``calibration`` holds the pixel size and slice
    spacing in the words of ``dialect``: ``"imagej"``, ``"ome"`` or none. ``axes`` names the axes before the plane.
    The last two fields turn stored values into physical ones, so they suit a segmented image but not labels.
    """

    resolution: tuple[float, float, int] | None = None
    geo_tags: tuple[tuple[int, int, int, Any, bool], ...] = ()
    dialect: str = ""
    calibration: dict[str, Any] = field(default_factory=dict)
    axes: str = ""
    value_calibration: dict[str, Any] = field(default_factory=dict)
    value_tags: tuple[tuple[int, int, int, Any, bool], ...] = ()

    @property
    def needs_tiff(self) -> bool:
        return bool(self.geo_tags or self.calibration or self.value_calibration or self.value_tags)


@dataclass(frozen=True)
class Picture:
    """``companions`` are further files that the pixels come from."""

    raster: Raster
    placement: Placement = field(default_factory=Placement)
    companions: tuple[Path, ...] = ()


class Refusal(Exception):
    """A decoder's reason for not reading a file, worded to follow the file's name."""


def check_size(height: int, width: int, max_pixels: int) -> None:
    if height * width > max_pixels:
        raise Refusal(
            f"declares {width:,} x {height:,} pixels, over the limit of {max_pixels:,} a plane; if that size is real, "
            "raise --max-pixels (max_pixels= in Python)"
        )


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


def scaled_to_bytes(samples: Array, top: int) -> Array:
    """Stretch 0..top to 0..255."""
    return np.asarray(np.rint(np.arange(top + 1) * 255 / top).astype(np.uint8)[samples.astype(np.uint8, copy=False)])


_complaints: ContextVar[list[logging.LogRecord] | None] = ContextVar("complaints", default=None)


def _divert(record: logging.LogRecord) -> bool:
    if (kept := _complaints.get()) is not None:
        kept.append(record)
    return kept is None


for _library in ("tifffile", "imagecodecs"):
    logging.getLogger(_library).addFilter(_divert)


@contextmanager
def decoding(path: Path, kind: str) -> Iterator[list[logging.LogRecord]]:
    """Turn whatever a decoder raises into an InputError, and collect what it logs instead of printing it."""
    complaints: list[logging.LogRecord] = []
    token = _complaints.set(complaints)
    try:
        yield complaints
    except Refusal as refusal:
        raise InputError(f"{path} {refusal}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except MemoryError as error:
        raise InputError(f"{path} is too large for this machine's memory, or its header is damaged; crop it") from error
    except Exception as error:  # decoders raise nearly every type for damaged data
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path} is a truncated, damaged or unsupported {kind} file ({cause}); copy or export it again"
        ) from error
    finally:
        _complaints.reset(token)
