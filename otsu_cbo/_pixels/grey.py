"""From stored samples to grey values, and which of those count."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .._types import Array, Flags

Layout: TypeAlias = Literal["grey", "rgb", "channels"]


@dataclass(frozen=True)
class GreyRule:
    """How to read samples whose last axis holds ``bands`` values and then alpha, or no such axis if ``bands`` is 0."""

    bands: int = 0
    layout: Layout = "grey"
    alpha: bool = False
    channel: int | None = None
    nodata: Any = None
    ignore_value: float | None = None

    @property
    def channels(self) -> int:
        """How many channels there are to choose from."""
        return max(self.bands, 1)

    def apply(self, samples: Array, mask: Array | None, hidden: Array | None) -> tuple[Array, Flags | None]:
        """The grey values in native byte order, and which to use (None for all).

        ``mask`` has the grey shape and is non-zero where to use a pixel. ``hidden`` is a masked array's mask.
        """
        samples = samples.astype(grey_type(samples.dtype), copy=False)
        stored = samples[..., : self.bands] if self.bands else samples[..., None]
        mixed = self.layout == "rgb" and self.channel is None
        used = slice(0, 3) if mixed else slice(self.channel or 0, (self.channel or 0) + 1)
        grey = _luma(stored[..., used]) if mixed else stored[..., used.start]

        tests: list[Any] = []
        if grey.dtype.kind == "f":
            tests.append(np.isfinite(grey))
        if mask is not None:
            tests.append(mask_flags(mask))
        if hidden is not None:
            tests.append(~(hidden[..., used].any(axis=-1) if self.bands else hidden))
        if self.alpha:
            tests.append(samples[..., -1] != 0)
        for value, bands in ((self.nodata, stored), (self.ignore_value, stored[..., used])):
            if (stored_value := as_stored(value, grey.dtype)) is not None:
                tests.append(_any_band_differs(bands, stored_value))
        valid = None
        for test in tests:
            if not test.all():
                valid = test if valid is None else valid & test
        return grey, valid


def mask_flags(mask: Array) -> Flags:
    """True where a mask is neither zero nor NaN."""
    return np.abs(mask) > 0 if mask.dtype.kind == "f" else mask.astype(bool, copy=False)


def grey_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype.newbyteorder("=")


def type_range(dtype: np.dtype[Any]) -> int | None:
    """The peak for PSNR that a type fixes by itself: only integers of up to 16 bits do."""
    return (1 << 8 * dtype.itemsize) - 1 if dtype.kind != "f" and dtype.itemsize <= 2 else None


def parse_number(text: str) -> float | None:
    """An int where the text is one, so that 64-bit values stay exact; None if it is no number."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return None


def as_stored(value: Any, dtype: np.dtype[Any]) -> Any:
    """A marker value as pixels of this type would hold it, or None if none can."""
    if value is None:
        return None
    value = value.item() if isinstance(value, np.generic) else value
    if dtype.kind == "f":
        if abs(value) > sys.float_info.max and isinstance(value, int):
            return None
        with np.errstate(over="ignore"):
            stored = dtype.type(value)
        limit = np.finfo(dtype).max
        # The type's limit is often written with too few digits, which rounds past it.
        return np.copysign(limit, stored) if np.isinf(stored) and abs(value) / 1.00001 < float(limit) else stored
    limits = np.iinfo(dtype)
    return dtype.type(int(value)) if limits.min <= value <= limits.max and value == int(value) else None


def _any_band_differs(bands: Array, value: Any) -> Flags:
    differs = bands[..., 0] != value
    for band in range(1, bands.shape[-1]):
        differs |= bands[..., band] != value
    return np.asarray(differs)


def _luma(rgb: Array) -> Array:
    """BT.601, rounded to the samples' own type. Equal bands give exactly their value."""
    red, green, blue = rgb[..., 0], rgb[..., 1], rgb[..., 2]
    if rgb.dtype == np.uint8:
        # Pillow's fixed-point weights, so that results equal its convert("L").
        total = np.multiply(red, 19595, dtype=np.uint32)
        total += np.multiply(green, 38470, dtype=np.uint32)
        total += np.multiply(blue, 7471, dtype=np.uint32)
        total += 0x8000
        total >>= 16
        return np.asarray(total.astype(np.uint8))
    if rgb.dtype.kind == "f":
        wide = np.promote_types(rgb.dtype, np.float64)
        with np.errstate(invalid="ignore", over="ignore"):
            mix = sum(
                np.multiply(band, share, dtype=wide) for band, share in ((red, 0.299), (green, 0.587), (blue, 0.114))
            )
            return np.where((red == green) & (green == blue), green, np.asarray(mix).astype(rgb.dtype))
    # Thousands and remainders apart, so that not even 64-bit values overflow.
    thousands, rest = np.divmod(rgb.astype(np.uint64 if rgb.dtype.kind == "u" else np.int64), 1000)
    weights = np.array([299, 587, 114], dtype=rest.dtype)
    return np.asarray((thousands @ weights + (rest @ weights + 500) // 1000).astype(rgb.dtype))
