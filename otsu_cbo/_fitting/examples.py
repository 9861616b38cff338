"""Images with their truth: read, checked, and cut down to a size that can be searched."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._filters.contrast import object_width
from .._filters.tiles import Space
from .._pipeline.opening import ImageLike, ReadOptions, is_path, open_labels, open_until
from .._pixels.arrays import aligned
from .._pixels.blocks import Index
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .._types import Array

# A truth with more values than this numbers its objects.
MOST_CLASSES = 8
_KEPT_PIXELS = 1 << 21
# A thinned example keeps so many pixels across its objects.
_LEAST_WIDTH = 8
_OVERVIEW_PIXELS = 1 << 16


@dataclass(frozen=True, eq=False)
class Example:
    """``truth`` has each pixel's class, or `IGNORED`. One pixel stands for ``thinning`` along each axis of space."""

    name: str
    raster: Raster
    truth: Array
    thinning: int = 1

    def piece(self, index: Index, thinning: int = 1) -> "Example":
        return Example(self.name, self.raster.part(index), self.truth[index], self.thinning * thinning)

    def class_sizes(self, classes: int) -> Array:
        return np.bincount(self.truth[self.truth != IGNORED], minlength=classes)

    @property
    def classes_shown(self) -> int:
        return len(np.unique(self.truth[self.truth != IGNORED]))


@dataclass(frozen=True, eq=False)
class Lesson:
    """The examples, and what their truths mean.

    A mask has the classes 0 and 1, and only its foreground is scored unless those are also its ``values``. A true
    pixel of each class counts with that class's entry of ``weights``.
    """

    examples: tuple[Example, ...]
    values: tuple[float, ...]
    files: tuple[Path, ...] = ()
    notes: tuple[str, ...] = ()
    scores_all_classes: bool = True
    weights: tuple[float, ...] = (1.0,)

    @property
    def classes(self) -> int:
        return len(self.values)

    def of(self, examples: Sequence[Example]) -> "Lesson":
        return replace(self, examples=tuple(examples))

    def scores(self, tables: Array) -> Array:
        """Dice in per cent, from counts by the class found and the true one on the last two axes."""
        tables = tables * np.array(self.weights)
        shared = np.diagonal(tables, axis1=-2, axis2=-1)
        both = tables.sum(axis=-1) + tables.sum(axis=-2)
        dice = np.divide(200 * shared, both, out=np.full(both.shape, 100.0), where=both > 0)
        return np.asarray(dice.mean(axis=-1) if self.scores_all_classes else dice[..., 1])

    def score(self, found: Array, truth: Array) -> float:
        """``found`` has the truth's classes too."""
        counted = (truth != IGNORED) & (found != IGNORED)
        pairs = np.bincount(found[counted].astype(np.intp) * self.classes + truth[counted], minlength=self.classes**2)
        return float(self.scores(pairs.reshape(self.classes, self.classes)))


def read_lesson(
    images: Sequence[ImageLike], truths: Sequence[ImageLike], reading: ReadOptions, unlabelled: float | None
) -> Lesson:
    read = [_read(number, *pair, reading, unlabelled) for number, pair in enumerate(zip(images, truths, strict=True))]
    examples = [example for example, _, _ in read]
    if len({(example.raster.rule.channels, example.raster.rule.layout) for example in examples}) > 1:
        raise InputError("the examples differ in their channels, and one preset must suit all; give images of one kind")

    values = np.unique(np.concatenate([example.truth[~np.isnan(example.truth)] for example in examples]))
    if len(values) < 2:
        found = f"only the value {values[0]:g}" if len(values) else "no labelled pixel"
        raise InputError(f"the truth has {found}; mark both the foreground and the background, or several classes")
    # Masks come as 0 and 1 or as 0 and 255, also side by side.
    is_mask = values[0] == 0 and (len(values) > MOST_CLASSES or values.tolist() == [0, 1, 255])
    if len(values) > MOST_CLASSES and not is_mask:
        raise InputError(f"the truth has {len(values):,} values and no 0; give a mask, or up to {MOST_CLASSES} classes")

    def ranked(truth: Array) -> Array:
        ranks = truth != 0 if is_mask else values.searchsorted(truth)
        return np.where(np.isnan(truth), IGNORED, ranks).astype(np.uint8)

    are_bools = all(is_bool for _, is_bool, _ in read)
    are_class_numbers = not is_mask and (len(values) > 2 or (values.tolist() == [0, 1] and not are_bools))
    return Lesson(
        tuple(replace(example, truth=ranked(example.truth)) for example in examples),
        (0, 1) if is_mask else tuple(values.tolist()),
        files=tuple(file for _, _, files in read for file in files),
        notes=tuple(f"{example.name}: {note}" for example in examples for note in example.raster.notes),
        scores_all_classes=are_class_numbers,
    )


def _read(
    number: int, image: ImageLike, truth: ImageLike, reading: ReadOptions, unlabelled: float | None
) -> tuple[Example, bool, tuple[Path, ...]]:
    """The example, with its truth's own values and NaN; whether those were bools; and the files that it comes from."""
    name = Path(image).name if is_path(image) else f"example {number}"
    try:
        with ExitStack() as cleanup:
            # With no channel chosen, all of them are kept for the search to choose from.
            source = open_until(cleanup, image, reading, reading.channel is None, None)
            labels, files = open_labels(truth, source, reading, "truth", cleanup, by_value=unlabelled is not None)
            values = aligned(source.raster, labels.values, "truth")

            def read_truth(index: Index) -> Array:
                piece = np.asarray(values[index], np.float32)
                return np.where(
                    np.isin(piece, [one for one in (unlabelled, labels.void) if one is not None]), np.nan, piece
                )

            box = _best_box(source.raster.shape, read_truth, _KEPT_PIXELS)
            raster = source.raster.part(box).gathered().noting(*labels.notes)
    except InputError as error:
        raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
    if len(raster.shape) < 2:
        raise InputError(f"{name} is a single row of pixels; give a list of images, and a list of their truths")
    example = Example(name, replace(raster, workers=1), read_truth(box))
    return example, values.dtype.kind == "b", (*source.files, *files)


def reduced(example: Example, pixels: int) -> Example:
    """Thinned as far as the truth's objects allow, and then cropped to where it shows most."""
    axes = Space.of(example.raster).axes
    excess = example.truth.size / pixels
    needed = math.ceil(excess ** (1 / max(len(axes), 1)) - 0.1)
    thinning = max(min(needed, int(_width_of_objects(example.truth) / _LEAST_WIDTH)), 1)
    index = tuple(slice(None, None, thinning if axis in axes else 1) for axis in range(example.truth.ndim))
    thinned = example.piece(index, thinning)

    def read_truth(index: Index) -> Array:
        return np.where(thinned.truth[index] == IGNORED, np.nan, thinned.truth[index])

    return thinned.piece(_best_box(thinned.truth.shape, read_truth, pixels))


def _width_of_objects(truth: Array) -> float:
    """Of the narrowest class. Strokes do not tell, but what they mark is at least as wide as they are."""
    planes = truth.reshape(-1, *truth.shape[-2:])
    widths = [object_width(planes == number, 0.5) for number in np.unique(truth[truth != IGNORED])]
    return min(widths, default=1)


def _best_box(shape: tuple[int, ...], read_truth: Any, pixels: int) -> Index:
    """A box of so many pixels, where the rarest class is best shown."""
    sides = list(shape)
    while math.prod(sides) > pixels:
        longest = int(np.argmax(sides))
        sides[longest] = sides[longest] * 7 // 8
    if sides == list(shape):
        return tuple(slice(None) for _ in shape)

    step = math.ceil((math.prod(shape) / _OVERVIEW_PIXELS) ** (1 / len(shape)))
    steps = [min(step, max(side // 4, 1)) for side in sides]
    overview = read_truth(tuple(slice(None, None, one) for one in steps))
    values = np.unique(overview[~np.isnan(overview)])
    classes = [overview == value for value in values] if len(values) <= MOST_CLASSES else [overview == 0, overview > 0]

    def shown(box: tuple[slice, ...]) -> float:
        within = tuple(slice(span.start // one, -(-span.stop // one)) for span, one in zip(box, steps, strict=True))
        return sum(math.log1p(np.count_nonzero(flags[within])) for flags in classes)

    starts = [
        np.unique(np.linspace(0, length - side, 5).astype(int)) for length, side in zip(shape, sides, strict=True)
    ]
    corners = np.stack(np.meshgrid(*starts, indexing="ij"), -1).reshape(-1, len(shape)).tolist()
    boxes = [tuple(slice(start, start + side) for start, side in zip(corner, sides, strict=True)) for corner in corners]
    return max(boxes, key=shown)


def halves(example: Example) -> list[Example]:
    """Cut across its longest axis, so that each has half of the rarest class."""
    axis = int(np.argmax(example.truth.shape))
    numbers, sizes = np.unique(example.truth[example.truth != IGNORED], return_counts=True)
    places = np.nonzero(example.truth == numbers[sizes.argmin()])[axis]
    middle = int(np.clip(np.median(places), 1, example.truth.shape[axis] - 1))
    return [example.piece((*[slice(None)] * axis, side)) for side in (slice(middle), slice(middle, None))]
