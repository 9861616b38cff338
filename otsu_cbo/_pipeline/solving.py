"""Run one method for one target on a counted image, as often as asked."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .._errors import InputError
from .._steps.preparing import moved
from .._thresholds.criteria import OTSU
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.judging import badness, convergence
from .._thresholds.method import Method
from .._thresholds.modes import modes_of
from .._thresholds.painting import class_values
from .._thresholds.partition import Partition
from .._thresholds.problem import ThresholdProblem
from .._thresholds.result import Thresholding
from .._thresholds.searching import Found, fewest_levels_for, search
from .._types import Array, Floats, Indices
from .measuring import CountedImage, Labelled
from .options import Options, Target
from .parts import Part
from .preview import Preview

_UNIFORM = Method.of("uniform")
# An empty field has nothing to search. With a threshold all the same, its classes keep their numbers and meaning.
_HALFWAY = np.array([0.5], np.float32)
_ONE_MODE = "the histogram has one mode, so there is no threshold; to split it all the same, give a number of levels"


class Course(NamedTuple):
    """One swarm run, step by step, before the polish. ``quality`` is what `convergence` gives."""

    evaluations: Indices
    particles: Indices
    quality: Floats


Similarities: TypeAlias = dict[str, tuple[float | None, ...]]
"""Each run's score, under "ssim" and "fsim"."""


@dataclass(eq=False)
class Outcome:
    """One method's runs for one target on one part of an image. The pipeline fills in the extras asked for.

    ``levels`` is the count asked for. ``ignored`` holds the ignored pixels' values, for painting labels that are kept.
    """

    part: Part
    target: Target
    levels: int
    best: Labelled
    runs: tuple[Thresholding, ...]
    unpolished: tuple[Thresholding, ...] = ()
    courses: tuple[Course, ...] = ()
    ignored: list[Array] = field(default_factory=list)
    uniform_psnr: float = math.nan
    ceiling_psnr: float = math.nan
    similarities: Similarities = field(default_factory=dict)
    preview: Preview | None = None

    @property
    def result(self) -> Thresholding:
        return self.best.result

    def similarity(self, index: str) -> float | None:
        """Of the best run."""
        scores = self.similarities.get(index, (None,) * len(self.runs))
        return min(zip(self.runs, scores, strict=True), key=lambda pair: badness(pair[0]))[1]


def solve(
    image: CountedImage, part: Part, target: Target, method: Method, options: Options, tick: Callable[[], None]
) -> Outcome:
    """Run r uses the seed ``method.seed + r``, so `segment` can repeat any one of them. Each ends in a ``tick``."""
    if options.pooled is not None:
        levels, shared = options.pooled[part.channel, target.label, method.name]
        return _single(part, target, levels, image.measure(Found(shared.thresholds, shared.method, shared.seed)))
    if target.given is not None and method.name == "given":
        thresholds = target.given.for_part(part).thresholds
        return _single(part, target, len(thresholds), image.measure(Found(thresholds, method.name, method.seed)))

    levels = _levels_for(image, target, method)
    if levels == 1 and image.is_empty_field:
        return _single(part, target, levels, image.measure(Found(_HALFWAY, method.name, method.seed)))
    best = None
    runs, unpolished, courses = [], [], []
    for seed in range(method.seed, method.seed + (options.runs if method.settings else 1)):
        found = search(image.problem, levels, replace(method, seed=seed), options.extras.trace)
        if not levels and len(image.bins):
            found = found._replace(notes=(_ONE_MODE,))
        labelled = image.measure(found._replace(thresholds=moved(image.problem, found.thresholds, image.steps)))
        runs.append(labelled.result)
        tick()
        if best is None or badness(labelled.result) < badness(best.result):
            best = labelled
        if found.swarm is not None and options.extras.unpolished:
            rough = moved(image.problem, image.problem.thresholds_at(found.swarm.unpolished), image.steps)
            unpolished.append(image.measure(Found(rough, method.name, seed)).result)
        if found.swarm is not None and options.extras.trace:
            history = found.swarm.run.history
            courses.append(
                Course(history.evaluations, history.particles, convergence(image.problem, found.swarm.trail))
            )
    assert best is not None
    return Outcome(part, target, levels, best, tuple(runs), tuple(unpolished), tuple(courses))


def uniform_psnr(image: CountedImage, levels: int) -> float:
    """The baseline that a result is shown beside."""
    return image.measure(search(image.problem, levels, _UNIFORM)).result.psnr


def ceiling_psnr(image: CountedImage, levels: int) -> float:
    problem = image.problem
    if problem.criterion != OTSU.name or problem.bins is not image.own_bins:
        problem = ThresholdProblem(image.own_bins, OTSU.name)
    levels = problem.possible_levels(levels)
    if not len(problem.bins):
        return math.nan
    best = problem.best_partition(levels) if levels else Partition.at(problem.bins, np.empty(0, np.intp))
    return best.psnr(image.data_range, class_values(best, image.raster.nodata if image.raster else None)[0])


def _single(part: Part, target: Target, levels: int, labelled: Labelled) -> Outcome:
    return Outcome(part, target, levels, labelled, (labelled.result,))


def _levels_for(image: CountedImage, target: Target, method: Method) -> int:
    if target.levels is not None:
        return target.levels
    if target.psnr is None:
        classes = image.classes if image.steps.filters else None
        return max((classes or len(modes_of(image.problem))) - 1, 0)
    most = image.problem.possible_levels(MOST_LEVELS)
    if not most:
        return 1
    for levels in range(fewest_levels_for(target.psnr, image.bins, image.data_range, most), most + 1):
        psnr = image.measure(search(image.problem, levels, method)).result.psnr
        if psnr >= target.psnr:
            return levels
    raise InputError(f"a PSNR of {target.psnr:g} dB is out of reach: {most} levels give {psnr:.2f} dB; ask for less")
