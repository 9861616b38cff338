"""The step that evens out a light or a dark background."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._filters.background import Paper, TopHat
from .._filters.contrast import Contrast, Noise
from .._filters.estimates import Sample, counted, pixel_noise, sample_lines, subsample
from .._filters.polarity import has_wrong_polarity
from .._filters.survey import Flattening
from .._pixels.blocks import side_by_side
from .._types import Array
from .prepared import Flattened, Prepared

_WRONG_POLARITY = {
    "dark": "the objects seem to be darker than their background; if so, give --flatten light --foreground 0",
    "light": "the marks seem to be lighter than their background; if so, give --flatten dark",
}
# The offset of `Paper`, as a share of white. Only ink against paper can afford a large one, which bends the greys.
_OFFSET_FOR_GREYS, _OFFSET_FOR_INK = 0.001, 0.25
# float32 arithmetic leaves noise of about this share of the values.
_ARITHMETIC_NOISE = 1e-5
_LEAST_NOISE = float(np.finfo(np.float32).tiny)


def flatten_background(image: Prepared, background: str) -> Prepared:
    """Unless the contrast is evened next, the result is in the image's units."""
    sample = Sample.of(image.values)
    known = subsample(counted([sample.planes]))
    step = max(image.rounding, _ARITHMETIC_NOISE * float(np.abs(known).max(initial=0)), _LEAST_NOISE)
    paper = _paper(known, image) if background == "light" else None
    noise = Noise(step, pixel_noise(sample_lines(image.unfiltered)))
    widths = image.settings.get("flatten_widths")
    flattening = Flattening(background, paper, noise.divided_by(paper.divisor) if paper else noise, widths)
    check_polarity = partial(has_wrong_polarity, sample, background, noise.least)

    window = image.settings.get("flatten_size")
    keep_large = image.settings.get("keep_large", window is None)
    if window is None or keep_large:
        make_survey = partial(_surveyed, flattening, sample, image.fill if paper is None else None)
        (survey, is_padded), is_wrong = side_by_side([make_survey, check_polarity], image.space.workers)
        window = window or flattening.window_for(survey, sample, image.space)
        keep_large = image.settings.get("keep_large", keep_large and not is_padded)
    else:
        survey, is_wrong = None, check_polarity()
    if is_wrong:
        image = image.noting(_WRONG_POLARITY[background])

    if keep_large and image.tones:
        top_hat = _of_two_tones(image, paper)
    else:
        top_hat = flattening.top_hat(image.values, image.space, window, survey if keep_large else None)

    # On a page without large marks, the window alone repeats the result.
    mattered = keep_large and (paper is None or top_hat.large is not None or image.tones is not None)
    image = image.estimating(flatten_size=window, keep_large=bool(mattered))
    if image.settings.get("even_contrast"):
        is_two_toned = bool(keep_large and image.tones)
        values = image.values if is_two_toned else top_hat.values  # so that the others' memory is freed
        return replace(image, values=values, flattened=Flattened(top_hat, flattening.noise, is_two_toned, survey))
    if paper is None:
        return replace(image, values=top_hat.values)
    return replace(image, values=image.space.pointwise(paper.in_image_units, top_hat.values))


def _surveyed(flattening: Flattening, sample: Sample, fill: Any) -> tuple[Contrast, bool]:
    """Also returns whether the picture is padded: a field on a fill, with objects of its own, is no large object."""
    within = None if fill is None else flattening.survey_within(sample, fill)
    return (flattening.survey(sample), False) if within is None or within.blank else (within, True)


def _paper(values: Array, image: Prepared) -> Paper:
    black = float(values.min(initial=0))
    white = float(np.percentile(values, 90)) if values.size else 0
    if white <= black:
        white = float(values.max(initial=0)) if values.size and values.max() > black else black + 1
    share = _OFFSET_FOR_INK if image.settings.get("even_contrast") else _OFFSET_FOR_GREYS
    return Paper(black, white, share * (white - black))


def _of_two_tones(image: Prepared, paper: Paper | None) -> TopHat:
    """One of the tones is the background, everywhere."""
    assert image.tones is not None
    low, high = image.tones
    if paper is None:
        return TopHat(image.space.pointwise(lambda values: values - low, image.values))
    return TopHat(image.space.pointwise(lambda values: (high - values) / (high - paper.black), image.values))
