"""How many humps a histogram has."""

from itertools import pairwise

import numpy as np

from .._types import Floats, Indices
from .bins import Bins

_PLACES = 512
_STRAY_SHARE = 5e-4
_LEAST_MODE_SHARE = 2e-3
_DEEPEST_FALSE_VALLEY = 0.8
_STANDARD_ERRORS = 4
_FEW_VALUES = 8


def count_modes(bins: Bins) -> int:
    """A mode holds some pixels, and a valley that is deep and no accident parts it from every higher one."""
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    running = bins.counts.cumsum()
    first, last = (
        running.searchsorted(running[-1] * np.array([_STRAY_SHARE, 1 - _STRAY_SHARE])) if len(bins) else (0, -1)
    )
    if len(bins) <= 2 or first == last:
        return min(len(bins), int(last - first) + 1)
    offsets, counts = bins.half_offsets(slice(first, last + 1), first), bins.counts[first : last + 1]
    places = offsets / offsets[-1] * (_PLACES - 1)
    # The blur must bridge the steps between grey levels, which are wide in a narrow or a stretched histogram.
    close = 2 * offsets[-1] / len(counts) < abs(float(bins.values[last])) / 100
    step = float(np.median(np.diff(places))) if close or len(counts) > _FEW_VALUES else 0
    if bins.values.dtype.kind != "f":
        step = max(step, (_PLACES - 1) / (2 * offsets[-1]))
    sigma = max(_PLACES / 128, 0.9 * step, _PLACES / 8 / np.cbrt(running[-1]))
    margin = int(4 * sigma) + 1
    heights = np.bincount(np.rint(places).astype(np.intp) + margin, counts, _PLACES + 2 * margin)
    density = gaussian_filter1d(heights, sigma, mode="constant")
    peaks, found = find_peaks(density, prominence=0)
    tops, rises = density[peaks], found["prominences"]
    error = np.sqrt((2 * tops - rises) / (2 * np.sqrt(np.pi) * sigma))
    peaks = peaks[(rises > (1 - _DEEPEST_FALSE_VALLEY) * tops) & (rises > _STANDARD_ERRORS * error)]
    return max(int((_masses(density, peaks) >= _LEAST_MODE_SHARE * running[-1]).sum()), 1)


def _masses(density: Floats, peaks: Indices) -> Floats:
    valleys = [left + density[left:right].argmin() for left, right in pairwise(peaks)]
    return np.add.reduceat(density, [0, *valleys])
