"""The slices and channels of an image that get thresholds of their own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._pixels.raster import Raster
from .._thresholds.result import FORMAT_VERSION, Thresholding, json_ready


class Part(NamedTuple):
    """A slice (counted in C order) and a channel. None stands for all together."""

    slice: int | None = None
    channel: int | None = None

    def __str__(self) -> str:
        return ", ".join(f"{name} {number}" for name, number in self._asdict().items() if number is not None)


WHOLE = Part()


@dataclass(frozen=True)
class Split:
    per_channel: bool = False
    per_slice: bool = False

    def __bool__(self) -> bool:
        return self.per_channel or self.per_slice


def split_image(raster: Raster, split: Split) -> Iterator[tuple[Part, Raster]]:
    channels: Any = range(raster.rule.channels) if split.per_channel else [None]
    for number, piece in enumerate(raster.planes("Thresholding")) if split.per_slice else [(None, raster)]:
        for channel in channels:
            yield Part(number, channel), piece.with_channel(channel)


def piece_of(raster: Raster, part: Part) -> Raster:
    if part.slice is not None:
        raster = raster.part(tuple(map(int, np.unravel_index(part.slice, raster.shape[:-2]))))
    return raster.with_channel(part.channel)


def part_at(plane: int, like: Part) -> Part:
    """The part that holds this plane, in an image that was split as for ``like``."""
    return like._replace(slice=None if like.slice is None else plane)


def parts_dict(results: Sequence[tuple[Part, Thresholding]]) -> dict[str, Any]:
    parts = [part._asdict() | result.to_dict() for part, result in results]
    return {"format_version": FORMAT_VERSION, "parts": parts, "warnings": json_ready(part_warnings(results))}


def part_warnings(results: Sequence[tuple[Part, Thresholding]]) -> list[str]:
    """Each text once, with the parts it is about unless it is about all."""
    about: dict[str, list[Part]] = {}
    for part, result in results:
        for note in result.warnings:
            about.setdefault(note, []).append(part)
    return [
        note if len(parts) == len(results) else f"{parts[0]}{f' and {len(parts) - 1} more' * (len(parts) > 1)}: {note}"
        for note, parts in about.items()
    ]
