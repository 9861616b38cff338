"""A first look at an image's objects, which sets the flattening's window."""

from typing import Any

import numpy as np

from .._types import Array
from .background import Paper, TopHat, above_opening, above_smooth_background, below_closing
from .contrast import NOISE_TOP, Contrast, Noise, contrast_of
from .estimates import Sample, inner
from .tiles import Space
from .tuning import TUNINGS

# As shares of the image's longer side.
_NARROW_WINDOW, _WIDE_WINDOW = 1 / 32, 1 / 4


class Flattening:
    """The top-hat of an image, or of a sample of it. Only a light background has ``paper``."""

    def __init__(self, background: str, paper: Paper | None, noise: Noise) -> None:
        self._tuning, self._paper, self.noise = TUNINGS[background], paper, noise

    def survey(self, sample: Sample) -> Contrast:
        """A first look at the objects, with their width in pixels of the sample.

        A narrow window tells whether there are any, as it hardly sees a glow. It would take the texture of wide cells
        for the objects, so their width comes from a wide window, and then from one that suits it.
        """
        side = max(sample.planes.shape[1:])
        contrast = self._objects_in(sample, _NARROW_WINDOW * side)
        if contrast.blank or self._paper is not None:
            return contrast
        contrast = self._objects_in(sample, _WIDE_WINDOW * side)
        return self._objects_in(sample, self._tuning.window * contrast.width)

    def _objects_in(self, sample: Sample, window: float) -> Contrast:
        window = max(window, self._tuning.least_window / sample.step)
        nothing_known = Contrast(ground=0, noise=0, height=0, width=0)
        top_hat = self.top_hat(sample.planes, sample.space, window, nothing_known)
        return typical_objects(top_hat, Sample(top_hat.values, 1), self.noise, is_ink=self._paper is not None)

    def window_for(self, survey: Contrast, sample: Sample, space: Space) -> int:
        """An odd number of pixels, a few times the objects' width."""
        window = max(self._tuning.window * survey.width * sample.step, self._tuning.least_window)
        return int(min(window, max(2 * max(space.shape[-2:]) - 1, 2))) | 1

    def top_hat(self, values: Any, space: Space, window: float, survey: Contrast | None) -> TopHat:
        """With a ``survey``, objects are kept that are too large for the window."""
        least_edge = (
            None if survey is None else max(self._tuning.large_height * survey.height, NOISE_TOP * max(self.noise))
        )
        if self._paper is not None:
            return below_closing(values, space, window, self._paper, least_edge)
        if least_edge is None:
            return above_opening(values, space, window)
        return above_smooth_background(values, space, window, least_edge)


def typical_objects(top_hat: TopHat, sample: Sample, noise: Noise, is_ink: bool) -> Contrast:
    """``sample`` is of the top-hat. A page's frame and its large marks have no say, if there is other ink."""
    if not is_ink:
        contrast = contrast_of(sample.planes, noise, bounded=False)
    else:
        contrast = contrast_of(inner(without_large(top_hat, sample)), noise, bounded=True)
        if contrast.blank and top_hat.large is not None:
            contrast = contrast_of(sample.planes, noise, bounded=True)
    return contrast._replace(width=contrast.width * sample.step)


def without_large(top_hat: TopHat, sample: Sample) -> Array:
    if top_hat.large is None:
        return sample.planes
    large = Sample.of(top_hat.large.lazy(top_hat.values.shape, np.float32))
    return np.where(large.planes > 0, np.nan, sample.planes)
