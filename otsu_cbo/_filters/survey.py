"""A first look at an image's objects, which sets the flattening's window."""

from typing import Any

import numpy as np

from .._types import Array
from .background import Paper, TopHat, above_opening, above_smooth_background, below_closing
from .contrast import FAINT_BLUR, NOISE_TOP, Contrast, Noise, contrast_of
from .estimates import Sample, counted, inner
from .large_objects import MARGIN_CELLS
from .neighbours import gaussian, greatest
from .tiles import Space
from .tuning import TUNINGS

# As shares of the image's longer side.
_NARROW_WINDOW, _WIDE_WINDOW = 1 / 32, 1 / 4
# A Gaussian glow rises by 0.3, a dome by 0.7, and a disc by 1.
_LEAST_RISE = 0.38


class Flattening:
    """The top-hat of an image, or of a sample of it. Only a light background has ``paper``."""

    def __init__(self, background: str, paper: Paper | None, noise: Noise) -> None:
        self._tuning, self._paper, self.noise = TUNINGS[background], paper, noise

    def survey(self, sample: Sample) -> Contrast:
        """A first look at the objects, with their width in pixels of the sample."""
        side = max(sample.planes.shape[1:])
        if self._paper is None:
            return self._widest_objects(sample, side)
        writing, _ = self._objects_in(sample, _NARROW_WINDOW * side, keep_large=False)
        return self._objects_in(sample, _NARROW_WINDOW * side)[0] if writing.blank else writing

    def _widest_objects(self, sample: Sample, side: int) -> Contrast:
        """A narrow window takes the texture of a cell for the objects, and a wide one takes a glow for one.

        So the widest window counts whose objects are small or have outlines, and then one that suits them.
        """
        narrow, _ = self._objects_in(sample, _NARROW_WINDOW * side)
        for window in (side, _WIDE_WINDOW * side):
            contrast, top_hat = self._objects_in(sample, window)
            is_small = contrast.width < _WIDE_WINDOW * side / 2 and not narrow.blank
            if not contrast.blank and (is_small or _has_outline(top_hat, contrast)):
                for _ in range(2):
                    contrast, _ = self._objects_in(sample, self._tuning.window * contrast.width)
                return contrast
        # On a glow the noise is uneven, so whatever hardly stands out is part of it.
        return narrow._replace(blank=narrow.blank or narrow.height < NOISE_TOP * self.noise.most)

    def survey_within(self, sample: Sample, fill: Any) -> Contrast:
        """Without the fill, and the pixels that a smoothing has mixed with it."""
        is_near_fill = greatest((sample.planes == fill).astype(np.float32), [0, MARGIN_CELLS, MARGIN_CELLS]) > 0
        return self.survey(sample._replace(planes=np.where(is_near_fill, np.nan, sample.planes)))

    def _objects_in(self, sample: Sample, window: float, keep_large: bool = True) -> tuple[Contrast, Array]:
        """Also returns the top-hat."""
        window = max(window, self._tuning.least_window / sample.step)
        nothing_known = Contrast(ground=0, noise=0, height=0, width=0)
        top_hat = self.top_hat(sample.planes, sample.space, window, nothing_known if keep_large else None)
        contrast = typical_objects(top_hat, Sample(top_hat.values, 1), self.noise, is_ink=self._paper is not None)
        return contrast, top_hat.values

    def window_for(self, survey: Contrast, sample: Sample, space: Space) -> int:
        """An odd number of pixels, a few times the objects' width."""
        window = max(self._tuning.window * survey.width * sample.step, self._tuning.least_window)
        return int(min(window, max(2 * max(space.shape[-2:]) - 1, 2))) | 1

    def top_hat(self, values: Any, space: Space, window: float, survey: Contrast | None) -> TopHat:
        """With a ``survey``, objects are kept that are too large for the window."""
        least_edge = None
        if survey is not None:
            # Under a dark background's blur, far less of the noise is left.
            noise = self.noise.most if self._paper else 2 * self.noise.least
            least_edge = max(self._tuning.large_height * survey.height, NOISE_TOP * max(noise, self.noise.step))
        if self._paper is not None:
            return below_closing(values, space, window, self._paper, least_edge)
        if least_edge is None:
            return above_opening(values, space, window)
        return above_smooth_background(values, space, window, least_edge)


def _has_outline(top_hat: Array, contrast: Contrast) -> bool:
    """Whether, around half their height, the objects in places rise by much of it within a fifth of their width."""
    lag = max(round(contrast.width / 10), 1)
    if min(top_hat.shape[1:]) <= 2 * lag:
        return True
    heights = (gaussian(top_hat, [0, FAINT_BLUR, FAINT_BLUR]) - contrast.ground) / contrast.height
    inside = slice(lag, -lag)
    down = heights[:, 2 * lag :, inside] - heights[:, : -2 * lag, inside]
    across = heights[:, inside, 2 * lag :] - heights[:, inside, : -2 * lag]
    rises = counted([np.hypot(down, across)[np.abs(heights[:, inside, inside] - 0.4) < 0.2]])
    return not rises.size or bool(np.percentile(rises, 75) > _LEAST_RISE)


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
