"""Nikon's ND2. Each stage position is a series."""

import io
import math
from dataclasses import replace
from typing import IO, Any

import nd2
import numpy as np

from ..._pixels.lazy_array import LazyArray, taken
from ..._types import Array
from ..source import SourceImage
from .decoding import ReadRequest, check_volume, chosen_series, declared_top, decoding, quietly
from .volumes import placed_along_axes, volume_raster


class _StrictFile(io.RawIOBase):
    """Without a file number nd2 cannot map the file into memory. It would also fill a short frame with zeros."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, file.seek(0, 2)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def read(self, size: int = -1) -> bytes:
        if self._file.tell() + size > self._size:
            raise ValueError("it ends before its data does")
        return self._file.read(size)


def read(request: ReadRequest) -> SourceImage:
    with quietly():
        file = request.cleanup.enter_context(nd2.ND2File(_StrictFile(request.file)))
        sizes, attributes, steps = dict(file.sizes), file.attributes, _steps(file)
    loops, notes = _whole_loops({axis: size for axis, size in sizes.items() if axis not in "CYXS"}, attributes)
    plane = (sizes.get("Y", 1), sizes.get("X", 1), sizes.get("C", 1) * sizes.get("S", 1))
    axes = "".join(axis if axis in "TZP" else "Q" for axis in loops) + ("YXC" if "C" in sizes else "YXS")
    check_volume([*loops.values(), *plane], axes, request.options.max_pixels)

    def read_rows(number: int, rows: slice) -> Array:
        with decoding(request.path, "ND2"):
            frame = file.read_frame(number).reshape(sizes.get("C", 1), *plane[:2], -1)
        return np.asarray(frame[..., ::-1].transpose(1, 2, 0, 3).reshape(plane)[rows])  # colours are stored blue first

    samples = LazyArray.of_planes(tuple(loops.values()), plane, file.dtype, read_rows)
    positions = [f"position {number + 1}" for number in range(loops.get("P", 1))]
    position, choice = chosen_series(positions, request.options.series)
    if "P" in axes:
        samples, axes = taken(samples, position, axes.index("P")), axes.replace("P", "")
    raster = volume_raster(samples, axes, steps, "micrometer").noting(*notes, *choice)
    bits = attributes.bitsPerComponentSignificant
    if top := declared_top(bits):
        raster = replace(raster, declared_range=top)
    return SourceImage(raster, placed_along_axes(raster))


def _whole_loops(loops: dict[str, int], attributes: Any) -> tuple[dict[str, int], list[str]]:
    """An acquisition that was stopped early has fewer frames than planned, and nd2 would give zeros for the rest."""
    planned, present = math.prod(loops.values()), attributes.sequenceCount
    if present >= planned:
        return loops, []
    outer = next(iter(loops), "")
    if not outer or not (whole := present * loops[outer] // planned):
        raise ValueError(f"it holds {present} of {planned} frames")
    return loops | {outer: whole}, [f"the file holds {present} of {planned} planned frames; whole rounds are used"]


def _steps(file: Any) -> dict[str, float]:
    try:
        channels = file.metadata.channels or ()
    except UnboundLocalError:  # how nd2 fails on a channel that names no dye
        return {}
    for channel in channels[:1]:
        known = zip("XYZ", channel.volume.axesCalibration, channel.volume.axesCalibrated, strict=True)
        return {axis: step for axis, step, calibrated in known if calibrated}
    return {}
