"""Score a choice of steps on the examples, with the thresholds that suit it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._filters.colour_measures import measure_named
from .._filters.tiles import Space
from .._pixels.bands import with_mixed_bands
from .._pixels.counting import count_pixels
from .._pixels.labelling import IGNORED
from .._pixels.raster import Raster
from .._steps.chosen import Steps
from .._steps.cleaning import Cut
from .._steps.preparing import final_labels, prepare
from .._thresholds.bins import Bins
from .._types import Floats
from .colours import Channel
from .cuts import BETWEEN, Counted, Layout, best_shift, best_thresholds
from .examples import Example, Lesson

# Other images will be a little brighter or darker, so fixed thresholds are also tried as if by these gains.
_GAINS = (0.92, 1, 1.08)
# In points of Dice: what fixed thresholds must gain over each image's own, and what each further step must gain.
_COST_OF_FIXING, _COST_OF_A_STEP = 2, 0.15
# Two thresholds can always do what one does, and break more easily, so they must do clearly more.
_COST_OF_BETWEEN = 5
_KEPT_PREPARATIONS = 256
_SIGNIFICANT_DIGITS = 3


@dataclass(frozen=True)
class Candidate:
    """Sizes are in pixels of the full images."""

    channel: Channel
    layout: Layout
    steps: Steps

    @property
    def options(self) -> dict[str, Any]:
        """As a preset has them, but for the thresholds."""
        options = dict(self.steps.as_keywords(self.layout.levels + 1))
        return options | {"channel": self.channel, "foreground": self.layout.foreground}


class Trial(NamedTuple):
    """``merit`` is ``score`` less the cost of the candidate's steps and risks. Both are in points of Dice.

    ``otherwise`` has fixed thresholds in place of each image's own, or the other way round.
    """

    candidate: Candidate
    cut: dict[str, Any]
    score: float
    merit: float
    otherwise: "Trial | None" = None

    @property
    def options(self) -> dict[str, Any]:
        return {name: value for name, value in (self.candidate.options | self.cut).items() if value is not None}


class Bench:
    """Prepares examples by the pipeline's own steps, and keeps what it has prepared."""

    def __init__(self, data_range: float | None) -> None:
        self._data_range = data_range
        self._counted = lru_cache(_KEPT_PREPARATIONS)(self._count)
        self._original = lru_cache(_KEPT_PREPARATIONS)(self._with_channel)

    def trial(self, candidate: Candidate, lesson: Lesson) -> Trial:
        """Each example is cut by what the others suggest, so that thresholds gain nothing by fitting it closely."""
        layout, filters = candidate.layout, candidate.steps.filters_alone()
        try:
            counted = [
                self._counted(one, candidate.channel, filters, layout.levels, lesson.classes) for one in lesson.examples
            ]
        except InputError:  # a size that a small example cannot use, or a measure that its type rules out
            return Trial(candidate, {}, 0, -math.inf)

        variants = partial(_under_gains, candidate)
        groups = [[*counted[:at], *counted[at + 1 :]] or counted for at in range(len(counted))]
        own = [
            one.shifted(layout.levels, np.array([best_shift(others, layout, lesson)]))[0]
            for one, others in zip(counted, groups, strict=True)
        ]
        fixed = [best_thresholds(others, layout, lesson, variants) for others in groups]

        def uncleaned(
            thresholds: Sequence[Floats], vary: Callable[[Floats], list[Floats]] = lambda same: [same]
        ) -> float:
            pairs = zip(counted, thresholds, strict=True)
            return float(
                np.mean([one.scores(varied, layout, lesson) for one, cut in pairs for varied in vary(cut[None])])
            )

        # Each way to cut: its options, its score before cleaning, and what it risks on other images.
        by_own = {"classes": layout.levels + 1, "shift": best_shift(counted, layout, lesson) or None}
        by_fixed: dict[str, Any] = {
            "thresholds": _readable(best_thresholds(counted, layout, lesson, variants), counted)
        }
        risk = max(uncleaned(fixed) - uncleaned(fixed, variants), 0) + _COST_OF_FIXING
        ways = [(by_own, own, uncleaned(own), 0.0), (by_fixed, fixed, uncleaned(fixed), risk)]
        ways.sort(key=lambda way: way[3] - way[2])

        _, thresholds, before_cleaning, _ = ways[0]
        rows = zip(lesson.examples, counted, thresholds, strict=True)
        gain = float(np.mean([_cleaned_score(candidate, lesson, *row) for row in rows])) - before_cleaning
        cost = _COST_OF_A_STEP * (len(candidate.steps.active()) + (candidate.channel is not None))
        if layout == BETWEEN:
            cost += _COST_OF_BETWEEN
        best, other = (Trial(candidate, cut, score + gain, score + gain - risk - cost) for cut, _, score, risk in ways)
        return best._replace(otherwise=other)

    def _with_channel(self, example: Example, channel: Channel) -> tuple[Raster, Bins]:
        raster = example.raster
        if isinstance(channel, int):
            raster = raster.with_channel(channel)
        elif channel and measure_named(channel).bands:
            raster = with_mixed_bands(raster, measure_named(channel).bands)
        return raster, count_pixels(raster)

    def _count(self, example: Example, channel: Channel, filters: Steps, levels: int, classes: int) -> Counted:
        raster, bins = self._original(example, channel)
        steps = _for_thinned(filters, example).changed(channel=channel)
        prepared = prepare(raster, bins, steps, levels + 1, self._data_range).raster
        return Counted.of(prepared, example.truth, classes)


def _for_thinned(steps: Steps, example: Example) -> Steps:
    """With sizes in the example's own pixels."""
    thinning, dimensions = example.thinning, len(Space.of(example.raster).axes)
    sizes: dict[str, Any] = {}
    if steps["smooth"]:
        sizes["smooth"] = steps["smooth"] / thinning
    if steps["flatten_size"]:
        sizes["flatten_size"] = max(steps["flatten_size"] / thinning, 2)
    for name in ("despeckle", "fill_holes", "min_size"):
        if steps[name]:
            sizes[name] = round(steps[name] / (thinning if name == "despeckle" else thinning**dimensions))
    return steps.changed(**sizes)


def _cleaned_score(
    candidate: Candidate, lesson: Lesson, example: Example, counted: Counted, thresholds: Floats
) -> float:
    cut = Cut(counted.prepared, Space.of(counted.prepared), counted.problem, thresholds, candidate.layout.foreground)
    labels = final_labels(cut, _for_thinned(candidate.steps, example))
    classes = np.full(IGNORED + 1, IGNORED, np.uint8)
    classes[: len(candidate.layout.classes)] = candidate.layout.classes
    return lesson.score(classes[labels], example.truth)


def _under_gains(candidate: Candidate, thresholds: Floats) -> list[Floats]:
    """Where the thresholds would lie among the values of a brighter or a darker image."""
    formula, _, weights = str(candidate.channel).partition(":")
    if candidate.steps["even_contrast"] or formula in ("index", "saturation"):
        return [thresholds]
    if formula == "log-mix":
        return [thresholds + sum(map(float, weights.split(","))) * math.log(gain) for gain in _GAINS]
    return [thresholds * gain for gain in _GAINS]


def _readable(thresholds: Floats, examples: Sequence[Counted]) -> list[float]:
    """With no more digits than the range of the values calls for."""
    span = min(float(one.edges[-1] - one.edges[0]) for one in examples)
    digits = _SIGNIFICANT_DIGITS - math.floor(math.log10(span))
    rounded = np.unique(thresholds.round(digits))
    if len(rounded) < len(thresholds):
        rounded = thresholds + np.arange(len(thresholds)) * span / 10**_SIGNIFICANT_DIGITS
    return list(rounded.tolist())
