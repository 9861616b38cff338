"""Zeiss's CZI. Each scene is a series, and a mosaic's tiles are put together."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from ..._pixels.lazy_array import LazyArray
from ..._types import Array
from ..source import SourceImage
from .decoding import ReadRequest, Refusal, check_size, check_volume, chosen_series, decoding
from .volumes import placed_along_axes, volume_raster

_TYPES = {"Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4", "Bgr24": "u1", "Bgr48": "u2", "Bgr96Float": "f4"}
_Place = tuple[tuple[str, int], ...]
_Tile = tuple[int, int, int, int]
_ROWS_TOGETHER = 2048


def read(request: ReadRequest) -> SourceImage:
    _check_segments(request)
    file = request.cleanup.enter_context(czi.open_czi(str(request.path.absolute())))
    scenes = file.scenes_bounding_rectangle_no_pyramid or {None: file.total_bounding_rectangle_no_pyramid}
    titles = [f"a scene of {box.w} x {box.h}" for box in scenes.values()]
    number, notes = chosen_series(titles, request.options.series)
    scene, box = list(scenes.items())[number]
    check_size(box.h, box.w, request.options.max_pixels)
    covered = _tiles_by_plane(file, scene, request.options.max_pixels)
    # Views, phases and the like are taken for further axes, ahead of time and depth.
    names = sorted({name for place in covered for name, _ in place} - {"S"}, key="TZC".find)
    ranges = {name: sorted({dict(place)[name] for place in covered}) for name in names}
    channels = ranges.pop("C", [0])
    _check_planes(covered, channels, math.prod(map(len, ranges.values())), request.options.channel)
    kinds = [file.get_channel_pixel_type(channel) for channel in channels]
    dtype = np.result_type(*(_TYPES[kind] for kind in kinds))
    plane = (box.h, box.w, sum(3 if kind.startswith("Bgr") else 1 for kind in kinds))
    leading = tuple(map(len, ranges.values()))
    axes = "".join(name if name in "TZ" else "Q" for name in ranges) + ("YXC" if len(channels) > 1 else "YXS")
    check_volume([*leading, *plane], axes, request.options.max_pixels)
    places = [dict(zip(ranges, place, strict=True)) for place in product(*ranges.values())]

    def read_rows(number: int, rows: slice) -> Array:
        region = (box.x, box.y + rows.start, box.w, rows.stop - rows.start)
        with decoding(request.path, "CZI"):
            bands = [file.read(region, places[number] | {"C": channel}, scene)[..., ::-1] for channel in channels]
        return np.concatenate(bands, axis=-1, dtype=dtype)

    root = ElementTree.fromstring(file.raw_metadata)
    distances = {item.get("Id", ""): item.findtext("Value") for item in root.iterfind(".//Scaling/Items/Distance")}
    steps = {axis: float(f"{float(metres) * 1e6:.12g}") for axis, metres in distances.items() if metres}
    samples = LazyArray.of_planes(leading, plane, dtype, read_rows, _ROWS_TOGETHER)
    raster = volume_raster(samples, axes, steps, "micrometer").noting(*notes)
    if any(_area(tiles) < box.w * box.h for tiles in {frozenset(tiles) for tiles in covered.values()}):
        raster = replace(raster, unwritten=(0, "the mosaic's tiles leave gaps"))
    if (bits := root.findtext(".//Information/Image/ComponentBitCount", "")) in map(str, range(9, 16)):
        raster = replace(raster, declared_range=(1 << int(bits)) - 1)
    return SourceImage(raster, placed_along_axes(raster))


def _check_segments(request: ReadRequest) -> None:
    """The file is a chain of segments, each with its name and two sizes. libCZI may believe what a cut one says."""
    file, offset = request.file, 0
    size = file.seek(0, 2)
    while offset < size:
        file.seek(offset)
        head = file.read(32)
        allocated, used = (int.from_bytes(head[at : at + 8], "little") for at in (16, 24))
        if not head.startswith((b"ZISRAW", b"DELETED")):
            return  # some writers leave gaps between segments
        if len(head) < 32 or offset + 32 + (used or allocated) > size:
            raise ValueError("it ends within one of its segments")
        offset += 32 + allocated


def _tiles_by_plane(file: Any, scene: int | None, max_pixels: int) -> dict[_Place, list[_Tile]]:
    """The left, right, top and bottom of the scene's tiles at full resolution."""
    tiles: dict[_Place, list[_Tile]] = defaultdict(list)
    sizes = set()

    def note(_: int, tile: Any) -> bool:
        place, box = tile.coordinate.to_dict(), tile.logicalRect
        sizes.add((tile.physicalSize.h, tile.physicalSize.w))
        if tile.physicalSize.w == box.w and scene in (None, place.get("S")):
            tiles[tuple(sorted(place.items()))].append((box.x, box.x + box.w, box.y, box.y + box.h))
        return True

    file.enumerate_subblocks(note)
    for height, width in sizes:
        check_size(height, width, max_pixels)
    return tiles


def _check_planes(places: Collection[_Place], channels: list[int], planes: int, chosen: int | None) -> None:
    """A channel may be recorded at one depth only. libCZI would give zeros for the rest."""
    present = Counter(dict(place).get("C", 0) for place in places)
    for number, channel in enumerate(channels):
        if present[channel] < planes and (chosen in (None, number) or len(channels) == 1):
            raise Refusal(f"has only {present[channel]} of {planes} planes in channel {number}; choose a whole channel")


def _area(tiles: Collection[_Tile]) -> int:
    """Of their union, since neighbours overlap."""
    columns, rows = (np.unique([tile[at : at + 2] for tile in tiles]) for at in (0, 2))
    covered = np.zeros((len(rows) - 1, len(columns) - 1), bool)
    for tile in tiles:
        covered[slice(*rows.searchsorted(tile[2:])), slice(*columns.searchsorted(tile[:2]))] = True
    return sum(
        int(height) * int(np.diff(columns)[row].sum()) for height, row in zip(np.diff(rows), covered, strict=True)
    )
