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
# A narrow window sees at least this share of an object's height, and far less of a glow's.
_NARROW_SHARE = 0.1
# A Gaussian glow has a `_rise` of 0.3, a vignette of 0.5, a dome of 0.7 and a disc of 1. Texture lowers it.
_LEAST_RISE = 0.35


class Flattening:
    """The top-hat of an image, or of a sample of it. Only a light background has ``paper``."""

    def __init__(self, background: str, paper: Paper | None, noise: Noise, widths: float | None) -> None:
        self._tuning, self._paper, self.noise = TUNINGS[background], paper, noise
        self._widths = widths or self._tuning.flatten_widths

    def survey(self, sample: Sample) -> Contrast:
        """A first look at the objects, with their width in pixels of the sample."""
        side = max(sample.planes.shape[1:])
        if self._paper is None:
            return self._widest_objects(sample, side)
        return self._marks(sample, max(_NARROW_WINDOW * side, self._tuning.least_window / sample.step))

    def _marks(self, sample: Sample, window: float) -> Contrast:
        """A wide window would take stains for the marks, so it widens only as they call for it."""
        marks, _ = self._objects_in(sample, window, keep_large=False)
        if marks.blank:
            return self._objects_in(sample, window)[0]
        for _ in range(2):
            if self._widths * marks.width > window:
                window = self._widths * marks.width
                marks, _ = self._objects_in(sample, window, keep_large=False)
        return marks

    def _widest_objects(self, sample: Sample, side: int) -> Contrast:
        """A narrow window takes the texture of a cell for the objects, and a wide one takes a glow for one.

        So the widest window counts whose objects are small or have outlines, and then one that suits them.
        """
        narrow, _ = self._objects_in(sample, _NARROW_WINDOW * side)
        # On a glow the noise is uneven, so what hardly stands out may be part of it.
        is_smooth = narrow.blank or narrow.height < NOISE_TOP * self.noise.most
        has_glow = False
        for window in (side, _WIDE_WINDOW * side):
            contrast, top_hat = self._objects_in(sample, window)
            if contrast.blank:
                continue
            is_small = contrast.width < _WIDE_WINDOW * side / 2
            least_in_narrow = max(_NARROW_SHARE * contrast.height, self.noise.most if has_glow else 0)
            shows_in_narrow = not narrow.blank and narrow.height > least_in_narrow
            least_rise = _LEAST_RISE
            if is_smooth:  # a vignette is steeper than a Gaussian, and fills the field
                least_rise += _LEAST_RISE * np.mean(top_hat > contrast.ground + contrast.height / 2)
            least_rise += NOISE_TOP * self.noise.least / contrast.height
            has_outline = contrast.width < window and _rise(top_hat, contrast) > least_rise
            if (is_small and shows_in_narrow) or has_outline:
                for _ in range(2):
                    contrast, _ = self._objects_in(sample, self._widths * contrast.width)
                return contrast
            has_glow = True
        return narrow._replace(blank=narrow.blank or (has_glow and is_smooth))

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
        window = max(self._widths * survey.width * sample.step, self._tuning.least_window)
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


def _rise(top_hat: Array, contrast: Contrast) -> float:
    """The share of their height by which the objects' steeper flanks rise within a fifth of their width."""
    lag = max(round(contrast.width / 10), 1)
    if min(top_hat.shape[1:]) <= 2 * lag:
        return 1
    heights = (gaussian(top_hat, [0, FAINT_BLUR, FAINT_BLUR]) - contrast.ground) / contrast.height
    inside = slice(lag, -lag)
    down = heights[:, 2 * lag :, inside] - heights[:, : -2 * lag, inside]
    across = heights[:, inside, 2 * lag :] - heights[:, inside, : -2 * lag]
    on_flank = np.abs(heights[:, inside, inside] - 0.4) < 0.2
    rises = counted([np.hypot(down[on_flank], across[on_flank])])
    return float(np.percentile(rises, 75)) if rises.size else 1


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
