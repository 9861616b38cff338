"""Find thresholds, apply them, or both."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, TypeAlias, Unpack

from .._choices.choices import Choices
from .._choices.saving import preset_writers
from .._choices.table import MethodKeyword, ObjectKeywords, SplitKeywords, TargetKeyword, ThresholdsKeyword
from .._errors import InputError
from .._files.writing.saving import save_all
from .._pipeline.given import ThresholdsLike
from .._pipeline.opening import ImageLike, is_path, open_image
from .._pipeline.options import Extras, Options
from .._pipeline.original import Original
from .._pipeline.parts import WHOLE, part_warnings
from .._pipeline.run import process
from .._pixels.labelling import labels_of
from .._thresholds.result import Thresholding
from .._types import Array
from .histogram import Histogram
from .keywords import ImageKeywords, check_whole_image, choices_of, spelled_out, warn_of
from .searching import SolvingKeywords, announce, outcomes_of, with_criterion
from .segmentation import Segmentation, Segmentations

Levels: TypeAlias = int | Literal["auto"] | None


class FindKeywords(SolvingKeywords, MethodKeyword, TargetKeyword, total=False):
    pass


class SegmentKeywords(FindKeywords, ThresholdsKeyword, ObjectKeywords, total=False):
    pass


class SegmentEachKeywords(SegmentKeywords, SplitKeywords, total=False):
    pass


@spelled_out(SegmentKeywords)
def segment(image: ImageLike, levels: Levels = None, **options: Unpack[SegmentKeywords]) -> Segmentation:
    """Threshold an image at several levels.

    Parameters
    ----------
    image
        An array-like of any dimension (NumPy, masked, xarray, Dask, Zarr or h5py), a PIL image, or the path of a local
        file, or of a folder that holds a DICOM series, an OME-Zarr store or a stack of slices.
    levels
        The number of thresholds, 1 to 254; there is one class more. The default is 5, or the preset's.
        ``"auto"`` gives as many classes as the histogram has modes.

    Returns
    -------
    Segmentation
        The thresholds, their distance from the optimum, each class's measurements, and the labels.

    Raises
    ------
    InputError
        If the image or an option cannot be used.

    Notes
    -----
    ``method`` may also be a swarm's settings, from `swarm_settings`. ``criterion`` may be a `Tsallis`, or a function of
    a `Histogram` and an (N, d) array of thresholds that returns N scores to maximise. ``mask`` and ``truth`` are
    images too. Sizes are in pixels of the image plane, and ``"none"`` switches off a step that a preset has.

    Counting and labelling are linear in the pixels. The search depends only on the number of distinct values.

    References
    ----------
    N. Otsu, "A threshold selection method from gray-level histograms", IEEE Transactions on Systems, Man, and
    Cybernetics 9 (1979).

    G. Borghi, S. Grassi and L. Pareschi, "Consensus based optimization with memory effects: random selection and
    applications", arXiv 2301.13242.

    Examples
    --------
    >>> result = segment([[10, 11, 50], [51, 90, 91]], levels=2)
    >>> result.thresholds.tolist(), result.labels.tolist(), result.optimal
    ([11, 51], [[0, 0, 1], [1, 2, 2]], True)
    """
    choices = choices_of(SegmentKeywords, with_criterion(options), levels=levels)
    plan = choices.for_one(Extras(labels=True))
    check_whole_image(plan.split)
    result = _as_one(_segmentations(image, choices, plan))
    warn_of(result.warnings)
    return result


@spelled_out(FindKeywords)
def find_thresholds(
    image_or_histogram: ImageLike | Histogram, levels: Levels = None, **options: Unpack[FindKeywords]
) -> Thresholding:
    """`segment` without the two pixel arrays, for an image or a `Histogram`.

    Returns
    -------
    Thresholding
        For a histogram, with the steps and the scale that it was made with.

    Examples
    --------
    >>> find_thresholds(Histogram([0, 0, 0, 4, 4, 0, 0, 4, 4, 0]), levels=1).thresholds.tolist()
    [4]
    """
    choices = choices_of(FindKeywords, with_criterion(options), levels=levels)
    (outcome,) = outcomes_of(image_or_histogram, choices, choices.for_one())
    warn_of(outcome.result.warnings)
    return outcome.result


@spelled_out(ImageKeywords)
def apply_thresholds(image: ImageLike, thresholds: ThresholdsLike, **options: Unpack[ImageKeywords]) -> Array:
    """Label an image with known thresholds, without counting it unless a step needs that.

    Parameters
    ----------
    thresholds
        Numbers, or an earlier result or its JSON file. A result brings its steps, and is refused on another scale.

    Returns
    -------
    numpy.ndarray
        uint8 class numbers, and `IGNORED` for ignored pixels; a Dask array for a Dask array.

    Examples
    --------
    >>> apply_thresholds([0, 64, 65, float("nan")], [0, 64]).tolist()
    [0, 1, 2, 255]
    """
    if thresholds is None:
        raise InputError("thresholds is None; give a flat list of finite numbers, such as 40, 90, 150")
    choices = choices_of(ImageKeywords, options, thresholds=thresholds)
    plan = choices.beside(foreground="none").for_one(Extras(labels=True))
    check_whole_image(plan.split)
    (target,) = plan.targets
    assert target.given is not None
    if plan.steps_for(target, WHOLE).active() or plan.reading.pages:
        result = _as_one(_segmentations(image, choices, plan))
        warn_of(result.warnings)
        return result.labels.copy()
    with open_image(image, plan.reading) as opened:
        warn_of(opened.raster.notes)
        labels: Array = labels_of(opened.raster, target.given.for_part(WHOLE).thresholds)
        return labels


@spelled_out(SegmentEachKeywords)
def segment_each(image: ImageLike, levels: Levels = None, **options: Unpack[SegmentEachKeywords]) -> Segmentations:
    """`segment` each channel, each 2-D slice or each time point with thresholds of its own.

    A frame may be a volume. Where the image does not say which axis is time, it is the first.

    Returns
    -------
    Segmentations
        A `Segmentation` for each part, and their arrays assembled.

    Examples
    --------
    >>> slices = segment_each([[[1, 2], [8, 9]], [[10, 20], [80, 90]]], levels=1, per_slice=True)
    >>> [part.thresholds.tolist() for part in slices], slices.labels.shape
    ([[2], [20]], (2, 2, 2))
    """
    choices = choices_of(SegmentEachKeywords, with_criterion(options), levels=levels)
    plan = choices.for_one(Extras(labels=True))
    if not plan.split and not plan.reading.pages:
        raise InputError("segment_each has nothing to take apart; give per_channel, per_slice or per_frame=True")
    parts = _segmentations(image, choices, plan)
    warn_of(part_warnings([(part._part, part) for part in parts]))
    return Segmentations._of(parts)


def _as_one(parts: list[Segmentation]) -> Segmentation:
    return parts[0] if parts[0]._part == WHOLE else Segmentation._of_pages(parts)


def _segmentations(source: ImageLike, choices: Choices, options: Options) -> list[Segmentation]:
    if isinstance(source, Histogram):
        raise InputError("a histogram has no pixels to segment; use find_thresholds, then apply_thresholds")
    preset_file = preset_writers(choices)
    # Objects are found only when the result is asked for them.
    with process(source, replace(options, objects=None), announce=announce) as done:
        save_all(preset_file, done.inputs)
        original = Original.of(done.image, options, is_path(source))
        return [
            Segmentation._of(outcome, done.image.raster, original, choices.object_rule) for outcome in done.outcomes
        ]
