"""The course of a fit: search, choose, and estimate how the choice will do on other images."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np

from .._choices.table import OPTIONS
from .._pixels.blocks import usable_cores
from .._pixels.raster import Progress
from .choosing import FITTED, Contender, Judge, simplest_that_does
from .colours import Channel
from .examples import Example, Lesson, halves, reduced
from .search import Search
from .trials import Bench

_SEARCHED_PIXELS, _LEAST_SEARCHED_PIXELS = 3 << 17, 1 << 15
_FOLDS = 3
# A search that only serves the estimate gets this share of the evaluations.
_FOLD_SHARE = 1 / 4


@dataclass(frozen=True)
class Effort:
    evaluations: int = OPTIONS["evaluations"].default
    seed: int = 0
    workers: int | None = None
    estimate: bool = True


class Fitted(NamedTuple):
    """``expected`` is the score on examples that a fit did not see."""

    winner: Contender
    ready_made: list[Contender]
    expected: float | None
    interrupted: bool


def run_fit(
    lesson: Lesson, channel: Channel, data_range: float | None, effort: Effort, progress: Progress | None
) -> Fitted:
    folds = _folds(lesson) if effort.estimate else []
    fold_evaluations = max(int(effort.evaluations * _FOLD_SHARE), 1)
    done, total = count(1), effort.evaluations + len(folds) * fold_evaluations

    def tick() -> None:
        if progress:
            progress("Fitting", min(next(done), total), total)

    with ThreadPoolExecutor(effort.workers or usable_cores()) as threads:
        fitter = _Fitter(lesson, channel, data_range, threads, tick)
        search = fitter.search_of(lesson)
        winner, expected = None, None
        try:
            search.run(effort.evaluations, effort.seed, channel)
            winner = fitter.chosen(search, lesson)
            held_out = [fitter.score_held_out(*fold, fold_evaluations, effort.seed) for fold in folds]
            expected = float(np.mean(np.concatenate(held_out))) if held_out else None
        except KeyboardInterrupt:
            if search.best is None:
                raise
            return Fitted(winner or fitter.chosen(search, lesson), fitter.ready_made(search, lesson), None, True)
        return Fitted(winner, fitter.ready_made(search, lesson), expected, False)


class _Fitter:
    """What the fit and those on parts of its examples share."""

    def __init__(
        self, lesson: Lesson, channel: Channel, data_range: float | None, threads: Executor, tick: Callable[[], None]
    ) -> None:
        self._channel, self._threads, self._tick = channel, threads, tick
        self._bench, self._judge = Bench(data_range), Judge(data_range, threads)
        self._pixels = max(_SEARCHED_PIXELS // max(len(lesson.examples), _FOLDS), _LEAST_SEARCHED_PIXELS)
        self._reduced: dict[Example, Example] = {}

    def search_of(self, lesson: Lesson) -> Search:
        for example in lesson.examples:
            if example not in self._reduced:
                self._reduced[example] = reduced(example, self._pixels)
        return Search(
            lesson.of([self._reduced[one] for one in lesson.examples]), self._bench, self._threads, self._tick
        )

    def ready_made(self, search: Search, lesson: Lesson) -> list[Contender]:
        return self._judge.ready_made(lesson, search.likely_layouts(), self._channel)

    def chosen(self, search: Search, lesson: Lesson) -> Contender:
        return simplest_that_does(self.ready_made(search, lesson), self._confirmed(search, lesson))

    def _confirmed(self, search: Search, lesson: Lesson) -> Contender | None:
        """The search saw parts of the examples. A finalist pays for what it loses on the whole ones."""
        best, best_merit = None, -math.inf
        for trial in search.finalists():
            if trial.merit <= best_merit:
                break
            contender = self._judge.contender(FITTED, trial.options, lesson)
            merit = trial.merit - max(trial.score - contender.score, 0)
            if merit > best_merit:
                best, best_merit = contender, merit
        return best

    def score_held_out(self, seen: Lesson, unseen: Lesson, evaluations: int, seed: int) -> list[float]:
        """The whole fit is done again without them."""
        search = self.search_of(seen)
        search.run(evaluations, seed, self._channel)
        winner = self.chosen(search, seen)
        return self._judge.contender(winner.name, winner.options, unseen).scores


def _folds(lesson: Lesson) -> list[tuple[Lesson, Lesson]]:
    """Examples to fit to, and others to score on. A single example is cut in two."""
    examples: Sequence[Example] = lesson.examples if len(lesson.examples) > 1 else halves(lesson.examples[0])
    folds = []
    for first in range(min(len(examples), _FOLDS)):
        unseen = examples[first::_FOLDS]
        seen = [example for example in examples if example not in unseen]
        if max(example.classes_shown for example in seen) > 1 and any(example.classes_shown for example in unseen):
            folds.append((lesson.of(seen), lesson.of(unseen)))
    return folds
