"""Thresholds for prepared examples, from the histograms of their true classes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._thresholds.criteria import OTSU
from .._thresholds.partition import Partition
from .._thresholds.problem import ThresholdProblem
from .._types import Array, Floats
from .examples import Lesson

_BINS = 1024
_PLACES = 96
_SHIFTS = np.linspace(-0.6, 0.6, 49).round(3)
# In points of Dice. Settings this near to the best are as good, and their middle is the safest.
_AS_GOOD = 0.2
_SWEEPS = 3


class Layout(NamedTuple):
    """The true class that each label stands for, dark to bright."""

    classes: tuple[int, ...]

    @property
    def levels(self) -> int:
        return len(self.classes) - 1

    @property
    def foreground(self) -> tuple[int, ...] | None:
        """For a mask."""
        return (self.classes.index(1),) if max(self.classes) == 1 else None


BRIGHT, DARK, BETWEEN = Layout((0, 1)), Layout((1, 0)), Layout((0, 1, 0))


@dataclass(frozen=True, eq=False)
class Counted:
    """A prepared example. ``below`` has, for each true class, its pixels up to each of the ``edges``."""

    prepared: Raster
    problem: ThresholdProblem
    edges: Floats
    below: Floats

    @classmethod
    def of(cls, prepared: Raster, truth: Array, classes: int) -> "Counted":
        grey, valid = prepared.grey()
        values, owners = (grey.ravel(), truth.ravel()) if valid is None else (grey[valid], truth[valid])
        # Hot pixels must not squeeze all the others into one bin.
        low, high = np.percentile(values[:: values.size // 20_000 + 1], [0.01, 99.99]) if values.size else (0, 0)
        edges = np.linspace(low, high if high > low else low + (abs(low) or 1), _BINS + 1)
        places = ((values - edges[0]) * (_BINS / (edges[-1] - edges[0]))).clip(0, _BINS - 1).astype(np.intp)
        table = np.bincount(
            np.minimum(owners, classes).astype(np.intp) * _BINS + places, minlength=(classes + 1) * _BINS
        )
        table = table.reshape(classes + 1, _BINS)
        problem = ThresholdProblem(Bins.of_values(table.sum(axis=0), edges[1:]), OTSU.name)
        return cls(prepared, problem, edges, np.pad(table[:classes].cumsum(axis=1, dtype=float), [(0, 0), (1, 0)]))

    def shifted(self, levels: int, shifts: Floats) -> Floats:
        """Otsu's thresholds under each shift. Those that the image has too few values for lie above it."""
        possible = self.problem.possible_levels(levels)
        thresholds = np.full((len(shifts), levels), self.edges[-1])
        if possible:
            cuts = self.problem.optimum(possible)[0]
            assert cuts is not None
            gaps = np.diff(Partition.at(self.problem.bins, cuts).means())
            thresholds[:, :possible] = self.problem.thresholds_at(cuts) + np.outer(shifts, gaps)
        return np.sort(thresholds)

    def scores(self, thresholds: Floats, layout: Layout, lesson: Lesson) -> Floats:
        """For each row of thresholds, before any cleaning."""
        bounds = np.pad(thresholds, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        by_label = np.diff(np.stack([np.interp(bounds, self.edges, own) for own in self.below], axis=-1), axis=1)
        return lesson.scores(np.eye(lesson.classes)[list(layout.classes)].T @ by_label)


def best_shift(examples: Sequence[Counted], layout: Layout, lesson: Lesson) -> float:
    """None at all, if that is as good."""
    scores = np.mean([one.scores(one.shifted(layout.levels, _SHIFTS), layout, lesson) for one in examples], axis=0)
    if scores[len(_SHIFTS) // 2] > scores.max() - _AS_GOOD:
        return 0
    return round(_middle_of_best(_SHIFTS, scores), 2)


def best_thresholds(
    examples: Sequence[Counted], layout: Layout, lesson: Lesson, variants: Callable[[Floats], list[Floats]]
) -> Floats:
    """One set for all, moved one at a time. They are scored as the mean over their ``variants``."""
    shares = np.linspace(0.002, 0.998, _PLACES // 2)
    quantiles = [np.interp(shares * own[-1], own, one.edges) for one in examples for own in one.below if own[-1]]
    pooled = np.concatenate(quantiles or [examples[0].edges])
    places = np.union1d(
        np.quantile(pooled, np.linspace(0, 1, _PLACES)), np.linspace(pooled.min(), pooled.max(), _PLACES)
    )

    thresholds = _first_guess(examples, layout, pooled)
    for _ in range(_SWEEPS if layout.levels > 1 else 1):
        for number in range(layout.levels):
            low, high = np.pad(thresholds, 1, constant_values=(-np.inf, np.inf))[[number, number + 2]]
            allowed = np.union1d(places[(places > low) & (places < high)], thresholds[number])
            tried = np.tile(thresholds, (len(allowed), 1))
            tried[:, number] = allowed
            scores = [one.scores(variant, layout, lesson) for one in examples for variant in variants(tried)]
            thresholds[number] = _middle_of_best(allowed, np.mean(scores, axis=0))
    return thresholds


def _first_guess(examples: Sequence[Counted], layout: Layout, pooled: Floats) -> Floats:
    """Around a foreground that lies between, or else halfway between the classes' medians."""

    def quantile(number: int, share: float) -> float:
        found = [
            np.interp(share * one.below[number, -1], one.below[number], one.edges)
            for one in examples
            if one.below[number, -1]
        ]
        return float(np.median(found or pooled))

    if layout == BETWEEN:
        return np.array([quantile(1, 0.1), quantile(1, 0.9)])
    medians = np.sort([quantile(number, 0.5) for number in layout.classes])
    return np.asarray((medians[1:] + medians[:-1]) / 2)


def _middle_of_best(places: Floats, scores: Floats) -> float:
    """Of the unbroken stretch around the best place that is as good."""
    best = int(scores.argmax())
    worse = np.flatnonzero(scores < scores[best] - _AS_GOOD)
    first = worse[worse < best].max(initial=-1) + 1
    last = worse[worse > best].min(initial=len(places)) - 1
    return float(places[first] / 2 + places[last] / 2)
