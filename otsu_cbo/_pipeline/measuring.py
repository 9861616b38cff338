"""Count an image once, then describe any thresholds on it."""

import math
from operator import gt
from typing import Any, NamedTuple

import numpy as np

from .._pixels.binning import recount
from .._pixels.counting import count_pixels
from .._pixels.labelling import label_pixels
from .._pixels.raster import Announce, Raster
from .._pixels.statistics import measure_classes
from .._thresholds.bins import Bins
from .._thresholds.criteria import criterion_name
from .._thresholds.judging import Verdict, judge
from .._thresholds.painting import class_values
from .._thresholds.partition import Partition, cuts_of
from .._thresholds.problem import ThresholdProblem
from .._thresholds.result import ClassSummary, Thresholding
from .._thresholds.searching import Found
from .._types import Array, read_only
from .cautions import image_cautions, stray_class_cautions
from .options import Options
from .steps import Steps
from .truth import Truth

_LOG_BINS = 1 << 13
NOTHING_LEFT = (
    "no pixel is left: all are masked, transparent, nodata, NaN, ignored or out of range; check the mask (non-zero "
    "means use the pixel), the ignored value and the valid range"
)


class Labelled(NamedTuple):
    """A result and its labels. None stands for labels that follow from its thresholds alone, when they are needed."""

    result: Thresholding
    labels: Any = None

    def labels_at(self, piece: Raster, index: Any) -> Array:
        """The labels of ``piece``, which is the image at ``index`` and in memory."""
        return label_pixels(piece, self.result.thresholds) if self.labels is None else np.asarray(self.labels[index])


def prepare(
    raster: Raster, steps: Steps, classes: int | None, announce: Announce | None = None
) -> tuple[Raster, Steps, int | None]:
    if steps.active():
        steps.check_fits(raster.shape)
    if steps.filters or steps.cleans:
        raster.geometry.check_time_leads("a filter")
    if not steps.filters:
        return raster, steps, classes
    from .preparing import prepared

    return prepared(raster, steps, classes, announce)


def count_for_search(raster: Raster, steps: Steps) -> Bins:
    """Bins that suit a linear scale would lump together the dark end of a logarithmic one."""
    bins = count_pixels(raster)
    if not (steps.log and bins.binned and (top := float(bins.values[-1])) > 0):
        return bins
    least = max(float(bins.values[bins.values > 0][0]) * 1e-4, np.finfo(float).tiny)
    return recount(raster, bins, np.geomspace(least, top, _LOG_BINS))


class CountedImage:
    """An image, prepared and with its histogram, or a histogram alone. It may count again while the image is open.

    ``raster`` is the original, and ``prepared`` what the thresholds cut. ``classes`` is the number of classes that
    it was prepared for, where that matters.
    """

    def __init__(
        self,
        source: Raster | Bins,
        options: Options,
        steps: Steps,
        classes: int | None = None,
        truth: Truth | None = None,
        announce: Announce | None = None,
    ) -> None:
        self.raster = self.prepared = source if isinstance(source, Raster) else None
        self._options, self._truth, self._announce = options, truth, announce
        self.asked_for = steps, classes
        if isinstance(source, Raster):
            self.prepared, steps, classes = prepare(source, steps, classes, announce)
            source = count_for_search(self.prepared, steps)
        self.bins, self.steps, self.classes = source, steps, classes
        self.problem = ThresholdProblem(self.bins, options.criterion, bool(steps.log))
        self.own_bins = count_pixels(self.raster) if self.raster is not None and steps.filters else self.bins
        self.data_range = options.data_range or (self.own_bins.data_range if len(self.bins) else math.nan)
        self._latest: tuple[list[Any], Any, Partition] | None = None
        self._notes: tuple[str, ...] = ()
        if self.raster is not None:
            assert self.prepared is not None
            cautions = image_cautions(self.raster, self.own_bins, steps, self.bins, classes)
            self._notes = tuple(dict.fromkeys(self.raster.notes + self.prepared.notes + cautions))

    def judge_by(self, options: Options) -> None:
        """Another criterion or foreground needs no new count."""
        if options.criterion != self.problem.criterion:
            self.problem, self._latest = ThresholdProblem(self.bins, options.criterion, bool(self.steps.log)), None
        self._options = options

    def measure(self, found: Found) -> Labelled:
        thresholds, steps = found.thresholds, self.steps
        described = self._classes(thresholds, found.method) if len(self.bins) else self._no_classes(thresholds)
        labels, notes = described.pop("labels", None), (*self._notes, *found.notes, *described.pop("warnings"))
        swarm, raster = found.swarm, self.raster
        scaled = raster is not None and raster.calibrations and not (steps.channel or steps.flattens)
        calibration = raster.calibration if raster and scaled else None
        fields = {
            "thresholds": read_only(thresholds.copy()),
            "thresholds_calibrated": None if calibration is None else read_only(calibration(thresholds)),
            "method": found.method,
            "seed": found.seed,
            "seconds": found.seconds,
            "evaluations": swarm.run.evaluations if swarm else 0,
            "iterations": swarm.run.iterations if swarm else 0,
            "polish_evaluations": swarm.polish_evaluations if swarm else 0,
            "criterion": criterion_name(self.problem.criterion),
            "binned": self.problem.bins.binned,
            "data_range": self.data_range,
            "dtype": self.own_bins.values.dtype,
            "warnings": notes,
            "_steps": tuple(steps.active().items()),
            "_foreground": self._options.foreground,
            **described,
            **self._extent(),
        }
        return Labelled(Thresholding._with(fields), labels)

    def _classes(self, thresholds: Array, method: str) -> dict[str, Any]:
        bins, labels, truth = self._bins_ending_at(thresholds), None, None
        doubts: tuple[str, ...] = ()
        cut = partition = Partition.at(bins, cuts_of(bins.values, thresholds))
        if self.raster is not None and (self.steps.filters or self.steps.cleans or self._truth):
            labels, partition = self._from_labels(thresholds, cut)
        if self._truth:
            truth, doubts = self._truth.scores(labels, len(thresholds), self._options.foreground)
        values, notes = class_values(partition, None if self.raster is None else self.raster.nodata)
        notes += doubts
        if len(paint := values) <= len(thresholds):
            paint = np.zeros(len(thresholds) + 1, values.dtype)
            paint[partition.occupied] = values
        classes, spreads = partition.summaries()
        if method == "given" and len(thresholds) and len(bins) > 1 and len(cut.counts) == 1:
            span = f"{bins.minimum.item()} to {bins.values[-1].item()}"
            scale = "on the prepared image's scale" if self.steps.filters else "in the image's units"
            notes += (f"the thresholds put every pixel in one class; they must be {scale}, {span}",)
        if len(partition.counts) < len(cut.counts):
            emptied = list(map(gt, cut.occupied, partition.occupied)).index(True)
            notes += (f"class {emptied} had only specks, and --clean or --min-size has removed them all",)
        if method not in ("given", "uniform") and self.raster is not None and not self.steps.log:
            notes += stray_class_cautions(self.own_bins, partition, self.raster.shape)
        return judge(self.problem, thresholds, cut)._asdict() | {
            "labels": labels,
            "truth": truth,
            "classes": classes,
            "psnr": partition.psnr(self.data_range, values),
            "value_range": (self.own_bins.minimum.item(), self.own_bins.values[-1].item()),
            "warnings": self.problem.objective(self.problem.possible_levels(len(thresholds))).notes + notes,
            "_paint": read_only(paint),
            "_spreads": spreads,
        }

    def _from_labels(self, thresholds: Array, cut: Partition) -> tuple[Any, Partition]:
        """The final labels, and the original values under them. Runs and methods often agree."""
        from .preparing import cleaned, stored_labels

        assert self.raster is not None
        assert self.prepared is not None
        if self._latest is None or self._latest[0] != thresholds.tolist():
            labels = stored_labels(self.prepared, thresholds)
            labels = cleaned(labels, self.prepared, self.problem, thresholds, self.steps, self._announce)
            changed = self.steps.filters or self.steps.cleans
            partition = measure_classes(self.raster, labels, len(thresholds) + 1) if changed else cut
            self._latest = thresholds.tolist(), labels, partition
        return self._latest[1:]

    def _no_classes(self, thresholds: Array) -> dict[str, Any]:
        """One slice or channel may be wholly ignored while the others are not."""
        return Verdict()._asdict() | {
            "classes": (ClassSummary(0, None),) * (len(thresholds) + 1),
            "psnr": math.nan,
            "value_range": None,
            "warnings": ("every pixel is ignored, so there is nothing to threshold",),
            "_paint": read_only(np.zeros(len(thresholds) + 1, self.own_bins.values.dtype)),
        }

    def _extent(self) -> dict[str, Any]:
        if self.raster is None:
            return {"shape": None}
        shape, geometry = self.raster.shape, self.raster.geometry
        spacing, size = geometry.spacing_of(len(shape)), geometry.pixel_size(shape)
        return {"shape": shape, "spacing": spacing, "unit": geometry.unit, "_pixel_size": size}

    def _bins_ending_at(self, thresholds: Array) -> Bins:
        """A threshold inside a bin would put the whole bin on one side."""
        if self.bins.binned and self.prepared is not None and not np.isin(thresholds, self.bins.values).all():
            return recount(self.prepared, self.bins, thresholds)
        return self.bins
