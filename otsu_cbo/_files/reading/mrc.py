"""MRC and CCP4 maps, as stored: sections, rows and columns."""

from typing import Any

import mrcfile.dtypes
import mrcfile.utils
import numpy as np

from ..source import SourceImage
from .decoding import ReadRequest
from .raw_data import DataFile, packing_of, raw_volume, unpacked
from .volumes import placed_along_axes, volume_raster

_HEADER_BYTES, _RGB_MODE = 1024, 16
_IMOD_STAMP, _IMOD_STAMP_AT, _IMOD_SIGNED_BYTES = 1146047817, 152, 1


def read(request: ReadRequest) -> SourceImage:
    packing = packing_of(request.file)
    if len(start := unpacked(request.file, packing).read(_HEADER_BYTES)) < _HEADER_BYTES:
        raise ValueError("its header is cut short")
    # Machine stamps are often wrong. The axis of the columns is 1 to 3, which shows the byte order too.
    order = ">" if start[67] or (start[212] == 0x11 and not start[64]) else "<"
    header = np.frombuffer(start, mrcfile.dtypes.HEADER_DTYPE.newbyteorder(order))[0]
    sections, per_volume = int(header["nz"]), int(header["mz"])
    stacked = mrcfile.utils.spacegroup_is_volume_stack(header["ispg"]) and per_volume > 0 and not sections % per_volume
    shape = [sections // per_volume, per_volume] if stacked else [1, sections]
    shape += [int(header["ny"]), int(header["nx"]), 3 if header["mode"] == _RGB_MODE else 1]
    data = DataFile(request.path, 0, _HEADER_BYTES + max(int(header["nsymbt"]), 0), packing)
    samples = raw_volume(request, [data], shape, "TZYXS", _dtype(header, start, order))

    # The cell is given along x, y and z, and the file says which of them each stored axis is.
    along = [int(header[name]) - 1 for name in ("mapc", "mapr", "maps")]
    along = along if sorted(along) == [0, 1, 2] else [0, 1, 2]
    with np.errstate(all="ignore"):
        steps = [float(f"{header['cella'][axis] / header['m' + 'xyz'[axis]]:.7g}") for axis in along]
    raster = volume_raster(samples, "TZYXS", dict(zip("XYZ", steps, strict=True)), "angstrom")
    origin = np.nan_to_num([float(header["origin"][axis]) for axis in along])
    return SourceImage(raster, placed_along_axes(raster, origin.tolist()))


def _dtype(header: Any, start: bytes, order: str) -> np.dtype[Any]:
    stamp, flags = np.frombuffer(start, f"{order}i4", 2, _IMOD_STAMP_AT)
    unsigned = header["mode"] == 0 and stamp == _IMOD_STAMP and not flags & _IMOD_SIGNED_BYTES
    if unsigned or header["mode"] == _RGB_MODE:
        return np.dtype(np.uint8)
    dtype: np.dtype[Any] = mrcfile.utils.dtype_from_mode(header["mode"]).newbyteorder(order)
    return dtype
