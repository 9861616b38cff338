"""Carry out the steps: from an image to the one that is thresholded, and from its labels to the final ones."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._filters.background import EVEN_STEP, estimated_window, flattened
from .._filters.cleaning import Evidence, outvoted, without_small_regions
from .._filters.estimates import counted, rough_classes
from .._filters.floats import as_floats, converted
from .._filters.shading import ShadingSample, estimated_width, without_shading
from .._filters.smoothing import despeckled, smoothed
from .._filters.tiles import Space
from .._pixels.counting import count_pixels
from .._pixels.labelling import label_pixels
from .._pixels.raster import Announce, Raster
from .._thresholds.modes import count_modes
from .._thresholds.partition import Partition
from .._thresholds.problem import ThresholdProblem
from .._types import Array
from .steps import Steps

_MOST_SHADED_MODES = 6
# In standard deviations. Classes further apart than this would leave no label in doubt, even a lone one.
_CLEAREST_SEPARATION = 4


def prepared(
    raster: Raster, steps: Steps, classes: int | None, announce: Announce | None
) -> tuple[Raster, Steps, int | None]:
    """Also returns the steps with their sizes filled in, and the number of classes if flattening had to settle it."""
    space, values = Space.of(raster, announce), as_floats(raster, steps.channel)
    if steps.despeckle:
        values = despeckled(values, space, steps.despeckle)
    if steps.smooth:
        values = smoothed(values, space, steps.smooth)
    if steps.flatten == "shading":
        steps = replace(steps, flatten_size=(width := steps.flatten_size or estimated_width(raster.shape)))
        classes = classes or _modes_under_shading(ShadingSample(values, space, width), steps)
        values = without_shading(values, space, width, classes)
    elif steps.flatten is not None and steps.flattens:
        background = steps.flatten
        steps = replace(steps, flatten_size=(window := steps.flatten_size or estimated_window(values, background)))
        flatten = partial(flattened, values, space, background, window)
        classes = classes or _modes(_raster(flatten(False), raster), steps)
        return (
            replace(_raster(flatten(classes == 2), raster), quantum=EVEN_STEP if classes == 2 else None),
            steps,
            classes,
        )
    return _raster(values, raster), steps, classes


def _raster(values: Any, like: Raster) -> Raster:
    return Raster(values, workers=like.workers, progress=like.progress, geometry=like.geometry)


def _modes(raster: Raster, steps: Steps) -> int:
    return max(count_modes(ThresholdProblem(count_pixels(raster), "otsu", bool(steps.log)).scaled), 1)


def _modes_under_shading(sample: ShadingSample, steps: Steps) -> int:
    """Of the class counts that show as so many modes once the shading is fitted to them, the best separated."""
    separations = {1: 0.0}
    for classes in range(2, _MOST_SHADED_MODES + 1):
        even = counted([sample.fitted(classes)[1]])
        thresholds, means = rough_classes(even, classes)
        if len(means) == classes == _modes(Raster(even), steps):
            spread = float(np.std(even - means[thresholds.searchsorted(even)]))
            separations[classes] = float(np.diff(means).min()) / spread if spread else np.inf
    return max(separations, key=separations.__getitem__)


def stored_labels(raster: Raster, thresholds: Array) -> Any:
    """In a temporary file, if the image is streamed."""
    return converted(raster, partial(label_pixels, thresholds=thresholds), np.uint8, "Labelling")


def cleaned(
    labels: Any, raster: Raster, problem: ThresholdProblem, thresholds: Array, steps: Steps, announce: Announce | None
) -> Any:
    space = Space.of(raster, announce)
    if steps.clean and (evidence := _evidence(problem, thresholds)):
        labels = outvoted(labels, as_floats(raster), space, evidence, steps.clean)
    return without_small_regions(labels, space, steps.min_size) if steps.min_size else labels


def _evidence(problem: ThresholdProblem, thresholds: Array) -> Evidence | None:
    """That of Gaussian classes of equal spread, each pair of which meets at its threshold."""
    if not len(cuts := problem.cuts_at(thresholds)):
        return None
    partition = Partition.at(problem.bins, cuts)
    # A threshold is the last value of its class. The classes really meet halfway to the next.
    tops, lows = problem.bins.values.astype(float), problem.bins.least_values().astype(float)
    given = problem.on_scale(thresholds)
    following = lows.take(tops.searchsorted(given, "right"), mode="clip")
    borders = np.where(np.isin(given, tops[cuts - 1]), given / 2 + following / 2, given)
    steps = np.diff(means := np.array(partition.means()))[(means.searchsorted(borders) - 1).clip(0, len(cuts) - 1)]
    spread = np.maximum(partition.error, steps / _CLEAREST_SEPARATION)
    return Evidence(borders, steps / spread / spread, problem.log_floor)
