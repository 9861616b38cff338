"""The step that gives faint and strong objects one contrast, and says where there are none."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from .._filters.background import TopHat
from .._filters.contrast import NOISE_TOP, Contrast
from .._filters.estimates import Sample, inner
from .._filters.evening import Edges, evened, steepness_of
from .._filters.survey import typical_objects, without_large
from .._filters.tiles import Space
from .._filters.tuning import TUNINGS, InkTuning
from .._kernels.evening import EVEN_STEP, rounded
from .._types import Array
from .prepared import Prepared

_NOTHING_BUT_NOISE = "nothing stands out from the noise, so the image is taken to be empty"
_SHOW_THROUGH = (
    "the only marks are faint and blurred, like ink from the other side, so the page is taken to be blank; if they are "
    "its writing, give --no-even-contrast"
)
# Marks are show-through if they take less than this share of the light, and need more pixels than this to do so.
_SHOW_THROUGH_DEPTH, _SHOW_THROUGH_EDGE = 0.05, 3


def even_contrast(image: Prepared, _: bool) -> Prepared:
    assert image.flattened is not None
    top_hat, noise, is_two_toned, survey = image.flattened
    tuning = TUNINGS[image.settings["flatten"]]
    is_ink = isinstance(tuning, InkTuning)
    image = replace(image, flattened=None, quantum=EVEN_STEP)
    if is_two_toned:
        assert image.tones is not None
        return replace(image, values=image.space.pointwise(partial(_stretched, *image.tones), image.values))

    sample = Sample.of(top_hat.values)
    if image.fill is not None and not image.settings["keep_large"]:  # its flat top-hat would pass for the ground
        sample = sample._replace(
            planes=np.where(Sample.of(image.unfiltered).planes == image.fill, np.nan, sample.planes)
        )
    contrast = typical_objects(top_hat, sample, noise, is_ink)
    if survey and survey.blank and not (contrast.blank or is_ink):  # what is left of a glow
        contrast = contrast._replace(height=NOISE_TOP * max(contrast.height, survey.height), faint=False, blank=True)
    edges = None
    if isinstance(tuning, InkTuning):
        if contrast.blank:
            contrast = contrast._replace(height=max(contrast.height, _SHOW_THROUGH_DEPTH))
        edges = _edges(top_hat, sample, image.space, contrast, tuning)
        if not contrast.blank and _is_show_through(contrast, edges):
            values = image.space.pointwise(_all_paper, top_hat.values)
            return replace(image, values=values, blank=True).noting(_SHOW_THROUGH)

    image = replace(image, values=evened(top_hat, image.space, contrast, tuning, edges), blank=contrast.blank)
    if contrast.blank:
        return image.noting(_NOTHING_BUT_NOISE)
    if contrast.faint:
        smooth = image.settings.get("smooth", 0) + 1
        return image.noting(
            f"the objects hardly stand out from the noise, so their outlines are unsure; give --smooth {smooth:.2g}"
        )
    return image


def _all_paper(values: Array) -> Array:
    return np.where(np.isnan(values), values, 1)


def _stretched(low: float, high: float, values: Array) -> Array:
    return rounded(((values - low) / (high - low)).clip(0, 1))


def _edges(top_hat: TopHat, sample: Sample, space: Space, contrast: Contrast, tuning: InkTuning) -> Edges:
    steepness = steepness_of(top_hat.values, space, contrast.width, tuning)
    steep = inner(Sample.of(steepness).planes)
    heights = inner(without_large(top_hat, sample)) - contrast.ground
    on_ink, on_paper = steep[heights > contrast.height / 2], steep[heights < 0]
    # Where all the ink is in large marks, it is taken to be sharp.
    usual = float(np.median(on_ink)) if on_ink.size else 0
    return Edges(steepness, usual or contrast.height / 2, float(np.median(on_paper)) if on_paper.size else 0)


def _is_show_through(contrast: Contrast, edges: Edges) -> bool:
    without_noise = math.sqrt(max(edges.usual**2 - edges.on_paper**2, 0))
    return contrast.height < _SHOW_THROUGH_DEPTH and contrast.height > _SHOW_THROUGH_EDGE * without_noise
