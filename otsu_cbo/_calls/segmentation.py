"""Results that carry pixel arrays."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np

from .._choices.choices import for_python
from .._choices.table import ObjectKeywords
from .._errors import InputError, check_choice
from .._files.source import SourceImage
from .._notebook import as_html, warned
from .._pipeline import thumbnails
from .._pipeline.contents import CONTENTS, OBJECTS, ContentName, OutputContent, Style
from .._pipeline.foreground import Foreground, checked_foreground, foreground_table
from .._pipeline.measuring import Labelled
from .._pipeline.objects import FoundObjects, LeftOut, check_objects_fit, object_warnings, objects_of_parts
from .._pipeline.options import ObjectRule
from .._pipeline.original import Original
from .._pipeline.pages import result_of_pages
from .._pipeline.parts import WHOLE, Part, Split, part_warnings, parts_dict, piece_of, time_axis
from .._pipeline.profile import check_one_set, profile_cautions, profile_rows
from .._pipeline.rendering import Parts, object_numbers
from .._pipeline.solving import Outcome
from .._pixels.grey import GreyRule
from .._pixels.labelling import IGNORED, labels_of, paint_labels, paint_lazily
from .._pixels.raster import Raster
from .._thresholds.result import Thresholding
from .._types import Array, read_only
from .keywords import choices_of, spelled_out, warn_of
from .objects import Objects
from .searching import announce

_USUAL_OBJECTS = ObjectRule()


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
    _object_rule: ObjectRule = _USUAL_OBJECTS

    @classmethod
    def _of(cls, outcome: Outcome, raster: Raster, original: Original, object_rule: ObjectRule) -> Segmentation:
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
            _object_rule=object_rule,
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
        self,
        path: str | os.PathLike[str],
        content: ContentName = "image",
        *,
        foreground: Foreground = None,
        one_bit: bool = False,
        outline: bool = False,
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
        one_bit
            Write ``"binary"`` as Group 4 TIFF or one-bit PNG.
        outline
            Draw only the classes' borders in ``"overlay"``.

        Returns
        -------
        pathlib.Path
            The file written.
        """
        if self.pages:
            return self._stack.save(path, content, foreground=foreground, one_bit=one_bit, outline=outline)
        original, within = self._source()
        return _save(original, {WHOLE: self}, path, _styled(content, one_bit, outline), foreground, within)

    @spelled_out(ObjectKeywords)
    def objects(self, foreground: Foreground = None, **options: Unpack[ObjectKeywords]) -> Objects:
        """Number and measure the connected objects of `binary`. What is not given here is as in the call or preset.

        Pixels that share a corner touch. Each time point has objects of its own. The image is held in memory.

        Returns
        -------
        Objects
            Their labels, a table, and what was left out.

        References
        ----------
        L. Vincent and P. Soille, "Watersheds in digital spaces: an efficient algorithm based on immersion
        simulations", IEEE Transactions on Pattern Analysis and Machine Intelligence 13 (1991).

        Examples
        --------
        >>> from otsu_cbo import segment
        >>> found = segment([[9, 9, 0, 9], [0, 0, 0, 9], [9, 0, 0, 9]], levels=1).objects()
        >>> len(found), [row["pixels"] for row in found.table]
        (3, [2, 3, 1])
        """
        if self.pages:
            return self._stack.objects(foreground, **options)
        original, within = self._source()
        found = _objects({self._part: self}, foreground, options)
        return _as_objects(found, found[self._part].numbers, original, {WHOLE: self}, within)

    def profile(self) -> list[dict[str, Any]]:
        """Each class's share in each slice, or in each time point if there are several.

        Returns
        -------
        list of dict
            Rows with ``slice`` or ``frame``, ``position``, ``class``, ``pixels``, ``share`` and ``position_unit``.
            The position is counted from the first slice, and is its number where no step is known.

        Examples
        --------
        >>> from otsu_cbo import segment
        >>> rows = segment([[[0, 9]], [[9, 9]]], levels=1).profile()
        >>> [(row["slice"], row["share"]) for row in rows if row["class"] == 0]
        [(0, 0.5), (1, 0.0)]
        """
        check_one_set(Split(), bool(self.pages))
        original, within = self._source()
        rows = profile_rows(piece_of(original.blank, within), Labelled(self, self.labels))
        warn_of(profile_cautions(self))
        return rows

    def _source(self) -> tuple[Original, Part]:
        """The original, and which part of it this is."""
        return self._original.of_part(self._part) if self._original else (_stand_in(Raster(self.image)), WHOLE)

    def _pictures(self) -> list[Array]:
        if self.pages:
            return self.pages[0]._pictures()
        if self.labels.ndim < 2:
            return []
        original, within = self._source()
        try:
            with original.opened(needs_pixels=True) as whole:
                raster = piece_of(whole, within)
                return [thumbnails.original(raster), thumbnails.classes_over(raster, self.labels, self.levels)]
        except InputError:  # the pixels are gone
            return [thumbnails.classes_over(Raster(self.labels), self.labels, self.levels)]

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
        self,
        path: str | os.PathLike[str],
        content: ContentName = "image",
        *,
        foreground: Foreground = None,
        one_bit: bool = False,
        outline: bool = False,
    ) -> Path:
        """`Segmentation.save` of all parts, in one file."""
        return _save(self._source(), self._by_place, path, _styled(content, one_bit, outline), foreground)

    @spelled_out(ObjectKeywords)
    def objects(self, foreground: Foreground = None, **options: Unpack[ObjectKeywords]) -> Objects:
        """`Segmentation.objects` of each part alone, assembled. The numbers run on from part to part."""
        found = _objects(self._by_place, foreground, options)
        numbers = self._assembled([one.numbers for one in found.values()])
        return _as_objects(found, numbers, self._source(), self._by_place, WHOLE)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each text once, with the parts that it is about."""
        return tuple(part_warnings(list(self._by_place.items())))

    def __repr__(self) -> str:
        return f"<Segmentations of {len(self):,} parts, shape {self.shape}{warned(self.warnings)}>"

    def _repr_html_(self) -> str:
        middle = len(self) // 2
        title = f"{len(self):,} parts; the pictures show {self._places[middle]}"
        return as_html(title, self.warnings, self.measurements, self.parts[middle]._pictures())

    @property
    def _by_place(self) -> dict[Part, Segmentation]:
        return dict(zip(self._places, self.parts, strict=True))

    def _source(self) -> Original:
        rule = GreyRule() if self._places[0].channel is None else GreyRule(self.shape[-1], "channels")
        return self.parts[0]._original or _stand_in(Raster(self.image, rule))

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
    content: OutputContent,
    foreground: Foreground,
    within: Part = WHOLE,
) -> Path:
    chosen = _checked(foreground, list(parts.values()))
    labelled = {place: Labelled(part, part.labels) for place, part in parts.items()}
    warn_of(original.save(labelled, Path(path), content, chosen, within), stacklevel=4)
    return Path(path)


def _styled(name: ContentName, one_bit: bool, outline: bool) -> OutputContent:
    content, style = CONTENTS[check_choice("content", name, CONTENTS)], Style(one_bit, outline)
    style.check_applies([content])
    return content.styled(style)


def _objects(
    parts: dict[Part, Segmentation], foreground: Foreground, options: Mapping[str, Any]
) -> dict[Part, FoundObjects]:
    first = next(iter(parts.values()))
    rule = replace(first._object_rule, **choices_of(ObjectKeywords, options).given)
    chosen = _checked(foreground, list(parts.values()))
    labelled = {place: Labelled(part, part.labels) for place, part in parts.items()}

    def pieces() -> Iterator[tuple[Part, Raster]]:
        with ExitStack() as cleanup:
            opened = cache(lambda original: cleanup.enter_context(original.opened(needs_pixels=True)))
            for place, part in parts.items():
                original, within = part._source()
                raster = piece_of(opened(original), within)
                check_objects_fit(raster, rule, by_plane=False, announce=announce if part is first else None)
                original.check_unchanged(raster, {WHOLE: labelled[place]})
                yield place, raster

    return objects_of_parts(pieces(), labelled, rule, chosen, None)


def _as_objects(
    found: dict[Part, FoundObjects], numbers: Array, original: Original, parts: dict[Part, Segmentation], within: Part
) -> Objects:
    labelled = {place: Labelled(part) for place, part in parts.items()}
    by_place = dict(zip(parts, found.values(), strict=True))
    notes = tuple(map(for_python, object_warnings(found)))
    warn_of(notes, stacklevel=4)
    return Objects(
        labels=read_only(numbers),
        table=[row for one in found.values() for row in one.rows],
        left_out=LeftOut.in_all([one.left_out for one in found.values()])._asdict(),
        warnings=notes,
        _save_labels=partial(_save_numbers, original, object_numbers(labelled, by_place), within),
        _inputs=original.image.files,
    )


def _save_numbers(original: Original, numbers: Parts, within: Part, path: Path) -> None:
    warn_of(original.save(numbers, path, OBJECTS, None, within), stacklevel=4)


def _stand_in(painted: Raster) -> Original:
    """A result pickled by 0.1.0 has nothing of its input but its own image."""
    return Original(SourceImage(painted), painted.samples.shape, painted.dtype)


def _lazy_image(raster: Raster, found: Thresholding) -> Any:
    """Dask results pickled by 0.1.0 call this by name."""
    return paint_lazily(raster, labels_of(raster, found.thresholds), found._paint)


def _frozen(array: Array) -> Array:
    return read_only(array) if isinstance(array, np.ndarray) else array
