"""The frames, slices and channels of an image that get thresholds of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._files.source import UNTOLD_REPEATS, SourceImage
from .._pixels.raster import Raster
from .._thresholds.result import FORMAT_VERSION, Thresholding, json_ready


class Part(NamedTuple):
    """A slice (counted in C order), a channel and a time point. None stands for all together."""

    slice: int | None = None
    channel: int | None = None
    frame: int | None = None

    def __str__(self) -> str:
        numbers = {"frame": self.frame, "slice": self.slice, "channel": self.channel}
        return ", ".join(f"{name} {number}" for name, number in numbers.items() if number is not None)


WHOLE = Part()


@dataclass(frozen=True)
class Split:
    per_channel: bool = False
    per_slice: bool = False
    per_frame: bool = False

    def __bool__(self) -> bool:
        return self.per_channel or self.per_slice or self.per_frame


def time_axis(raster: Raster) -> int | None:
    """The axis that the file calls time, or else a first axis of unknown meaning."""
    leading = raster.geometry.axes_of(len(raster.shape))[:-2]
    if "T" in leading:
        return leading.index("T")
    return 0 if leading[:1] in ("Q", "I") else None


def split_image(image: SourceImage, split: Split) -> Iterator[tuple[Part, Raster]]:
    if split.per_frame:
        image.raster.geometry.check_time_leads("per_frame")
    for part, piece in _unlike_pages(image) if image.pages else _pieces(image.raster, split):
        if split.per_channel:
            for channel in range(piece.rule.channels):
                yield part._replace(channel=channel), piece.with_channel(channel)
        else:
            yield part, piece


def _unlike_pages(image: SourceImage) -> Iterator[tuple[Part, Raster]]:
    for number, page in enumerate(image.pages):
        yield Part(slice=number), page.raster
        if image.raster.progress:
            image.raster.progress("Thresholding", number + 1, len(image.pages))


def _pieces(raster: Raster, split: Split) -> Iterator[tuple[Part, Raster]]:
    if split.per_slice:
        like = Part(slice=0, frame=0 if split.per_frame else None)
        for number, plane in enumerate(raster.planes("Thresholding")):
            yield part_at(raster, number, like), plane
    elif split.per_frame:
        yield from _frames(raster)
    else:
        yield WHOLE, raster


def _frames(raster: Raster) -> Iterator[tuple[Part, Raster]]:
    axis = time_axis(raster)
    if axis is None:
        if len(raster.shape) > 2:
            raster = raster.noting("the image has no time axis, so it is one frame; --per-slice takes each plane alone")
        yield Part(frame=0), raster
        return
    raster = replace(raster, notes=tuple(note for note in raster.notes if note != UNTOLD_REPEATS))
    for frame in range(raster.shape[axis]):
        yield Part(frame=frame), raster.take(frame, axis)
        if raster.progress and raster.streamed:
            raster.progress("Thresholding", frame + 1, raster.shape[axis])


def piece_of(raster: Raster, part: Part) -> Raster:
    axis = time_axis(raster)
    if part.slice is not None:
        raster = raster.part(tuple(map(int, np.unravel_index(part.slice, raster.shape[:-2]))))
    elif part.frame is not None and axis is not None:
        raster = raster.take(part.frame, axis)
    return raster.with_channel(part.channel)


def part_at(raster: Raster, plane: int, like: Part) -> Part:
    """The part that holds this plane, in an image that was split as for ``like``."""
    frame, axis = like.frame, time_axis(raster)
    if frame is not None and axis is not None:
        frame = int(np.unravel_index(plane, raster.shape[:-2])[axis])
    return Part(None if like.slice is None else plane, like.channel, frame)


def parts_dict(results: Sequence[tuple[Part, Thresholding]]) -> dict[str, Any]:
    parts = [part._asdict() | result.to_dict() for part, result in results]
    return {"format_version": FORMAT_VERSION, "parts": parts, "warnings": json_ready(part_warnings(results))}


def part_warnings(results: Sequence[tuple[Part, Thresholding]]) -> list[str]:
    return notes_of_parts([(part, result.warnings) for part, result in results])


def notes_of_parts(results: Sequence[tuple[Part, Sequence[str]]]) -> list[str]:
    """Each text once, with the parts it is about unless it is about all."""
    about: dict[str, list[Part]] = {}
    for part, notes in results:
        for note in notes:
            about.setdefault(note, []).append(part)
    return [note if len(parts) == len(results) else f"{_listed(parts)}: {note}" for note, parts in about.items()]


def _listed(parts: Sequence[Part]) -> str:
    return str(parts[0]) if len(parts) == 1 else f"{parts[0]} and {len(parts) - 1} more"
