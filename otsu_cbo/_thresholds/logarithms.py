"""A histogram on a logarithmic scale."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .bins import Bins, run_starts

_FAINTEST_SHARE = 1e-3


class LogBins(NamedTuple):
    """``tops`` are the bins' greatest values in the image's units. Anything below ``floor`` counts as that."""

    bins: Bins
    tops: Array
    floor: float


def on_log_scale(bins: Bins) -> LogBins:
    """Zero has no logarithm, and a few values next to it would lie so far out as to take a class."""
    tops, means = bins.values.astype(float), bins.means()
    running = np.where(means > 0, bins.counts, 0).cumsum()
    floor = float(means[running.searchsorted(_FAINTEST_SHARE * running[-1])]) / 2 if running[-1] else 1.0
    floor = max(floor, float(np.finfo(float).smallest_subnormal))
    logs, means = np.log(np.maximum(tops, floor)), np.maximum(means, floor)
    starts = run_starts(logs)
    ends = np.append(starts[1:], len(logs)) - 1
    if bins.spreads is None:
        return LogBins(Bins(np.add.reduceat(bins.counts, starts), logs[ends], logs[0]), bins.values[ends], floor)
    drops, spreads = np.maximum(logs - np.log(means), 0), np.where(means > floor, bins.spreads / means, 0)
    return LogBins(Bins(bins.counts, logs, logs[0], None, drops, spreads).merged(starts), bins.values[ends], floor)
