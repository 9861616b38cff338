"""What is asked of an image, and the solver that answers it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, check_choice, check_real, check_whole
from .._pixels.binning import recount
from .._pixels.counting import count_pixels
from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._thresholds.criteria import CRITERIA, Custom, Tsallis
from .._thresholds.fixed import MOST_LEVELS, checked_thresholds
from .._thresholds.method import Method
from .._thresholds.result import Thresholding
from .._thresholds.solver import Origin, Solver
from .._types import Array
from .histogram import Histogram
from .inputs import ImageLike, Reading

CriterionLike: TypeAlias = str | Tsallis | Callable[[Histogram, Array], ArrayLike]

DEFAULT_LEVELS = 5
NOTHING_LEFT = (
    "no pixel is left: all are masked, transparent, nodata, NaN or the ignored value; check the mask (non-zero means "
    "use the pixel) and the ignored value"
)


@dataclass(frozen=True, eq=False)
class Goal:
    """A number of thresholds, a PSNR to reach, or thresholds to apply."""

    levels: int | None = None
    target_psnr: float | None = None
    thresholds: Array | None = None

    @classmethod
    def of(cls, levels: object, target_psnr: float | None = None, thresholds: ArrayLike | None = None) -> Self:
        asked = {"levels": levels, "target_psnr": target_psnr, "thresholds": thresholds}
        if len(given := [name for name, value in asked.items() if value is not None]) > 1:
            raise InputError(f"{' and '.join(given)} each fix the number of thresholds; give only one of them")
        if thresholds is not None:
            return cls(thresholds=checked_thresholds(thresholds))
        if target_psnr is not None:
            return cls(target_psnr=check_real("target_psnr", target_psnr, 0))
        return cls(check_whole("levels", DEFAULT_LEVELS if levels is None else levels, 1, MOST_LEVELS))

    @property
    def label(self) -> str:
        """For file names and reports: "5" for a count, "30dB" for a target."""
        if self.target_psnr is not None:
            return f"{self.target_psnr:g}dB"
        return str(self.levels)

    def pursue(self, solver: Solver, method: Method) -> Thresholding:
        if self.thresholds is not None:
            found = solver.assess(self.thresholds, "given", method.seed)
            if found.levels and len(solver.bins) > 1 and sum(bool(one.pixels) for one in found.classes) == 1:
                note = "the thresholds put every pixel in one class; they must be in the image's units, {} to {}"
                return replace(found, warnings=(*found.warnings, note.format(*found.value_range or ())))
            return found
        if self.target_psnr is not None:
            return solver.reach(self.target_psnr, method)
        return solver.solve(self.levels or DEFAULT_LEVELS, method)


class Part(NamedTuple):
    """A slice (counted in C order) and a channel that get thresholds of their own. None stands for all together."""

    slice: int | None = None
    channel: int | None = None

    def __str__(self) -> str:
        return ", ".join(f"{name} {number}" for name, number in self._asdict().items() if number is not None)


def check_criterion(criterion: CriterionLike) -> None:
    if isinstance(criterion, type) and issubclass(criterion, Tsallis):
        raise InputError('criterion is the class Tsallis; give "tsallis", or an instance such as Tsallis(q=0.8)')
    if not (isinstance(criterion, Tsallis) or callable(criterion)):
        check_choice("criterion", criterion, CRITERIA)


def solver_of_bins(bins: Bins, criterion: CriterionLike, data_range: float | None, origin: Origin) -> Solver:
    check_criterion(criterion)
    if callable(criterion):
        return Solver(bins, Custom(partial(criterion, Histogram._of_bins(bins))), data_range, origin)
    return Solver(bins, criterion, data_range, origin)


def solver_of_raster(raster: Raster, criterion: CriterionLike, data_range: float | None) -> Solver:
    """Count the pixels. The solver may count again while the raster is open."""
    bins = count_pixels(raster)
    notes = raster.notes
    if raster.rule.ignore_value is not None and bins.counts.sum() == math.prod(raster.shape):
        span = f"{bins.minimum!s} to {bins.values[-1]!s}"
        notes += (f"no pixel equals the ignored value {raster.rule.ignore_value}; the values run from {span}",)
    origin = Origin(raster.shape, notes, partial(recount, raster, bins), raster.nodata)
    return solver_of_bins(bins, criterion, data_range, origin)


def part_solvers(
    raster: Raster,
    criterion: CriterionLike,
    data_range: float | None,
    per_channel: bool = False,
    per_slice: bool = False,
) -> Iterator[tuple[Part, Raster, Solver]]:
    """A solver for each part. Some parts may have no pixel left, but not all."""
    split = per_channel or per_slice
    counted = False
    for part, piece in parts_of(raster, per_channel, per_slice):
        solver = solver_of_raster(piece, criterion, data_range)
        counted |= len(solver.bins) > 0
        if counted or split:
            yield part, piece, solver
    if not counted:
        raise InputError(NOTHING_LEFT)


def parts_of(raster: Raster, per_channel: bool, per_slice: bool) -> Iterator[tuple[Part, Raster]]:
    channels: Any = range(raster.rule.channels) if per_channel else [None]
    for number, piece in enumerate(raster.planes("Thresholding")) if per_slice else [(None, raster)]:
        for channel in channels:
            yield Part(number, channel), piece.with_channel(channel)


@contextmanager
def open_solver(image: ImageLike, reading: Reading, criterion: CriterionLike) -> Iterator[tuple[Raster | None, Solver]]:
    """For a whole image, or a histogram, which has no raster."""
    check_criterion(criterion)
    if not isinstance(image, Histogram):
        with reading.open(image) as picture:
            ((_, raster, solver),) = part_solvers(picture.raster, criterion, reading.data_range)
            yield raster, solver
        return
    if any(option is not None for option in (reading.mask, reading.channel, reading.ignore_value)):
        raise InputError("a histogram has no pixels to mask or choose from; give those options to Histogram.of")
    if not np.any(image.counts):
        raise InputError(NOTHING_LEFT)
    yield None, solver_of_bins(image._bins, criterion, reading.data_range, Origin())
