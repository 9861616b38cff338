"""Choose among plain Otsu, the built-in presets and what the search has found, by running each as a user would."""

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
# In points of Dice: what a preset must gain over plain Otsu, and what a fitted one must gain over either.
_CLEARLY_BETTER = {PLAIN: 0, FITTED: 2.5}
_BUILT_IN_BETTER = 0.5


class Contender(NamedTuple):
    """``options`` are a preset's. ``scores`` has one for each example, in points of Dice."""

    name: str
    options: dict[str, Any]
    scores: list[float]

    @property
    def score(self) -> float:
        return float(np.mean(self.scores))

    @property
    def merit(self) -> float:
        return self.score - _CLEARLY_BETTER.get(self.name, _BUILT_IN_BETTER)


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
