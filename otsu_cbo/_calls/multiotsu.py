"""A stand-in for scikit-image's function of the same name."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._errors import InputError, check_whole
from .._pipeline.measuring import NOTHING_LEFT
from .._thresholds.bins import Bins
from .._thresholds.exact import exact_cuts
from .._thresholds.fixed import MOST_LEVELS
from .._thresholds.otsu import otsu_objective
from .._types import Array
from .histogram import Histogram
from .keywords import warn_of

_MOST_BINS = 1 << 24


def threshold_multiotsu(image: Any = None, classes: int = 3, nbins: int | None = 256, hist: Any = None) -> Array:
    """``skimage.filters.threshold_multiotsu``, solved exactly in O(classes L log L).

    Parameters
    ----------
    image
        Grey values of any shape. As in scikit-image, a last axis of 3 or 4 is not taken for colour.
    classes
        The number of classes: one more than the thresholds returned.
    nbins
        Equal bins for a float image, whose thresholds are then bin centres. Integers get a bin for each value.
    hist
        Counts, or a pair of counts and bin centres, to use in place of the image. Given the edges that
        ``numpy.histogram`` returns, a bin stands for its lower edge, as in scikit-image.

    Returns
    -------
    numpy.ndarray
        ``classes - 1`` ascending thresholds.

    Raises
    ------
    InputError
        A ValueError, if there are fewer distinct values than classes.

    References
    ----------
    N. Otsu, "A threshold selection method from gray-level histograms", IEEE Transactions on Systems, Man, and
    Cybernetics 9 (1979).

    X. Wu, "Optimal quantization by matrix searching", Journal of Algorithms 12 (1991).

    Examples
    --------
    >>> threshold_multiotsu(np.arange(9), classes=3).tolist()
    [2, 5]
    """
    levels = check_whole("classes", classes, 2, MOST_LEVELS + 1) - 1
    shape: tuple[int, ...] = getattr(image, "shape", ())
    if len(shape) > 2 and shape[-1] in (3, 4):
        warn_of([f"threshold_multiotsu is for grayscale images, and the shape {shape} looks like that of an RGB image"])
    if hist is not None:
        paired = isinstance(hist, tuple | list) and len(hist) == 2 and np.ndim(hist[0]) == 1
        if paired and np.ndim(hist[1]) == 1 and len(hist[1]) == len(hist[0]) + 1:
            hist = hist[0], hist[1][:-1]
        bins = (Histogram(*hist) if paired else Histogram(hist))._bins
    elif image is None:
        raise InputError("neither image nor hist was given; give one of them")
    else:
        bins = _image_bins(image, nbins)
    if len(bins) < classes:
        raise InputError(
            f"the histogram has only {len(bins)} occupied bins, too few for {classes} classes; ask for fewer"
        )
    thresholds = bins.values[exact_cuts(otsu_objective(bins, levels), levels) - 1]
    return thresholds.astype(np.int64) if np.can_cast(thresholds.dtype, np.int64) else thresholds


def _image_bins(image: Any, nbins: int | None) -> Bins:
    if isinstance(image, np.ndarray) and image.dtype.kind == "f" and image.size:
        return _equal_bins(np.ma.compressed(image), nbins)
    bins = Histogram.of(image, channel_axis=None)._bins
    return _equal_bins(bins.values, nbins, bins.counts) if bins.values.dtype.kind == "f" else bins


def _equal_bins(values: Array, nbins: int | None, weights: Array | None = None) -> Bins:
    nbins = check_whole("nbins", nbins, 2, _MOST_BINS)
    finite = np.isfinite(values)
    if not finite.all():
        values = values[finite]
    if not values.size:
        raise InputError(NOTHING_LEFT)
    try:
        counts, edges = np.histogram(values, nbins, weights=weights)
    except ValueError as error:
        raise InputError(f"the image's range cannot be cut into {nbins} bins; use find_thresholds instead") from error
    return Bins.of_values(counts, (edges[:-1] + edges[1:]) / 2)
