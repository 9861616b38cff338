"""MetaImage, ITK's .mha and .mhd. Its header is lines of "name = value", of which the last names the data."""

import math
import os
from dataclasses import replace
from typing import IO

import numpy as np

from ..._pixels.geometry import unit_name
from ..source import Placement, SourceImage
from ..world import World
from .decoding import ReadRequest, Refusal
from .raw_data import DataFile, detached_files, raw_volume
from .volumes import band_letter, volume_raster

_LONGEST_HEADER = 16 << 20
_TYPES = {
    "CHAR": "i1", "UCHAR": "u1", "SHORT": "i2", "USHORT": "u2", "INT": "i4", "UINT": "u4", "LONG": "i4", "ULONG": "u4",
    "LONG_LONG": "i8", "ULONG_LONG": "u8", "FLOAT": "f4", "DOUBLE": "f8",
}  # fmt: skip


def read(request: ReadRequest) -> SourceImage:
    header = _header(request.file)
    if header.get("ObjectType", "Image") != "Image":
        raise Refusal("describes a MetaIO object that is no image; give an image")
    sizes = [int(size) for size in header["DimSize"].split()]
    if len(sizes) != int(header["NDims"]) or not 2 <= len(sizes) <= 5:
        raise ValueError("it does not declare 2 to 5 dimensions, with a size for each")
    big = _flag(header, "BinaryDataByteOrderMSB") or _flag(header, "ElementByteOrderMSB")
    dtype = np.dtype("<>"[big] + _TYPES[header["ElementType"].removeprefix("MET_").removesuffix("_ARRAY")])
    bands = int(header.get("ElementNumberOfChannels", 1))
    shape, axes = [*sizes[::-1], bands], "QTZYX"[-len(sizes) :] + band_letter(bands, dtype)

    packing = "zlib" if _flag(header, "CompressedData") else "" if _flag(header, "BinaryData", True) else "text"
    paths, start, skip = [request.path], request.file.tell(), int(header.get("HeaderSize", 0))
    if (entry := header["ElementDataFile"]).upper() != "LOCAL":
        listed = os.fsdecode(request.file.read(_LONGEST_HEADER)).splitlines()
        paths, start = detached_files(request.path, entry, listed, math.prod(sizes[1:])), 0
    data = [DataFile(path, max(skip, start), min(skip, 0) * (not packing), packing) for path in paths]
    samples = raw_volume(request, data, shape, axes, dtype)

    world = _world(header, len(sizes))
    raster = volume_raster(
        samples, axes, dict(zip("XYZ", world.spacing, strict=True)) if world else {}, world and world.unit
    )
    time = {"time_step": float([*header.get("ElementSpacing", "").split(), *"1111"][3])} if len(sizes) > 3 else {}
    if "ElementSpacing" in header:
        raster = replace(raster, geometry=raster.geometry.timed(time.get("time_step")))
    return SourceImage(raster, Placement(world=world, suffix=".nrrd" if world else "", header=time), tuple(paths))


def _header(file: IO[bytes]) -> dict[str, str]:
    header: dict[str, str] = {}
    while "ElementDataFile" not in header:
        line = file.readline(_LONGEST_HEADER)
        if not line or file.tell() > _LONGEST_HEADER:
            raise ValueError("its header does not end")
        name, _, value = os.fsdecode(line).partition("=")
        header[name.strip()] = value.strip()
    return header


def _flag(header: dict[str, str], name: str, default: bool = False) -> bool:
    return header[name][:1] in ("T", "t", "1") if name in header else default


def _world(header: dict[str, str], count: int) -> World | None:
    """Hardly any writer states the unit."""

    def numbers(*synonyms: str) -> list[float]:
        return [float(word) for word in next(filter(None, map(header.get, synonyms)), "").split()]

    steps, origin = numbers("ElementSpacing", "ElementSize"), numbers("Offset", "Position", "Origin")
    directions = numbers("TransformMatrix", "Orientation", "Rotation")
    if not (steps or origin or directions):
        return None
    used, affine = min(count, 3), np.eye(4)
    columns = (np.reshape(directions, (count, count)).T if directions else np.eye(count)) * (steps[:count] or 1)
    affine[:used, :used], affine[:used, 3] = columns[:used, :used], origin[:used] or 0
    world = World(affine, unit_name(header.get("DistanceUnits", "").strip("?")) if steps else None, dimensions=used)
    return world if world.usable else None
