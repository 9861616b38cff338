"""NIfTI. The header is made afresh, and takes only the geometry of the input's."""

import gzip
from contextlib import nullcontext
from typing import IO, Any

import nibabel
import numpy as np

from ..._pixels.geometry import metres
from ..source import LABEL_MARK
from ..world import RAS_TO_LPS
from .output_image import OutputImage

_LONGEST_NIFTI1_SIDE = 32767
_UNITS = {"m": "meter", "mm": "mm", "micrometer": "micron"}


def write_nifti(image: OutputImage, file: IO[bytes], packed: bool = False) -> None:
    is_colour = image.rgb and image.dtype == np.uint8
    header = _header(image, is_colour)
    # Without a name or a time, equal results give equal bytes.
    with gzip.GzipFile("", "wb", 1, file, mtime=0) if packed else nullcontext(file) as out:
        out.write(header.binaryblock.ljust(header.single_vox_offset, b"\0"))
        for band in range(1 if is_colour else image.bands):  # other channels lie one whole volume after another
            for strip in image.strips(False):
                out.write(np.ascontiguousarray(strip if is_colour or image.bands == 1 else strip[..., band]).data)


def write_packed_nifti(image: OutputImage, file: IO[bytes]) -> None:
    write_nifti(image, file, packed=True)


def _header(image: OutputImage, is_colour: bool) -> Any:
    assert image.grid is not None
    world, lengths = image.world, [*image.grid[::-1], 1 if is_colour else image.bands]
    while len(lengths) > world.dimensions and lengths[-1] == 1:
        lengths.pop()
    header: Any = nibabel.Nifti1Header() if max(lengths) <= _LONGEST_NIFTI1_SIDE else nibabel.Nifti2Header()
    header.set_data_shape(lengths)
    header.set_data_dtype("RGB" if is_colour else image.dtype)
    header.set_data_offset(header.single_vox_offset)
    header.set_slope_inter(1, 0)
    if len(lengths) == 5:
        header.set_intent("vector")
    if image.content.class_numbers:
        header["descrip"] = LABEL_MARK
    if image.placement.suffix == ".nii.gz" and image.placement.header:
        for name, value in image.placement.header.items():
            header[name] = value
        return header
    if (length := metres(world.unit)) and world.unit not in _UNITS:
        world = world.in_unit("micrometer" if length < 1e-6 else "mm")
    header.set_xyzt_units(_UNITS.get(world.unit or "", "unknown"), "sec" if image.geometry.time_unit else None)
    header["pixdim"][1:4] = world.steps
    if image.grid[0] > 1:
        header["pixdim"][4] = image.geometry.time_step or 0  # which says that it is not known
    if image.placement.world is not None:
        # The qform cannot shear. It stacks the slices along their normal, as ITK does with a tilted series.
        upright = world.affine.copy()
        upright[:3, 2] = world.normal * world.steps[2]
        header.set_qform(RAS_TO_LPS @ upright, "scanner")
        header.set_sform(RAS_TO_LPS @ world.affine, "scanner")
    return header
