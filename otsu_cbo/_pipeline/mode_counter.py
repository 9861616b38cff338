"""How many classes a filtered image has, for levels that are left to its modes."""

from dataclasses import dataclass

import numpy as np

from .._filters.estimates import mixtures, sample_lines
from .._filters.shading import ShadingSample
from .._pixels.counting import count_pixels
from .._pixels.raster import Raster
from .._thresholds.modes import modes_of
from .._thresholds.problem import ThresholdProblem

_MOST_SHADED_MODES = 6


@dataclass(frozen=True)
class ModeCounter:
    """``grey_step`` is the original's. Filters leave its comb in the histogram, where that would pass for modes."""

    log: bool
    grey_step: float

    def of(self, raster: Raster, smoothed: bool) -> int:
        problem = ThresholdProblem(count_pixels(raster), "otsu", self.log)
        if len(peaks := modes_of(problem, self.grey_step)) <= 2 or not smoothed:
            return max(len(peaks), 1)
        lines = [problem.on_scale(line) for line in sample_lines(raster.samples)]
        return len(peaks) - mixtures(lines, peaks, float(np.ptp(peaks)) / 100)

    def under_shading(self, sample: ShadingSample, smoothed: bool) -> int:
        """Of the class counts that show as so many modes once the shading is fitted to them, the best separated."""
        separations = {1: 0.0}
        for classes in range(2, _MOST_SHADED_MODES + 1):
            fit = sample.fitted(classes)
            if self.of(Raster(fit.even), smoothed) == classes:
                separations[classes] = fit.separation
        return max(separations, key=separations.__getitem__)
