"""Find thresholds, apply them, or both."""

from numpy.typing import ArrayLike

from .._errors import InputError
from .._files.picture import MAX_PIXELS
from .._pixels.arrays import ChannelAxis
from .._thresholds.fixed import checked_thresholds
from .._thresholds.method import Method
from .._thresholds.result import Thresholding
from .._types import Array
from ..optimize import CBO, PSO
from .histogram import Histogram
from .inputs import ImageLike, Reading, warn_of
from .segmentation import Segmentation, Segmentations, labels_of, part_warnings, segmentation_of
from .solving import CriterionLike, Goal, open_solver, part_solvers


def segment(
    image: ImageLike,
    levels: int | None = None,
    *,
    method: str | CBO | PSO = "cbo",
    plain: bool = False,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    thresholds: ArrayLike | None = None,
    seed: int = 0,
    mask: ImageLike = None,
    channel_axis: ChannelAxis = "auto",
    channel: int | None = None,
    ignore_value: float | None = None,
    data_range: float | None = None,
    max_pixels: int = MAX_PIXELS,
    workers: int | None = None,
) -> Segmentation:
    """Threshold an image at several levels.

    Parameters
    ----------
    image
        An array-like of any dimension (NumPy, masked, Dask or Zarr), a PIL image, or the path of a local file.
    levels
        The number of thresholds, 1 to 254; there is one class more. The default is 5.
    method
        ``"cbo"``, ``"pso"``, ``"uniform"``, ``"exact"``, or a swarm's settings (see `swarm_settings`).
    plain
        Run a swarm as published: one swarm and no polish. With a settings object, only the polish is left out.
    criterion
        ``"otsu"``, ``"kapur"``, ``"cross-entropy"``, ``"tsallis"``, ``"valley"``, a `Tsallis` with its own q, or a
        function of a `Histogram` and an (N, d) array of thresholds that returns N scores to maximise.
    target_psnr
        In place of ``levels``: use the fewest levels that reach this PSNR in dB.
    thresholds
        In place of ``levels``: apply these thresholds, and report how good they are.
    seed
        The same input, options and seed give the same thresholds.
    mask
        True or non-zero where to use a pixel; an array, PIL image or path. One plane may serve a whole volume.
    channel_axis
        Where an array or .npy file has its channels. ``"auto"`` takes a 3-D array whose last axis is 3 or 4 as RGB or
        RGBA; None means a grey volume. Other files carry this in their metadata.
    channel
        Threshold this channel alone, counted from 0.
    ignore_value
        Ignore pixels of this value (in colour, those that have it in red, green and blue).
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
    reading, goal, how = (
        Reading.among(locals()),
        Goal.of(levels, target_psnr, thresholds),
        Method.of(method, plain, seed),
    )
    with open_solver(image, reading, criterion) as (raster, solver):
        if raster is None:
            raise InputError("a histogram has no pixels to segment; use find_thresholds, then apply_thresholds")
        found = goal.pursue(solver, how)
        warn_of(found.warnings)
        return segmentation_of(raster, found)


def find_thresholds(
    image_or_histogram: ImageLike | Histogram,
    levels: int | None = None,
    *,
    method: str | CBO | PSO = "cbo",
    plain: bool = False,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    seed: int = 0,
    mask: ImageLike = None,
    channel_axis: ChannelAxis = "auto",
    channel: int | None = None,
    ignore_value: float | None = None,
    data_range: float | None = None,
    max_pixels: int = MAX_PIXELS,
    workers: int | None = None,
) -> Thresholding:
    """`segment` without the two pixel arrays, for an image or a `Histogram`.

    Examples
    --------
    >>> find_thresholds(Histogram([0, 0, 0, 4, 4, 0, 0, 4, 4, 0]), levels=1).thresholds.tolist()
    [4]
    """
    reading, goal, how = Reading.among(locals()), Goal.of(levels, target_psnr), Method.of(method, plain, seed)
    with open_solver(image_or_histogram, reading, criterion) as (_, solver):
        found = goal.pursue(solver, how)
    warn_of(found.warnings)
    return found


def apply_thresholds(
    image: ImageLike,
    thresholds: ArrayLike,
    *,
    mask: ImageLike = None,
    channel_axis: ChannelAxis = "auto",
    channel: int | None = None,
    ignore_value: float | None = None,
    max_pixels: int = MAX_PIXELS,
    workers: int | None = None,
) -> Array:
    """Label an image with known thresholds, without counting it. The options are those of `segment`.

    Examples
    --------
    >>> apply_thresholds([0, 64, 65, float("nan")], [0, 64]).tolist()
    [0, 1, 2, 255]
    """
    reading, checked = Reading.among(locals()), checked_thresholds(thresholds)
    with reading.open(image) as picture:
        warn_of(picture.raster.notes)
        return labels_of(picture.raster, checked)


def segment_each(
    image: ImageLike,
    levels: int | None = None,
    *,
    per_channel: bool = False,
    per_slice: bool = False,
    method: str | CBO | PSO = "cbo",
    plain: bool = False,
    criterion: CriterionLike = "otsu",
    target_psnr: float | None = None,
    seed: int = 0,
    mask: ImageLike = None,
    channel_axis: ChannelAxis = "auto",
    channel: int | None = None,
    ignore_value: float | None = None,
    data_range: float | None = None,
    max_pixels: int = MAX_PIXELS,
    workers: int | None = None,
) -> Segmentations:
    """`segment` each channel, each 2-D slice, or both, with thresholds of its own.

    Examples
    --------
    >>> slices = segment_each([[[1, 2], [8, 9]], [[10, 20], [80, 90]]], levels=1, per_slice=True)
    >>> [part.thresholds.tolist() for part in slices], slices.labels.shape
    ([[2], [20]], (2, 2, 2))
    """
    reading, goal, how = Reading.among(locals()), Goal.of(levels, target_psnr), Method.of(method, plain, seed)
    if not (per_channel or per_slice):
        raise InputError("segment_each has nothing to take apart; give per_channel=True, per_slice=True or both")
    with reading.open(image, per_channel) as picture:
        raster = picture.raster
        solvers = part_solvers(raster, criterion, data_range, per_channel, per_slice)
        results = [(part, segmentation_of(piece, goal.pursue(solver, how))) for part, piece, solver in solvers]
    warn_of(part_warnings(results))
    places, parts = zip(*results, strict=True)
    return Segmentations(parts, raster.shape + (raster.rule.channels,) * per_channel, places)
