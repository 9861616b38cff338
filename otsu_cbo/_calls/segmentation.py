"""Results that carry pixel arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .._pixels.labelling import label_pixels, paint_labels
from .._pixels.raster import Raster
from .._thresholds.result import FORMAT_VERSION, Thresholding, json_ready
from .._types import Array, read_only
from .solving import Part


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Segmentation(Thresholding):
    """A `Thresholding` with its pixels. The arrays are read-only; for a Dask input they are lazy Dask arrays.

    Attributes
    ----------
    labels
        uint8 class numbers, 0 to ``levels``, dark to bright, and `IGNORED` for ignored pixels.
    """

    labels: Array
    _build_image: Callable[[], Array]

    @cached_property
    def image(self) -> Array:
        """Each class painted with its mean, in the grey image's type. Ignored pixels keep their grey value."""
        return _frozen(self._build_image())


@dataclass(frozen=True, eq=False)
class Segmentations:
    """One `Segmentation` for each slice or channel, slices first. Index it, or take the assembled arrays.

    ``shape`` is the grey image's shape, with a last axis for the channels if they were taken apart.
    """

    parts: tuple[Segmentation, ...]
    shape: tuple[int, ...]
    _places: tuple[Part, ...]

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, index: int) -> Segmentation:
        return self.parts[index]

    def __iter__(self) -> Iterator[Segmentation]:
        return iter(self.parts)

    @cached_property
    def labels(self) -> Array:
        return self._assembled([part.labels for part in self.parts])

    @cached_property
    def image(self) -> Array:
        return self._assembled([part.image for part in self.parts])

    def to_dict(self) -> dict[str, Any]:
        """Each part's own dictionary under ``"parts"``, with its ``"slice"`` and ``"channel"``."""
        return parts_dict(list(zip(self._places, self.parts, strict=True)))

    def _assembled(self, arrays: list[Array]) -> Array:
        if (last := self._places[-1].channel) is not None:
            arrays = [np.stack(arrays[at : at + last + 1], axis=-1) for at in range(0, len(arrays), last + 1)]
        return _frozen(np.stack(arrays).reshape(self.shape))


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


def labels_of(raster: Raster, thresholds: Array, ignored: list[Array] | None = None) -> Array:
    if not raster.distributed:
        return label_pixels(raster, thresholds, ignored)
    from .._pixels.distributed import map_chunks

    lazy: Array = map_chunks(raster, partial(label_pixels, thresholds=thresholds), np.uint8)
    return lazy


def segmentation_of(raster: Raster, found: Thresholding) -> Segmentation:
    # The ignored values are copied now, so the image is right even if the caller reuses the input's buffer.
    ignored: list[Array] = []
    labels = _frozen(labels_of(raster, found.thresholds, ignored))
    build = (
        partial(_lazy_image, raster, found)
        if raster.distributed
        else partial(paint_labels, labels, found._paint, ignored)
    )
    return Segmentation(**vars(found), labels=labels, _build_image=build)


def painted(raster: Raster, found: Thresholding) -> Array:
    ignored: list[Array] = []
    return paint_labels(label_pixels(raster, found.thresholds, ignored), found._paint, ignored)


def _lazy_image(raster: Raster, found: Thresholding) -> Any:
    from .._pixels.distributed import map_chunks

    return map_chunks(raster, partial(painted, found=found), raster.dtype)


def _frozen(array: Array) -> Array:
    return read_only(array) if isinstance(array, np.ndarray) else array
