"""Whether an image is nothing but noise around one value."""

import math

import numpy as np

from .._kernels.histograms import hump_measures
from .._pixels.blocks import Index
from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._types import Floats

_LEAST_PIXELS = 400
_BAND_ROWS, _BAND_COLUMNS = 128, 512
_MOST_CLIPPED_VALUES = 128
# Kurtosis is 1.8 for equal steps, 3 for Gaussian noise and 9 for speckle.
_LEAST_KURTOSIS, _MOST_KURTOSIS = 2.3, 10
# One cut explains 0.64 of a Gaussian's variance.
_MOST_EXPLAINED = 0.72
# Between neighbours. A filter can bring out even a weak correlation, so with one the limit is strict.
_MOST_CORRELATION, _MOST_CORRELATION_STRICTLY = 0.3, 0.03
# Scanners and JPEG blur their noise over up to this many pixels. It is told from a fine texture by being this faint.
_BLUR_REACH, _FAINT_SHARE_OF_MEAN = 8, 0.02


def looks_like_noise(raster: Raster, bins: Bins, strictly: bool) -> bool:
    """One hump in the histogram, and no pixel tells much about its neighbours; ``strictly``, nothing that adds up."""
    if len(bins) < 3 or len(raster.shape) < 2 or bins.total < _LEAST_PIXELS:
        return False
    kurtosis, explained = hump_measures(bins.weights, bins.places())
    if kurtosis <= _LEAST_KURTOSIS:
        return False
    is_hump = kurtosis < _MOST_KURTOSIS and explained <= _MOST_EXPLAINED
    return (is_hump or _is_clipped_hump(bins)) and _has_no_structure(_middle_band(raster), strictly)


def _is_clipped_hump(bins: Bins) -> bool:
    """Most pixels lie at one end, as on a page scanned to white, and the others thin out steadily from there."""
    counts, places = bins.counts, bins.places()
    if counts[0] <= counts[-1]:
        counts, places = counts[::-1], places[::-1]
    if len(bins) > _MOST_CLIPPED_VALUES or counts[0] < bins.total / 4:
        return False
    distances = np.abs(places - places[0])
    is_unbroken = distances[-1] / (1.5 * len(bins)) < distances[1]
    fewest_so_far = np.minimum.accumulate(counts)[:-1]
    thins_out = (counts[1:] < 1.2 * fewest_so_far + 30).all()  # with room for chance
    return bool(is_unbroken and thins_out)


def _middle_band(raster: Raster) -> Floats:
    """Some rows across the middle plane, with NaN for ignored pixels."""
    rows, columns = raster.shape[-2:]
    top = max(rows - _BAND_ROWS, 0) // 2
    band: Index = (*(length // 2 for length in raster.shape[:-2]), slice(top, top + _BAND_ROWS))
    grey, valid = raster.part(band).gathered().grey()
    step = math.ceil(columns / _BAND_COLUMNS)
    values = grey[::step].astype(float)
    if valid is not None:
        values[~valid[::step]] = np.nan
    return values


@np.errstate(all="ignore")
def _has_no_structure(values: Floats, strictly: bool) -> bool:
    counted = values[~np.isnan(values)]
    if counted.size < _LEAST_PIXELS // 2:
        return False
    variance = counted.var()
    if not variance > 0:
        return False
    if variance < (_FAINT_SHARE_OF_MEAN * counted.mean()) ** 2:
        return _correlation(values, variance, _BLUR_REACH) < _MOST_CORRELATION
    return _correlation(values, variance, 1) < (_MOST_CORRELATION_STRICTLY if strictly else _MOST_CORRELATION)


def _correlation(values: Floats, variance: float, distance: int) -> float:
    """Of pixels this far apart in a row."""
    steps = (values[:, distance:] - values[:, :-distance]).ravel()
    steps = steps[~np.isnan(steps)]
    return float(1 - np.square(steps).mean() / (2 * variance)) if steps.size else 1.0
