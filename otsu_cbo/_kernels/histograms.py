"""The shape of a histogram."""

import numpy as np

from .._types import Floats
from . import extension


def hump_measures(counts: Floats, offsets: Floats) -> tuple[float, float]:
    """The kurtosis, and the share of the variance that the best single cut explains. ``offsets`` ascend."""
    if extension.compiled is not None:
        measures: tuple[float, float] = extension.compiled.hump_measures(counts, offsets)
        return measures
    shares, places = counts / counts.sum(), (offsets - offsets[0]) / (offsets[-1] - offsets[0])
    places -= (places * shares).sum()
    variance, below, moment = (places**2 * shares).sum(), shares.cumsum()[:-1], (shares * places).cumsum()[:-1]
    with np.errstate(all="ignore"):
        between = np.where(below < 1, moment * moment / (below * (1 - below)), 0)
        return float((places**4 * shares).sum() / variance**2), float(between.max() / variance)
