"""OME-Zarr 0.4 and 0.5 at full resolution: one image, several from bioformats2raw, or a plate. Also a bare array."""

import math
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from ..._pixels.arrays import band_axis, check_pixels, raster_of_array
from ..._pixels.chunked import lazy_chunks
from ..._pixels.geometry import Geometry
from ..._pixels.lazy_array import Box, LazyArray
from ..._types import Array
from ..source import LABEL_MARK, Placement, SourceImage
from .decoding import DecodeOptions, Refusal, check_volume, chosen_series, decoding, quietly, unused_axis_notes
from .volumes import placed_along_axes, volume_raster

_LARGEST_CHUNK_BYTES = 2 << 30


class _CheckedStore(LocalStore):  # type: ignore[misc]
    """Blosc believes the length in a chunk's header, and would read past the end of one that is cut."""

    blosc = False

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        chunk = await super().get(key, prototype, byte_range)
        if self.blosc and chunk is not None and len(chunk) < max(int.from_bytes(chunk[12:16].to_bytes(), "little"), 16):
            raise ValueError(f"its chunk {key} is cut short")
        return chunk


def read_folder(folder: Path, options: DecodeOptions) -> SourceImage:
    with quietly():
        root = zarr.open(_CheckedStore(folder, read_only=True), mode="r")
        if isinstance(root, zarr.Array):
            chosen_series(["an array"], options.series)
            return _bare(root, folder, options)
        if not (paths := _image_paths(root)):
            raise Refusal("is a Zarr group without an OME-Zarr image; give the folder of one image or array in it")
        number, notes = chosen_series([path or "the image" for path in paths], options.series)
        group: Any = root[paths[number]] if paths[number] else root
        pyramid = _ome(group)["multiscales"][0]
        array = group[pyramid["datasets"][0]["path"]]
    described = [axis if isinstance(axis, dict) else {"name": axis} for axis in pyramid.get("axes", "tczyx")]
    named = described[-array.ndim :]
    axes = _letters(named)
    samples = _lazy(array, axes, folder, options)
    scale, origin = _transform(pyramid, array.ndim)
    units = [axis.get("unit") for axis in named]
    # Each axis has its own unit, and the results have that of x.
    steps = Geometry.of(axes, scale, units).spacing_of(array.ndim) if units[-1] else scale
    raster = volume_raster(samples, axes, dict(zip(axes, steps, strict=True)), units[-1])
    corner = [origin[at] * (steps[at] or 0) / abs(scale[at] or 1) for at in map(axes.find, "XYZ") if at >= 0]
    header: dict[str, Any] = {"version": "0.5" if array.metadata.zarr_format == 3 else "0.4"}
    # The output repeats the names and the signs of the spatial axes.
    header |= {axis.lower(): (named[at]["name"], (scale[at] or 1) < 0) for at, axis in enumerate(axes) if axis in "ZYX"}
    if "T" in axes:
        header |= {"time_step": scale[axes.index("T")], "time_unit": units[axes.index("T")]}
    return SourceImage(
        raster.noting(*notes, *unused_axis_notes(raster, options.channel_axis, "Zarr")),
        Placement(world=placed_along_axes(raster, corner).world, suffix=".ome.zarr", header=header),
        is_labels=pyramid.get("name") == LABEL_MARK,
    )


def _ome(group: Any) -> dict[str, Any]:
    attributes = dict(group.attrs)
    return dict(attributes.get("ome", attributes))


def _image_paths(root: Any) -> list[str]:
    if "multiscales" in (described := _ome(root)):
        return [""]
    if "plate" in described:
        wells = [well["path"] for well in described["plate"]["wells"]]
        return [f"{well}/{image['path']}" for well in wells for image in _ome(root[well])["well"]["images"]]
    if "well" in described:
        return [image["path"] for image in described["well"]["images"]]
    if "OME" in root and "series" in _ome(root["OME"]):
        return list(_ome(root["OME"])["series"])
    return list(takewhile(lambda name: name in root and "multiscales" in _ome(root[name]), map(str, count())))


def _letters(described: list[dict[str, Any]]) -> str:
    """The last two axes are the plane, whatever their names."""
    letters = ""
    for axis in described[:-2]:
        kind = axis.get("type") or {"t": "time", "c": "channel", "z": "space"}.get(axis["name"].lower())
        letter = {"time": "T", "space": "Z"}.get(str(kind), "C")
        letters += "Q" if letter in letters else letter
    if described[-1].get("type") == "channel":
        raise Refusal("has its channels last, which OME-Zarr forbids; give the array's folder, with --channel-axis")
    return letters + "YX"


def _transform(pyramid: dict[str, Any], ndim: int) -> tuple[list[Any], list[float]]:
    """The step and the origin along each axis: the level's own transformations, then those of the whole pyramid."""
    scale, origin = np.ones(ndim), np.zeros(ndim)
    steps = [step for owner in (pyramid["datasets"][0], pyramid) for step in owner.get("coordinateTransformations", ())]
    for step in steps:
        factors = np.array(step.get("scale", 1), float)
        scale, origin = scale * factors, origin * factors + step.get("translation", 0)
    return scale.tolist() if steps else [None] * ndim, origin.tolist()


def _lazy(array: Any, axes: str, folder: Path, options: DecodeOptions) -> LazyArray:
    if "pickle" in str(array.metadata.to_dict() | {"attributes": None}).lower():
        raise Refusal("holds pickled chunks, which could run code when loaded; save a plain numeric array instead")
    check_pixels(array.shape, array.dtype)
    check_volume(array.shape, axes, options.max_pixels)
    if math.prod(array.chunks) * array.dtype.itemsize > _LARGEST_CHUNK_BYTES:
        raise Refusal(f"declares chunks of {' x '.join(map(str, array.chunks))} values; save it in smaller ones")

    # A shard ends in an index with a checksum.
    array.store.blosc = array.shards is None and "blosc" in str(array.compressors[-1:]).lower()

    def read(box: Box) -> Array:
        with decoding(folder, "OME-Zarr"):
            return np.asarray(array[box])

    return lazy_chunks(array.shape, array.dtype, array.chunks, read)


def _bare(array: Any, folder: Path, options: DecodeOptions) -> SourceImage:
    if array.ndim - ((channels := band_axis(array.shape, options.channel_axis)) is not None) < 2:
        raise Refusal("holds an array without rows and columns; give an image")
    letters = list("YX".rjust(array.ndim - (channels is not None), "Q"))
    if channels is not None:
        letters.insert(channels, "C")
    raster = raster_of_array(_lazy(array, "".join(letters), folder, options), channels)
    return SourceImage(raster, Placement(suffix=".ome.zarr"), sure_of_alpha=False)
