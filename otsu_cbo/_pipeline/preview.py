"""A small view of an image, its classes and its histogram, for figures and the report page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._kernels.pixels import paint
from .._pixels.blocks import Index
from .._pixels.colours import to_bytes
from .._thresholds.bins import Bins
from .._thresholds.result import Thresholding
from .._types import Array, Floats
from .measuring import CountedImage, Labelled
from .objects import FoundObjects
from .options import PreviewSize

# A class further from the bulk than this many times the bulk's width would squeeze the rest out of sight.
_FARTHEST_CLASS = 20


@dataclass(frozen=True, eq=False)
class Bars:
    """A histogram from ``low`` to ``high``. ``beyond`` counts the far outliers that it leaves out."""

    low: float
    high: float
    heights: Floats
    beyond: int
    whole: bool
    log: bool = False
    subject: str = "grey"

    def positions(self, thresholds: Array) -> Floats:
        """Where thresholds fall on the axis: between two whole values, or on a float."""
        places = np.log(np.maximum(thresholds.astype(float), 1e-300)) if self.log else thresholds + self._offset
        return np.asarray(places.astype(float).clip(self.low, self.high))

    def value_at(self, position: float) -> float:
        return math.exp(position) if self.log else position - self._offset

    @property
    def _offset(self) -> float:
        return 0.5 if self.whole else 0


@dataclass(frozen=True, eq=False)
class Preview:
    """The middle plane at reduced size. The grey pictures are stretched to 8 bits.

    ``prepared`` is what the thresholds cut, if that is not the original, and ``bars`` is its histogram. ``index``
    picks the same pixels from another array, as it did the numbers of any ``objects``.
    """

    result: Thresholding
    original: Array
    painted: Array
    labels: Array
    bars: Bars
    place: str
    prepared: Array | None = None
    index: Index = ()
    objects: Array | None = None
    object_count: int = 0

    def with_objects(self, found: FoundObjects | None) -> "Preview":
        if found is None:
            return self
        return replace(self, objects=np.atleast_2d(found.numbers[self.index]), object_count=len(found.rows))


def previews(image: CountedImage, results: Sequence[Labelled], size: PreviewSize) -> list[Preview]:
    """One for each result. They share an axis that holds all their thresholds."""
    raster = image.raster
    assert raster is not None
    index = raster.thumbnail_index(size.side)
    plane = raster.part(index).gathered()
    span, problem = _bulk(image.own_bins), image.problem
    original = np.atleast_2d(to_bytes(plane.grey()[0], *span)).copy()
    bars = histogram_bars(image, np.concatenate([labelled.result.thresholds for labelled in results]), size.bars)
    prepared = None
    if image.prepared is not None and (image.steps.filters or bars.log):
        values = problem.on_scale(image.prepared.part(index).gathered().grey()[0])
        prepared = np.atleast_2d(to_bytes(values, *_bulk(problem.scaled)))
    place = "middle slice" if len(raster.shape) > 2 else ""
    views = []
    for labelled in results:
        labels = np.atleast_2d(labelled.labels_at(plane, index)).copy()
        painted = paint(labels, to_bytes(labelled.result._paint, *span).take(np.arange(256), mode="clip"))
        views.append(Preview(labelled.result, original, painted, labels, bars, place, prepared, index))
    return views


def histogram_bars(image: CountedImage, thresholds: Array, count: int) -> Bars:
    """Of the values that are searched, on an axis that holds the thresholds."""
    problem = image.problem
    bars = _bars(problem.scaled, problem.on_scale(thresholds), count)
    return replace(bars, log=problem.log_floor is not None, subject="prepared" if image.steps.filters else "grey")


def _bulk(bins: Bins) -> tuple[float, float]:
    """The range of the values without far outliers."""
    values = bins.means().clip(-1e300, 1e300)
    running = bins.counts.cumsum()
    low, high = values[running.searchsorted(running[-1] * np.array([0.005, 0.995]))]
    near = values[(values >= low - (high - low)) & (values <= high + (high - low))] if high > low else values
    if len(near) == 1:  # a flat image keeps its tone
        return min(float(near[0]), 0), max(float(near[0]), bins.data_range)
    return float(near[0]), float(near[-1])


def _bars(bins: Bins, thresholds: Floats, count: int) -> Bars:
    values = bins.means().clip(-1e300, 1e300)
    whole = bins.values.dtype.kind != "f"
    low, high = (values[0], values[-1]) if bins.values.itemsize == 1 else _bulk(bins)
    reach = _FARTHEST_CLASS * (high - low)
    near = values[(values >= low - reach) & (values <= high + reach)]
    thresholds = thresholds.clip(-1e300, 1e300)
    if len(thresholds):
        # A class that begins near the edge of the bulk, or past it, is shown whole.
        margin = (high - low) / 10
        low = min(low, thresholds.min(), near[0] if thresholds.min() < low + margin else low)
        high = max(high, thresholds.max(), near[-1] if thresholds.max() > high - margin else high)
    if whole and high - low < 1 << 20:
        # Whole grey levels to a bar, or the bars would beat against them.
        width = math.ceil((high - low + 1) / count)
        count = math.ceil((high - low + 1) / width)
        low, high = low - 0.5, low - 0.5 + width * count
    if high <= low:
        low, high = low - max(abs(low), 1) / 2, high + max(abs(high), 1) / 2
    inside = (values >= low) & (values <= high)
    places = np.minimum((values[inside] - low) / (high - low) * count, count - 1).astype(np.intp)
    heights = np.bincount(places, bins.counts[inside], count).astype(float)
    return Bars(float(low), float(high), heights, int(bins.counts[~inside].sum()), whole)
