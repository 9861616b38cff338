"""What the calls that search have in common: their keywords, and a search on an image or a histogram."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._choices.choices import Choices
from .._choices.saving import preset_writers
from .._choices.table import ClassesKeyword, SavingKeyword, SearchKeywords, TruthKeywords
from .._errors import InputError
from .._files.writing.saving import save_all
from .._pipeline.measuring import NOTHING_LEFT
from .._pipeline.opening import ImageLike
from .._pipeline.options import Options
from .._pipeline.run import process, process_histogram
from .._pipeline.solving import Outcome
from .._pixels.raster import Progress
from .._steps.chosen import Steps
from .._thresholds.bins import Bins
from .._thresholds.criteria import Custom, Tsallis
from .._types import Array
from .histogram import Histogram, pixel_choices
from .keywords import ImageKeywords, check_whole_image, warn_of

CriterionFunction: TypeAlias = Callable[[Histogram, Array], ArrayLike]


class SolvingKeywords(ImageKeywords, ClassesKeyword, SearchKeywords, TruthKeywords, SavingKeyword, total=False):
    """The keywords of every call that searches for thresholds."""


def with_criterion(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """A user's function is handed a `Histogram`, which the solvers know nothing of."""
    criterion = options.get("criterion")
    if criterion is Tsallis:
        raise InputError('criterion is the class Tsallis; give "tsallis", or an instance such as Tsallis(q=0.8)')
    if callable(criterion):
        return {**options, "criterion": Custom(partial(_score, criterion))}
    return options


def _score(function: CriterionFunction, bins: Bins, thresholds: Array) -> ArrayLike:
    return function(Histogram._of_bins(bins), thresholds)


def announce(text: str) -> None:
    warn_of([text])


def outcomes_of(
    source: ImageLike | Histogram, choices: Choices, options: Options, progress: Progress | None = None
) -> list[Outcome]:
    check_whole_image(options.split)
    if isinstance(source, Histogram):
        counts = source._as_counts()
        _check_suits(source, choices, options)
        made_with = dict(source._pixel_choices) | dict(counts.steps.values)
        preset_file = preset_writers(choices.beside(**made_with))
        outcomes = process_histogram(counts, options, progress=progress)
        save_all(preset_file, options.files)
        return outcomes
    preset_file = preset_writers(choices)
    with process(source, replace(options, objects=None), progress, announce) as done:
        save_all(preset_file, done.inputs)
        return done.whole_outcomes()


def _check_suits(histogram: Histogram, choices: Choices, options: Options) -> None:
    """The options or the preset that made a histogram may be named again."""
    counts = histogram._as_counts()
    made_with = counts.steps.active() | dict(histogram._pixel_choices)
    named = options.steps.filters_alone().active() | dict(pixel_choices(choices))
    needs_pixels = choices["mask"] is not None or choices["truth"] is not None or Steps.of(choices.given).cleans
    if needs_pixels or any(made_with.get(name) != value for name, value in named.items()):
        raise InputError("a histogram has no pixels to mask, filter or choose from; give those options to Histogram.of")
    if not len(counts.bins):
        raise InputError(NOTHING_LEFT)
    for classes in [target.levels + 1 for target in options.targets if target.levels and options.steps.flattens]:
        scale = options.steps.for_classes(classes).scale
        if scale != counts.scale:
            raise InputError(
                f'the histogram is on the scale "{counts.scale}", and these options lead to "{scale}"; give '
                "Histogram.of the same classes="
            )
