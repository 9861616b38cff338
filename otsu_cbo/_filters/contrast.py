"""How far objects stand out of the noise, from sample lines of their relief."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._types import Array
from .estimates import counted, object_width, rough_classes

# In standard deviations of the lower class. A cut through noise gives 2.7, and real pages and cells over 6.
_CLEAR = 4.5
# In standard deviations of the noise.
_NOISE_TOP, _BEYOND_NOISE, _WELL_BEYOND_NOISE = 3, 5, 7
_FEW_GREY_STEPS = 1.5
_SPARSE_SHARE, _OUTWEIGHED, _MOST_LIFT = 0.02, 0.15, 0.2
_SPECK_PIXELS = 32
# The correlation at this distance that shows many faint objects. Paper has a grain, which a dark field has not.
_LAG, _PATTERNED_FIELD, _PATTERNED_PAPER = 6, 0.06, 0.2
_FREE_OF_NOISE = 0.6


class Contrast(NamedTuple):
    """Objects of about ``width`` rise by ``height`` above ``ground``, and ``threshold`` roughly outlines them.

    ``faint`` means that they cannot be told from noise pixel by pixel, and ``blank`` that none was seen at all.
    """

    ground: float
    height: float
    threshold: float
    width: float = 0
    faint: bool = True
    blank: bool = True


def contrast_of(lines: Sequence[Array], grey_step: float, dark: bool) -> Contrast:
    """``grey_step`` is the relief of one grey level, or 0 for floats. ``dark`` is about the background."""
    sample = _without_specks(counted(lines))
    thresholds, means = rough_classes(sample, 2)
    if not len(thresholds):
        return Contrast(float(means[0]), 1, float(means[0]))
    threshold, lower, rise = float(thresholds[0]), sample[sample <= thresholds[0]], means[1] - means[0]
    pattern = _correlation(lines, sample) if rise < _CLEAR * lower.std() else 1
    if rise < _FEW_GREY_STEPS * grey_step or pattern < (_PATTERNED_FIELD if dark else _PATTERNED_PAPER):
        return _beyond_noise(lines, sample, grey_step)
    ground = float(np.median(lower) if dark else means[0])  # halos and faint objects raise the mean
    if (share := 1 - len(lower) / len(sample)) < _SPARSE_SHARE:
        noise, height = float(np.ptp(np.percentile(lower, [16, 50]))), means[1] - ground
        if noise**2 > _OUTWEIGHED * share * height**2:  # the search would cut the noise, and not so few objects
            ground += min(_NOISE_TOP * noise, _MOST_LIFT * height)
    width, faint = object_width(lines, threshold), pattern < _FREE_OF_NOISE
    return Contrast(ground, float(means[1] - ground), threshold, width, faint, blank=False)


def _without_specks(sample: Array) -> Array:
    """A hot pixel would be a class by itself."""
    if len(sample) < 100 * _SPECK_PIXELS:
        return sample
    top = np.partition(sample, -_SPECK_PIXELS)[-_SPECK_PIXELS]
    return np.minimum(sample, 2 * top) if top > 0 else sample


def _correlation(lines: Sequence[Array], sample: Array) -> float:
    """Among the bulk of the pixels, so that a few strong objects do not count."""
    low, middle, high = np.percentile(sample, [16, 50, 84])
    bulk = [np.minimum(line, middle + high - low) for line in lines]
    steps, variance = counted([line[:, _LAG:] - line[:, :-_LAG] for line in bulk]), float(counted(bulk).var())
    return 1 - float(np.square(steps).mean()) / (2 * variance) if steps.size and variance else 0


def _beyond_noise(lines: Sequence[Array], sample: Array, grey_step: float) -> Contrast:
    """The first cut went through the noise, so any objects are few and lie beyond it."""
    middle, high = map(float, np.percentile(sample, [50, 84]))
    noise = max(high - middle, grey_step * _FEW_GREY_STEPS / _NOISE_TOP) or float(sample.std())
    ground, threshold = middle + _NOISE_TOP * noise, middle + _BEYOND_NOISE * noise
    if len(objects := sample[sample > threshold]) < _SPECK_PIXELS:
        return Contrast(ground, _NOISE_TOP * noise, threshold)
    top = float(objects.mean())
    faint, height = top < middle + _WELL_BEYOND_NOISE * noise, max(top - ground, _NOISE_TOP * noise)
    return Contrast(ground, height, threshold, object_width(lines, threshold), faint, blank=False)
