"""From napari's layers to images, and from labels to what a layer can show."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._files.reading.decoding import DecodeOptions
from .._files.reading.opening import open_file
from .._files.reading.volumes import placed_along_axes
from .._files.source import SourceImage
from .._files.world import spacing_mismatch
from .._pipeline.masks import LabelImage, elementwise
from .._pixels.arrays import raster_of_array
from .._pixels.chunked import lazy_chunks
from .._pixels.geometry import Geometry, unit_name
from .._pixels.labelling import IGNORED
from .._pixels.lazy_array import LazyArray
from .._pixels.raster import Raster

CLASSES_OF = "otsu-cbo"
"""In the metadata of a layer of classes: its image's identity and its own. A duplicate keeps the original's."""

_AXIS_LETTERS = {"t": "T", "time": "T", "z": "Z"}
_COMPARED_SIDE = 256
_DISPLAY_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What the worker needs of a layer, taken on the interface thread. It is taken again when the layer changes."""

    name: str
    levels: Sequence[Any]
    rgb: bool
    geometry: Geometry
    path: Path | None
    has_classes: bool = False
    edited: bool = False

    @property
    def is_saved(self) -> bool:
        return self.path is not None and not self.edited

    @classmethod
    def of(cls, layer: Any) -> "Snapshot":
        levels = list(layer.data) if layer.multiscale else [layer.data]
        axes = "".join(_AXIS_LETTERS.get(str(label).lower(), "Q") for label in layer.axis_labels[:-2]) + "YX"
        axes = {"QQYX": "TZYX", "TQYX": "TZYX", "QZYX": "TZYX"}.get(axes, axes)  # napari's usual order
        units, steps = [str(unit) for unit in layer.units], [float(step) for step in layer.scale]
        geometry = Geometry.of(axes, steps, units)
        if unit_name(units[-1]) is None and set(steps) != {1}:
            geometry = Geometry.in_one_unit(axes, steps, None)
        path = Path(layer.source.path).absolute() if layer.source.path else None
        return cls(layer.name, levels, getattr(layer, "rgb", False), geometry, path, CLASSES_OF in layer.metadata)


def streamed(data: Any) -> Any:
    """Whatever is not in memory is read a block at a time, so that a pass shows progress and can be given up."""
    if isinstance(data, np.ndarray):
        return data
    chunks = getattr(data, "chunksize", None) or getattr(data, "chunks", None)
    sides = [max(side) if isinstance(side, tuple) else side for side in chunks] if isinstance(chunks, tuple) else None
    return lazy_chunks(tuple(data.shape), np.dtype(data.dtype), sides, lambda box: np.asarray(data[box]))


def raster_of_level(layer: Snapshot, level: int) -> Raster:
    return raster_of_array(streamed(layer.levels[level]), -1 if layer.rgb else None)


def image_of(layer: Snapshot) -> tuple[SourceImage, list[str], list[str]]:
    """The layer's pixels, with the nodata and placement of its file if we read the same pixels from that.

    Also gives the options that make the command read the file so, and a warning if none do.
    """
    raster = replace(raster_of_level(layer, 0), geometry=layer.geometry)
    image = SourceImage(raster, placed_along_axes(raster))
    options = ["--channel-axis=none"] * (not layer.rgb and len(raster.shape) == 3 and raster.shape[-1] in (3, 4))
    if layer.path is None:
        return image, options, []
    problem = f"the layer is not what otsu-cbo reads from {layer.path.name}, so the command may give other labels"
    with suppress(InputError), open_file(layer.path, DecodeOptions(channel_axis=None if options else "auto")) as file:
        own = file.raster
        for channel in [None] if own.samples.shape == raster.samples.shape else range(own.rule.channels):
            if own.shape == raster.shape and _same_pixels(own.with_channel(channel), raster):
                rule = own.rule if channel is None else replace(raster.rule, nodata=own.rule.nodata)
                own = replace(own, samples=raster.samples, rule=rule, calibrations=())
                options += [f"--channel={channel}"] * (channel is not None)
                return _with_layers_scale(replace(file, raster=own), image, options)
        if own.rule.layout == "channels" and len(raster.shape) > len(own.shape):
            problem = f"the layer pools {own.rule.channels} channels; split it into a layer for each, and choose one"
    return replace(image, files=(layer.path,)), options, [problem]


def _with_layers_scale(
    file: SourceImage, layer: SourceImage, options: list[str]
) -> tuple[SourceImage, list[str], list[str]]:
    """A scale that the user gave the layer wins over the file's."""
    given, stated = layer.raster.geometry, file.raster.geometry
    if not given.spacing or (stated.spacing and not spacing_mismatch(stated, given)):
        return file, options, []
    notes = ["the layer's scale is used, and not its file's; the command will use the file's"] * bool(stated.spacing)
    return replace(file, raster=replace(file.raster, geometry=given), placement=layer.placement), options, notes


def inside_of(mask: Snapshot) -> tuple[Any, list[str]]:
    """A copy if it is in memory, since the user may go on painting, and the options that make the command agree."""
    ours = mask.has_classes
    if mask.path is not None:
        with suppress(InputError), open_file(mask.path, DecodeOptions(palette="indices")) as file:
            ours = file.is_labels
    labels = LabelImage(streamed(mask.levels[0]), IGNORED if ours else None)
    flags = elementwise(labels.values, lambda block: (block != 0) & (block != labels.void), bool)
    if not ours or mask.is_saved:
        return flags, []
    # napari saves it without the mark that makes 255 outside.
    return flags, ["--mask-value=" + ",".join(map(str, [*filter(None, labels.distinct().tolist())] or [1]))]


def _same_pixels(file: Raster, layer: Raster) -> bool:
    index = layer.thumbnail_index(_COMPARED_SIDE)
    return np.array_equal(file.part(index).grey()[0], layer.part(index).grey()[0], equal_nan=True)


def displayable(labels: Any) -> Any:
    """An array in memory as it is, and any other as a Dask array, of which napari computes what it shows."""
    if not isinstance(labels, LazyArray):
        return labels
    import dask.array as da

    chunks = (*[1] * (labels.ndim - 2), _DISPLAY_CHUNK, _DISPLAY_CHUNK)
    return da.from_array(labels, chunks, name=False, fancy=False, meta=np.empty((0,) * labels.ndim, labels.dtype))


def thinned_to(labels: Any, shape: Sequence[int]) -> Any:
    """Labels for a coarser level of a pyramid."""
    steps = (max(round(full / side), 1) for full, side in zip(labels.shape, shape, strict=True))
    return labels[tuple(slice(None, None, step) for step in steps)]
