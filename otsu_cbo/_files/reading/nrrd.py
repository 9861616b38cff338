"""NRRD. pynrrd parses the header; its own reader would hold all the data, whatever the header declares."""

import io
import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import nrrd
import numpy as np

from ..._pixels.geometry import Geometry, in_unit, unit_name
from ..local import open_input
from ..source import LABEL_MARK, Placement, SourceImage
from ..world import World
from .decoding import ReadRequest, Refusal, quietly
from .raw_data import DataFile, detached_files, raw_volume
from .volumes import band_letter, volume_raster

_LONGEST_HEADER = 16 << 20
_PACKINGS = {"raw": "", "gzip": "gzip", "gz": "gzip", "bzip2": "bzip2", "bz2": "bzip2"}
_PACKINGS |= dict.fromkeys(("ascii", "text", "txt"), "text")
_SPACE_KINDS = ("domain", "space", "???", "none")
_COLOUR_KINDS = ("rgb-color", "rgba-color", "3-color", "4-color")
# The signs that turn each space's x and y into those of DICOM.
_SIGNS = {"right-anterior": (-1, -1), "ras": (-1, -1), "left-anterior": (1, -1), "las": (1, -1)}


def read(request: ReadRequest) -> SourceImage:
    if not re.match(rb"NRRD000[1-5]\s", request.file.read(9)):
        raise Refusal("is of a version of NRRD that otsu-cbo does not know; save it as version 4 or 5")
    request.file.seek(0)
    header, listed = _header(request.file)
    if (packing := _PACKINGS.get(header["encoding"].lower())) is None:
        raise Refusal("has an encoding that otsu-cbo does not read; save it as raw or gzip")
    dtype, sizes = _dtype(header, packing), [int(size) for size in header["sizes"]]
    if len(sizes) != header["dimension"]:
        raise ValueError("its sizes do not fit its dimension")
    axes = _axes(header, sizes, dtype)
    paths, start = [request.path], request.file.tell()
    if (entry := header.get("datafile")) is not None:
        paths, start = detached_files(request.path, entry, listed, math.prod(sizes[1:])), 0
    skipped, lines = header.get("byteskip", 0), header.get("lineskip", 0)
    data = [DataFile(path, _after_lines(path, start, lines), skipped, packing) for path in paths]
    if "Y" not in axes:
        sizes, axes = [*sizes, 1], axes + "Y"
    samples = raw_volume(request, data, sizes[::-1], axes[::-1], dtype)
    world, steps = _world(header, axes)
    raster = volume_raster(samples, axes[::-1], dict(zip("XYZ", steps, strict=False)), world and world.unit)
    placement = Placement(world=world, suffix=".nrrd")
    if header.get("spacedimension") == 4 and "T" in axes:  # ITK's way, which the output keeps
        step = float(np.nan_to_num(header["spacedirections"][axes.index("T")][3]))
        placement = replace(placement, header={"time_step": step})
    if "T" in axes:
        raster = replace(raster, geometry=raster.geometry.timed(*_time_step(header, axes.index("T"))))
    return SourceImage(raster, placement, tuple(paths), is_labels=header.get("content") == LABEL_MARK)


def _time_step(header: dict[str, Any], axis: int) -> tuple[object, object]:
    """With its unit. Time is a coordinate of the space, or an axis with a spacing of its own."""
    direction = header["spacedirections"][axis] if "spacedirections" in header else None
    if direction is not None and len(direction) == 4:
        return direction[3], (*header.get("spaceunits", ()), *[None] * 4)[3]
    return tuple(header[name][axis] if name in header else None for name in ("spacings", "units"))  # type: ignore[return-value]


def _header(file: IO[bytes]) -> tuple[dict[str, Any], list[str]]:
    """The fields, named without spaces, and the lines after a LIST. The file is left where attached data begins."""
    lines: list[bytes] = []
    while line := file.readline(_LONGEST_HEADER).rstrip(b"\r\n"):
        lines.append(line)
        if file.tell() > _LONGEST_HEADER:
            raise ValueError("its header does not end")
    ends = (at + 1 for at, line in enumerate(lines) if re.match(rb"data ?file:\s*LIST", line))
    end = next(ends, len(lines))
    # Free "key:=value" pairs are where converters put a patient's details, so they are not even parsed.
    fields = [line for line in lines[:end] if not re.match(rb"[^:]*:=", line)]
    try:
        with quietly():
            header = nrrd.read_header(io.BytesIO(b"\n".join(fields) + b"\n"))
    except (nrrd.NRRDError, ValueError):
        raise ValueError("a line of its header cannot be understood") from None
    named = {name.replace(" ", ""): value for name, value in header.items()}
    for line in fields:  # pynrrd drops the letters of a file's name that are not ASCII
        if entry := re.match(rb"data ?file:(.*)", line):
            named["datafile"] = os.fsdecode(entry[1].strip())
    return named, [os.fsdecode(line) for line in lines[end:]]


def _dtype(header: dict[str, Any], packing: str) -> np.dtype[Any]:
    name = header["type"].lower()
    if name in ("float", "double"):
        code = "f4" if name == "float" else "f8"
    elif bits := re.fullmatch(r"u?int(8|16|32|64)(?:_t)?", name):
        code = f"{'u' if name[0] == 'u' else 'i'}{int(bits[1]) // 8}"
    else:
        sizes = [size for word, size in (("char", 1), ("short", 2), ("long", 8), ("int", 4)) if word in name]
        if not sizes:
            raise ValueError("it has no pixels of a known type")
        code = f"{'u' if name[0] == 'u' else 'i'}{sizes[0]}"
    if packing != "text" and code[1] != "1" and "endian" not in header:
        raise ValueError("it does not state its byte order")
    return np.dtype((">" if header.get("endian") == "big" else "<") + code)


def _axes(header: dict[str, Any], sizes: list[int], dtype: np.dtype[Any]) -> str:
    """A letter for each axis, the fastest first."""
    kinds = [kind.lower() for kind in header.get("kinds", ["domain"] * len(sizes))]
    directions = header.get("spacedirections", np.ones((len(sizes), 1)))
    axes = ""
    for kind, direction, size in zip(kinds, directions, sizes, strict=True):
        in_space = kind in _SPACE_KINDS and direction is not None and np.abs(direction[:3]).sum() > 0
        if in_space and "Z" not in axes:
            axes += next(letter for letter in "XYZ" if letter not in axes)
        elif set(axes) & set("CS") or kind == "time" or (axes and kind in (*_SPACE_KINDS, "list")):
            axes += "Q" if "T" in axes else "T"
        else:
            axes += "S" if kind in _COLOUR_KINDS else band_letter(size, dtype) if kind == "vector" else "C"
    return axes


def _after_lines(path: Path, start: int, count: int) -> int:
    if count <= 0:
        return start
    with open_input(path) as file:
        file.seek(start)
        if not all(file.readline(_LONGEST_HEADER) for _ in range(count)):
            raise ValueError("it ends within the lines that it skips")
        return file.tell()


def _world(header: dict[str, Any], axes: str) -> tuple[World | None, list[float | None]]:
    spatial = [at for at, axis in enumerate(axes[: header["dimension"]]) if axis in "XYZ"]
    dimensions = max(len(spatial), 2)
    if "spacedirections" in header:
        affine = np.eye(4)
        columns = np.array([header["spacedirections"][at][:3] for at in spatial]).T
        affine[: len(columns), : len(spatial)] = columns
        if len(spatial) == 2 < len(columns):
            affine[:3, 2] = (normal := np.cross(*columns.T)) / np.linalg.norm(normal)
        affine[: len(columns), 3] = np.nan_to_num(header.get("spaceorigin", np.zeros(3))[: len(columns)])
        space = header.get("space", "").lower()
        signs = next((signs for name, signs in _SIGNS.items() if space.startswith(name)), (1, 1))
        # Each coordinate has a unit of its own, and the results have that of x.
        units = [unit_name(name) for name in (*header.get("spaceunits", ()), None, None, None)[:3]]
        factors = [in_unit(1, name, units[0]) for name in units]
        unit = units[0] if all(factors[: len(columns)]) else None
        scaling = np.diag([*signs, 1, 1]) * [*(factor or 1 for factor in factors), 1]
        world = World(scaling @ affine, unit, dimensions=len(columns))
        return (world, [*world.spacing[: len(spatial)]]) if world.usable else (None, [])
    if "spacings" not in header:
        return None, []
    given, units = header["spacings"][spatial], [header["units"][at] if "units" in header else None for at in spatial]
    letters = "ZYX"[-len(spatial) :]
    geometry = (
        Geometry.of(letters, given[::-1], units[::-1])
        if any(units)
        else Geometry.in_one_unit(letters, given[::-1], None)
    )
    if not geometry.spacing:
        return None, []
    steps = list(geometry.spacing[::-1])
    # An axis begins at the edge of its first cell, unless its samples lie on nodes.
    cells = [0.5 * (header.get("centerings", ["cell"] * len(axes))[at] != "node") for at in spatial]
    starts = header.get("axismins", np.full(len(axes), np.nan))[spatial] / given + cells
    signed = np.array(steps, float) * np.sign(given)
    origin = np.nan_to_num(starts * signed).tolist()
    world = World.of_steps([None if np.isnan(step) else step for step in signed], geometry.unit, origin, dimensions)
    return replace(world, oriented=bool((signed < 0).any())), steps
