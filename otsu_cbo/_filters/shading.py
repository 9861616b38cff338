"""Even out a smooth shading over any number of classes.

Each pixel is put in its class, and the shading is the smooth field that best takes the class means to the pixels.
With it removed the classes are found again, round after round, on a thinned copy of the image.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._pixels.lazy_array import Box
from .._types import Array, Floats
from .estimates import counted, rough_classes
from .neighbours import blurred
from .tiles import Filter, Space, thinned

_SAMPLE_PIXELS, _LEAST_FRAME_PIXELS = 1 << 18, 1 << 13
# The first rounds blur widely, so that a large region is not taken for shading before the classes have settled.
_WIDENINGS = (4, 4, 3, 3, 2, 2, 1.5, 1.5, *[1] * 12)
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

    def fitted(self, classes: int) -> tuple[Shading, Array]:
        """The shading of the whole image, and the sample without it."""
        known, even = self.values == self.values, self.values
        whole = tuple(slice(0, length) for length in known.shape)
        origins, pitches = [(1 - cell) / 2 / cell for cell in self._cells], [1 / cell for cell in self._cells]
        # A gain has no meaning for values around or below zero, such as Hounsfield units.
        additive = bool(known.any() and np.percentile(self.values[known], 10) < 0)
        field = np.full(self._cell_sums(known).shape, float(not additive))
        for widening in _WIDENINGS if known.any() else ():
            low, high = np.percentile(
                counted([even])[:: 1 + even.size // 50_000], [_STRAY_PERCENT, 100 - _STRAY_PERCENT]
            )
            tame = np.where(known, even.clip(low, high), 0).astype(even.dtype)
            thresholds, means = rough_classes(tame[known], classes)
            expected = means[thresholds.searchsorted(tame)] * known
            lever = known if additive else expected
            misfit, weight = (self._smooth(terms, widening) for terms in ((tame - expected) * lever, lever * lever))
            change = np.divide(misfit, weight + 1e-3 * weight.mean(), out=np.zeros_like(misfit), where=weight > 0)
            field = field + change if additive else field * (1 + change.clip(-0.5, 0.5))
            even = Shading(field, origins, pitches, additive).removed(self.values, whole)
        # The sample's pixel j is the image's pixel step // 2 + j * step.
        starts = [
            origin - step // 2 / step * pitch for origin, step, pitch in zip(origins, self._steps, pitches, strict=True)
        ]
        return Shading(
            field, starts, [pitch / step for pitch, step in zip(pitches, self._steps, strict=True)], additive
        ), even

    def _smooth(self, terms: Array, widening: float) -> Floats:
        return blurred(self._cell_sums(terms), [sigma * widening for sigma in self._sigmas], 3)

    def _cell_sums(self, terms: Array) -> Floats:
        for axis, cell in enumerate(self._cells):
            terms = np.add.reduceat(terms, np.arange(0, terms.shape[axis], cell), axis, dtype=float)
        return terms


def without_shading(values: Any, space: Space, width: float, classes: int) -> Any:
    shading, _ = ShadingSample(values, space, width).fitted(classes)
    return space.apply(Filter("Flattening", shading.removed, space.radii(0), values.dtype, placed=True), values)
