"""Count an image once, then describe any thresholds on it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._pixels.binning import recount
from .._pixels.counting import count_pixels
from .._pixels.labelling import label_pixels
from .._pixels.raster import Raster
from .._thresholds.bins import Bins
from .._thresholds.criteria import criterion_name
from .._thresholds.judging import Verdict, judge
from .._thresholds.painting import class_values
from .._thresholds.partition import Partition, cuts_of
from .._thresholds.problem import ThresholdProblem
from .._thresholds.result import ClassSummary, Thresholding
from .._thresholds.searching import Found
from .._types import Array, read_only
from .cautions import NOISE, image_cautions, looks_like_noise, stray_class_cautions
from .options import Options

NOTHING_LEFT = (
    "no pixel is left: all are masked, transparent, nodata, NaN, ignored or out of range; check the mask (non-zero "
    "means use the pixel), the ignored value and the valid range"
)


@dataclass(frozen=True, eq=False)
class Labelled:
    """A result and its labels. None stands for labels that follow from its thresholds alone, when they are needed."""

    result: Thresholding
    labels: Any = None

    def labels_at(self, piece: Raster, index: Any) -> Array:
        """The labels of ``piece``, which is the image at ``index`` and in memory."""
        return label_pixels(piece, self.result.thresholds) if self.labels is None else np.asarray(self.labels[index])


class CountedImage:
    """An image with its histogram, or a histogram alone. It may count again while the image is open."""

    def __init__(self, source: Raster | Bins, options: Options) -> None:
        self.raster = source if isinstance(source, Raster) else None
        self.bins = count_pixels(source) if isinstance(source, Raster) else source
        self.problem = ThresholdProblem(self.bins, options.criterion)
        self.data_range = options.data_range or (self.bins.data_range if len(self.bins) else math.nan)
        self._notes: tuple[str, ...] = ()
        if self.raster is not None:
            self._notes = self.raster.notes + image_cautions(self.raster, self.bins)
            self._notes += (NOISE,) * looks_like_noise(self.bins, self.raster)

    def measure(self, found: Found) -> Labelled:
        thresholds = found.thresholds
        described = self._classes(thresholds, found.method) if len(self.bins) else self._no_classes(thresholds)
        notes = (*self._notes, *found.notes, *described.pop("warnings"))
        if found.swarm is not None:
            run, polish = found.swarm.run, found.swarm.polish_evaluations
            described |= {"evaluations": run.evaluations, "iterations": run.iterations, "polish_evaluations": polish}
        calibration = None if self.raster is None else self.raster.calibration
        return Labelled(
            Thresholding(
                thresholds=read_only(thresholds.copy()),
                thresholds_calibrated=None if calibration is None else read_only(calibration(thresholds)),
                method=found.method,
                seed=found.seed,
                seconds=found.seconds,
                criterion=criterion_name(self.problem.criterion),
                binned=self.problem.bins.binned,
                data_range=self.data_range,
                dtype=self.bins.values.dtype,
                warnings=notes,
                **described,
                **self._extent(),
            )
        )

    def _classes(self, thresholds: Array, method: str) -> dict[str, Any]:
        bins = self._bins_ending_at(thresholds)
        partition = Partition.at(bins, cuts_of(bins, thresholds))
        verdict = judge(self.problem, thresholds, partition)
        values, notes = class_values(partition, None if self.raster is None else self.raster.nodata)
        paint = np.zeros(len(thresholds) + 1, values.dtype)
        paint[partition.occupied] = values
        classes, spreads = partition.summaries()
        span = (bins.minimum.item(), bins.values[-1].item())
        if method == "given" and len(thresholds) and len(bins) > 1 and len(values) == 1:
            notes += (
                "the thresholds put every pixel in one class; they must be in the image's units, {} to {}".format(
                    *span
                ),
            )
        if method not in ("given", "uniform") and self.raster is not None:
            notes += stray_class_cautions(bins, classes, spreads)
        return verdict._asdict() | {
            "classes": classes,
            "psnr": partition.psnr(self.data_range, values),
            "value_range": span,
            "warnings": self.problem.objective(self.problem.possible_levels(len(thresholds))).notes + notes,
            "_paint": read_only(paint),
            "_spreads": spreads,
        }

    def _no_classes(self, thresholds: Array) -> dict[str, Any]:
        """One slice or channel may be wholly ignored while the others are not."""
        return Verdict()._asdict() | {
            "classes": (ClassSummary(0, None),) * (len(thresholds) + 1),
            "psnr": math.nan,
            "value_range": None,
            "warnings": ("every pixel is ignored, so there is nothing to threshold",),
            "_paint": read_only(np.zeros(len(thresholds) + 1, self.bins.values.dtype)),
        }

    def _extent(self) -> dict[str, Any]:
        if self.raster is None:
            return {"shape": None}
        shape, geometry = self.raster.shape, self.raster.geometry
        spacing, size = geometry.spacing_of(len(shape)), geometry.pixel_size(shape)
        return {"shape": shape, "spacing": spacing, "unit": geometry.unit, "_pixel_size": size}

    def _bins_ending_at(self, thresholds: Array) -> Bins:
        """A threshold inside a bin would put the whole bin on one side."""
        if self.bins.binned and self.raster is not None and not np.isin(thresholds, self.bins.values).all():
            return recount(self.raster, self.bins, thresholds)
        return self.bins
