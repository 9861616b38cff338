"""An image's way from its source to its files. The library, the commands and the batch all go through here."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._files.source import SourceImage
from .._pixels.labelling import labels_of
from .._pixels.lazy_array import LazyArray, compressed
from .._pixels.raster import Announce, Progress, Raster
from .._thresholds.result import Thresholding
from .._thresholds.searching import Found
from .counts import Counts
from .feature_similarity import feature_similarities
from .measuring import NOTHING_LEFT, CountedImage, Labelled
from .objects import FoundObjects, check_objects_fit, objects_of_parts
from .opening import ImageLike, open_image, open_labels, open_until
from .options import Extras, Options
from .outputs import OutputFiles
from .pages import outcome_of_pages
from .parts import WHOLE, Part, split_image
from .preview import previews
from .similarity import structural_similarity
from .solving import Outcome, ceiling_psnr, solve, uniform_psnr
from .truth import Truth

# Results that are compared together share the work on the original, and each may hold its labels meanwhile.
_LABELLED_AT_ONCE = 8


@dataclass(eq=False)
class Processed:
    """An open image and its outcomes, by part, then target, then method. Add to ``files`` and save them."""

    image: SourceImage
    outcomes: list[Outcome]
    options: Options

    @property
    def has_pages(self) -> bool:
        """Whether the caller expects one result, and the image has fallen into pages."""
        return self.options.has_pages(self.image) and not self.options.split

    def by_search(self) -> list[list[Outcome]]:
        """For each target and method, its outcome on every part."""
        groups: dict[object, list[Outcome]] = {}
        for outcome in self.outcomes:
            groups.setdefault((outcome.target, outcome.result.method), []).append(outcome)
        return list(groups.values())

    def whole_outcomes(self) -> list[Outcome]:
        """With the pages put together again."""
        return list(map(outcome_of_pages, self.by_search())) if self.has_pages else self.outcomes

    def objects(self, outcomes: Sequence[Outcome]) -> dict[Part, FoundObjects]:
        """Of one search's outcomes; none unless the options ask for them."""
        if self.options.objects is None:
            return {}
        pieces = split_image(self.image, self.options.split_of(self.image))
        parts = {outcome.part: outcome.best for outcome in outcomes}
        return objects_of_parts(pieces, parts, self.options.objects, None, self.image.raster.progress)

    @property
    def inputs(self) -> list[Path]:
        return [*self.image.files, *self.options.files]

    @cached_property
    def files(self) -> OutputFiles:
        return OutputFiles(self.image, self.options.files)


@contextmanager
def process(
    source: ImageLike, options: Options, progress: Progress | None = None, announce: Announce | None = None
) -> Iterator[Processed]:
    """Open, prepare, count, search, label, clean and measure. The image stays open, so that outputs can stream."""
    with ExitStack() as cleanup:
        image = open_until(cleanup, source, options.reading, options.split.per_channel, progress)
        image, truth = _with_truth(image, options, cleanup)
        if options.objects is not None:
            check_objects_fit(image.raster, options.objects, options.split_of(image).per_slice, announce)
        yield Processed(image, outcomes_on(image, options, truth, progress, announce), options)


def outcomes_on(
    image: SourceImage,
    options: Options,
    truth: Truth | None = None,
    progress: Progress | None = None,
    announce: Announce | None = None,
    kept: dict[Part, CountedImage] | None = None,
) -> list[Outcome]:
    """A front end that asks again and again passes ``kept``, so that the pixels are counted once."""
    outcomes: list[Outcome] = []
    options = replace(options, on_pages=options.has_pages(image))
    is_large = image.raster.streamed or bool(image.pages)
    split = options.split_of(image)
    compresses = split and is_large and not options.extras.labels and kept is None
    previews_left = options.extras.preview.parts if options.extras.preview else 0
    for part, raster in split_image(image, split):
        counted = kept.get(part) if kept else None
        tick = _ticker(options, progress)
        for target in options.targets:
            steps, classes = options.steps_for(target, part), target.classes_of(part)
            if counted and counted.serves(steps, classes):
                counted.judge_by(options)
            else:
                own_truth = truth.of_part(part) if truth else None
                counted = CountedImage(raster, options, steps, classes, own_truth, announce)
            rivals = [solve(counted, part, target, method, options, tick) for method in options.methods]
            _add_extras(counted, rivals, options, previewed=previews_left > 0 and len(counted.bins) > 0)
            if compresses:
                _compress_labels(rivals)
            outcomes += rivals
        assert counted is not None
        if kept is not None:
            kept[part] = counted
        if len(counted.bins):
            previews_left -= 1
    if not any(outcome.result.pixels for outcome in outcomes):
        raise InputError(NOTHING_LEFT)
    return outcomes


def count_parts(source: ImageLike, options: Options) -> tuple[dict[Part, Counts], tuple[str, ...]]:
    """The prepared histogram of each channel, to be added to those of other images, and warnings about the image."""
    target = options.targets[0]
    with open_image(source, options.reading, options.split.per_channel) as image:
        counts: dict[Part, Counts] = {}
        for part, raster in split_image(image, options.split_of(image)):
            steps = options.steps_for(target, part)
            own = CountedImage(raster, options, steps, target.classes_of(part)).counts
            channel = Part(channel=part.channel)
            counts[channel] = counts[channel] + own if channel in counts else own
        return counts, () if image.pages else image.raster.notes


def process_histogram(
    counts: Counts, options: Options, part: Part = WHOLE, progress: Progress | None = None
) -> list[Outcome]:
    """The search alone, for pixels that were prepared and counted elsewhere."""
    counted = CountedImage(counts, options, options.steps)
    tick = _ticker(options, progress)
    outcomes = []
    for target in options.targets:
        rivals = [solve(counted, part, target, method, options, tick) for method in options.methods]
        _add_extras(counted, rivals, options, previewed=False)
        outcomes += rivals
    return outcomes


def _with_truth(image: SourceImage, options: Options, cleanup: ExitStack) -> tuple[SourceImage, Truth | None]:
    if options.truth is None:
        return image, None
    labels, files = open_labels(options.truth, image, options.reading, "ground truth", cleanup)
    truth = Truth.of(labels, image.raster)
    return replace(image, raster=image.raster.noting(*labels.notes), files=image.files + files), truth


def _ticker(options: Options, progress: Progress | None) -> Callable[[], None]:
    if progress is None:
        return lambda: None
    searches = len(options.targets) * sum(options.runs if method.settings else 1 for method in options.methods)
    done = count(1)
    return lambda: progress("Searching", next(done), searches) if searches > 1 else None


def _compress_labels(outcomes: Sequence[Outcome]) -> None:
    """The parts of a streamed image are written together at the end."""
    for outcome in outcomes:
        if outcome.best.labels is not None:
            outcome.best = Labelled(outcome.result, compressed(outcome.best.labels))


def _add_extras(image: CountedImage, rivals: Sequence[Outcome], options: Options, previewed: bool) -> None:
    """Methods often agree, and each extra may cost a pass over the pixels, so none is worked out twice."""
    extras, raster = options.extras, image.raster
    if extras.baseline:
        baselines = {levels: uniform_psnr(image, levels) for levels in {outcome.levels for outcome in rivals}}
        for outcome in rivals:
            outcome.uniform_psnr = baselines[outcome.levels]
    if extras.ceiling:
        ceilings = {levels: ceiling_psnr(image, levels) for levels in {outcome.levels for outcome in rivals}}
        for outcome in rivals:
            outcome.ceiling_psnr = ceilings[outcome.levels]
    if raster is None:
        return
    if extras.ssim or extras.fsim:
        _add_similarities(image, raster, rivals, extras)
    if extras.preview and previewed:
        views = previews(image, [outcome.best for outcome in rivals], extras.preview)
        for outcome, view in zip(rivals, views, strict=True):
            outcome.preview = view
    if extras.labels:
        for outcome in rivals:
            outcome.best = Labelled(outcome.result, _kept_labels(raster, outcome))


def _add_similarities(image: CountedImage, raster: Raster, rivals: Sequence[Outcome], extras: Extras) -> None:
    def key(run: Thresholding) -> tuple[Any, ...]:
        return tuple(run.thresholds.tolist())

    best = {key(outcome.result): outcome.best for outcome in rivals}
    distinct = list({key(run): run for outcome in rivals for run in outcome.runs}.values())
    scores: dict[str, dict[tuple[Any, ...], float | None]] = {}
    for start in range(0, len(distinct), _LABELLED_AT_ONCE):
        runs = distinct[start : start + _LABELLED_AT_ONCE]
        results = [best.get(key(run)) or image.measure(Found(run.thresholds, run.method, run.seed)) for run in runs]
        found = {"ssim": [structural_similarity(raster, one) for one in results]} if extras.ssim else {}
        if extras.fsim:
            found["fsim"] = feature_similarities(raster, results)
        for index, own in found.items():
            scores.setdefault(index, {}).update(zip(map(key, runs), own, strict=True))
    for outcome in rivals:
        outcome.similarities = {index: tuple(own[key(run)] for run in outcome.runs) for index, own in scores.items()}


def _kept_labels(raster: Raster, outcome: Outcome) -> Any:
    """In memory, or lazy for a Dask array. This also fills in the ignored pixels' values."""
    result, labels = outcome.result, outcome.best.labels
    if labels is None:
        return labels_of(raster, result.thresholds, outcome.ignored)
    if not raster.distributed and result.pixels < math.prod(raster.shape):
        labels_of(raster, result.thresholds[:0], outcome.ignored)
    return labels[()] if isinstance(labels, LazyArray) else labels
