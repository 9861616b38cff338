"""How many classes a filtered image has, where that is left to its modes."""

from dataclasses import replace

import numpy as np

from .._filters.estimates import mixtures, sample_lines
from .._filters.floats import in_full
from .._filters.shading import ShadingSample
from .._pixels.counting import count_pixels
from .._pixels.raster import Raster
from .._thresholds.criteria import OTSU
from .._thresholds.modes import modes_of
from .._thresholds.problem import ThresholdProblem
from .._thresholds.scale import PLAIN_BACKGROUNDS
from .chosen import Steps
from .flattening import shading_width
from .prepared import Prepared
from .table import STEPS

_MOST_SHADED_MODES = 6


def filtered(image: Prepared, steps: Steps) -> Prepared:
    image = replace(image, settings=dict(steps.values))
    for name, setting in steps.active().items():
        prepare = STEPS[name].prepares
        if prepare is not None:
            image = prepare(image, setting)
    return image


def count_classes(image: Prepared, steps: Steps) -> int:
    """``image`` is not filtered yet."""
    if steps["flatten"] in PLAIN_BACKGROUNDS:
        modes = _modes(filtered(image, steps.changed(even_contrast=False)))
        if modes > 2:
            return modes
        # Objects of many heights make a long tail in the histogram, and no mode of their own.
        return 1 if filtered(image, steps.changed(even_contrast=True)).blank else 2

    # Smoothing parts modes that noise has joined, and blurs thin phases away. So both versions are asked.
    unflattened = steps.changed(flatten="none")
    versions = [filtered(image, unflattened.changed(smooth=0))]
    if steps["smooth"]:
        versions.append(filtered(image, unflattened))
    if steps.flattens:
        width = shading_width(replace(image, settings=steps.active()))
        return max(_modes_under_shading(version, width) for version in versions)
    return max(map(_modes, versions))


def _modes(image: Prepared) -> int:
    """Filters leave the comb of the original's grey steps in the histogram, where that must not pass for modes."""
    bins = count_pixels(Raster(in_full(image.values), workers=image.space.workers, progress=image.space.progress))
    problem = ThresholdProblem(bins, OTSU.name, log=bool(image.settings.get("log")))
    peaks = modes_of(problem, image.rounding)
    if len(peaks) <= 2 or not image.settings.get("smooth"):
        return max(len(peaks), 1)
    lines = [problem.on_scale(line) for line in sample_lines(image.values)]
    return len(peaks) - mixtures(lines, peaks, least_slope=float(np.ptp(peaks)) / 100)


def _modes_under_shading(image: Prepared, width: float) -> int:
    """Of the class counts that show as so many modes once the shading is fitted to them, the best separated."""
    sample = ShadingSample(image.values, image.space, width)
    separations = {1: 0.0}
    for classes in range(2, _MOST_SHADED_MODES + 1):
        fit = sample.fitted(classes)
        if _modes(replace(image, values=fit.even)) == classes:
            separations[classes] = fit.separation
    return max(separations, key=separations.__getitem__)
