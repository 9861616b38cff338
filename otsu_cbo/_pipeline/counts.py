"""The histogram of a prepared image, and what its values mean."""

from dataclasses import dataclass

import numpy as np

from .._errors import InputError
from .._pixels.binning import recount
from .._pixels.raster import Raster
from .._steps.chosen import Steps
from .._thresholds.bins import Bins

_LOG_BINS = 1 << 13
# The first bin ends this far below the least positive value, which an equal bin knows only roughly.
_LOG_MARGIN = 1e-4


@dataclass(frozen=True, eq=False)
class Counts:
    """``steps`` are the filters behind the values. A user's own counts have no known ``scale``, and go with any."""

    bins: Bins
    steps: Steps
    scale: str | None
    grey_step: float

    def __add__(self, other: "Counts") -> "Counts":
        if not len(self.bins) or not len(other.bins):
            return self if len(self.bins) else other
        if self.scale and other.scale and self.scale != other.scale:
            raise InputError(
                f'one histogram is on the scale "{self.scale}" and the other on "{other.scale}"; make both with the '
                "same steps and the same classes="
            )
        known, further = (self, other) if self.scale else (other, self)
        # What sets the scale is the same in both. Of the other steps, those that differ describe neither sum.
        shared = [step for step in known.steps.values if step in further.steps.values or not further.scale]
        return Counts(self.bins + other.bins, Steps(tuple(shared)), known.scale, max(self.grey_step, other.grey_step))


def for_logarithms(raster: Raster, bins: Bins) -> Bins:
    """Bins that suit a linear scale would lump together the dark end of a logarithmic one."""
    if not bins.binned or bins.values[-1] <= 0:
        return bins
    least_positive = float(bins.values[bins.values > 0][0])
    first_top = max(least_positive * _LOG_MARGIN, np.finfo(float).tiny)
    return recount(raster, bins, np.geomspace(first_top, float(bins.values[-1]), _LOG_BINS))
