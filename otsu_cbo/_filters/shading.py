"""Even out a smooth shading over any number of classes.

Each pixel is put in its class, and the shading is the smooth field that best takes the class means to the pixels.
With it removed the classes are found again, round after round, on a thinned copy of the image.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._pixels.lazy_array import Box
from .._types import Array, Floats
from .estimates import counted, rough_classes
from .neighbours import blurred
from .tiles import Filter, Space, thinned

_SAMPLE_PIXELS, _LEAST_FRAME_PIXELS = 1 << 18, 1 << 13
# The first rounds blur widely, so that a large region is not taken for shading before the classes have settled.
_FIRST_WIDENINGS, _LATER_WIDENINGS = (4, 4, 3, 3), (2, 2, 1.5, 1.5, *[1] * 12)
_CLEARLY_BETTER = 1.08
_STRAY_PERCENT = 0.5
_WEAKEST_GAIN = 0.05


def estimated_width(shape: tuple[int, ...]) -> int:
    """Shading comes from the lamp, the lens or the beam, so it scales with the field of view."""
    return max(round(max(shape[-2:]) / 14), min(16, max(shape[-2:])))


@dataclass(frozen=True, eq=False)
class Shading:
    """A field known at the centres of cells. Pixel i of an axis lies at ``origin + i * pitch`` among them."""

    field: Floats
    origins: Sequence[float]
    pitches: Sequence[float]
    additive: bool

    def removed(self, values: Array, box: Box) -> Array:
        field: Array = self.field.astype(values.dtype)
        for axis in reversed(range(field.ndim)):
            places = self.origins[axis] + np.arange(box[axis].start, box[axis].stop) * self.pitches[axis]
            below = np.floor(places).astype(np.intp).clip(0, max(field.shape[axis] - 2, 0))
            lower, upper = field.take(below, axis), field.take(below + 1, axis, mode="clip")
            field = lower + (upper - lower) * (places - below).astype(values.dtype).reshape(
                -1, *[1] * (field.ndim - axis - 1)
            )
        return np.asarray(values - field if self.additive else values / np.maximum(field, _WEAKEST_GAIN))


class Fit(NamedTuple):
    """``even`` is the sample without the shading. Its two nearest classes lie ``separation`` deviations apart."""

    shading: Shading
    even: Array
    separation: float


class ShadingSample:
    """The thinned image, in cells of about a quarter of the blur's width."""

    def __init__(self, values: Any, space: Space, width: float) -> None:
        extents = [length for length, scale in zip(space.shape, space.scales, strict=True) if scale]
        frames = math.prod(space.shape) // math.prod(extents)
        wanted, step = max(_SAMPLE_PIXELS // frames, _LEAST_FRAME_PIXELS), 1
        while math.prod(-(-length // step) for length in extents) > wanted and step < width / 2:
            step += 1
        self._steps = [
            min(step, max(int(width * scale / 2), 1), length)
            for scale, length in zip(space.scales, space.shape, strict=True)
        ]
        self.values = thinned(values, self._steps)
        sigmas = [width / 2 * scale / step for scale, step in zip(space.scales, self._steps, strict=True)]
        self._cells = [max(int(sigma / 2), 1) for sigma in sigmas]
        self._sigmas = [sigma / cell for sigma, cell in zip(sigmas, self._cells, strict=True)]
        self._origins = [(1 - cell) / 2 / cell for cell in self._cells]
        self._pitches = [1 / cell for cell in self._cells]
        self._known = self.values == self.values
        # A gain has no meaning for values around or below zero, such as Hounsfield units.
        self._additive = bool(self._known.any() and np.percentile(self.values[self._known], 10) < 0)

    def fitted(self, classes: int) -> Fit:
        field = np.full(self._cell_sums(self._known).shape, float(not self._additive))
        if not self._known.any():
            return Fit(self._in_full(field), self.values, np.inf)
        # Where one class fills most of the image, the first cut would part its light side from its dark one. So a
        # second start takes all for a single class first. That in turn may take large regions for shading.
        starts = field, self._refined(field, 1, _FIRST_WIDENINGS[:2])
        first, second = (self._refined(start, classes, _FIRST_WIDENINGS) for start in starts)
        apart = [self._separation(self._tamed(one), classes) for one in (first, second)]
        field = self._refined(second if apart[1] > _CLEARLY_BETTER * apart[0] else first, classes, _LATER_WIDENINGS)
        return Fit(self._in_full(field), even := self._without(field), self._separation(even, classes))

    def _in_full(self, field: Floats) -> Shading:
        """The sample's pixel j is the image's pixel step // 2 + j * step."""
        pitches = [pitch / step for pitch, step in zip(self._pitches, self._steps, strict=True)]
        rows = zip(self._origins, self._steps, pitches, strict=True)
        return Shading(field, [origin - step // 2 * pitch for origin, step, pitch in rows], pitches, self._additive)

    def _without(self, field: Floats) -> Array:
        whole = tuple(slice(0, length) for length in self.values.shape)
        return Shading(field, self._origins, self._pitches, self._additive).removed(self.values, whole)

    def _tamed(self, field: Floats) -> Array:
        """The sample without this shading, with its strays drawn in."""
        even = self._without(field)
        low, high = np.percentile(counted([even])[:: 1 + even.size // 50_000], [_STRAY_PERCENT, 100 - _STRAY_PERCENT])
        return np.where(self._known, even.clip(low, high), 0).astype(even.dtype)

    def _separation(self, even: Array, classes: int) -> float:
        thresholds, means = rough_classes(values := even[self._known], classes)
        spread = float((values - means[thresholds.searchsorted(values)]).std())
        return float(np.diff(means).min()) / spread if spread and len(means) > 1 else np.inf

    def _refined(self, field: Floats, classes: int, widenings: Sequence[float]) -> Floats:
        for widening in widenings:
            tame = self._tamed(field)
            thresholds, means = rough_classes(tame[self._known], classes)
            expected = means[thresholds.searchsorted(tame)] * self._known
            lever = self._known if self._additive else expected
            misfit, weight = (self._smooth(terms, widening) for terms in ((tame - expected) * lever, lever * lever))
            change = np.divide(misfit, weight + 1e-3 * weight.mean(), out=np.zeros_like(misfit), where=weight > 0)
            field = field + change if self._additive else field * (1 + change.clip(-0.5, 0.5))
        return field

    def _smooth(self, terms: Array, widening: float) -> Floats:
        return blurred(self._cell_sums(terms), [sigma * widening for sigma in self._sigmas], 3)

    def _cell_sums(self, terms: Array) -> Floats:
        for axis, cell in enumerate(self._cells):
            terms = np.add.reduceat(terms, np.arange(0, terms.shape[axis], cell), axis, dtype=float)
        return terms


def without_shading(values: Any, space: Space, shading: Shading) -> Any:
    return space.apply(Filter("Flattening", shading.removed, space.radii(0), values.dtype, placed=True), values)
