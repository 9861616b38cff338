"""The public histogram."""

from __future__ import annotations

from typing import Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._choices.choices import Choices
from .._choices.table import OPTIONS, ClassesKeyword, LevelsKeyword
from .._errors import InputError
from .._options.kinds import AUTO
from .._pipeline.counts import Counts
from .._pipeline.opening import ImageLike
from .._pipeline.parts import WHOLE
from .._pipeline.run import count_parts
from .._pixels.grey import grey_type, type_range
from .._steps.chosen import Steps
from .._thresholds.bins import Bins
from .._thresholds.modes import measured_grey_step
from .._types import Array, read_only
from .keywords import ImageKeywords, check_whole_image, choices_of, spelled_out, warn_of


class CountingKeywords(ImageKeywords, LevelsKeyword, ClassesKeyword, total=False):
    """Flattening depends on the number of classes, so a histogram is made for one."""


class Histogram:
    """Pixel counts by grey value. Add histograms to pool images, and pass one to `find_thresholds`.

    Parameters
    ----------
    counts
        Pixels, or any other non-negative weight, for each value.
    values
        Strictly ascending grey values. The default is 0, 1, 2, ... in the narrowest of uint8, uint16 and int64.

    Examples
    --------
    >>> pooled = Histogram.of([10, 20]) + Histogram.of([20, 210])
    >>> pooled.values.tolist(), pooled.counts.tolist()
    ([10, 20, 210], [1, 2, 1])
    """

    _bins: Bins
    # A user's own counts, and histograms pickled before these existed, keep the defaults.
    _steps: tuple[tuple[str, object], ...] = ()
    _pixel_choices: tuple[tuple[str, object], ...] = ()
    _scale: str | None = None
    _grey_step: float | None = None

    def __init__(self, counts: ArrayLike, values: ArrayLike | None = None) -> None:
        weights = _flat_numbers("counts", counts)
        if (weights < 0).any() or not weights.any():
            raise InputError("counts has a negative entry, or none above zero; give the number of pixels of each value")
        weights = weights.astype(np.float64 if weights.dtype.kind == "f" else np.int64)
        size = len(weights)
        if values is None:
            dtype = np.uint8 if size <= 1 << 8 else np.uint16 if size <= 1 << 16 else np.int64
            self._bins = Bins.of_values(weights, np.arange(size).astype(dtype), max(size - 1, 255))
            return
        greys = _flat_numbers("values", values)
        if len(greys) != size or (greys[1:] <= greys[:-1]).any():
            raise InputError(
                f"there are {size} counts and {len(greys)} values; give one value for each count (bin centres, not "
                "edges), in strictly ascending order"
            )
        self._bins = Bins.of_values(weights, greys, type_range(greys.dtype))

    @classmethod
    @spelled_out(CountingKeywords)
    def of(cls, image: ImageLike, **options: Unpack[CountingKeywords]) -> Self:
        """Count an image's pixels after any filters.

        Flattening prepares an image for a number of classes: that of ``levels``, ``classes`` or the preset, or else
        that of the image's modes. Give one, so that all images of a sum are on one `scale`.

        Returns
        -------
        Histogram
            Of the values that `segment` would cut. A wholly ignored frame gives one that adds nothing.
        """
        choices = choices_of(CountingKeywords, options)
        if Steps.of(choices.chosen).flattens and not choices.fixes_levels:
            choices = choices.beside(levels=AUTO)
        plan = choices.for_one()
        check_whole_image(plan.split)
        counted, notes = count_parts(image, plan)
        warn_of(notes)
        histogram = cls._of_counts(counted[WHOLE])
        histogram._pixel_choices = pixel_choices(choices)
        return histogram

    @classmethod
    def _of_counts(cls, counts: Counts) -> Self:
        histogram = cls._of_bins(counts.bins)
        histogram._steps = counts.steps.values
        histogram._scale = counts.scale
        histogram._grey_step = counts.grey_step
        return histogram

    def _as_counts(self) -> Counts:
        return Counts(self._bins, Steps(self._steps), self._scale, self.grey_step)

    @classmethod
    def _of_bins(cls, bins: Bins) -> Self:
        histogram = cls.__new__(cls)
        histogram._bins = bins
        return histogram

    @property
    def values(self) -> Array:
        """The values that occur, ascending. If `binned`, the largest value in each bin."""
        return read_only(self._bins.values.view())

    @property
    def counts(self) -> Array:
        """The count for each of `values`."""
        return read_only(self._bins.counts.view())

    @property
    def binned(self) -> bool:
        """Whether there were too many distinct values to keep each."""
        return self._bins.binned

    @property
    def scale(self) -> str | None:
        """What `values` mean, as in `Thresholding`; None for your own counts. Different scales cannot be added."""
        return self._scale

    @property
    def grey_step(self) -> float:
        """The usual gap between the grey values before any filter; the widest of those, for a sum."""
        return measured_grey_step(self._bins) if self._grey_step is None else self._grey_step

    def __add__(self, other: Histogram) -> Self:
        if not isinstance(other, Histogram):
            return NotImplemented
        total = self._of_counts(self._as_counts() + other._as_counts())
        total._pixel_choices = tuple(choice for choice in self._pixel_choices if choice in other._pixel_choices)
        return total

    def __radd__(self, other: int) -> Self:
        """Lets ``sum`` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __repr__(self) -> str:
        return f"<Histogram of {self.counts.sum():,} pixels in {len(self.counts):,} bins, {self.values.dtype}>"


def pixel_choices(choices: Choices) -> tuple[tuple[str, object], ...]:
    """Those that a preset can hold, and that change a histogram."""
    names = ("channel", "ignore_value", "valid_range", "transparency", "mask_value", "series", "resolution")
    return tuple((name, choices[name]) for name in names if choices[name] != OPTIONS[name].default)


def _flat_numbers(name: str, given: ArrayLike) -> Array:
    try:
        array = np.array(given)
    except ValueError:
        array = np.array(None)
    if array.ndim != 1 or array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError(f"{name} has shape {array.shape} and type {array.dtype}; give a 1-D array of finite numbers")
    return array.astype(grey_type(array.dtype), copy=False)
