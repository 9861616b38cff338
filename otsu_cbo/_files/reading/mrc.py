"""MRC and CCP4 maps, as stored: sections, rows and columns."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import mrcfile.dtypes
import mrcfile.utils
import numpy as np

from ..._pixels.lazy_array import LazyArray
from ..._types import Floats
from ..source import Placement, SourceImage
from ..world import World
from .decoding import ReadRequest
from .raw_data import DataFile, packing_of, raw_volume, unpacked
from .volumes import placed_along_axes, volume_raster

_HEADER_BYTES, _RGB_MODE = 1024, 16
_IMOD_STAMP, _IMOD_STAMP_AT, _IMOD_SIGNED_BYTES = 1146047817, 152, 1
_STACK_SUFFIXES = (".mrcs", ".st", ".ali")
_UNTOLD_SIGN = (
    "the header does not say whether its bytes are signed, and they are read so; if bright parts come out dark, save "
    "the file with 16 bits"
)


def read(request: ReadRequest) -> SourceImage:
    packing = packing_of(request.file)
    if len(start := unpacked(request.file, packing).read(_HEADER_BYTES)) < _HEADER_BYTES:
        raise ValueError("its header is cut short")
    # Machine stamps are often wrong. The axis of the columns is 1 to 3, which shows the byte order too.
    order = ">" if start[67] or (start[212] == 0x11 and not start[64]) else "<"
    header = np.frombuffer(start, mrcfile.dtypes.HEADER_DTYPE.newbyteorder(order))[0]
    shape = [*_volumes_and_sections(header, request.path), int(header["ny"]), int(header["nx"])]
    shape.append(3 if header["mode"] == _RGB_MODE else 1)
    dtype, notes = _dtype(header, start, order)
    data = DataFile(request.path, 0, _HEADER_BYTES + max(int(header["nsymbt"]), 0), packing)
    samples = raw_volume(request, [data], shape, "TZYXS", dtype)
    return _placed(header, samples, notes)


def _volumes_and_sections(header: Any, path: Path) -> tuple[int, int]:
    """Separate images count as volumes of one section."""
    sections, per_volume = int(header["nz"]), int(header["mz"])
    if mrcfile.utils.spacegroup_is_volume_stack(header["ispg"]) and per_volume > 0 and not sections % per_volume:
        return sections // per_volume, per_volume
    # Before 2014 volumes had the space group 0 too, as ITK's still do. They are sampled in as many steps as sections.
    is_old_volume = not _is_of_2014(header) and per_volume > 1 and path.suffix.lower() not in _STACK_SUFFIXES
    is_stack = path.suffix.lower() == ".mrcs" or (header["ispg"] == 0 and not is_old_volume)
    return (sections, 1) if is_stack else (1, sections)


def _is_of_2014(header: Any) -> bool:
    return bool(20140 <= header["nversion"] < 21000)


def _placed(header: Any, samples: LazyArray, notes: tuple[str, ...]) -> SourceImage:
    # The cell is given along x, y and z, and the file says which of them each stored axis is.
    along = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    along = [0, 1, 2] if along == [-1, -1, -1] else along
    edges = _cell_edges(header)
    if sorted(along) != [0, 1, 2] or edges is None:
        raster = volume_raster(samples, "TZYXS", {}, None).noting(*notes)
        reason = "the header's order of axes, or the angles of its cell, make no sense"
        return SourceImage(replace(raster, geometry=raster.geometry.without_size(reason)))

    with np.errstate(all="ignore"):
        steps = [float(f"{header['cella'][axis] / header['m' + 'xyz'[axis]]:.7g}") for axis in along]
    raster = volume_raster(samples, "TZYXS", dict(zip("XYZ", steps, strict=True)), "angstrom").noting(*notes)
    if not all(raster.geometry.spacing_of(2)):
        return SourceImage(raster)
    directions = edges[:, along]
    affine = np.eye(4)
    affine[:3, :3] = directions * [step if 0 < step < math.inf else 1 for step in steps]
    # Microscopists state the origin, and crystallographers the number of the first column, row and section.
    origin = np.nan_to_num([float(header["origin"][axis]) for axis in "xyz"])
    first = [int(header[name]) for name in ("nxstart", "nystart", "nzstart")]
    affine[:3, 3] = origin if origin.any() else affine[:3, :3] @ first

    is_turned = not np.array_equal(directions, np.eye(3))
    if not is_turned and (origin.any() or not any(first)):
        return SourceImage(raster, placed_along_axes(raster, origin.tolist()))
    world = World(affine, "angstrom", is_turned, 3 if is_turned or "Z" in raster.geometry.axes else 2)
    skews = (world.plane_skew, round(abs(float(np.linalg.det(directions))), 9))
    return SourceImage(
        replace(raster, geometry=replace(raster.geometry, skews=skews)), Placement(world=world, suffix=".nrrd")
    )


def _cell_edges(header: Any) -> Floats | None:
    """Unit vectors as columns, with a along x and b in the plane of x and y. Angles that were left at 0 are right."""
    angles = [float(header["cellb"][name]) or 90 for name in ("alpha", "beta", "gamma")]
    with np.errstate(all="ignore"):
        cos_alpha, cos_beta, cos_gamma = np.cos(np.radians(angles)).round(12)
        sin_gamma = np.sqrt(1 - cos_gamma**2)
        sideways = (cos_alpha - cos_beta * cos_gamma) / sin_gamma
        height = np.sqrt(1 - cos_beta**2 - sideways**2)
    edges = np.array([[1, cos_gamma, cos_beta], [0, sin_gamma, sideways], [0, 0, height]])
    return edges if height > 0 else None


def _dtype(header: Any, start: bytes, order: str) -> tuple[np.dtype[Any], tuple[str, ...]]:
    """Bytes are signed since 2014. Before that each program had its own way, which the range that it states betrays."""
    if header["mode"] == _RGB_MODE:
        return np.dtype(np.uint8), ()
    if header["mode"] != 0:
        return mrcfile.utils.dtype_from_mode(header["mode"]).newbyteorder(order), ()
    stamp, flags = np.frombuffer(start, f"{order}i4", 2, _IMOD_STAMP_AT)
    if stamp == _IMOD_STAMP:
        return np.dtype(np.int8 if flags & _IMOD_SIGNED_BYTES else np.uint8), ()
    least, greatest = float(header["dmin"]), float(header["dmax"])
    if 0 <= least <= greatest and 127 < greatest <= 255:
        return np.dtype(np.uint8), ()
    is_told = _is_of_2014(header) or -128 <= least < greatest <= 127
    return np.dtype(np.int8), () if is_told else (_UNTOLD_SIGN,)
