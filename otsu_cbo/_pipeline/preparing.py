"""Carry out the steps: from an image to the one that is thresholded, and from its labels to the final ones."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._filters.background import EVEN_STEP, evened, flattened
from .._filters.cleaning import Evidence, outvoted, without_small_regions
from .._filters.estimates import is_drawn
from .._filters.floats import as_floats, converted
from .._filters.shading import ShadingSample, estimated_width, without_shading
from .._filters.smoothing import despeckled, smoothed
from .._filters.tiles import Space
from .._filters.window import estimated_window
from .._pixels.counting import count_pixels
from .._pixels.labelling import label_pixels
from .._pixels.raster import Announce, Raster
from .._thresholds.modes import grey_step_of
from .._thresholds.partition import Partition
from .._thresholds.problem import ThresholdProblem
from .._types import Array
from .mode_counter import ModeCounter
from .steps import PLAIN_BACKGROUNDS, Steps

_BLANK = (
    "the image looks like noise around one value, with at most a few specks that stand out; if it shows more, a larger "
    "--smooth may bring that out"
)
_FAINT = "the objects hardly stand out from the noise, so their outlines and area are unsure; give a larger --smooth"
_OVERLAPPING = (
    "the classes overlap too much to be phases, so their shares mean little; give fewer classes or a larger --smooth"
)
# In standard deviations. A cut through noise gives 2.7.
_LEAST_SEPARATION = 3.1
# In standard deviations. Classes further apart than this would leave no label in doubt, even a lone one.
_CLEAREST_SEPARATION = 4


def prepared(
    raster: Raster, steps: Steps, classes: int | None, announce: Announce | None
) -> tuple[Raster, Steps, int | None]:
    """Also returns the steps with their sizes filled in, and the number of classes if that was left to the modes."""
    space, sharp = Space.of(raster, announce), as_floats(raster, steps.channel)
    whole, needs_step = raster.dtype.kind != "f", not classes or steps.flatten in PLAIN_BACKGROUNDS
    is_rounded = needs_step and not steps.channel and not (whole and is_drawn(sharp))
    modes = ModeCounter(bool(steps.log), grey_step_of(count_pixels(raster)) if is_rounded and not classes else 0)
    if steps.despeckle:
        sharp = despeckled(sharp, space, steps.despeckle)
    values = smoothed(sharp, space, steps.smooth) if steps.smooth else sharp
    if steps.flatten in PLAIN_BACKGROUNDS:
        return _on_even_background(_raster(values, raster), space, steps, classes, float(whole and is_rounded), modes)
    # Smoothing parts modes that noise has joined, and blurs thin phases away. So both versions are asked.
    versions = [(sharp, False), (values, True)][: 1 + bool(steps.smooth)]
    if steps.flatten != "shading":
        classes = classes or max(modes.of(_raster(one, raster), soft) for one, soft in versions)
        return _raster(values, raster), steps, classes
    steps = replace(steps, flatten_size=(width := steps.flatten_size or max(estimated_width(raster.shape), 2)))
    classes = classes or max(modes.under_shading(ShadingSample(one, space, width), soft) for one, soft in versions)
    fit = ShadingSample(values, space, width).fitted(classes)
    notes = [_OVERLAPPING] * (fit.separation < _LEAST_SEPARATION)
    return _raster(without_shading(values, space, fit.shading), raster).noting(*notes), steps, classes


def _on_even_background(
    raster: Raster, space: Space, steps: Steps, classes: int | None, grey_step: float, modes: ModeCounter
) -> tuple[Raster, Steps, int]:
    values, background = raster.samples, str(steps.flatten)
    steps = replace(steps, flatten_size=(size := steps.flatten_size or estimated_window(values, background, grey_step)))
    flat = None if classes == 2 else _raster(flattened(values, space, background, size), raster)
    if flat and (count := classes or modes.of(flat, bool(steps.smooth))) > (0 if classes else 2):
        return flat, steps, count
    # Objects of many heights make a long tail in the histogram, and no mode of their own.
    even, contrast = evened(values, space, background, size, grey_step)
    if flat and contrast.blank:
        return flat, steps, 1
    notes = [_BLANK if contrast.blank else _FAINT] * contrast.faint
    return replace(_raster(even, raster), quantum=EVEN_STEP).noting(*notes), steps, 2


def _raster(values: Any, like: Raster) -> Raster:
    return Raster(values, workers=like.workers, progress=like.progress, geometry=like.geometry)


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
