"""NRRD with gzip, a strip at a time, which pynrrd cannot do."""

import gzip
import sys
from collections.abc import Iterable
from typing import IO

import numpy as np

from ..._pixels.geometry import metres
from ..source import LABEL_MARK
from .output_image import OutputImage

_UNITS = {"micrometer": "microns"}


def write_nrrd(image: OutputImage, file: IO[bytes]) -> None:
    assert image.grid is not None
    world, (frames, *lengths) = image.world, image.grid
    # A plane that stands across the first two coordinates can be placed only as a slice in space.
    count = 3 if lengths[0] > 1 or world.affine[2, :2].any() else world.dimensions
    columns, origin, lengths = world.affine[:count, :count].T, world.affine[:count, 3], lengths[::-1][:count]
    time_step = image.placement.header.get("time_step") if image.placement.suffix == ".nrrd" else None
    if frames > 1 and time_step and count == 3:  # a fourth dimension of space, as in the input
        columns, origin, lengths, frames, count = (
            np.pad(columns, (0, 1)),
            np.append(origin, 0),
            [*lengths, frames],
            1,
            4,
        )
        columns[3, 3] = time_step
    # For each axis, the fastest first: its size, kind and direction.
    axes = [(size, "domain", _vector(column)) for size, column in zip(lengths, columns, strict=True)]
    if image.bands > 1:
        axes.insert(0, (image.bands, "RGB-color" if image.rgb else "list", "none"))
    if frames > 1:
        axes.append((frames, "list", "none"))
    sizes, kinds, directions = (" ".join(map(str, column)) for column in zip(*axes, strict=True))
    name = {"float32": "float", "float64": "double"}.get(image.dtype.name, image.dtype.name)
    fields = {"type": name, "dimension": len(axes), "sizes": sizes, "kinds": kinds}
    fields |= {"endian": sys.byteorder, "encoding": "gzip"}
    if image.placement.world or image.geometry.spacing:
        fields |= {"space": "left-posterior-superior"} if count == 3 else {"space dimension": count}
        fields |= {"space directions": directions, "space origin": _vector(origin)}
    if frames > 1 and image.geometry.time_step:
        fields["spacings"] = " ".join([*["nan"] * (len(axes) - 1), repr(image.geometry.time_step)])
        fields["units"] = " ".join([*['""'] * (len(axes) - 1), f'"{image.geometry.time_unit or ""}"'])
    if metres(world.unit):
        fields["space units"] = " ".join([f'"{_UNITS.get(world.unit or "", world.unit)}"'.replace(" ", "_")] * count)
    if image.content.class_numbers:
        fields["content"] = LABEL_MARK
    file.write(("NRRD0004\n" + "".join(f"{name}: {value}\n" for name, value in fields.items()) + "\n").encode())
    with gzip.GzipFile("", "wb", 1, file, mtime=0) as out:
        for strip in image.strips(False):
            out.write(np.ascontiguousarray(strip).data)


def _vector(numbers: Iterable[float]) -> str:
    return f"({','.join(repr(float(number)) for number in numbers)})"
