"""Strokes mark the classes in other proportions than the images have them. This estimates the images' own."""

from dataclasses import replace

import numpy as np

from .._pixels.labelling import IGNORED
from .._types import Floats
from .examples import Example, Lesson

_QUANTILES = np.linspace(0.005, 0.995, 100)
_MOST_BANDS = 4
_SAMPLED_PIXELS = 1 << 17
# Strokes are too few to tell the errors on a class that is rarer than this.
_LEAST_SHARE = 0.02


def weighted_by_area(lesson: Lesson) -> Lesson:
    """So that a wrong pixel on a background stroke counts for all the background that the stroke stands for."""
    stroked = np.sum([example.class_sizes(lesson.classes) for example in lesson.examples], axis=0)
    if stroked.sum() > sum(example.truth.size for example in lesson.examples) / 2:
        return lesson
    complete = [example for example in lesson.examples if example.classes_shown == lesson.classes]
    if not complete:
        return lesson
    shares = np.mean([_class_shares(example, lesson.classes) for example in complete], axis=0)
    weights = np.maximum(shares, _LEAST_SHARE) * stroked.sum() / stroked
    return replace(lesson, weights=tuple(weights.tolist()))


def _class_shares(example: Example, classes: int) -> Floats:
    """The mixture of the strokes' distributions that comes nearest to the whole image's, in each band."""
    from scipy.optimize import nnls

    rule = example.raster.rule
    bands = [None] if rule.channel is not None else range(min(rule.channels, _MOST_BANDS))
    of_classes, of_image = [], []
    for band in bands:
        grey, valid = example.raster.with_channel(band).grey()
        truth = example.truth if valid is None else np.where(valid, example.truth, IGNORED)
        values = grey.ravel() if valid is None else grey[valid]
        values = values[:: values.size // _SAMPLED_PIXELS + 1].astype(float)
        cuts = np.quantile(values, _QUANTILES) if values.size else _QUANTILES
        of_image.append(_shares_up_to(cuts, values))
        of_classes.append(np.transpose([_shares_up_to(cuts, grey[truth == number]) for number in range(classes)]))
    shares, _ = nnls(np.concatenate(of_classes), np.concatenate(of_image))
    return np.asarray(shares / (shares.sum() or 1))


def _shares_up_to(cuts: Floats, values: Floats) -> Floats:
    return np.asarray(np.sort(values).searchsorted(cuts, side="right") / max(values.size, 1))
