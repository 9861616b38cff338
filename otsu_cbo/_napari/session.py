"""One layer kept open and counted, and the answers to requests about it. Nothing here knows of Qt."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._files.source import SourceImage
from .._files.writing.output_image import Content
from .._pipeline.measuring import CountedImage, Labelled
from .._pipeline.opening import ReadOptions, open_image
from .._pipeline.outputs import OutputFiles
from .._pipeline.parts import Part, part_warnings, time_axis
from .._pipeline.preview import Bars, histogram_bars
from .._pipeline.rendering import checked_foreground
from .._pipeline.run import outcomes_on
from .._pixels.labelling import label_pixels
from .._pixels.lazy_array import LazyArray
from .._pixels.raster import Progress, Raster
from .._thresholds.result import Thresholding
from .._types import Array
from .layers import displayable, image_of, inside_of, raster_of_level, thinned_to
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
    """``labels`` has an array for each level of the layer. ``frames`` lie along ``time_axis``, if there are several."""

    request: Request
    image: SourceImage
    parts: dict[Part, Labelled]
    labels: list[Any]
    frames: list[Frame]
    time_axis: int | None
    warnings: list[str]
    reading_flags: list[str]

    def save(self, path: Path, content: Content, foreground: list[int] | None) -> list[str]:
        """Returns warnings about what the format loses."""
        mask = self.request.mask
        files = OutputFiles(self.image, [mask.path] if mask and mask.path else [])
        levels = max(frame.result.levels for frame in self.frames)
        files.add_image(self.parts, content, path, checked_foreground(foreground, levels))
        files.save()
        return files.warnings


class Session:
    def __init__(self, request: Request, progress: Progress) -> None:
        self.pixels, self._progress = request.pixels, progress
        inside, mask_flags = (None, []) if request.mask is None else inside_of(request.mask)
        self._reading = ReadOptions(inside, channel=request.choices.channel)
        source, image_flags, self._notes = image_of(request.image)
        self._flags = [*image_flags, *mask_flags]
        # A layer's pixels are no open file, so the image outlives the context.
        with open_image(source, self._reading, progress=progress) as self._image:
            self._counted: dict[Part, CountedImage] = {}
        self._bars: dict[Part, tuple[CountedImage, Bars]] = {}

    def answer(self, request: Request) -> Answer:
        notes = list(self._notes)
        options, raster = request.choices.options(self._reading), self._image.raster
        outcomes = outcomes_on(self._image, options, None, self._progress, notes.append, self._counted)
        parts = {outcome.part: outcome.best for outcome in outcomes}
        axis = time_axis(raster) if request.choices.per_frame else None
        notes += part_warnings([(part, labelled.result) for part, labelled in parts.items()])
        if request.mask is not None and not request.mask.is_saved:
            notes.append(f"for the command, save the mask layer as {request.mask.name}.tif")
        if request.choices.steps.active() and len(raster.shape) > 2 and raster.geometry is request.image.geometry:
            notes += ["steps follow the layer's scale and axes here, and each file's own in the command"] * bool(
                raster.geometry.spacing or "T" in raster.geometry.axes
            )
        frames = [self._frame(part, labelled.result) for part, labelled in parts.items()]
        labels = self._pyramid(request, parts, axis)
        return Answer(request, self._image, parts, labels, frames, axis, notes, self._flags)

    def _frame(self, part: Part, result: Thresholding) -> Frame:
        counted = self._counted[part]
        if not len(counted.bins):
            return Frame(result, None, counted.bins.values)
        # The axis must hold still under a drag.
        if result.method != "given" or self._bars.get(part, (None,))[0] is not counted:
            self._bars[part] = counted, histogram_bars(counted, result.thresholds, _BARS)
        return Frame(result, self._bars[part][1], counted.bins.values)

    def _pyramid(self, request: Request, parts: dict[Part, Labelled], axis: int | None) -> list[Any]:
        full = _labels(self._image.raster, parts, axis)
        levels = [full]
        for number in range(1, len(request.image.levels)):
            coarse = replace(raster_of_level(request.image, number), rule=self._image.raster.rule)
            # A coarse level on disk is far quicker to read than the full one, but steps and masks need the full one.
            alone = request.mask is None and not request.choices.steps.active() and not isinstance(full, np.ndarray)
            same_frames = axis is None or coarse.shape[axis] == full.shape[axis]
            plain = {part: Labelled(one.result) for part, one in parts.items()}
            levels.append(_labels(coarse, plain, axis) if alone and same_frames else thinned_to(full, coarse.shape))
        return levels


def _labels(raster: Raster, parts: dict[Part, Labelled], axis: int | None) -> Any:
    arrays = []
    for number, labelled in enumerate(parts.values()):
        piece = raster if axis is None else raster.take(number, axis)
        arrays.append(displayable(_on_demand(piece, labelled) if labelled.labels is None else labelled.labels))
    return arrays[0] if axis is None else np.stack(arrays, axis)


def _on_demand(raster: Raster, labelled: Labelled) -> Any:
    thresholds = labelled.result.thresholds
    if not raster.streamed:
        return label_pixels(raster, thresholds)
    return LazyArray(raster.shape, np.dtype(np.uint8), lambda box: label_pixels(raster.part(box), thresholds))
