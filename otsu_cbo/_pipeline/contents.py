"""The table of images that can be written of a result."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .._errors import InputError, OptionError
from .._files.writing.output_image import Content
from .._kernels.pixels import paint
from .._pixels.colours import borders, outlined, tinted, to_bytes
from .._pixels.labelling import paint_over
from .._pixels.raster import Raster
from .._thresholds.result import Thresholding
from .._types import Array
from .foreground import foreground_table

ContentName: TypeAlias = Literal["image", "labels", "binary", "overlay"]


class Strip(NamedTuple):
    """Some rows of the original with their labels. ``levels`` is the most that any part of the image has.

    ``around`` has the labels with the row above and the row below, where a content ``needs_neighbours``.
    """

    original: Raster
    labels: Array
    result: Thresholding
    levels: int
    foreground: tuple[int, ...] | None
    around: Array | None = None


@dataclass(frozen=True, kw_only=True)
class OutputContent(Content):
    """``field`` names the file in JSON and CSV, and ``ending`` follows its default name.

    One that ``shows_original`` is the original in colour, whatever the type of its values.
    """

    render: Callable[[Strip], Array]
    help: str
    field: str
    ending: str
    shows_original: bool = False
    needs_neighbours: bool = False

    def styled(self, style: "Style") -> "OutputContent":
        """Each choice applies to the contents that it suits."""
        if style.one_bit and self.black_and_white:
            return replace(self, one_bit=True)
        if style.outline and self.shows_original:
            return replace(self, render=_outline, needs_neighbours=True)
        return self

    def check_channels(self, each_alone: bool) -> None:
        if self.shows_original and each_alone:
            raise InputError(
                f"an {self.name} shows one set of classes, and each channel has its own; choose one with --channel"
            )


@dataclass(frozen=True)
class Style:
    one_bit: bool = False
    outline: bool = False

    def check_applies(self, contents: Collection[OutputContent]) -> None:
        if self.one_bit and not any(content.black_and_white for content in contents):
            raise OptionError("one-bit is a way to write a mask, and none is written; ask for the binary output too")
        if self.outline and not any(content.shows_original for content in contents):
            raise OptionError("outline is a way to draw an overlay, and none is written; ask for the overlay too")


def _class_means(strip: Strip) -> Array:
    return paint_over(strip.original, strip.labels, strip.result._paint)


def _class_numbers(strip: Strip) -> Array:
    return strip.labels


def _mask(strip: Strip) -> Array:
    return paint(strip.labels, foreground_table(strip.foreground, strip.result) * np.uint8(255))


def _overlay(strip: Strip) -> Array:
    return tinted(_shades(strip), strip.labels, strip.levels)


def _outline(strip: Strip) -> Array:
    assert strip.around is not None
    return outlined(_shades(strip), strip.labels, borders(strip.around)[1:-1].reshape(strip.labels.shape), strip.levels)


def _shades(strip: Strip) -> Array:
    """An 8-bit picture that uses half of its range is shown as it is."""
    grey = strip.original.grey()[0]
    low, high = _display_range(strip.result)
    return grey if grey.dtype == np.uint8 and high - low > 127 else to_bytes(grey, low, high)


def _display_range(result: Thresholding) -> tuple[float, float]:
    """Three standard deviations around the classes' means, so that a few outliers do not flatten the picture."""
    rows = [row for row in result.measurements if row["pixels"] > result.pixels / 1000]
    if result.value_range is None or not rows:
        return 0, 1
    low = min(row["mean"] - 3 * (row["std"] or 0) for row in rows)
    high = max(row["mean"] + 3 * (row["std"] or 0) for row in rows)
    if low == high:  # one tone, on which a few pixels may be drawn
        low, high = result.value_range
    low, high = max(low, result.value_range[0]), min(high, result.value_range[1])
    return (low, high) if low < high else (min(low, 0), max(high, result.data_range))


IMAGE = OutputContent(
    name="image",
    help="Each class painted in its mean.",
    render=_class_means,
    noun="grey values",
    field="output",
    ending="",
    grey_values=True,
    picture=True,
)
LABELS = OutputContent(
    name="labels",
    help="Each pixel's class number.",
    render=_class_numbers,
    noun="labels exactly",
    field="labels",
    ending="_labels",
    class_numbers=True,
)
_BINARY = OutputContent(
    name="binary",
    help="A mask: 255 for the foreground, 0 elsewhere.",
    render=_mask,
    noun="a plain mask",
    field="binary",
    ending="_binary",
    black_and_white=True,
)
_OVERLAY = OutputContent(
    name="overlay",
    help="The classes in colour over the original.",
    render=_overlay,
    noun="colour",
    field="overlay",
    ending="_overlay",
    picture=True,
    shows_original=True,
)
# It is rendered from the objects' numbers, in place of the labels.
OBJECTS = OutputContent(
    name="objects",
    help="Count the foreground's objects, and write each pixel's object number.",
    render=_class_numbers,
    noun="numbers exactly",
    field="object_labels",
    ending="_objects",
)
CONTENTS = {content.name: content for content in (IMAGE, LABELS, _BINARY, _OVERLAY)}
# The image is written unless it is declined, and these if they are asked for.
FURTHER_CONTENTS = tuple(content for content in CONTENTS.values() if content is not IMAGE)
