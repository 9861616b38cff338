"""Choose among plain Otsu, the built-in presets and what the search has found, by running each as a user would."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._choices.built_in import BUILT_IN
from .._choices.choices import Choices
from .._choices.preset_files import load_preset
from .._errors import InputError
from .._files.source import SourceImage
from .._pipeline.opening import open_image
from .._pipeline.options import Extras
from .._pipeline.run import outcomes_on
from .._pixels.labelling import IGNORED
from .._types import Array
from .colours import plain_channels
from .cuts import BRIGHT, DARK, Layout
from .examples import Example, Lesson

PLAIN = "plain Otsu"
FITTED = "fitted"
# In points of Dice: what a built-in preset must gain over plain Otsu, and a fitted one over either.
_BUILT_IN_MARGIN, _FITTED_MARGIN = 0.5, 1


class Contender(NamedTuple):
    """``options`` are a preset's. ``scores`` has one for each example, in points of Dice."""

    name: str
    options: dict[str, Any]
    scores: list[float]

    @property
    def score(self) -> float:
        return float(np.mean(self.scores))


def simplest_that_does(ready_made: Sequence[Contender], fitted: Contender | None) -> Contender:
    """A fitted preset wins if its gain exceeds the margin by the standard error over the examples."""
    best = max(ready_made, key=lambda one: one.score - (0 if one.name == PLAIN else _BUILT_IN_MARGIN))
    if fitted is None:
        return best
    gains = np.subtract(fitted.scores, best.scores)
    # One example shows nothing of the spread, so the margin stands in for it.
    error = gains.std(ddof=1) / math.sqrt(len(gains)) if len(gains) > 1 else _FITTED_MARGIN
    # A gain on one example alone equals its standard error. If none loses, a large one is worth having all the same.
    if gains.min() >= 0:
        error = min(error, gains.mean() / 2)
    return fitted if gains.mean() - error > _FITTED_MARGIN else best


def labels_of(example: Example, options: Mapping[str, Any], data_range: float | None) -> Array:
    """From the whole pipeline. The exact solver saves time, and the default search ends at the same thresholds."""
    plan = Choices.of({**options, "data_range": data_range, "method": "exact", "workers": 1}).for_one(
        Extras(labels=True)
    )
    rule = example.raster.rule
    reading = replace(plan.reading, ignore_value=rule.ignore_value, valid_range=rule.valid_range)
    if rule.channel is not None:
        reading = replace(reading, channel=rule.channel)
    with open_image(SourceImage(example.raster), reading) as image:
        outcomes = outcomes_on(image, plan)
    return np.reshape([outcome.best.labels for outcome in outcomes], example.truth.shape)


def classes_of(labels: Array, options: Mapping[str, Any]) -> Array:
    """As the truth has them."""
    if options.get("foreground") is None:
        return labels
    return np.where(labels == IGNORED, IGNORED, np.isin(labels, options["foreground"])).astype(np.uint8)


class Judge:
    """Remembers each example's labels under each preset, which serve every part of the lesson."""

    def __init__(self, data_range: float | None, threads: Executor) -> None:
        self._data_range, self._threads = data_range, threads
        self._scores: dict[tuple[Example, str], float] = {}

    def contender(self, name: str, options: dict[str, Any], lesson: Lesson) -> Contender:
        def score(example: Example) -> float:
            key = example, repr(options)
            if key not in self._scores:
                try:
                    found = classes_of(labels_of(example, options, self._data_range), options)
                except InputError:  # a preset that does not suit the image's shape or type
                    return 0
                self._scores[key] = lesson.score(found, example.truth)
            return self._scores[key]

        return Contender(name, options, list(self._threads.map(score, lesson.examples)))

    def ready_made(self, lesson: Lesson, layouts: Sequence[Layout], channel: int | str | None) -> list[Contender]:
        channel = channel or plain_channels(lesson.examples[0].raster)[0]
        return [
            self.contender(name, options | ({} if channel is None else {"channel": channel}), lesson)
            for layout in layouts
            for name, options in _ready_made(layout)
        ]


def _ready_made(layout: Layout) -> Iterator[tuple[str, dict[str, Any]]]:
    common: dict[str, Any] = {"classes": layout.levels + 1}
    if layout.foreground:
        common["foreground"] = layout.foreground
    yield PLAIN, common
    for name in BUILT_IN:
        values = dict(load_preset(name).values)
        if layout in (BRIGHT, DARK) or values["flatten"] == "shading":
            yield name, values | common
        # The manual's recipe for cells that are darker than their ground.
        if layout == DARK and values["flatten"] == "dark":
            yield name, values | common | {"flatten": "light"}
