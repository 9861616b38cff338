"""NIfTI 1 and 2, in one file or as a .hdr and .img pair, and their forerunner Analyze."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from ..source import LABEL_MARK, Placement, SourceImage
from ..world import RAS_TO_LPS, World
from .decoding import ReadRequest, Refusal, quietly
from .formats import split_suffix
from .raw_data import DataFile, packing_of, raw_volume, unpacked
from .volumes import volume_raster, with_rescale

_UNITS = {1: "m", 2: "mm", 3: "micrometer"}
_TIME_UNITS = {8: "s", 16: "ms", 24: "usec"}
_TWO_SIZES = "the header gives voxels of {}, and an affine with {}"
_GEOMETRY_FIELDS = (
    "pixdim", "xyzt_units", "toffset", "qform_code", "sform_code", "quatern_b", "quatern_c", "quatern_d",
    "qoffset_x", "qoffset_y", "qoffset_z", "srow_x", "srow_y", "srow_z",
)  # fmt: skip


def read(request: ReadRequest) -> SourceImage:
    packing = packing_of(request.file)
    with quietly():
        header = _header(unpacked(request.file, packing).read(nibabel.Nifti2Header.sizeof_hdr))
        lengths, dtype = [int(length) for length in header.get_data_shape()], header.get_data_dtype()
        slope, intercept = header.get_slope_inter()
    if not lengths or not dtype.itemsize:
        raise ValueError("it has no pixels of a known type")
    is_nifti, offset = isinstance(header, nibabel.Nifti1Header), int(header["vox_offset"])
    if is_nifti and header["magic"].item()[1:2] == b"+":
        data = DataFile(request.path, 0, max(offset, header.single_vox_offset), packing)
    else:
        data = _image_file(request.path, offset)
    x, y, z, t = (*lengths, 1, 1, 1)[:4]
    shape, axes = [math.prod(lengths[4:]), t, z, y, x], "CTZYX"
    if dtype.names:  # RGB or RGBA
        shape, axes, dtype, slope = [shape[0] * t, z, y, x, len(dtype.names)], "TZYXS", np.dtype(np.uint8), None
    samples = raw_volume(request, [data], shape, axes, dtype)
    if slope is not None and (slope, intercept or 0) != (1, 0) and dtype.kind != "c":
        samples = with_rescale(samples, slope, intercept or 0)

    steps = [float(str(abs(step))) for step in header["pixdim"][1 : 1 + min(len(lengths), 3)]]  # 0.1, not 0.100000001
    units = int(header["xyzt_units"]) if is_nifti else 0
    unit = _UNITS.get(units & 7)
    world = replace(_world(header, steps, unit), dimensions=3 if len(lengths) > 2 else 2)
    if world.spacing != world.steps:  # sheared
        steps[2:] = world.spacing[2:]
    raster = volume_raster(samples, axes, dict(zip("XYZ", steps, strict=False)), unit)
    geometry = raster.geometry.timed(float(str(header["pixdim"][4])), _TIME_UNITS.get(units & 0o70))
    if world.oriented and all(steps) and not np.allclose(world.spacing[: len(steps)], steps, rtol=0.01):
        sides = (" x ".join(f"{one:.4g}" for one in own) for own in (steps, world.steps))
        geometry = geometry.without_size(_TWO_SIZES.format(*sides))
    raster = replace(raster, geometry=geometry)
    if not is_nifti and request.path.with_name(split_suffix(request.path.name)[0] + ".mat").exists():
        raster = raster.noting("the position in the .mat file beside it is not carried over; convert it to NIfTI")
    fields = {name: header[name].tolist() for name in _GEOMETRY_FIELDS} if is_nifti else {}
    placement = Placement(world=world, suffix=".nii.gz", header=fields)
    return SourceImage(raster, placement, (data.path,), is_labels=header["descrip"].item() == LABEL_MARK.encode())


def _header(start: bytes) -> Any:
    kind: Any = nibabel.Spm2AnalyzeHeader
    if start[4:8] in (b"n+2\0", b"ni2\0"):
        kind = nibabel.Nifti2Header
    elif start[344:348] in (b"n+1\0", b"ni1\0"):
        kind = nibabel.Nifti1Header
    if len(start) < kind.sizeof_hdr:
        raise ValueError("its header is cut short")
    return kind(start[: kind.sizeof_hdr], check=False)


def _image_file(header: Path, offset: int) -> DataFile:
    stem = split_suffix(header.name)[0]
    for suffix in (".img", ".IMG", ".img.gz"):
        if (path := header.with_name(stem + suffix)).exists():
            return DataFile(path, 0, max(offset, 0), "gzip" * suffix.endswith(".gz"))
    raise Refusal(f"is a header without its data; put {stem}.img beside it")


def _forms_differ(header: Any) -> bool:
    try:
        both = header["sform_code"] > 0 and header["qform_code"] > 0
        return bool(both and not np.allclose(header.get_sform(), header.get_qform(), atol=0.01))
    except (ValueError, nibabel.spatialimages.HeaderDataError):  # no program can use such a qform
        return False


def _world(header: Any, steps: list[float], unit: str | None) -> World:
    if isinstance(header, nibabel.Nifti1Header) and (header["sform_code"] > 0 or header["qform_code"] > 0):
        header = header.copy()
        header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1  # old writers leave the handedness at 0
        with quietly():
            world = World(RAS_TO_LPS @ header.get_best_affine(), unit)
            if world.usable:
                return replace(world, disputed=_forms_differ(header))
    if not isinstance(header, nibabel.Nifti1Header):
        # Analyze states no directions. By SPM's convention, which nibabel follows, x runs from right to left.
        with quietly():
            world = World(RAS_TO_LPS @ header.get_best_affine(), unit)
        if world.usable:
            return world
    return World.of_steps([step if math.isfinite(step) else None for step in steps], unit)
