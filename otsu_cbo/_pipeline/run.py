"""An image's way from its source to its files. The library, the commands and the batch all go through here."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from .._errors import InputError
from .._files.source import SourceImage
from .._pixels.counting import count_pixels
from .._pixels.labelling import labels_of
from .._pixels.raster import Progress
from .._thresholds.bins import Bins
from .measuring import NOTHING_LEFT, CountedImage, Labelled
from .opening import ImageLike, open_image
from .options import Options
from .outputs import OutputFiles
from .parts import WHOLE, Part, split_image
from .preview import previews
from .similarity import structural_similarity
from .solving import Outcome, solve, uniform_psnr


@dataclass(frozen=True, eq=False)
class Processed:
    """An open image and its outcomes, by part, then target, then method. Add to ``files`` and save them."""

    image: SourceImage
    outcomes: list[Outcome]
    files: OutputFiles


@contextmanager
def process(source: ImageLike, options: Options, progress: Progress | None = None) -> Iterator[Processed]:
    """Open, count, search, label and measure. The image stays open, so that its outputs can be streamed."""
    with open_image(source, options.reading, options.split.per_channel, progress) as image:
        outcomes: list[Outcome] = []
        previews_left = options.extras.preview.parts if options.extras.preview else 0
        for part, raster in split_image(image.raster, options.split):
            counted = CountedImage(raster, options)
            previewed = previews_left > 0 and len(counted.bins) > 0
            previews_left -= previewed
            outcomes += _solve_part(counted, part, options, previewed, progress)
        if not any(outcome.result.pixels for outcome in outcomes):
            raise InputError(NOTHING_LEFT)
        yield Processed(image, outcomes, OutputFiles(image, options.files))


def count_parts(source: ImageLike, options: Options) -> tuple[dict[Part, Bins], tuple[str, ...]]:
    """The histograms alone, to be added to those of other images, and the warnings about the image."""
    with open_image(source, options.reading, options.split.per_channel) as image:
        parts = split_image(image.raster, options.split)
        return {part: count_pixels(raster) for part, raster in parts}, image.raster.notes


def process_histogram(
    bins: Bins, options: Options, part: Part = WHOLE, progress: Progress | None = None
) -> list[Outcome]:
    """The search alone, for pixels that were counted elsewhere."""
    return _solve_part(CountedImage(bins, options), part, options, False, progress)


def _solve_part(
    image: CountedImage, part: Part, options: Options, previewed: bool, progress: Progress | None
) -> list[Outcome]:
    searches = len(options.targets) * sum(options.runs if method.settings else 1 for method in options.methods)
    done = count(1)

    def tick() -> None:
        if progress and searches > 1:
            progress("Searching", next(done), searches)

    outcomes = []
    for target in options.targets:
        rivals = [solve(image, part, target, method, options, tick) for method in options.methods]
        _add_extras(image, rivals, options, previewed)
        outcomes += rivals
    return outcomes


def _add_extras(image: CountedImage, rivals: Sequence[Outcome], options: Options, previewed: bool) -> None:
    """Methods often agree, and each extra may cost a pass over the pixels, so none is worked out twice."""
    extras, raster = options.extras, image.raster
    if extras.baseline:
        baselines = {levels: uniform_psnr(image, levels) for levels in {outcome.levels for outcome in rivals}}
        for outcome in rivals:
            outcome.uniform_psnr = baselines[outcome.levels]
    if raster is None:
        return
    if extras.ssim:
        distinct = {tuple(outcome.result.thresholds.tolist()): outcome.best for outcome in rivals}
        scores = {key: structural_similarity(raster, labelled) for key, labelled in distinct.items()}
        for outcome in rivals:
            outcome.ssim = scores[tuple(outcome.result.thresholds.tolist())]
    if extras.preview and previewed:
        views = previews(image, [outcome.best for outcome in rivals], extras.preview)
        for outcome, view in zip(rivals, views, strict=True):
            outcome.preview = view
    if extras.labels:
        for outcome in rivals:
            outcome.best = Labelled(outcome.result, labels_of(raster, outcome.result.thresholds, outcome.ignored))
