"""Results that carry pixel arrays."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from .._errors import check_choice
from .._files.source import SourceImage
from .._pipeline.contents import CONTENTS, ContentName
from .._pipeline.foreground import Foreground, checked_foreground, foreground_table
from .._pipeline.measuring import Labelled
from .._pipeline.original import Original
from .._pipeline.pages import result_of_pages
from .._pipeline.parts import WHOLE, Part, parts_dict, piece_of, time_axis
from .._pipeline.solving import Outcome
from .._pixels.grey import GreyRule
from .._pixels.labelling import IGNORED, labels_of, paint_labels, paint_lazily
from .._pixels.raster import Raster
from .._thresholds.result import Thresholding
from .._types import Array, read_only
from .keywords import warn_of


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Segmentation(Thresholding):
    """A `Thresholding` with its pixels. The arrays are read-only; for a Dask input they are lazy Dask arrays.

    Attributes
    ----------
    labels
        uint8 class numbers, 0 to ``levels``, dark to bright, and `IGNORED` for ignored pixels. Pages
        of different sizes are padded with that; each of `pages` has its own size.
    """

    labels: Array
    _build_image: Callable[[], Array]
    _original: Original | None = None
    _part: Part = WHOLE
    _levels_asked: int = 0

    @classmethod
    def _of(cls, outcome: Outcome, raster: Raster, original: Original) -> Segmentation:
        result, labels = outcome.result, _frozen(outcome.best.labels)
        # The ignored values were copied, so the image is right even if the caller reuses the input's buffer.
        build = partial(paint_labels, labels, result._paint, outcome.ignored)
        if raster.distributed:
            build = partial(paint_lazily, piece_of(raster, outcome.part), labels, result._paint)
        return cls(
            **vars(result),
            labels=labels,
            _build_image=build,
            _original=original,
            _part=outcome.part,
            _levels_asked=outcome.levels,
        )

    @classmethod
    def _of_pages(cls, pages: Sequence[Segmentation]) -> Segmentation:
        stack = Segmentations._of(pages)
        return cls(
            **vars(result_of_pages(pages, stack.shape)),
            labels=stack.labels,
            _build_image=partial(getattr, stack, "image"),
            _original=pages[0]._original,
            _levels_asked=max(page._levels_asked for page in pages),
        )

    @property
    def _stack(self) -> Segmentations:
        return Segmentations._of(cast(Sequence[Segmentation], self.pages))

    @cached_property
    def image(self) -> Array:
        """Each class painted with its mean, in the grey image's type. Ignored pixels keep their grey value."""
        return _frozen(self._build_image())

    def binary(self, foreground: Foreground = None) -> Array:
        """The mask of some classes. The default is the ``foreground`` of the call, or else the brightest.

        Returns
        -------
        numpy.ndarray
            A new bool array, False for ignored pixels.

        Examples
        --------
        >>> from otsu_cbo import segment
        >>> segment([10, 11, 50, 51, 90, 91], levels=2).binary([0, 2]).tolist()
        [True, True, False, False, True, True]
        """
        return self._stack.binary(foreground) if self.pages else self._mask(_checked(foreground, [self]))

    def save(
        self, path: str | os.PathLike[str], content: ContentName = "image", *, foreground: Foreground = None
    ) -> Path:
        """Write a file as the command does: with the input's placement, whole or not at all, and never over an input.

        Parameters
        ----------
        path
            Its suffix chooses the format. Missing folders are made, and an earlier file is replaced.
        content
            ``"image"``, ``"labels"``, ``"binary"`` (0 and 255) or ``"overlay"`` (the classes in colour).
        foreground
            For ``"binary"``, the classes that become 255.

        Returns
        -------
        pathlib.Path
            The file written.
        """
        if self.pages:
            return self._stack.save(path, content, foreground=foreground)
        original = self._original or _stand_in(Raster(self.image))
        within = self._part if self._original else WHOLE
        return _save(original, {WHOLE: self}, path, content, foreground, within)

    def _mask(self, foreground: tuple[int, ...] | None) -> Array:
        table = foreground_table(foreground, self)
        if isinstance(self.labels, np.ndarray):
            return np.asarray(table[self.labels])
        return self.labels.map_blocks(table.take, dtype=bool)


@dataclass(frozen=True, eq=False)
class Segmentations:
    """One `Segmentation` for each frame, slice or channel, in that order. Index it, or take the assembled arrays.

    ``shape`` is the grey image's shape, with a last axis for the channels if they were taken apart.
    """

    parts: tuple[Segmentation, ...]
    shape: tuple[int, ...]
    _places: tuple[Part, ...]
    _stacking_axis: int = 0

    @classmethod
    def _of(cls, parts: Sequence[Segmentation]) -> Segmentations:
        original, last = parts[0]._original, parts[-1]._part
        assert original is not None
        channels = () if last.channel is None else (last.channel + 1,)
        by_frame = last.slice is None and last.frame is not None
        axis = (time_axis(original.blank) or 0) if by_frame else 0
        shape = original.grey_shape
        if original.pages:
            shape = (len(original.pages), *np.max([page.grey_shape for page in original.pages], axis=0).tolist())
        return cls(tuple(parts), shape + channels, tuple(part._part for part in parts), axis)

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, index: int) -> Segmentation:
        return self.parts[index]

    def __iter__(self) -> Iterator[Segmentation]:
        return iter(self.parts)

    @cached_property
    def labels(self) -> Array:
        return _frozen(self._assembled([part.labels for part in self.parts], IGNORED))

    @cached_property
    def image(self) -> Array:
        return _frozen(self._assembled([part.image for part in self.parts]))

    @property
    def measurements(self) -> list[dict[str, Any]]:
        """Every part's measurements, each row with its ``"frame"``, ``"slice"`` and ``"channel"``."""
        pairs = zip(self._places, self.parts, strict=True)
        return [place._asdict() | row for place, part in pairs for row in part.measurements]

    def binary(self, foreground: Foreground = None) -> Array:
        """`Segmentation.binary` of all parts, assembled."""
        chosen = _checked(foreground, self.parts)
        return self._assembled([part._mask(chosen) for part in self.parts])

    def save(
        self, path: str | os.PathLike[str], content: ContentName = "image", *, foreground: Foreground = None
    ) -> Path:
        """`Segmentation.save` of all parts, in one file."""
        rule = GreyRule() if self._places[0].channel is None else GreyRule(self.shape[-1], "channels")
        original = self.parts[0]._original or _stand_in(Raster(self.image, rule))
        return _save(original, dict(zip(self._places, self.parts, strict=True)), path, content, foreground)

    def to_dict(self) -> dict[str, Any]:
        """Each part's own dictionary under ``"parts"``, with its ``"frame"``, ``"slice"`` and ``"channel"``."""
        return parts_dict(list(zip(self._places, self.parts, strict=True)))

    def _assembled(self, arrays: list[Array], padding: int = 0) -> Array:
        """A page that is smaller than others is padded on its right and below."""
        if len({array.shape for array in arrays}) > 1:
            largest = np.max([array.shape for array in arrays], axis=0)
            arrays = [
                np.pad(one, [(0, more) for more in largest - one.shape], constant_values=padding) for one in arrays
            ]
        if self._places[-1].channel is not None:
            channels = self.shape[-1]
            arrays = [np.stack(arrays[at : at + channels], axis=-1) for at in range(0, len(arrays), channels)]
        return np.stack(arrays, self._stacking_axis).reshape(self.shape)


def _checked(foreground: Foreground, parts: Sequence[Segmentation]) -> tuple[int, ...] | None:
    """A class that was asked for may be named even if the image had too few values for it."""
    return checked_foreground(foreground, max(max(part.levels, part._levels_asked) for part in parts))


def _save(
    original: Original,
    parts: dict[Part, Segmentation],
    path: str | os.PathLike[str],
    content: ContentName,
    foreground: Foreground,
    within: Part = WHOLE,
) -> Path:
    shown = CONTENTS[check_choice("content", content, CONTENTS)]
    chosen = _checked(foreground, list(parts.values()))
    labelled = {place: Labelled(part, part.labels) for place, part in parts.items()}
    warn_of(original.save(labelled, Path(path), shown, chosen, within), stacklevel=4)
    return Path(path)


def _stand_in(painted: Raster) -> Original:
    """A result pickled by 0.1.0 has nothing of its input but its own image."""
    return Original(SourceImage(painted), painted.samples.shape, painted.dtype)


def _lazy_image(raster: Raster, found: Thresholding) -> Any:
    """Dask results pickled by 0.1.0 call this by name."""
    return paint_lazily(raster, labels_of(raster, found.thresholds), found._paint)


def _frozen(array: Array) -> Array:
    return read_only(array) if isinstance(array, np.ndarray) else array
