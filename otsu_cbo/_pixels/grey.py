"""From stored samples to grey values, and which of those count."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .._kernels.pixels import luma_of_bytes
from .._types import Array, Flags

Layout: TypeAlias = Literal["grey", "rgb", "channels"]


@dataclass(frozen=True)
class GreyRule:
    """How to read samples whose last axis holds ``bands`` values and then alpha, or no such axis if ``bands`` is 0.

    With ``white``, the value of white, alpha lays the image on that and hides nothing. A pixel is ignored where
    one of the ``needed`` bands has no value.
    """

    bands: int = 0
    layout: Layout = "grey"
    alpha: bool = False
    channel: int | None = None
    nodata: Any = None
    ignore_value: float | tuple[float, ...] | None = None
    valid_range: tuple[float | None, float | None] = (None, None)
    white: float | None = None
    premultiplied: bool = False
    needed: tuple[int, ...] = ()

    @property
    def ignored_values(self) -> tuple[float, ...]:
        given = self.ignore_value
        return () if given is None else given if isinstance(given, tuple) else (given,)

    @property
    def channels(self) -> int:
        """How many channels there are to choose from."""
        return max(self.bands, 1)

    def apply(self, samples: Array, mask: Array | None, hidden: Array | None) -> tuple[Array, Flags | None]:
        """The grey values in native byte order, and which to use (None for all).

        ``mask`` has the grey shape and is non-zero where to use a pixel. ``hidden`` is a masked array's mask.
        """
        samples = samples.astype(grey_type(samples.dtype), copy=False)
        mixed = self.layout == "rgb" and self.channel is None
        used = slice(0, 3) if mixed else slice(self.channel or 0, (self.channel or 0) + 1)
        stored = samples[..., used] if self.bands else samples[..., None]
        if self.white is not None:
            stored = _on_white(stored, samples[..., -1:], self.white, self.premultiplied)
        grey = _luma(samples if self.white is None else stored) if mixed else stored[..., 0]

        tests: list[Any] = []
        if grey.dtype.kind == "f":
            tests.append(np.isfinite(grey))
        if mask is not None:
            tests.append(mask_flags(mask))
        if hidden is not None:
            tests.append(~(hidden[..., used].any(axis=-1) if self.bands else hidden))
        if self.alpha:
            tests.append(samples[..., -1] != 0)
        if (nodata := as_stored(self.nodata, grey.dtype)) is not None:
            tests.append(_has_data(stored, nodata))
            grey = np.where(tests[-1], grey, nodata) if mixed else grey
        for band in self.needed if self.bands else ():
            tests.append(self._has_value(samples[..., band], None if hidden is None else hidden[..., band]))
        for value in self.ignored_values:
            if (stored_value := as_stored(value, grey.dtype)) is not None:
                tests.append(_any_band_differs(stored, stored_value))
        for limit, within in zip(self.valid_range, (np.greater_equal, np.less_equal), strict=True):
            if limit is not None:
                with np.errstate(over="ignore"):
                    tests.append(within(grey, limit))

        valid = None
        for test in tests:
            if not test.all():
                valid = test if valid is None else valid & test
        return grey, valid

    def _has_value(self, band: Array, hidden: Array | None) -> Flags:
        known = np.isfinite(band) if hidden is None else np.isfinite(band) & ~hidden
        nodata = as_stored(self.nodata, band.dtype)
        # In a colour picture 0 and 255 are also honest parts of a colour.
        is_marker = nodata is not None and not (self.layout == "rgb" and (nodata == 0 or band.itemsize == 1))
        return np.asarray(known & (band != nodata) if is_marker else known)


def mask_flags(mask: Array) -> Flags:
    """True where a mask is neither zero nor NaN."""
    return np.abs(mask) > 0 if mask.dtype.kind == "f" else mask.astype(bool, copy=False)


def grey_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype if dtype.isnative else dtype.newbyteorder("=")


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


def full_alpha(dtype: np.dtype[Any]) -> int:
    """Integers too wide for any image format come from lists, and are taken to hold 8-bit values."""
    return 1 if dtype.kind in "bf" else int(np.iinfo(dtype).max) if dtype.itemsize <= 2 else 255


def _on_white(colours: Array, alpha: Array, white: float, premultiplied: bool) -> Array:
    opacity = (alpha / full_alpha(alpha.dtype)).clip(0, 1)
    mix = (colours if premultiplied else colours * opacity) + white * (1 - opacity)
    return np.asarray(mix if colours.dtype.kind == "f" else np.rint(np.minimum(mix, white))).astype(colours.dtype)


def _has_data(bands: Array, nodata: Any) -> Flags:
    """A marker such as -9999 spoils a colour from one band. 0 and 255 are also honest parts of a colour."""
    if nodata == 0 or bands.itemsize == 1 or bands.shape[-1] == 1:
        return _any_band_differs(bands, nodata)
    return np.asarray((bands != nodata).all(axis=-1))


def _any_band_differs(bands: Array, value: Any) -> Flags:
    differs = bands[..., 0] != value
    for band in range(1, bands.shape[-1]):
        differs |= bands[..., band] != value
    return np.asarray(differs)


def _luma(rgb: Array) -> Array:
    """BT.601, rounded to the samples' own type. Equal bands give exactly their value."""
    if rgb.dtype == np.uint8:
        return luma_of_bytes(rgb)
    rgb = rgb[..., :3]
    red, green, blue = rgb[..., 0], rgb[..., 1], rgb[..., 2]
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
