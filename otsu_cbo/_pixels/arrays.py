"""The one way in for arrays: check them, find their channels, and attach what is to be ignored."""

from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .._errors import InputError, check_whole
from .grey import GreyRule
from .lazy_array import LazyArray
from .raster import Raster, is_dask

ChannelAxis: TypeAlias = int | Literal["auto"] | None


def raster_of_array(image: Any, channel_axis: ChannelAxis) -> Raster:
    samples: Any = _as_array(image, "the image")
    hidden: Any = None
    if isinstance(samples, np.ma.MaskedArray):
        hidden = samples.mask if np.ma.is_masked(samples) else None
        samples = np.asarray(samples)
    check_pixels(samples.shape, samples.dtype)
    axis = band_axis(samples.shape, channel_axis)
    if axis is None:
        return Raster(samples, hidden=hidden)
    hidden = None if hidden is None else np.moveaxis(hidden, axis, -1)
    return Raster(np.moveaxis(samples, axis, -1), rule_for_bands(samples.shape[axis]), hidden=hidden)


def rule_for_bands(count: int) -> GreyRule:
    """With no metadata, 3 bands are RGB and 4 are RGBA."""
    if count in (3, 4):
        return GreyRule(3, "rgb", alpha=count == 4)
    return GreyRule(count, "grey" if count == 1 else "channels")


def check_pixels(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c":
        raise InputError("the image is complex; give real values, such as its magnitude numpy.abs(image)")
    if dtype.kind not in "biuf":
        raise InputError(f"the image holds values of type {dtype}; give an array of bools, integers or floats")
    if not shape:
        raise InputError("the image is a single number; give an array of pixels")
    if 0 in shape:
        raise InputError(f"the image is empty (shape {shape}); give one with at least one pixel")
    if not all(length > 0 for length in shape):
        raise InputError(f"the image's shape {shape} is unknown; for a Dask array, call compute_chunk_sizes() first")


def band_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    if channel_axis is None:
        return None
    if channel_axis == "auto":
        return 2 if len(shape) == 3 and shape[2] in (3, 4) else None
    if len(shape) < 2:
        raise InputError("a 1-D image has no room for channels; leave channel_axis out")
    return check_whole('channel_axis, if not "auto" or None,', channel_axis, -len(shape), len(shape) - 1) % len(shape)


def with_mask(raster: Raster, mask: Any) -> Raster:
    """Use only the pixels where ``mask`` is non-zero. One plane may stand for all planes of a volume."""
    if not isinstance(mask, LazyArray):
        mask = _as_array(mask, "the mask")
    if isinstance(mask, np.ma.MaskedArray):
        mask = mask.filled(0)
    if mask.dtype.kind not in "biuf":
        raise InputError(f"the mask holds values of type {mask.dtype}; give bools or numbers, non-zero where to look")
    if mask.shape not in (raster.shape, raster.shape[-2:]):
        raise InputError(
            f"the mask has shape {mask.shape} and the image {raster.shape}; give a mask of the image's shape"
        )
    if (raster.distributed and isinstance(mask, LazyArray)) or (is_dask(mask) and not raster.distributed):
        mask = np.ma.filled(mask.compute() if is_dask(mask) else mask[()], 0)
    return replace(raster, mask=mask if mask.shape == raster.shape else np.broadcast_to(mask, raster.shape))


def with_chosen_channel(raster: Raster, channel: int | None) -> Raster:
    """Pick a channel, or make sure that none needs picking."""
    count = raster.rule.channels
    if channel is not None:
        check_whole("channel", channel, 0)
        if channel >= count:
            remedy = (
                f"choose from 0 to {count - 1}" if count > 1 else "leave it out; plain pages are slices (--per-slice)"
            )
            raise InputError(f"there is no channel {channel}: the image has {count}; {remedy}")
    elif raster.rule.layout == "channels":
        raise InputError(
            f"the image has {count} channels that are not RGB; choose one with --channel K (0 to {count - 1}) or take "
            "each alone with --per-channel (in Python, channel=K or segment_each)"
        )
    return raster.with_channel(channel)


def _as_array(given: Any, name: str) -> Any:
    if is_dask(given) or isinstance(given, np.ma.MaskedArray):
        return given
    if type(given).__module__.partition(".")[0] == "zarr" and hasattr(given, "chunks"):
        from .distributed import lazy_array

        return lazy_array(given)
    if is_dask(inner := getattr(given, "data", None) if hasattr(given, "dims") else None):
        return inner  # an xarray around a Dask array, which numpy.asarray would gather
    try:
        if isinstance(given, list | tuple) and given and any(isinstance(entry, np.ma.MaskedArray) for entry in given):
            return np.ma.stack(given)
        return np.asarray(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a regular array ({error}); give rows of equal length") from error
