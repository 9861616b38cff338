"""Zeiss's CZI. Each scene is a series, and a mosaic's tiles are put together."""

from collections import Counter
from dataclasses import replace
from itertools import product
from typing import Any
from xml.etree import ElementTree

import numpy as np
from pylibCZIrw import czi

from ..._pixels.lazy_array import LazyArray
from ..._types import Array
from ..source import SourceImage
from .decoding import ReadRequest, check_size, check_volume, chosen_series, decoding
from .volumes import placed_along_axes, volume_raster

_TYPES = {"Gray8": "u1", "Gray16": "u2", "Gray32Float": "f4", "Bgr24": "u1", "Bgr48": "u2", "Bgr96Float": "f4"}
_ROWS_TOGETHER = 2048
_GAPS = "the mosaic's tiles leave gaps, which read as 0; give --ignore-value 0 to leave them out"


def read(request: ReadRequest) -> SourceImage:
    _check_segments(request)
    file = request.cleanup.enter_context(czi.open_czi(str(request.path.absolute())))
    scenes = file.scenes_bounding_rectangle_no_pyramid or {None: file.total_bounding_rectangle_no_pyramid}
    titles = [f"a scene of {box.w} x {box.h}" for box in scenes.values()]
    number, notes = chosen_series(titles, request.options.series)
    scene, box = list(scenes.items())[number]
    check_size(box.h, box.w, request.options.max_pixels)
    covered = _covered_areas(file, scene, request.options.max_pixels)
    # Views, phases and the like are taken for further axes, ahead of time and depth.
    names = sorted({name for place in covered for name, _ in place} - {"S"}, key="TZC".find)
    ranges = {name: sorted({dict(place)[name] for place in covered}) for name in names}
    if len(covered) < np.prod([len(numbers) for numbers in ranges.values()], dtype=float):
        raise ValueError("some of its planes are missing")
    channels = ranges.pop("C", [0])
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
    if min(covered.values()) < box.w * box.h:
        raster = raster.noting(_GAPS)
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


def _covered_areas(file: Any, scene: int | None, max_pixels: int) -> Counter[tuple[tuple[str, int], ...]]:
    """For each plane of the scene, the area of its tiles at full resolution."""
    tiles: list[tuple[dict[str, int], int, int, int]] = []

    def note(_: int, tile: Any) -> bool:
        tiles.append((tile.coordinate.to_dict(), tile.physicalSize.h, tile.physicalSize.w, tile.logicalRect.w))
        return True

    file.enumerate_subblocks(note)
    covered: Counter[tuple[tuple[str, int], ...]] = Counter()
    for place, height, width, logical_width in tiles:
        check_size(height, width, max_pixels)
        if width == logical_width and scene in (None, place.get("S")):
            covered[tuple(sorted(place.items()))] += height * width
    return covered
