"""The one way in for arrays: check them, find their channels, and attach what is to be ignored."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .._errors import InputError, check_whole
from .bands import rule_for_bands
from .geometry import Geometry
from .grey import GreyRule
from .lazy_array import LazyArray, moved_axis, taken
from .raster import Raster, is_dask
from .zarr_fill import with_fill_of

ChannelAxis: TypeAlias = int | Literal["auto"] | None


_LOADED_BYTES = 8 << 20
_DIMENSION_LETTERS = {"band": "C", "bands": "C", "channel": "C", "channels": "C", "time": "T"}
_DIMENSION_LETTERS |= dict.fromkeys(("samples", "rgb", "rgba"), "S") | {letter.lower(): letter for letter in "CSTZYX"}


def raster_of_array(image: Any, channel_axis: ChannelAxis) -> Raster:
    samples: Any = as_array(image, "the image")
    hidden: Any = None
    if isinstance(samples, np.ma.MaskedArray):
        hidden = samples.mask if np.ma.is_masked(samples) else None
        samples = np.asarray(samples)
    check_pixels(samples.shape, samples.dtype)
    # An xarray names its dimensions, and rioxarray keeps a file's nodata among its attributes.
    names = () if _is_hdf5(image) else getattr(image, "dims", ())
    nodata: Any = (
        image.attrs.get("_FillValue", image.attrs.get("nodata")) if names and hasattr(image, "attrs") else None
    )
    nodata = np.ravel(nodata)[0] if np.size(nodata) == 1 and np.asarray(nodata).dtype.kind in "iuf" else None
    raster = raster_of_samples(samples, names, channel_axis, hidden)
    raster = replace(raster, rule=replace(raster.rule, nodata=nodata)) if nodata is not None else raster
    return with_fill_of(image, raster) if _is_zarr(image) else raster


def raster_of_samples(samples: Any, names: Sequence[object], channel_axis: ChannelAxis, hidden: Any = None) -> Raster:
    """``names`` are those of the dimensions, if they have any."""
    axes = "".join(_DIMENSION_LETTERS.get(str(name).lower(), "Q") for name in names)
    if channel_axis == "auto" and "C" in axes and "S" in axes:
        at = axes.index("C")
        if samples.shape[at] > 1:
            raise InputError("the image has several channels, each in colour; choose one, as with .isel(C=0)")
        samples, hidden = (None if array is None else taken(array, 0, at) for array in (samples, hidden))
        axes = axes.replace("C", "", 1)
    bands = next((axes.index(letter) for letter in "SC" if letter in axes), None)
    named = channel_axis == "auto" and (bands is not None or axes[-1:] not in ("", "Q"))
    axis = bands if named else band_axis(samples.shape, channel_axis)
    if axis is None:
        return Raster(samples, hidden=hidden, geometry=Geometry(axes))
    count = samples.shape[axis]
    # Many programs call a photograph's colours its channels, and then have them last.
    is_colour = not named or axes[axis] == "S" or (count, axis, len(axes)) == (3, 2, 3)
    rule = rule_for_bands(count) if is_colour or count == 1 else GreyRule(count, "channels")
    hidden = None if hidden is None else np.moveaxis(hidden, axis, -1)
    return Raster(moved_axis(samples, axis, -1), rule, hidden=hidden, geometry=Geometry(axes[:axis] + axes[axis + 1 :]))


def check_pixels(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    if dtype.kind == "c":
        raise InputError("the image is complex; give real values, such as its magnitude numpy.abs(image)")
    if dtype.kind not in "biuf":
        raise InputError(f"the image holds values of type {dtype}; give an array of bools, integers or floats")
    if not shape:
        raise InputError("the image is a single number; give an array of pixels")
    if 0 in shape:
        raise InputError(f"the image is empty (shape {shape}); give one with at least one pixel")
    if not math.prod(shape) > 0:
        raise InputError(f"the image's shape {shape} is unknown; for a Dask array, call compute_chunk_sizes() first")


def band_axis(shape: tuple[int, ...], channel_axis: ChannelAxis) -> int | None:
    if channel_axis is None:
        return None
    if channel_axis == "auto":
        return 2 if len(shape) == 3 and shape[2] in (3, 4) else None
    if len(shape) < 2:
        raise InputError("a 1-D image has no room for channels; leave channel_axis out")
    return check_whole('channel_axis, if not "auto" or None,', channel_axis, -len(shape), len(shape) - 1) % len(shape)


def aligned(raster: Raster, other: Any, name: str) -> Any:
    """A mask or ground truth in the image's shape and kind of array. A plane or a frame may stand for all."""
    if raster.rule.bands == 1 and len(other.shape) > len(raster.shape) and 1 in other.shape:
        other = taken(other, 0, other.shape.index(1))  # the one band, which the image has too
    if other.shape != raster.shape[-max(len(other.shape), 2) :]:
        raise InputError(
            f"the {name} has shape {other.shape} and the image {raster.shape}; give a {name} of the image's shape"
        )
    if (raster.distributed and isinstance(other, LazyArray)) or (is_dask(other) and not raster.distributed):
        other = np.ma.filled(other.compute() if is_dask(other) else other[()], 0)
    if other.shape == raster.shape:
        return other
    return np.broadcast_to(other[()] if isinstance(other, LazyArray) else other, raster.shape)


def as_array(given: Any, name: str) -> Any:
    """A NumPy, masked, lazy or Dask array."""
    if hasattr(given, "dims") and is_dask(inner := getattr(given, "data", None)):
        return inner  # an xarray around a Dask array, which numpy.asarray would gather
    if is_dask(given) or isinstance(given, np.ma.MaskedArray | LazyArray):
        return given
    if _is_hdf5(given) and given.nbytes > _LOADED_BYTES:
        from .chunked import lazy_chunks

        return lazy_chunks(given.shape, given.dtype, given.chunks, given.__getitem__)
    if _is_zarr(given):
        from .distributed import lazy_array

        return lazy_array(given)
    try:
        if isinstance(given, list | tuple) and given and any(isinstance(entry, np.ma.MaskedArray) for entry in given):
            return np.ma.stack(given)
        return np.asarray(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a regular array ({error}); give rows of equal length") from error


def _is_zarr(given: Any) -> bool:
    return type(given).__module__.partition(".")[0] == "zarr" and hasattr(given, "chunks")


def _is_hdf5(given: Any) -> bool:
    return type(given).__module__.partition(".")[0] == "h5py" and hasattr(given, "chunks")
