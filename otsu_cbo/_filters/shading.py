"""Even out a smooth shading over any number of classes.

Each pixel is put in its class, and the shading is the smooth field that best takes the class means to the pixels.
With it removed the classes are found again, round after round, on a thinned copy of the image.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._pixels.blocks import side_by_side
from .._pixels.lazy_array import Box
from .._types import Array, Floats
from .coarse import Field, Grid
from .estimates import robust_spread, rough_classes, subsample
from .neighbours import blurred
from .tiles import Filter, Space, thinned
from .tuning import SHADING

_SAMPLE_PIXELS = 1 << 16
# The first rounds blur widely, so that a large region is not taken for shading before the classes have settled.
_WIDENINGS = [4] * 4 + [2] * 2 + [1] * 12
_STRAY_PERCENT = 0.05
_WEAKEST_GAIN = 0.05
_LEAST_WIDTH = 16


def estimated_width(shape: tuple[int, ...]) -> int:
    side = max(shape[-2:])
    return max(round(side * SHADING.width), min(_LEAST_WIDTH, side))


@dataclass(frozen=True, eq=False)
class Shading:
    """A gain to divide by, or an ``additive`` offset."""

    field: Field
    additive: bool

    def removed(self, values: Array, box: Box) -> Array:
        shading = self.field.at(box, values.dtype)
        return np.asarray(values - shading if self.additive else values / np.maximum(shading, _WEAKEST_GAIN))


class Fit(NamedTuple):
    """``even`` is the sample without the shading. Its two nearest classes lie ``separation`` deviations apart."""

    shading: Shading
    even: Array
    separation: float


class ShadingSample:
    """The thinned image, in cells of about a quarter of the blur's width."""

    def __init__(self, values: Any, space: Space, width: float) -> None:
        self._workers = space.workers
        self._steps = Grid.of(space, 1, _SAMPLE_PIXELS).steps
        self.values = thinned(values, self._steps)
        self._counted = ~np.isnan(self.values)
        sigmas = [width / 2 * scale / step for scale, step in zip(space.scales, self._steps, strict=True)]
        self._cell_sides = [max(int(sigma / 2), 1) for sigma in sigmas]
        self._sigmas = [sigma / side for sigma, side in zip(sigmas, self._cell_sides, strict=True)]
        # A gain has no meaning for values around or below zero, such as Hounsfield units.
        self._additive = bool(self._counted.any() and np.percentile(self.values[self._counted], 10) < 0)

    def fitted(self, classes: int) -> Fit:
        none = self._no_shading()
        if not self._counted.any():
            return Fit(self._shading(none, self._steps), self.values, np.inf)
        # Where one class fills most of the image, the first cut would part its light side from its dark one. So a
        # second start comes from fewer classes. That in turn may take large regions for shading.
        starts = [partial(self._refined, none, classes, _WIDENINGS), partial(self._by_way_of_fewer, classes)]
        fits = side_by_side(starts, self._workers)
        cells = max(fits, key=lambda cells: self._separation(cells, classes))
        return Fit(self._shading(cells, self._steps), self._without(cells), self._separation(cells, classes))

    def as_one_class(self) -> Array:
        """The sample without the shading that it would have if it were all one phase."""
        return self._without(self._refined(self._no_shading(), 1, _WIDENINGS[::2]))

    def _by_way_of_fewer(self, classes: int) -> Floats:
        cells = self._refined(self._no_shading(), 1, _WIDENINGS[:2])
        if classes > 2:
            cells = self._refined(cells, classes - 1, _WIDENINGS)
        return self._refined(cells, classes, _WIDENINGS)

    def _no_shading(self) -> Floats:
        return np.full(self._cell_sums(self._counted).shape, 0.0 if self._additive else 1.0)

    def _shading(self, cells: Floats, steps: Sequence[int]) -> Shading:
        """For an image of which the sample's pixel j is pixel ``step // 2 + j * step``."""
        pitches = [1 / (side * step) for side, step in zip(self._cell_sides, steps, strict=True)]
        origins = [
            (1 - side) / (2 * side) - step // 2 * pitch
            for side, step, pitch in zip(self._cell_sides, steps, pitches, strict=True)
        ]
        return Shading(Field(cells, origins, pitches), self._additive)

    def _without(self, cells: Floats) -> Array:
        whole = tuple(slice(0, length) for length in self.values.shape)
        return self._shading(cells, [1] * cells.ndim).removed(self.values, whole)

    def _classified(self, cells: Floats, classes: int) -> tuple[Array, Array, Floats]:
        """The sample without this shading, the mean of each pixel's class, and the classes' means."""
        even = self._without(cells)
        values = subsample(even[self._counted])
        # Hot pixels must not be a class.
        low, high = np.percentile(values, [_STRAY_PERCENT, 100 - _STRAY_PERCENT])
        thresholds, means = rough_classes(values.clip(low, high), classes)
        return even, means.take(sum((even > cut for cut in thresholds.tolist()), np.zeros(even.shape, np.intp))), means

    def _separation(self, cells: Floats, classes: int) -> float:
        even, expected, means = self._classified(cells, classes)
        misfits = (even - expected)[self._counted].clip(-np.ptp(means), np.ptp(means))
        spread = float(misfits.std())
        return float(np.diff(means).min()) / spread if spread and len(means) > 1 else np.inf

    def _refined(self, cells: Floats, classes: int, widenings: Sequence[float]) -> Floats:
        """Weighted least squares, in which a pixel far from its class's mean has no say: it is of some other phase."""
        for widening in widenings:
            even, expected, _ = self._classified(cells, classes)
            misfits = np.where(self._counted, even - expected, 0)
            cutoff = SHADING.cutoff * robust_spread(misfits[self._counted])
            if not cutoff:
                break
            weights = np.square(np.maximum(1 - np.square(misfits / cutoff), 0)) * self._counted  # Tukey's biweight
            response = 1 if self._additive else expected
            pull = self._smoothed(weights * response * misfits, widening)
            stiffness = self._smoothed(weights * response * response, widening)
            change = np.divide(pull, stiffness + 1e-3 * stiffness.mean(), out=np.zeros_like(pull), where=stiffness > 0)
            cells = cells + change if self._additive else cells * np.exp(change)
        return cells

    def _smoothed(self, terms: Array, widening: float) -> Floats:
        sums = self._cell_sums(terms)
        # In units of the greatest, which single precision holds whatever the image's scale.
        unit = float(np.abs(sums).max()) or 1
        sigmas = [sigma * widening for sigma in self._sigmas]
        return np.multiply(blurred((sums / unit).astype(np.float32), sigmas), unit, dtype=float)

    def _cell_sums(self, terms: Array) -> Floats:
        for axis, side in enumerate(self._cell_sides):
            if side > 1:
                terms = np.add.reduceat(terms, np.arange(0, terms.shape[axis], side), axis, dtype=float)
        return terms


def without_shading(values: Any, space: Space, shading: Shading) -> Any:
    return space.apply(Filter("Flattening", shading.removed, space.radii(0), values.dtype, placed=True), values)
