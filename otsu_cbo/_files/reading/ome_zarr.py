"""OME-Zarr: one image, several from bioformats2raw, or a plate. Also a bare array."""

import math
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from ..._pixels.arrays import check_pixels, raster_of_samples
from ..._pixels.chunked import lazy_chunks
from ..._pixels.geometry import Geometry
from ..._pixels.lazy_array import Box, LazyArray
from ..._pixels.zarr_fill import with_fill_of
from ..._types import Array
from ..source import LABEL_MARK, Placement, SourceImage
from ..world import World
from .decoding import (
    DecodeOptions,
    Refusal,
    check_level,
    check_volume,
    chosen_series,
    decoding,
    quietly,
    unused_axis_notes,
)
from .multiscales import Level, check_version, level_of
from .volumes import volume_raster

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
        paths = [dataset["path"] for dataset in pyramid["datasets"]]
        if options.resolution >= len(paths):
            check_level([group[path].shape for path in paths], options.resolution)
        array = group[paths[options.resolution]]
    level = level_of(pyramid, options.resolution, array.ndim)
    check_volume(array.shape, level.letters, options.max_pixels)
    image = _placed(_lazy(array, folder), level)
    notes += (*level.notes, *unused_axis_notes(image.raster, options.channel_axis, "Zarr"))
    header = image.placement.header | {"version": "0.5" if array.metadata.zarr_format == 3 else "0.4"}
    placement = replace(image.placement, header=header)
    return SourceImage(image.raster.noting(*notes), placement, is_labels=pyramid.get("name") == LABEL_MARK)


def _placed(samples: LazyArray, level: Level) -> SourceImage:
    axes, units = level.letters, [axis.get("unit") for axis in level.axes]
    scale: list[Any] = level.scale or [None] * len(axes)
    # Each axis has its own unit, and the results have that of x.
    steps = Geometry.of(axes, scale, units).spacing_of(len(axes)) if units[-1] else scale
    raster = volume_raster(samples, axes, dict(zip(axes, steps, strict=True)), units[-1])
    geometry, spatial = raster.geometry, [axes.index(axis) for axis in "XYZ" if axis in axes]
    # The output repeats the names and the signs of the spatial axes.
    header: dict[str, Any] = {axes[at].lower(): (level.axes[at]["name"], (scale[at] or 1) < 0) for at in spatial}
    if "T" in axes:
        header |= {"time_step": scale[axes.index("T")], "time_unit": units[axes.index("T")]}
        geometry = geometry.timed(header["time_step"], header["time_unit"])
    if level.unknown:
        geometry = geometry.without_size(
            f"the image has a transformation ({level.unknown}) that otsu-cbo cannot follow"
        )
    world = None
    if geometry.spacing:
        corner = [level.origin[at] * abs(steps[at] or 0) / abs(scale[at] or 1) for at in spatial]
        world = World.of_steps([abs(steps[at] or 0) for at in spatial], geometry.unit, corner, len(spatial))
    return SourceImage(replace(raster, geometry=geometry), Placement(world=world, suffix=".ome.zarr", header=header))


def _ome(group: Any) -> dict[str, Any]:
    attributes = dict(group.attrs)
    described = dict(attributes.get("ome", attributes))
    if "ome" in attributes or described.keys() & {"multiscales", "plate"}:
        check_version(described)
    return described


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


def _lazy(array: Any, folder: Path) -> LazyArray:
    if "pickle" in str(array.metadata.to_dict() | {"attributes": None}).lower():
        raise Refusal("holds pickled chunks, which could run code when loaded; save a plain numeric array instead")
    check_pixels(array.shape, array.dtype)
    if math.prod(array.chunks) * array.dtype.itemsize > _LARGEST_CHUNK_BYTES:
        raise Refusal(f"declares chunks of {' x '.join(map(str, array.chunks))} values; save it in smaller ones")

    # A shard ends in an index with a checksum.
    array.store.blosc = array.shards is None and "blosc" in str(array.compressors[-1:]).lower()

    def read(box: Box) -> Array:
        with decoding(folder, "OME-Zarr"):
            return np.asarray(array[box])

    return lazy_chunks(array.shape, array.dtype, array.chunks, read)


def _bare(array: Any, folder: Path, options: DecodeOptions) -> SourceImage:
    check_level([array.shape], options.resolution)
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS") or ()
    names = names if len(names) == array.ndim else ()
    template = raster_of_samples(np.broadcast_to(np.uint8(0), array.shape), names, options.channel_axis)
    if len(template.shape) < 2:
        raise Refusal("holds an array without rows and columns; give an image")
    check_volume(
        (*template.shape, template.rule.channels), "YXC".rjust(len(template.shape) + 1, "Q"), options.max_pixels
    )
    raster = raster_of_samples(_lazy(array, folder), names, options.channel_axis)
    return SourceImage(with_fill_of(array, raster), Placement(suffix=".ome.zarr"), sure_of_alpha=False)
