"""Find thresholds, apply them, or both."""

from dataclasses import replace
from typing import Literal, TypeAlias, Unpack

from .._errors import InputError
from .._pipeline.given import ThresholdsLike
from .._pipeline.measuring import NOTHING_LEFT
from .._pipeline.opening import ImageLike, is_path, open_image
from .._pipeline.options import NO_EXTRAS, Extras, Options, Target
from .._pipeline.original import Original
from .._pipeline.parts import WHOLE, Split, part_warnings
from .._pipeline.rendering import Foreground
from .._pipeline.run import process, process_histogram
from .._pipeline.solving import Outcome
from .._pixels.labelling import labels_of
from .._pixels.raster import Progress
from .._thresholds.method import Method
from .._thresholds.result import Thresholding
from .._types import Array
from ..optimize import CBO, PSO
from .criterion import CriterionLike, checked_criterion
from .histogram import Histogram
from .keywords import ImageKeywords, pipeline_options, spelled_out, warn_of
from .segmentation import Segmentation, Segmentations

Levels: TypeAlias = int | Literal["auto"] | None

_WITH_LABELS = Extras(labels=True)


@spelled_out
def segment(
    image: ImageLike,
    levels: Levels = None,
    *,
    method: str | CBO | PSO = "cbo",
    plain: bool = False,
    polish: bool = True,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    thresholds: ThresholdsLike | None = None,
    seed: int = 0,
    data_range: float | None = None,
    truth: ImageLike = None,
    foreground: Foreground = None,
    **options: Unpack[ImageKeywords],
) -> Segmentation:
    """Threshold an image at several levels.

    Parameters
    ----------
    image
        An array-like of any dimension (NumPy, masked, xarray, Dask, Zarr or h5py), a PIL image, or the path of a local
        file, or of a folder that holds a DICOM series, an OME-Zarr store or a stack of slices.
    levels
        The number of thresholds, 1 to 254; there is one class more. The default is 5, or the preset's.
        ``"auto"`` gives as many classes as the histogram has modes.
    method
        ``"cbo"``, ``"pso"``, ``"uniform"``, ``"exact"``, or a swarm's settings (see `swarm_settings`).
    plain
        Run a swarm as published: one swarm and no polish. With a settings object, only the polish is left out.
    polish
        False leaves out the local search that follows the swarms.
    criterion
        ``"otsu"``, ``"kapur"``, ``"cross-entropy"``, ``"tsallis"``, ``"valley"``, a `Tsallis` with its own q, or a
        function of a `Histogram` and an (N, d) array of thresholds that returns N scores to maximise.
    target_psnr
        In place of ``levels``: use the fewest levels that reach this PSNR in dB.
    thresholds
        In place of ``levels``: apply these numbers, or those in a file saved from ``--json``, and judge them.
    seed
        The same input, options and seed give the same thresholds.
    mask
        True or non-zero where to use a pixel; an array, PIL image or path. One plane may serve a whole volume.
    mask_value, invert_mask
        Use the pixels where the mask has one of these values; use the pixels outside the mask.
    channel_axis
        Where an array or .npy file has its channels. ``"auto"`` takes a 3-D array whose last axis is 3 or 4 as RGB or
        RGBA; None means a grey volume. Other files carry this in their metadata.
    channel
        Threshold this channel alone, counted from 0, or a measure of colour: ``"lab-a"``, ``"lab-b"`` or
        ``"saturation"``.
    ignore_value
        Ignore pixels of this value, or of these values (in colour, those that have it in red, green and blue).
    valid_range
        Ignore grey values outside ``(low, high)``. Both ends are valid, and None leaves one open.
    transparency
        ``"ignore"`` leaves transparent pixels out, which is the default. ``"white"`` lays the image on white, and
        ``"opaque"`` disregards alpha.
    palette
        Whether a palette image's ``"colours"`` or its ``"indices"`` are the data. ``"auto"`` goes by who wrote it.
    series
        Which image of a file or folder that holds several, counted from 0.
    preset
        ``"document"``, ``"nuclei"`` or ``"phases"``: values for the steps below and for ``levels``. Keywords given
        beside it win; 0 or ``"none"`` switches a step off.
    despeckle, smooth
        The width of a median filter, and the sigma of a Gaussian. All sizes are in pixels of the image plane.
    flatten, flatten_size
        Even out a ``"light"`` or ``"dark"`` background, or a smooth ``"shading"``. The size is estimated if not given.
    log
        Search on a logarithmic scale.
    clean, min_size
        How strongly neighbours outvote a doubtful label (try 1), and the size below which a region is merged away.
    truth, foreground
        A label image or mask to score against, and the classes that a mask stands for (the default is the brightest).
    data_range
        The peak for PSNR, in place of the type's range.
    max_pixels
        Refuse a file whose planes have more pixels than this.
    workers
        The most threads to use. The default is one for each core, up to 8.

    Raises
    ------
    InputError
        If the image or an option cannot be used.

    Notes
    -----
    Counting and labelling are linear in the pixels. The search depends only on the number of distinct values.

    Examples
    --------
    >>> result = segment([[10, 11, 50], [51, 90, 91]], levels=2)
    >>> result.thresholds.tolist(), result.labels.tolist(), result.optimal
    ([11, 51], [[0, 0, 1], [1, 2, 2]], True)
    """
    target = Target.of(levels, target_psnr, thresholds, options.get("preset"))
    plan = _plan(
        options, target, Method.of(method, plain, seed, polish), criterion, data_range, truth, foreground, _WITH_LABELS
    )
    (result,) = _segmentations(image, plan)
    warn_of(result.warnings)
    return result


@spelled_out
def find_thresholds(
    image_or_histogram: ImageLike | Histogram,
    levels: Levels = None,
    *,
    method: str | CBO | PSO = "cbo",
    plain: bool = False,
    polish: bool = True,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    seed: int = 0,
    data_range: float | None = None,
    truth: ImageLike = None,
    foreground: Foreground = None,
    **options: Unpack[ImageKeywords],
) -> Thresholding:
    """`segment` without the two pixel arrays, for an image or a `Histogram`.

    Examples
    --------
    >>> find_thresholds(Histogram([0, 0, 0, 4, 4, 0, 0, 4, 4, 0]), levels=1).thresholds.tolist()
    [4]
    """
    target = Target.of(levels, target_psnr, None, options.get("preset"))
    plan = _plan(options, target, Method.of(method, plain, seed, polish), criterion, data_range, truth, foreground)
    (outcome,) = outcomes_of(image_or_histogram, plan)
    warn_of(outcome.result.warnings)
    return outcome.result


@spelled_out
def apply_thresholds(
    image: ImageLike,
    thresholds: ThresholdsLike,
    **options: Unpack[ImageKeywords],
) -> Array:
    """Label an image with known thresholds, without counting it unless a step needs that.

    The options are those of `segment`. Thresholds from a file bring their steps.

    Examples
    --------
    >>> apply_thresholds([0, 64, 65, float("nan")], [0, 64]).tolist()
    [0, 1, 2, 255]
    """
    target = Target.of(None, None, thresholds)
    assert target.given is not None
    plan, given = pipeline_options(options, (target,), (Method.given(),)), target.given.for_part(WHOLE)
    if plan.steps_for(target, WHOLE).active():
        return segment(image, thresholds=thresholds, **options).labels.copy()
    with open_image(image, plan.reading) as opened:
        warn_of(opened.raster.notes)
        labels: Array = labels_of(opened.raster, given)
        return labels


@spelled_out
def segment_each(
    image: ImageLike,
    levels: Levels = None,
    *,
    per_channel: bool = False,
    per_slice: bool = False,
    per_frame: bool = False,
    method: str | CBO | PSO = "cbo",
    plain: bool = False,
    polish: bool = True,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    thresholds: ThresholdsLike | None = None,
    seed: int = 0,
    data_range: float | None = None,
    truth: ImageLike = None,
    foreground: Foreground = None,
    **options: Unpack[ImageKeywords],
) -> Segmentations:
    """`segment` each channel, each 2-D slice or each time point with thresholds of its own.

    A frame may be a volume. Where the image does not say which axis is time, it is the first.

    Examples
    --------
    >>> slices = segment_each([[[1, 2], [8, 9]], [[10, 20], [80, 90]]], levels=1, per_slice=True)
    >>> [part.thresholds.tolist() for part in slices], slices.labels.shape
    ([[2], [20]], (2, 2, 2))
    """
    if not (split := Split(per_channel, per_slice, per_frame)):
        raise InputError("segment_each has nothing to take apart; give per_channel, per_slice or per_frame=True")
    target = Target.of(levels, target_psnr, thresholds, options.get("preset"))
    plan = _plan(
        options, target, Method.of(method, plain, seed, polish), criterion, data_range, truth, foreground, _WITH_LABELS
    )
    parts = _segmentations(image, replace(plan, split=split))
    warn_of(part_warnings([(part._part, part) for part in parts]))
    return Segmentations._of(parts)


def _plan(
    keywords: ImageKeywords,
    target: Target,
    method: Method,
    criterion: CriterionLike,
    data_range: float | None,
    truth: ImageLike,
    foreground: Foreground,
    extras: Extras = NO_EXTRAS,
) -> Options:
    scored, methods = checked_criterion(criterion), (target.method(method),)
    return pipeline_options(
        keywords, (target,), methods, foreground, criterion=scored, data_range=data_range, truth=truth, extras=extras
    )


def _announce(text: str) -> None:
    warn_of([text])


def _segmentations(source: ImageLike, options: Options) -> list[Segmentation]:
    if isinstance(source, Histogram):
        raise InputError("a histogram has no pixels to segment; use find_thresholds, then apply_thresholds")
    with process(source, options, None, _announce) as done:
        original = Original.of(done.image, options, is_path(source))
        return [Segmentation._of(outcome, done.image.raster, original) for outcome in done.outcomes]


def outcomes_of(source: ImageLike | Histogram, options: Options, progress: Progress | None = None) -> list[Outcome]:
    if not isinstance(source, Histogram):
        with process(source, options, progress, _announce) as done:
            return done.outcomes
    if options.reading.chooses_pixels or options.steps.filters or options.steps.cleans or options.truth is not None:
        raise InputError("a histogram has no pixels to mask, filter or choose from; give those options to Histogram.of")
    if not len(source._bins):
        raise InputError(NOTHING_LEFT)
    return process_histogram(source._bins, options, progress=progress)
