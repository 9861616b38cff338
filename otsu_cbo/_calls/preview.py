"""A small view of an image and its histogram, for figures and the report page."""

import math
from dataclasses import dataclass

import numpy as np

from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._thresholds.result import Thresholding
from .._types import Array, Floats
from .segmentation import painted


@dataclass(frozen=True, eq=False)
class Preview:
    """The middle plane at reduced size, and a histogram between ``low`` and ``high``, which leave out far outliers."""

    plane: Raster
    low: float
    high: float
    heights: Floats
    place: str

    @classmethod
    def of(cls, raster: Raster, bins: Bins, side: int, bars: int) -> "Preview":
        plane = raster.part(tuple(length // 2 for length in raster.shape[:-2]))
        step = math.ceil(max(plane.shape) / side)
        plane = plane.part((slice(None, None, step),) * len(plane.shape))
        values = bins.means().clip(-1e300, 1e300)
        low, high = _display_range(values, bins)
        if bins.values.dtype.kind != "f" and high - low < 1 << 20:
            # Whole grey levels to a bar, or the bars would beat against them.
            width = math.ceil((high - low + 1) / bars)
            bars = math.ceil((high - low + 1) / width)
            low, high = low - 0.5, low - 0.5 + width * bars
        if high <= low:
            low, high = low - max(abs(low), 1) / 2, high + max(abs(high), 1) / 2
        inside = (values >= low) & (values <= high)
        places = np.minimum((values[inside] - low) / (high - low) * bars, bars - 1).astype(np.intp)
        return cls(
            plane,
            low,
            high,
            np.bincount(places, bins.counts[inside], bars).astype(float),
            "middle slice" * (len(raster.shape) > 2),
        )

    @property
    def ceiling(self) -> float:
        """The height at which to cut off the bars, so that one spike does not flatten the rest."""
        second, first = np.sort(np.append(self.heights, 0))[-2:]
        return float(min(first, 3 * second) or first or 1)

    def shades(self, found: Thresholding | None = None) -> Floats:
        """The plane, or its segmentation, from 0 to 1. Ignored pixels are NaN."""
        grey, valid = self.plane.grey()
        values = (grey if found is None else painted(self.plane, found)).astype(float)
        low, high = (0, 255) if self.plane.peak == 255 and grey.dtype == np.uint8 else (self.low, self.high)
        shades = (values.clip(low, high) - low) / (high - low)
        return np.atleast_2d(shades if valid is None else np.where(valid, shades, np.nan))

    def positions(self, thresholds: Array) -> Floats:
        """Where the thresholds that lie within the histogram's range fall, in grey values."""
        positions = thresholds.astype(float) + (0 if self.plane.dtype.kind == "f" else 0.5)
        return positions[(positions >= self.low) & (positions <= self.high)]


def _display_range(values: Floats, bins: Bins) -> tuple[float, float]:
    if bins.values.dtype == np.uint8 and bins.declared_range == 255:
        return 0, 255
    running = bins.counts.cumsum()
    low, high = values[running.searchsorted(running[-1] * np.array([0.005, 0.995]))]
    near = values[(values >= low - (high - low)) & (values <= high + (high - low))] if high > low else values
    return float(near[0]), float(near[-1])
