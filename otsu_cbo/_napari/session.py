"""One layer kept open and counted, and the answers to requests about it. Nothing here knows of Qt."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._files.source import SourceImage
from .._pipeline.contents import OutputContent
from .._pipeline.foreground import checked_foreground
from .._pipeline.measuring import CountedImage, Labelled
from .._pipeline.objects import FoundObjects, check_objects_fit, object_warnings
from .._pipeline.opening import open_image
from .._pipeline.options import Options
from .._pipeline.outputs import OutputFiles
from .._pipeline.parts import Part, part_warnings, time_axis
from .._pipeline.preview import Bars, histogram_bars
from .._pipeline.run import Processed, outcomes_on
from .._pixels.labelling import label_pixels
from .._pixels.lazy_array import LazyArray
from .._pixels.raster import Progress, Raster
from .._thresholds.result import Thresholding
from .._types import Array
from .layers import displayable, image_of, inside_of, raster_of_level, streamed, thinned_to
from .request import Request

_BARS = 256


@dataclass(frozen=True, eq=False)
class Frame:
    """``stops`` are the values that a dragged threshold can rest on. Without pixels there are no ``bars``."""

    result: Thresholding
    bars: Bars | None
    stops: Array


@dataclass(frozen=True, eq=False)
class Answer:
    """``labels`` has an array for each level of the layer, as ``prepared`` and the objects' ``numbers`` have if asked.

    ``frames`` fill the ``split_axes`` in C order.
    """

    request: Request
    image: SourceImage
    parts: dict[Part, Labelled]
    labels: list[Any]
    frames: list[Frame]
    split_axes: tuple[int, ...]
    warnings: list[str]
    reading_flags: list[str]
    prepared: list[Any]
    objects: dict[Part, FoundObjects]
    numbers: list[Any]

    @property
    def levels(self) -> int:
        return max(frame.result.levels for frame in self.frames)

    @property
    def inputs(self) -> list[Path]:
        mask = self.request.mask
        return [*self.image.files, *filter(None, (mask.path if mask else None, self.request.choices.preset.file))]

    def save(self, path: Path, content: OutputContent, foreground: list[int] | None) -> list[str]:
        """Returns warnings about what the format loses."""
        files = OutputFiles(self.image, self.inputs)
        files.add_image(self.parts, content, path, checked_foreground(foreground, self.levels))
        files.save()
        return files.warnings


class Session:
    def __init__(self, request: Request, progress: Progress) -> None:
        self.pixels, self._progress = request.pixels, progress
        self._mask, mask_flags = _mask_of(request)
        source, image_flags, self._notes = image_of(request.image)
        self._flags = [*image_flags, *mask_flags]
        # A layer's pixels are no open file, so the image outlives the context.
        with open_image(source, self._options(request).reading, progress=progress) as self._image:
            self._counted: dict[Part, CountedImage] = {}
        self._bars: dict[Part, tuple[CountedImage, Bars]] = {}

    def _options(self, request: Request) -> Options:
        options = (request.choices if self._mask is None else request.choices.beside(mask=self._mask)).for_one()
        if options.split.per_channel:
            raise InputError("the preset takes each channel alone; split the layer, and leave per-channel out")
        return replace(options, objects=request.choices.object_rule if request.counts_objects else None)

    def answer(self, request: Request) -> Answer:
        notes = list(self._notes)
        options, raster = self._options(request), self._image.raster
        if options.objects is not None:
            check_objects_fit(raster, options.objects, options.split_of(self._image).per_slice, notes.append)
        outcomes = outcomes_on(self._image, options, None, self._progress, notes.append, self._counted)
        parts = {outcome.part: outcome.best for outcome in outcomes}
        notes += part_warnings([(part, labelled.result) for part, labelled in parts.items()])
        if request.mask is not None and not request.mask.is_saved:
            notes.append(f"for the command, save the mask layer as {request.mask.name}.tif")
        has_own_axes = raster.geometry is request.image.geometry and (
            raster.geometry.spacing or "T" in raster.geometry.axes
        )
        if options.steps.active() and len(raster.shape) > 2 and has_own_axes:
            notes.append("steps follow the layer's scale and axes here, and each file's own in the command")
        frames = [self._frame(part, labelled.result) for part, labelled in parts.items()]
        axes = _split_axes(raster, outcomes[0].part)
        labels = self._pyramid(request, parts, axes)
        objects = Processed(self._image, outcomes, options).objects(outcomes)
        notes += object_warnings(objects)
        numbers = _levels_like(labels, [one.numbers for one in objects.values()], axes)
        prepared = _levels_like(labels, self._prepared(parts) if request.shows_prepared else [], axes)
        if request.shows_prepared and not prepared:
            notes.append("no filter is on, so the thresholds cut the image itself")
        return Answer(request, self._image, parts, labels, frames, axes, notes, self._flags, prepared, objects, numbers)

    def _prepared(self, parts: dict[Part, Labelled]) -> list[Any]:
        counted = [self._counted[part] for part in parts]
        return [displayable(one.prepared.samples) for one in counted if one.prepared and one.steps.filters]

    def _frame(self, part: Part, result: Thresholding) -> Frame:
        counted = self._counted[part]
        if not len(counted.bins):
            return Frame(result, None, counted.bins.values)
        # The axis must hold still under a drag.
        if result.method != "given" or self._bars.get(part, (None,))[0] is not counted:
            self._bars[part] = counted, histogram_bars(counted, result.thresholds, _BARS)
        return Frame(result, self._bars[part][1], counted.bins.values)

    def _pyramid(self, request: Request, parts: dict[Part, Labelled], axes: tuple[int, ...]) -> list[Any]:
        full = _labels(self._image.raster, parts, axes)
        levels = [full]
        for number in range(1, len(request.image.levels)):
            coarse = replace(raster_of_level(request.image, number), rule=self._image.raster.rule)
            # A coarse level on disk is far quicker to read than the full one, but steps and masks need the full one.
            alone = request.mask is None and not request.steps.active() and not isinstance(full, np.ndarray)
            same_frames = all(coarse.shape[axis] == full.shape[axis] for axis in axes)
            plain = {part: Labelled(one.result) for part, one in parts.items()}
            levels.append(_labels(coarse, plain, axes) if alone and same_frames else thinned_to(full, coarse.shape))
        return levels


def _mask_of(request: Request) -> tuple[Any, list[str]]:
    if request.mask is None:
        return None, []
    if request.choices["mask_value"] is None:
        return inside_of(request.mask)
    values = streamed(request.mask.levels[0])
    return values.copy() if isinstance(values, np.ndarray) else values, []


def _split_axes(raster: Raster, first: Part) -> tuple[int, ...]:
    if first.slice is not None:
        return tuple(range(len(raster.shape) - 2))
    axis = None if first.frame is None else time_axis(raster)
    return () if axis is None else (axis,)


def _labels(raster: Raster, parts: dict[Part, Labelled], axes: tuple[int, ...]) -> Any:
    arrays = []
    for number, labelled in enumerate(parts.values()):
        piece = raster
        for axis, place in reversed([*zip(axes, _places(number, raster, axes), strict=True)]):
            piece = piece.take(place, axis)
        arrays.append(displayable(_on_demand(piece, labelled) if labelled.labels is None else labelled.labels))
    return _assembled(arrays, raster.shape, axes)


def _assembled(arrays: list[Any], shape: tuple[int, ...], axes: tuple[int, ...]) -> Any:
    return np.stack(arrays, axes[0]).reshape(shape) if axes else arrays[0]


def _levels_like(labels: list[Any], parts: list[Any], axes: tuple[int, ...]) -> list[Any]:
    """The parts' arrays as one, at each level of the labels. None for no parts."""
    if not parts:
        return []
    full = _assembled(parts, labels[0].shape, axes)
    return [thinned_to(full, level.shape) for level in labels]


def _places(number: int, raster: Raster, axes: tuple[int, ...]) -> list[int]:
    return [int(place) for place in np.unravel_index(number, [raster.shape[axis] for axis in axes])]


def _on_demand(raster: Raster, labelled: Labelled) -> Any:
    thresholds = labelled.result.thresholds
    if not raster.streamed:
        return label_pixels(raster, thresholds)
    return LazyArray(raster.shape, np.dtype(np.uint8), lambda box: label_pixels(raster.part(box), thresholds))
