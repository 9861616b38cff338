"""Carry out the steps: from an image to the one that is thresholded, and from that to its final labels."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._filters.colour_measures import colour_measure
from .._filters.estimates import is_drawn
from .._filters.floats import as_floats, converted, in_full
from .._filters.tiles import Space
from .._pixels.fill import fill_value
from .._pixels.labelling import label_pixels
from .._pixels.raster import Announce, Raster
from .._thresholds.bins import Bins
from .._thresholds.modes import measured_grey_step
from .._thresholds.problem import ThresholdProblem
from .._types import Array
from .chosen import Steps
from .classes import count_classes, filtered
from .cleaning import Cut
from .prepared import Prepared
from .table import STEPS


class Preparation(NamedTuple):
    """The image to threshold, the steps with all their values settled, and the classes that it was prepared for."""

    raster: Raster
    steps: Steps
    classes: int | None


def prepare(
    raster: Raster,
    bins: Bins,
    steps: Steps,
    classes: int | None,
    data_range: float | None = None,
    announce: Announce | None = None,
) -> Preparation:
    """``bins`` is the raster's own histogram. None leaves the number of ``classes`` to the image."""
    steps.check_fits(raster.shape)
    if steps.filters or steps.cleans:
        raster.geometry.check_time_leads("a filter")
    if not steps.filters:
        return Preparation(raster, steps, classes)

    image = _unfiltered(raster, bins, steps["channel"], data_range, Space.of(raster, announce))
    if classes is None:
        classes = count_classes(image, steps)
    steps = steps.for_classes(classes)
    image = filtered(image.for_classes(classes), steps)
    prepared = Raster(
        in_full(image.values),
        notes=image.notes,
        workers=raster.workers,
        progress=raster.progress,
        geometry=raster.geometry,
        quantum=image.quantum,
    )
    return Preparation(prepared, steps.changed(**image.settings), classes)


def _unfiltered(raster: Raster, bins: Bins, measure: str | None, data_range: float | None, space: Space) -> Prepared:
    if measure:
        values, step, notes = colour_measure(raster, measure, bins, data_range)
        return Prepared(values, space, values, rounding=step, notes=notes)
    values = as_floats(raster)
    if not is_drawn(values, len(bins)):
        return Prepared(values, space, values, rounding=measured_grey_step(bins), fill=fill_value(raster, bins))
    tones = (float(bins.values[0]), float(bins.values[1])) if len(bins) == 2 else None
    return Prepared(values, space, values, rounding=0, tones=tones)


def moved(problem: ThresholdProblem, thresholds: Array, steps: Steps) -> Array:
    """For thresholds that a search has found."""
    for name, setting in steps.active().items():
        move = STEPS[name].moves
        if move is not None:
            thresholds = move(problem, thresholds, setting)
    return thresholds


def final_labels(cut: Cut, steps: Steps) -> Any:
    """In a temporary file, if the image is streamed."""
    labels = converted(cut.prepared, partial(label_pixels, thresholds=cut.thresholds), np.uint8, "Labelling")
    for name, setting in steps.active().items():
        clean = STEPS[name].cleans
        if clean is not None:
            labels = clean(labels, cut, setting)
    return labels
