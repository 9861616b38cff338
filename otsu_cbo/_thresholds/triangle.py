"""Zack's criterion: where the histogram hangs furthest below the line from its peak to the end of its longer tail."""

import numpy as np

from .._types import Floats, Indices
from .bins import Bins, half_difference
from .objective import Separable

_FLOAT_BARS, _MOST_WHOLE_BARS = 256, 1 << 16


class Triangle(Separable):
    """For one threshold. The bars are scikit-image's: one for each whole number, or 256 for other data."""

    def __init__(self, bins: Bins) -> None:
        super().__init__(bins)
        offsets = 2 * half_difference(bins.values, bins.minimum).clip(max=np.finfo(float).max / 2)
        if bins.values.dtype.kind != "f" and not bins.binned and offsets[-1] < _MOST_WHOLE_BARS:
            places, centres = offsets, np.arange(offsets[-1] + 1)
        else:
            places, centres = offsets / (offsets[-1] or 1) * _FLOAT_BARS, np.arange(_FLOAT_BARS) + 0.5
        bars = np.bincount(np.minimum(places.astype(np.intp), len(centres) - 1), bins.weights, len(centres)).astype(
            float
        )
        depths = _depths(bars)

        # A threshold on a bar's centre makes the cut above the values up to there. Cuts in between are no better.
        cut_of_bar = places.searchsorted(centres, "right").clip(1, max(self.size - 1, 1))
        best = np.full(self.size + 1, -np.inf)
        np.maximum.at(best, cut_of_bar, depths)
        last_with_a_bar = np.maximum.accumulate(np.where(np.isfinite(best), np.arange(len(best)), 0))
        self._depths = np.maximum(best[last_with_a_bar], depths.min())
        self._depths[-1] = 0

    def cost(self, start: Indices, stop: Indices) -> Floats:
        return np.where(start == 0, -self._depths[stop], 0.0)


def _depths(bars: Floats) -> Floats:
    """How far each bar of the longer tail ends below the line, in heights of the peak. The other bars get less."""
    peak = int(bars.argmax())
    if peak < len(bars) - 1 - peak:
        return _depths_before(bars[::-1], len(bars) - 1 - peak)[::-1]
    return _depths_before(bars, peak)


def _depths_before(bars: Floats, peak: int) -> Floats:
    depths = np.full(len(bars), -1.0)
    depths[:peak] = np.arange(peak) / max(peak, 1) - bars[:peak] / bars[peak]
    return depths
