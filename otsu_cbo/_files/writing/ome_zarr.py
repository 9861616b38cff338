"""OME-Zarr with one level: version 0.5 if the input was, and otherwise 0.4, which more programs read."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from ..source import LABEL_MARK
from .output_image import OutputImage
from .saving import OWN_STORE_MARK

_CHUNK_SIDE = 1024
_UNITS = {
    "pm": "picometer", "angstrom": "angstrom", "nm": "nanometer", "micrometer": "micrometer", "mm": "millimeter",
    "cm": "centimeter", "inch": "inch", "ft": "foot", "m": "meter", "km": "kilometer",
}  # fmt: skip


def write_store(image: OutputImage, folder: Path) -> None:
    assert image.grid is not None
    frames, depth, height, width = image.grid
    lies_in_space = image.placement.world is not None and image.world.dimensions == 3
    lengths = {"t": frames, "c": image.bands, "z": depth}
    kept = {name: length for name, length in lengths.items() if length > 1 or (name == "z" and lies_in_space)}
    names, modern = [*kept, "y", "x"], image.placement.header.get("version") == "0.5"
    described = _described(image, names, modern)
    group = zarr.create_group(
        LocalStore(folder), zarr_format=3 if modern else 2, attributes={"ome": described} if modern else described
    )
    layout: Any = (
        {"dimension_names": [axis["name"] for axis in described["multiscales"][0]["axes"]]}
        if modern
        else {"chunk_key_encoding": {"name": "v2", "separator": "/"}}
    )
    chunks = (*[1] * len(kept), min(height, _CHUNK_SIDE), min(width, _CHUNK_SIDE))
    array = group.create_array("0", shape=(*kept.values(), height, width), dtype=image.dtype, chunks=chunks, **layout)
    rows_done = 0
    for strip in image.strips(False):
        plane, top = divmod(rows_done, height)
        place = {"t": plane // depth, "c": slice(None), "z": plane % depth}
        index: Any = (*(place[name] for name in kept), slice(top, top + len(strip)))
        array[index] = np.moveaxis(strip, -1, 0) if image.bands > 1 else strip
        rows_done += len(strip)
    (folder / OWN_STORE_MARK).write_text("Written by otsu-cbo, which may replace this store.\n")


def _described(image: OutputImage, names: list[str], modern: bool) -> dict[str, Any]:
    world, header = image.world, image.placement.header
    own = {name: header.get(name, (name, False)) for name in "tcxyz"}
    scale = {name: -step if own[name][1] else step for name, step in zip("xyz", world.spacing, strict=True)} | {
        "c": 1.0,
        "t": header.get("time_step") or image.geometry.time_step or 1.0,
    }
    origin = dict(zip("xyz", world.affine[:3, 3].tolist(), strict=True))
    time_unit = header.get("time_unit") or ("second" if image.geometry.time_unit else None)
    units = dict.fromkeys("xyz", _UNITS.get(world.unit or "")) | {"t": time_unit}
    kinds = {"t": "time", "c": "channel"}
    axes = [
        {"name": own[name][0], "type": kinds.get(name, "space")} | ({"unit": units[name]} if units.get(name) else {})
        for name in names
    ]
    steps = [
        {"type": "scale", "scale": [scale[name] for name in names]},
        {"type": "translation", "translation": [origin.get(name, 0.0) for name in names]},
    ]
    pyramid = {
        "name": LABEL_MARK if image.content.class_numbers else image.content.name,
        "axes": axes,
        "datasets": [{"path": "0", "coordinateTransformations": steps}],
    }
    version = {"version": "0.5" if modern else "0.4"}
    described: dict[str, Any] = (
        {"multiscales": [pyramid], **version} if modern else {"multiscales": [pyramid | version]}
    )
    return described | ({"image-label": {} if modern else version} if image.content.class_numbers else {})
