"""The likely choices for an image, run side by side."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._choices.built_in import BUILT_IN
from .._choices.choices import Choices
from .._errors import InputError
from .._pipeline.measuring import NOTHING_LEFT
from .._pipeline.opening import ImageLike, open_labels, open_until
from .._pipeline.truth import Truth
from .._pixels.blocks import Index, usable_cores
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .._thresholds.criteria import CRITERIA, OTSU
from .._types import Array
from .choosing import labels_of
from .colours import plain_channels
from .examples import Example

_PIXELS = 1 << 19
# Two results are the same picture if fewer than this share of the pixels differ.
_DIFFERENT = 0.002


class Attempt(NamedTuple):
    """``alike`` are the options that gave the same picture."""

    options: dict[str, Any]
    labels: Array
    shares: list[float]
    dice: float | None
    alike: list[dict[str, Any]]


class Tried(NamedTuple):
    """``raster`` is the plane that was used, and ``place`` says which part of the image that is."""

    raster: Raster
    place: str
    attempts: list[Attempt]
    files: tuple[Path, ...]
    notes: tuple[str, ...]


def try_choices(source: ImageLike, choices: Choices) -> Tried:
    options = choices.for_one()
    levels = options.targets[0].levels
    if levels is None:
        raise InputError("each picture needs the same classes; give their number in place of auto")
    with ExitStack() as cleanup:
        image = open_until(cleanup, source, options.reading, options.reading.channel is None, None)
        if len(image.raster.shape) < 2:
            raise InputError("the image is a single row of pixels, which makes no picture; use segment")
        index, place = _plane_to_try(image.raster.shape)
        raster = replace(image.raster.part(index).gathered(), notes=())
        truth, files = None, image.files
        if options.truth is not None:
            labels, truth_files = open_labels(options.truth, image, options.reading, "ground truth", cleanup)
            whole = Truth.of(labels, image.raster)
            truth, files = replace(whole, ranks=whole.ranks.part(index).gathered()), files + truth_files

    example = Example("", raster, np.zeros(raster.shape, np.uint8))

    def attempt(own: dict[str, Any]) -> Attempt | None:
        try:
            labels = labels_of(example, own | {"levels": levels}, options.data_range)
        except InputError:  # a choice that does not suit the image's type or size
            return None
        sizes = np.bincount(labels[labels != IGNORED], minlength=levels + 1)
        dice, foreground = (None, None) if truth is None else _best_dice(truth, labels, levels, options.foreground)
        return Attempt(
            own | ({"foreground": foreground} if foreground else {}), labels, list(sizes / sizes.sum()), dice, []
        )

    with ThreadPoolExecutor(options.reading.workers or usable_cores()) as threads:
        attempts = [one for one in threads.map(attempt, _likely(raster, levels, options.steps["channel"])) if one]
    if not attempts:
        raise InputError(NOTHING_LEFT)
    return Tried(
        raster, place, sorted(_distinct(attempts), key=lambda one: -(one.dice or 0)), files, image.raster.notes
    )


def _plane_to_try(shape: tuple[int, ...]) -> tuple[Index, str]:
    """Steps work in pixels, so a large plane is thinned only by half, and cropped beyond that."""
    step = 1 if math.prod(shape[-2:]) <= 2 * _PIXELS else 2
    share = min(math.sqrt(_PIXELS * 2 * step**2 / math.prod(shape[-2:])), 1)
    margins = [int(length * (1 - share) / 2) for length in shape[-2:]]
    spans = (slice(margin, length - margin, step) for margin, length in zip(margins, shape[-2:], strict=True))
    words = {"middle slice": len(shape) > 2, f"middle {share**2:.0%} of the area": share < 1, "at half size": step > 1}
    return (*(length // 2 for length in shape[:-2]), *spans), ", ".join(word for word in words if words[word])


def _likely(raster: Raster, levels: int, measure: str | None) -> Iterator[dict[str, Any]]:
    usual, *others = [measure] if measure else plain_channels(raster)
    on_usual = {} if usual is None else {"channel": usual}
    yield on_usual
    for name in BUILT_IN:
        yield on_usual | {"preset": name}
    yield on_usual | {"preset": "nuclei", "flatten": "light", "foreground": (0,)}
    yield on_usual | {"smooth": 2}
    yield on_usual | {"log": True}
    for name, traits in CRITERIA.items():
        if traits is not OTSU and traits.has_exact_solver and (levels == 1 or not traits.one_level):
            yield on_usual | {"criterion": name}
    for channel in others:
        yield {"channel": channel}


def _best_dice(
    truth: Truth, labels: Array, levels: int, foreground: tuple[int, ...] | None
) -> tuple[float, tuple[int, ...] | None]:
    """Against a mask, with the class that matches it best, since a measure of colour may turn the classes round."""
    if foreground or not truth.is_mask_for(levels):
        return truth.scores(labels, levels, foreground)[0]["dice" if foreground else "mean_dice"] or 0, foreground
    dices = [truth.scores(labels, levels, (number,))[0]["dice"] or 0 for number in range(levels + 1)]
    return max(dices), (int(np.argmax(dices)),)


def _distinct(attempts: list[Attempt]) -> list[Attempt]:
    """The first of each picture, which has the fewest options."""
    kept: list[Attempt] = []
    for attempt in attempts:
        # Of the rarest class, so that two sparse masks are not alike for their empty ground.
        most = _DIFFERENT * attempt.labels.size * min(5 * min(attempt.shares), 1)
        twin = next((one for one in kept if np.count_nonzero(one.labels != attempt.labels) <= most), None)
        if twin is None:
            kept.append(attempt)
        else:
            twin.alike.append(attempt.options)
    return kept
