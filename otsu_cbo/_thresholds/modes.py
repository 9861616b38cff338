"""How many humps a histogram has."""

from itertools import pairwise

import numpy as np

from .._types import Floats, Indices
from .bins import Bins
from .problem import ThresholdProblem

_PLACES = 512
_STRAY_SHARE = 5e-4
_LEAST_MODE_SHARE = 2e-3
_DEEPEST_FALSE_VALLEY = 0.8
_STANDARD_ERRORS = 4
_FEW_VALUES = 8
_FLOATS = np.finfo(float)
_WITHIN_STEP = (np.arange(16) - 7.5) / 16


def grey_step_of(bins: Bins) -> float:
    """The usual step between grey levels, which is wide in a stretched histogram. A few far values have none."""
    first, last = _bulk(bins)
    least = float(bins.values.dtype.kind != "f")
    if last <= first:
        return least
    offsets = bins.half_offsets(slice(first, last + 1), first)
    close = offsets[-1] / len(offsets) < abs(float(bins.values[last])) / 200
    return max(2 * float(np.median(np.diff(offsets))) if close or len(offsets) > _FEW_VALUES else 0, least)


def measured_grey_step(bins: Bins) -> float:
    """The median gap between neighbouring values, which scales with the data however that is stored."""
    if len(bins) < 2 or bins.binned:
        return 0.0
    first, last = _bulk(bins)
    # Where nearly all pixels are alike, the strays beside them show the step.
    half_gaps = np.diff(bins.half_offsets(slice(max(first - 1, 0), last + 2), first))
    middle = (len(half_gaps) - 1) // 2
    # NumPy's selection is many times slower than this on values that are nearly all alike.
    return min(2 * float(np.sort(half_gaps)[middle]), float(_FLOATS.max))


def _bulk(bins: Bins) -> tuple[int, int]:
    """The first and the last bin, but for strays."""
    if not len(bins):
        return 0, -1
    running = bins.counts.cumsum()
    first, last = running.searchsorted(running[-1] * np.array([_STRAY_SHARE, 1 - _STRAY_SHARE])).tolist()
    return first, last


@np.errstate(over="ignore")
def modes_of(problem: ThresholdProblem, grey_step: float = 0) -> Floats:
    """The peaks, on the scale of the search.

    A mode holds some pixels, and a valley that is deep and no accident parts it from every higher one.
    ``grey_step`` is that of the image before it was filtered.
    """
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    bins = problem.counted
    first, last = _bulk(bins)
    if len(bins) <= 2 or first == last:
        return problem.on_scale(bins.values[first : last + 1])
    offsets, counts = bins.half_offsets(slice(first, last + 1), first), bins.counts[first : last + 1]
    step, total = max(grey_step, grey_step_of(bins)), bins.total
    origin, unit = float(bins.means()[first]), 2  # the offsets are halves
    if problem.log_floor is not None:
        # The steps differ in width there, so no one blur would bridge them. Each level is spread over its own.
        spread = bins.means()[first : last + 1, None] + min(step, _FLOATS.max) * _WITHIN_STEP
        offsets = problem.on_scale(spread.clip(_FLOATS.smallest_subnormal, _FLOATS.max)).ravel()
        origin, unit, step = offsets.min(), 1, 0
        offsets, counts = offsets - origin, counts.repeat(len(_WITHIN_STEP)) / len(_WITHIN_STEP)
    if not (span := offsets.max()):
        return np.array([origin])
    places = offsets / span * (_PLACES - 1)
    sigma = max(_PLACES / 128, 0.9 * min(step / unit / span, 1) * (_PLACES - 1), _PLACES / 8 / np.cbrt(total))
    margin = int(4 * sigma) + 1
    heights = np.bincount(np.rint(places).astype(np.intp) + margin, counts, _PLACES + 2 * margin)
    density = gaussian_filter1d(heights, sigma, mode="constant")
    peaks, found = find_peaks(density, prominence=0)
    tops, rises = density[peaks], found["prominences"]
    error = np.sqrt((2 * tops - rises) / (2 * np.sqrt(np.pi) * sigma))
    peaks = peaks[(rises > (1 - _DEEPEST_FALSE_VALLEY) * tops) & (rises > _STANDARD_ERRORS * error)]
    peaks = peaks[_masses(density, peaks) >= _LEAST_MODE_SHARE * total] if len(peaks) else density.argmax()[None]
    return np.asarray(unit * (origin / unit + span * ((peaks - margin) / (_PLACES - 1)).clip(0, 1)))


def _masses(density: Floats, peaks: Indices) -> Floats:
    valleys = [left + density[left:right].argmin() for left, right in pairwise(peaks)]
    return np.add.reduceat(density, [0, *valleys])
